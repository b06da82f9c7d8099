//! `tstc fmt`, and the formatter on our own and on generated programs.

use crate::common::Folder;
use crate::common::formatter::{check_folder, check_invariants, check_thoroughly, formatted};

#[test]
fn our_programs_keep_their_meaning_and_comments() {
    assert!(check_folder(&crate::common::programs()) > 30);
}

#[test]
fn generated_programs_keep_their_meaning_and_comments() {
    for seed in 0..6 {
        check_thoroughly(&tstc_testsuite::generate::generate(seed).source, seed);
    }
}

#[test]
fn the_style() {
    let before = "

#options   --time=recv
type bits=+{b0:` bits,b1:` bits,$:`1}
type  list [A] {n|n>=0}= +{cons:? {n>0} .( [ ] A )*({ n + 1 })list[A] {n - 1},
  nil:?v.|{2}>1}



% Flips.
decl neg:(y:bits)|-(x:( )bits)    % late
proc x<-neg y=case y(b0=>x . b1;x<-neg y|b1=>x.b0;   % one
x<-neg y|$=>x.$;wait y;close x)
proc x←f{n}←y=z:1<-(close z);if{n+1 mod 2=0/\\~(n<-1)}then x<->y
else if {n=1} then {k}<-recv y;send x[1];close x
  else (delay{2};impossible)
exec f {3}";
    let after = "\
#options --time=recv
type bits = +{ b0 : `bits, b1 : `bits, $ : `1 }
type list[A]{n | n >= 0} = +{ cons : ?{n > 0}. ([]A) * ({n+1}) list[A]{n-1},
                              nil : ?v. |{2}> 1 }

% Flips.
decl neg : (y : bits) |- (x : ()bits) % late
proc x <- neg y =
  case y ( b0 => x.b1 ; x <- neg y
         | b1 => x.b0 ;                              % one
                 x <- neg y
         | $ => x.$ ; wait y ; close x )
proc x ← f{n} ← y =
  z : 1 <- ( close z ) ;
  if {n + 1 mod 2 = 0 /\\ ~(n < -1)} then x <-> y
  else if {n = 1} then {k} <- recv y ; send x [1] ; close x
  else ( delay {2} ; impossible )
exec f{3}
";
    assert_eq!(formatted(before), after);
    let uses = format!("decl f : (y : {})", "long".repeat(20));
    let wrapped = format!("{uses}\n      |- (x : ({{2}}) t)\n");
    assert_eq!(formatted(&format!("{uses} |- (x : ({{2}}) t)")), wrapped);
    assert_eq!(formatted(""), "");
    assert_eq!(formatted("  % only this"), "% only this\n");
}

/// Tidy as it is, and tidy again from any indentation.
fn assert_tidy(tidy: &str) {
    assert_eq!(formatted(tidy), tidy);
    let flush: String = tidy.lines().map(|line| line.trim_start().to_owned() + "\n").collect();
    assert_eq!(formatted(&flush), tidy);
    (0..4).for_each(|seed| check_thoroughly(tidy, seed));
}

#[test]
fn the_style_of_values() {
    let before = r#"fun f (a,x : float,n|n>0):float=if-a<0 then-x else let y : float=x*x in y+2*x ^ 2
fun none ( )=g ( a + 1 , t [ i - 1 ] )*(a+b)
const mask=0xF_F&1<<4|0b1 xor(48_000>>2)const t:float [ 3 ]=[ 1,0.50 , -1E-3 ]
const u=[ f(i,1) * 2 for i<length( t ) ]const e:nat[0]=[ ]
const s="a  %  \"(*"const c=[' ','%' , 'a','\n',')']
type t{d : int|d>0}=?x : float .!b:bool.t{d ^ 2}
proc x<-p{g : float}y=a,b , c<-y;{v : int}<-recv a;let w=v*v;let in:int=if(w>0)then 1 else-1;
send x{if - 1};send x{ max(w , 0) - 1 };close x"#;
    let after = r#"fun f(a, x:float, n | n > 0) : float = if -a < 0 then -x else let y:float = x * x in y + 2*x^2
fun none() = g(a+1, t[i-1]) * (a + b)
const mask = 0xF_F & 1 << 4 | 0b1 xor (48_000 >> 2)
const t : float[3] = [1, 0.50, -1E-3]
const u = [f(i, 1)*2 for i < length(t)]
const e : nat[0] = []
const s = "a  %  \"(*"
const c = [' ', '%', 'a', '\n', ')']
type t{d:int | d > 0} = ?x:float. !b:bool. t{d^2}
proc x <- p{g:float} y =
  a, b, c <- y ; {v:int} <- recv a ; let w = v * v ; let in:int = if (w > 0) then 1 else -1 ;
  send x {if-1} ; send x {max(w, 0)-1} ; close x
"#;
    assert_eq!(formatted(before), after);
    assert_tidy(after);
}

