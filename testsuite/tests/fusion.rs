//! Fusion and bulk input change nothing that can be seen. A checked build has neither, and so is the judge.

use crate::common::{Finished, Folder};

const STREAMS: &str = "
type ints = +{ sample : ?x:int. ?{x < 30000}. ()ints, mark : ()()ints, end : 1 }
type pairs = +{ pair : ?x. ?y:float. ?{x mod 100 <> 99}. ()pairs, end : 1 }
decl copy : (y : ints) |- (z : ints)
proc z <- copy y = z <-> y
decl both : (y : pairs) |- (z : pairs)
proc z <- both y = z <-> y
type sparse = <>+{ spike : ?x:int. ()sparse, burst : ?n. ({n}) ?x:int. sparse, end : 1 }
decl events : (y : sparse) |- (z : sparse)
proc z <- events y = z <-> y
type sized{n} = +{ item : ?{n > 0}. ?x:int. ()sized{n-1}, end : ?{n = 0}. 1 }
decl counted{n} : (y : sized{n}) |- (z : sized{n})
proc z <- counted{n} y = z <-> y
type rising{m:int}{d} = +{ step : ?x:int. ?{x+9000*d > m}. ({d}) falling{x}{d}, end : 1 }
type falling{m:int}{d} = +{ back : ?x:int. ()rising{m}{d}, end : 1 }
decl zigzag{d} : (y : rising{0}{d}) |- (z : rising{0}{d})
proc z <- zigzag{d} y = z <-> y
type samples = +{ sample : ?x:int. ()samples, end : 1 }
decl add{c:int} : (y : samples) |- (z : samples)
proc z <- add{c} y =
  case y ( sample => {x} <- recv y ; z.sample ; send z {x+c} ; z <- add{x} y | end => z.end ; z <-> y )
decl adds{k} : (y : samples) |- (z : samples)
proc z <- adds{k} y = if {k = 0} then z <-> y else w <- add{0} y ; z <- adds{k-1} w
decl positive : (y : samples) |- (z : sparse)
proc z <- positive y =
  case y ( sample => {x} <- recv y ; if {x > 0} then z.spike ; send z {x} ; z <- positive y else z <- positive y
         | end => z.end ; z <-> y )
decl three : (y : samples) |- (z : samples)
proc z <- three y = z <- adds{3} y
";

/// With this, numbers other than naturals travel behind tags.
const SENDS_A_CHANNEL: &str =
    "decl wrap : (y : 1) |- (z : 1 * 1) proc z <- wrap y = send z y ; close z";

/// Runs a command in a plain build and in a checked one, and gives what both do.
fn in_both(builds: &[Folder; 2], line: &str, input: &[u8]) -> Finished {
    let [plain, checked] = builds.each_ref().map(|folder| {
        folder.write("input", input);
        folder.shell(&format!("./prog {line} < input"), b"")
    });
    assert!(plain == checked, "{line}: {:?} and {:?}", plain.stderr, checked.stderr);
    plain
}

fn builds(source: &str) -> [Folder; 2] {
    ["", "--checked"].map(|flags| Folder::with_program(source, flags))
}

#[test]
fn records_in_bulk_have_the_ticks_and_the_errors_of_single_messages() {
    let mut random = fastrand::Rng::with_seed(1);
    let mut text = |piece: &dyn Fn(usize, i16) -> String| {
        String::from_iter((0..3000).map(|index| piece(index, random.i16(-9999..9999)))).into_bytes()
    };
    let inputs = [
        (
            "copy --timed",
            text(&|index, it| {
                ["", "sample ", "mark; "][index % 3].to_owned() + &format!("{it}\r\n")
            }),
        ),
        ("copy --until 2500 --lines", text(&|_, it| format!("{{{it}}} "))),
        ("both --write csv --timed", text(&|index, it| format!("{}\t{it}.5\n", index % 99))),
        (
            "both --read csv",
            [b"id;x;y\n".into(), text(&|index, it| format!("n;{};{it},25\r\n", index % 99))]
                .concat(),
        ),
        ("copy --read csv --write s16", text(&|_, it| format!("{it}\n"))),
        ("copy --read s16 --numbers", text(&|_, it| format!("{it:04}"))),
        ("both --read u8 --write f32", text(&|_, it| format!("{it:06}"))),
        (
            "events --timed --until 400000",
            text(&|index, it| match index % 50 {
                7 => format!("burst {} {it}\n", it.abs() % 200),
                9 => format!("spike@{} {it}\n", 200 * index),
                _ => format!("spike {it}\n"),
            }),
        ),
        ("counted 3000 --timed", text(&|_, it| format!("{it}\n"))),
        ("counted 6000 --read s16 --write s16", text(&|_, it| format!("{it:04}")[..4].to_owned())),
        ("zigzag 3 --timed", text(&|_, it| format!("{it} "))),
        ("zigzag 3 --read csv --write csv --timed", text(&|_, it| format!("{it}\n"))),
        ("positive --timed", text(&|_, it| format!("{it} "))),
        (
            "positive --read s16 --write s32 --until 5000",
            text(&|_, it| format!("{it:04}")[..4].to_owned()),
        ),
    ];
    let mut failures = 0;
    for source in [STREAMS.to_owned(), format!("{STREAMS}{SENDS_A_CHANNEL}")] {
        let builds = builds(&source);
        for (line, input) in &inputs {
            assert_eq!(in_both(&builds, line, input).code, Some(0), "{line}");
            for harm in [&b"x"[..], b"\r", b"99", b"\"", b"@7", b",", b"\xFF", b"% "] {
                let mut harmed = input.clone();
                let place = random.usize(..input.len());
                harmed.splice(place..place, harm.iter().copied());
                failures += usize::from(in_both(&builds, line, &harmed).code == Some(2));
            }
        }
    }
    assert!(failures > 30, "{failures}");
}

#[test]
fn an_overflow_in_a_loop_or_a_row_keeps_its_position_and_the_output_before_it() {
    let (builds, input) = (builds(STREAMS), "1 ".repeat(1501) + &"4611686018427387904 ".repeat(9));
    for process in ["three", "adds 3", "adds 40"] {
        let run = in_both(&builds, &format!("{process} --timed"), input.as_bytes());
        assert!(run.code == Some(3) && run.stderr.contains("prog.tst:21:"), "{}", run.stderr);
        assert!(run.stdout.contains("@1500"));
    }
}

#[test]
fn each_piece_of_live_input_is_answered_at_once() {
    let folder = Folder::with_program(STREAMS, "");
    for process in ["three", "adds 3"] {
        let talk = format!(
            "coproc ./prog {process} --numbers
             for piece in '1 sample' 1 '1 1'; do echo $piece >&${{COPROC[1]}}; read -u ${{COPROC[0]}} line; echo $line; done"
        );
        folder.shell(&talk, b"").expect("1\n4\n7\n");
    }
}

#[test]
fn a_request_that_is_unread_at_a_split_still_reaches_the_provider() {
    let source = "
        decl echo : . |- (x : !v. ?w. 1)
        proc x <- echo = {v} <- recv x ; send x {v} ; close x
        decl twice{v} : . |- (x : ?w. 1)
        proc x <- twice{v} = y <- echo ; send y {v} ; a, b <- y ;
          {p} <- recv a ; wait a ; {q} <- recv b ; wait b ; send x {p+q} ; close x";
    assert_eq!(in_both(&builds(source), "twice 21", b"").stdout, "{42} ; close\n");
}

const CALLS: &str = "
type num = ?v. 1
decl depth{n} : . |- (x : num)
proc x <- depth{n} =
  if {n = 0} then send x {0} ; close x else y <- depth{n-1} ; {v} <- recv y ; wait y ; send x {v+1} ; close x
decl spin{n} : . |- (x : num)
proc x <- spin{n} = x <- spin{n}
decl stuck : . |- (x : num)
proc x <- stuck = y <- spin{0} ; {v} <- recv y ; wait y ; send x {v} ; close x
decl beside : . |- (x : num * num * 1)
proc x <- beside = a <- stuck ; b <- depth{100000} ; c <- stuck ; x <- offer a b c
decl offer : (a : num) (b : num) (c : num) |- (x : num * num * 1)
proc x <- offer a b c = send x b ; send x a ; {v} <- recv c ; wait c ; close x
";