#[test]
fn values_of_several_lines_keep_their_shape() {
    assert_tidy(
        "\
fun sign(x:float) : int =
  if x < 0 then -1 % below
  else if -x < 0 then 1
  else 0
fun norm(a:float,
         b:float) : float =
  let aa = a * a in
  % and the other
  let bb =
    b * b in
  if aa > bb
  then
    if a > 0 then a
    else -a
  else
    sqrt(aa
         + 2*bb)
const rows = [1, 2, % first
              3, 4]
const hanging : nat[4] = [
  1, 2,
  % second
  3, 4
]
const below =
  [f(i)
   for i < 3]
proc x <- f y =
  let z = a +
          b ;
  send x {if z > 0 then z
          else g(z,
                 1)} ;
  close x
",
    );
}

#[test]
fn long_values_are_wrapped() {
    let many = |part: &str, between: &str| vec![part; 60].join(between);
    for long in [
        format!("const t = [{}]", many("-0.03125", ",")),
        format!("const {} : float[60] = [{}]", many("t", ""), many("0.5", ",")),
        format!("fun f({}) = g({})", many("x:float", ","), many("x+1", ",")),
        format!("fun f(x) = {}", many("weight*x", "+")),
        format!("fun f(x) = {}", many("x = 'a'", "\\/")),
        format!("fun f(x) = {} 0", many("if x = 1 then 2 else ", "")),
        format!("proc x <- f = let y = {} y ; close x", many("let y = 1 in ", "")),
    ] {
        let tidy = formatted(&long);
        assert!(tidy.lines().all(|line| line.len() <= 100), "{tidy}");
        assert!(!tidy.lines().any(|line| line.trim_start().starts_with(['*', '='])), "{tidy}");
        check_thoroughly(&long, 0);
    }
}

/// An expression that parses, with a line break in some of its gaps.
fn expression(depth: usize, random: &mut fastrand::Rng) -> String {
    let leaves = ["x", "a_rather_long_name", "0xE", "1e-3", "'a'", "' '", "'%'", "'('", "f ( )"];
    let forms = [
        "@ + @",
        "@ - @ * @",
        "@ / @",
        "@ mod @",
        "@ ^ @",
        "@ << @ & @",
        "@ xor @ | @",
        "- @",
        "( @ )",
        "( @ < ( @ ) /\\ ~ p )",
        "f ( @ , @ )",
        "t [ @ ]",
        "if - x < ( @ ) then @ else @",
        "if p then @ else @",
        "let y : int = @ in @",
    ];
    if depth == 0 || random.u8(..6) == 0 {
        return random.choice(leaves).unwrap().to_owned();
    }
    let form = random.choice(forms).unwrap();
    let word = |word: &str| {
        let word = if word == "@" { expression(depth - 1, random) } else { word.to_owned() };
        word + ["\n", " % c\n", " (* c *) "].get(random.usize(..40)).unwrap_or(&" ")
    };
    form.split(' ').map(word).collect()
}

#[test]
fn random_expressions_keep_their_meaning_and_comments() {
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..150 {
        let [a, b, c, d] = [(); 4].map(|()| expression(4, &mut random));
        check_invariants(&format!(
            "fun f(x) = {a} const t = [{b}, 1] proc x <- f = let y = {c} ; send x {{{d}}} ; close x"
        ));
    }
}