#[test]
fn a_call_goes_as_deep_as_memory_allows_whatever_the_stack() {
    let folder = Folder::with_program(CALLS, "");
    folder.shell("./prog depth 10000000", b"").expect("{10000000} ; close\n");
    folder
        .shell("ulimit -s 200; ./prog depth 300000 --workers 2", b"")
        .expect("{300000} ; close\n");
    folder.shell("./prog depth 10000000 --max-memory 50M", b"").expect_error(
        3,
        "",
        "out of memory",
    );
}

#[test]
fn a_call_that_never_returns_lets_others_run() {
    let folder = Folder::with_program(CALLS, "");
    let first_answer = "coproc { exec ./prog beside --workers 1 --numbers; }; read -u ${COPROC[0]} line; kill $COPROC_PID; echo $line";
    assert_eq!(folder.shell(first_answer, b"").stdout, "100000\n");
}

#[test]
fn a_producer_that_spawns_its_successor_stays_near_its_consumer() {
    let source = "
        type list = +{ cons : (?v. 1) * list, nil : 1 }
        decl value{v} : . |- (x : ?v. 1)
        proc x <- value{v} = send x {v} ; close x
        decl put : (w : ?v. 1) (y : list) |- (x : list)
        proc x <- put w y = {v} <- recv w ; wait w ; u <- value{v} ; x.cons ; send x u ; x <-> y
        decl from{n} : . |- (x : list)
        proc x <- from{n} = if {n = 0} then x.nil ; close x else y <- from{n-1} ; w <- value{n} ; x <- put w y
        type nums = +{ next : ?v. nums, done : 1 }
        decl down{k} : . |- (x : nums)
        proc x <- down{k} = if {k = 0} then x.done ; close x else x.next ; send x {k} ; x <- down{k-1}
        decl append : (a : nums) (b : nums) |- (x : nums)
        proc x <- append a b =
          case a ( done => wait a ; x <-> b | next => {v} <- recv a ; x.next ; send x {v} ; x <- append a b )
        decl blocks{n} : . |- (x : nums)
        proc x <- blocks{n} = if {n = 0} then x.done ; close x else a <- down{5} ; b <- blocks{n-1} ; x <- append a b";
    let folder = Folder::with_program(source, "");
    for (process, workers) in [("from", 2), ("blocks", 1), ("blocks", 2)] {
        let run = format!("./prog {process} 500000 --workers {workers} --numbers --max-memory 24M");
        folder.shell(&format!("set -o pipefail; {run} | tail -1"), b"").expect("1\n");
    }
}

#[test]
fn build_explains_and_takes_the_processor_at_hand() {
    let folder = Folder::with_program(STREAMS, "--native");
    folder.shell("./prog adds 2 --numbers", b"1 2 3").expect("1\n4\n8\n");
    folder.shell("tstc build prog.tst --explain", b"").expect(
        "adds:\n  from add: removed between equal neighbours, which run over arrays\n\
         three:\n  from add (2 channels): removed, since both ends run in one loop\n",
    );
    folder
        .shell("tstc build prog.tst --explain --checked", b"")
        .expect("every channel stays, since a checked build observes each message\n");
    folder
        .shell("tstc build prog.tst --emit graph | head -1", b"")
        .expect("machine three#0 [c1]\n");
}