#[test]
fn comments_at_the_end_of_a_group_line_up_with_its_contents() {
    let tidy = "\
type t = +{ a : t,
            e : &{ f : 1 % trailing
                 }
            % c : t
          }
type u = t[1
           (* an argument *)
          ]{n
            % an index
           } * (1
                % in parentheses
               )
decl f : (y : t
          % a channel
         ) |- (x : t)
proc x <- f y =
  z : 1 <- ( wait y ;
             close z
             % a cut
           ) ;
  case z ( a => close x
         | b => close x
           % c => close x
         )
proc x <- g y =
  case a_channel_whose_name_is_so_long_that_the_branches_hang (
    a => close x
  | b => close x
    % c => close x
  )
";
    assert_tidy(tidy);
}

#[test]
fn long_and_deep_processes_stay_narrow() {
    let long = format!("proc x <- f = {}close x", "x.label ; ".repeat(500));
    assert!(formatted(&long).lines().all(|line| line.len() <= 100));
    let deep = format!(
        "proc x <- f = {}close x{}",
        "case x ( a => close x | b => ".repeat(100),
        "\n%\n)".repeat(100)
    );
    assert!(formatted(&deep).lines().all(|line| line.len() <= 100));
    check_invariants(&deep);
}

const UNTIDY: &str = "% café\ntype t=1\n\n\n\nexec  f";
const TIDY: &str = "% café\ntype t = 1\n\nexec f\n";

#[test]
fn a_file_keeps_its_encoding_and_line_ends() {
    let encodings: [fn(&str) -> Vec<u8>; 5] = [
        |text| text.into(),
        |text| format!("\u{feff}{text}").replace('\n', "\r\n").into(),
        |text| text.replace('\n', "\r").into(),
        |text| text.chars().map(|it| it as u8).collect(),
        |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
    ];
    let folder = Folder::new();
    for encode in encodings {
        folder.write("a b.tst", encode(UNTIDY));
        folder.shell("tstc fmt 'a b.tst' && tstc fmt --check 'a b.tst'", b"").expect("");
        assert_eq!(std::fs::read(folder.path("a b.tst")).unwrap(), encode(TIDY));
    }
}

#[test]
fn check_names_the_untidy_files_and_changes_none() {
    let folder = Folder::new();
    folder.write("a.tst", UNTIDY);
    folder.write("b.tst", TIDY);
    folder.shell("tstc fmt --check a.tst b.tst", b"").expect_error(
        1,
        "a.tst:2: not formatted\n",
        "",
    );
    assert_eq!(folder.read("a.tst"), UNTIDY);
}

#[test]
fn a_file_that_does_not_parse_is_untouched_and_the_others_are_formatted() {
    let folder = Folder::new();
    folder.write("bad.tst", "type t=1\ntype u=+{");
    folder.write("good.tst", UNTIDY);
    folder.shell("tstc fmt bad.tst good.tst", b"").expect_error(1, "", "bad.tst:2:");
    assert_eq!([folder.read("bad.tst"), folder.read("good.tst")], ["type t=1\ntype u=+{", TIDY]);
    folder.shell("tstc fmt absent.tst", b"").expect_error(2, "", "cannot read `absent.tst`");
}

#[test]
fn a_file_is_replaced_whole_or_not_at_all() {
    let folder = Folder::new();
    let text = "type t=1\n".repeat(1000);
    folder.write("a.tst", &text);
    let limited = folder.shell("trap '' XFSZ; ulimit -f 4; tstc fmt a.tst", b"");
    limited.expect_error(3, "", "cannot write `a.tst`");
    assert_eq!(folder.read("a.tst"), text);
    let linked =
        "chmod 640 a.tst; ln -s a.tst link.tst; tstc fmt link.tst; stat -c '%a %F' $(ls -A)";
    folder.shell(linked, b"").expect("640 regular file\n777 symbolic link\n");
    assert_eq!(folder.read("a.tst"), "type t = 1\n".repeat(1000));
}