/// A loop over one or two streams whose state only follows their numbers. Gives it with its number of inputs.
fn feed_forward(random: &mut fastrand::Rng, sort: &str) -> (String, usize) {
    fn term(random: &mut fastrand::Rng, sort: &str, names: &[String], depth: u8) -> String {
        let operators =
            if sort == "float" { &["+", "-", "*", "/"][..] } else { &["+", "-", "xor", "&"] };
        match depth {
            0 if random.u8(..5) == 0 => random.u8(1..9).to_string(),
            0 => random.choice(names).unwrap().clone(),
            _ => {
                let (left, right) =
                    (term(random, sort, names, depth - 1), random.choice(names).unwrap());
                format!("({left} {} {right})", random.choice(operators).unwrap())
            }
        }
    }
    let (inputs, numbers) = (random.usize(1..=2), random.usize(..9));
    let state = Vec::from_iter((0..numbers).map(|it| format!("p{it}")));
    let mut names = Vec::from_iter(["u", "v"][..inputs].iter().map(ToString::to_string));
    let mut next = String::new();
    for name in &state {
        next += &match random.u8(..6) {
            0 => format!("{{{name}}}"),
            1 => format!("{{{}}}", term(random, sort, &names, 1)),
            2 => format!("{{{}}}", random.choice(&names).unwrap()),
            _ => format!("{{{}}}", names.last().unwrap()),
        };
        names.push(name.clone());
    }
    let [first, second] = [3, 2].map(|depth| term(random, sort, &names, depth));
    let (used, channels, receive) = match inputs {
        1 => ("(y : s)", "y", ""),
        _ => ("(y : s) (w : t)", "y w", "{v} <- recv w ; "),
    };
    let ending = if inputs == 1 { "z <-> y".to_owned() } else { "z <- rest y w".to_owned() };
    let declared = String::from_iter(state.iter().map(|it| format!("{{{it}:{sort}}}")));
    let start = String::from_iter((0..numbers).map(|it| format!("{{{it}}}")));
    let source = format!(
        "type s = +{{ a : ?u:{sort}. s, end : 1 }}  type t = ?v:{sort}. t  type r = +{{ b : ?x:{sort}. ?y:{sort}. r, end : 1 }}
         decl rest : (y : 1) (w : t) |- (z : 1)  proc z <- rest y w = {{v}} <- recv w ; z <- rest y w
         decl step{declared} : {used} |- (z : r)
         proc z <- step{declared} {channels} = case y (
           a => {{u}} <- recv y ; {receive}z.b ; send z {{{first}}} ; send z {{{second}}} ; z <- step{next} {channels}
         | end => z.end ; {ending} )
         decl copy : (y : r) |- (z : r)
         proc z <- copy y = case y ( b => {{c}} <- recv y ; {{d}} <- recv y ; z.b ; send z {{c}} ; send z {{d}} ; z <- copy y
                                  | end => z.end ; z <-> y )
         decl main : {used} |- (z : r)  proc z <- main {channels} = x <- step{start} {channels} ; z <- copy x"
    );
    (source, inputs)
}

#[test]
fn laps_on_vectors_give_the_numbers_and_the_overflows_of_single_laps() {
    let (mut on_vectors, mut overflows) = (0, 0);
    for seed in 0..24 {
        let mut random = fastrand::Rng::with_seed(seed);
        let sort = ["float", "int"][seed as usize % 2];
        let (source, inputs) = feed_forward(&mut random, sort);
        let builds = builds(&source);
        let code = builds[0].shell("tstc build prog.tst --emit clif", b"").stdout;
        let mut machines = code.split("\n; ").filter(|function| function.starts_with("fused_main"));
        on_vectors += usize::from(machines.any(|it| it.contains("f64x2")));
        for (count, is_wild) in [(7, false), (21, false), (3001, false), (3000, true)] {
            let mut numbers = || {
                let number =
                    |_| if is_wild && random.u8(..) == 0 { i64::MAX } else { random.i64(-99..99) };
                Vec::from_iter((0..count).map(number).flat_map(i64::to_le_bytes))
            };
            let (input, second) = (numbers(), numbers());
            builds.iter().for_each(|folder| folder.write("second", &second));
            let more = if inputs == 2 { "--in w=second --read w=s64" } else { "" };
            let finished = in_both(&builds, &format!("main --read s64 {more}"), &input);
            assert!(
                finished.code == Some(3) || finished.stdout.matches('b').count() == count,
                "{source}"
            );
            overflows += usize::from(finished.code == Some(3));
        }
    }
    assert!(on_vectors >= 16 && overflows >= 4, "{on_vectors} on vectors, {overflows} overflows");
}
