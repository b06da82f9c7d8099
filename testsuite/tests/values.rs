//! Programs that compute with every sort, against plain loops, and what functions promise at run time.

use crate::common::{Folder, programs};

/// Ways to run a build, which must all give the same output.
const SCHEDULES: [&str; 4] =
    ["--workers 1", "--workers 2", "--workers 8", "--workers 3 --stress 7"];

/// Calls `run` with a folder and the start of a command, for each build and schedule of a program in `values/`.
fn in_every_way(name: &str, run: impl Fn(&Folder, &str)) {
    let source = format!("#include \"{}\"", programs().join("values").join(name).display());
    for flags in ["", "--checked"] {
        let folder = Folder::with_program(&source, flags);
        SCHEDULES.iter().for_each(|schedule| run(&folder, &format!("./prog {schedule}")));
    }
}

fn builds(source: &str) -> [Folder; 2] {
    ["", "--checked"].map(|flags| Folder::with_program(source, flags))
}

fn bytes_of(samples: &[f64]) -> Vec<u8> {
    samples.iter().flat_map(|sample| sample.to_le_bytes()).collect()
}

/// Samples of every size, so that a regrouped or fused sum would round differently.
fn signal() -> Vec<f64> {
    let mut random = fastrand::Rng::with_seed(1);
    let mut samples: Vec<f64> =
        (0..5_000).map(|_| (random.f64() - 0.5) * 10f64.powi(random.i32(-6..6))).collect();
    samples.extend([-0.0, 0.0, f64::MIN_POSITIVE / 4.0, f64::MAX, -f64::MAX, 1.0]);
    samples
}

fn filtered(samples: &[f64]) -> Vec<f64> {
    let taps = [-0.03125, 0.0625, 0.15625, 0.3125, 0.3125, 0.15625, 0.0625, -0.03125];
    let at = |newest: usize| {
        let sample = |age| newest.checked_sub(age).map_or(0.0, |index: usize| samples[index]);
        taps.iter().enumerate().fold(0.0, |total, (age, weight)| total + weight * sample(age))
    };
    (0..samples.len()).map(at).collect()
}

fn assert_same_bits(name: &str, entry: &str, expected: &[f64]) {
    in_every_way(name, |folder, start| {
        let command = format!("{start} {entry} --read f64 --write f64 > out.f64");
        folder.shell(&command, &bytes_of(&signal())).expect("");
        assert!(std::fs::read(folder.path("out.f64")).unwrap() == bytes_of(expected), "{command}");
    });
}

#[test]
fn fir_equals_a_plain_loop_bit_for_bit() {
    assert_same_bits("fir.tst", "fir", &filtered(&signal()));
}

#[test]
fn detail_equals_a_plain_loop_bit_for_bit() {
    let detail = signal().into_iter().zip(filtered(&signal())).map(|(x, smooth)| x - smooth);
    assert_same_bits("detail.tst", "detail", &detail.collect::<Vec<_>>());
}

#[test]
fn crc32_gives_the_check_value() {
    in_every_way("crc32.tst", |folder, start| {
        let command = format!("{start} crc32 --read u8 --numbers");
        folder.shell(&command, b"123456789").expect("3421780262\n");
        folder.shell(&command, b"").expect("0\n");
    });
}

#[test]
fn wc_counts_what_wc_does() {
    let mut random = fastrand::Rng::with_seed(2);
    let alphabet = b"abcXYZ09.,;%'  \t\n\n\r\x0b\x0c";
    let text: Vec<u8> = (0..20_000).map(|_| alphabet[random.usize(..alphabet.len())]).collect();
    let counted = Folder::new().shell("LC_ALL=C wc -l -w | xargs -n 1", &text).stdout;
    assert_eq!(counted.lines().count(), 2);
    in_every_way("wc.tst", |folder, start| {
        folder.shell(&format!("{start} wc --read u8 --numbers"), &text).expect(&counted);
    });
}

#[test]
fn power_reads_and_writes_columns() {
    in_every_way("power.tst", |folder, start| {
        let log = b"time,Amps,Volts\n09:00,2,230.25\n09:01,-0.5,229\n";
        let command = format!("{start} power -3 --read csv --write csv");
        folder.shell(&command, log).expect("watts,change\n460.5,463\n-114.5,-575\n");
    });
}

const FUNCTIONS: &str = "
    fun depth(n) : int = if n = 0 then 0 else depth(n-1) - 1
    fun count(n, total:float) : float = if n = 0 then total else count(n-1, total + 0.5)
    fun is_even(n) : bool = n = 0 \\/ ~is_even(n-1)
    fun forever(n) : nat = forever(n)
    fun grow(n) : nat = 1 + grow(n)

    decl deep{n} : . |- (x : ?v:int. 1)
    proc x <- deep{n} = send x {depth(n)} ; close x

    decl looping{n} : . |- (x : ?v:float. 1)
    proc x <- looping{n} = send x {count(n, 0)} ; close x

    decl guarded{n} : . |- (x : ?v:int. ?b:bool. 1)
    proc x <- guarded{n} =
      send x {1 + (if n > 5 /\\ forever(n) > 0 then 0 else depth(n))} ;
      if {n < 5 \\/ forever(n) = 0} then send x {is_even(n)} ; close x else send x {false} ; close x

    decl stuck : . |- (x : ?v. 1)
    proc x <- stuck = send x {forever(0)} ; close x

    decl beside : . |- (x : ?v. ?w. 1)
    proc x <- beside = y <- stuck ; send x {abs(depth(3) + 3)} ; {v} <- recv y ; wait y ; send x {v} ; close x

    decl endless : . |- (x : ?v. 1)
    proc x <- endless = send x {grow(0)} ; close x

    decl first{n} : . |- (x : ?v. 1)
    proc x <- first{n} = send x {n*n + forever(n)} ; close x

    decl pause{n} : . |- (x : ({n})1)
    proc x <- pause{n} = close x

    decl timed{n}{t:float} : . |- (x : <>1)
    proc x <- timed{n}{t} = y <- pause{abs(depth(n)) + abs(floor(t))} ; wait y ; close x";

#[test]
fn a_function_recurses_as_deep_as_memory_allows() {
    for folder in builds(FUNCTIONS) {
        folder.shell("./prog deep 2000000", b"").expect("{-2000000} ; close\n");
        folder
            .shell("./prog looping 20000000 --max-memory 4M", b"")
            .expect("{10000000.0} ; close\n");
        folder.shell("./prog endless --max-memory 16M", b"").expect_error(3, "", "memory");
    }
}

#[test]
fn calls_are_made_in_order_and_only_where_they_are_needed() {
    for folder in builds(FUNCTIONS) {
        folder.shell("./prog guarded 3", b"").expect("{-2} ; {false} ; close\n");
        folder.shell("./prog first 4000000000", b"").expect_error(3, "", "overflow");
        folder.shell("./prog timed 4 -2.5 --timed", b"").expect("close@7\n");
    }
}

#[test]
fn a_function_that_never_ends_holds_up_no_other_process() {
    let folder = Folder::with_program(FUNCTIONS, "");
    let command = "./prog beside --workers 1 --numbers > out & until [ -s out ]; do sleep 0.01; done; kill $!; cat out";
    folder.shell(command, b"").expect("0\n");
}

#[test]
fn a_function_adds_nothing_to_the_counts() {
    let folder = Folder::with_program(FUNCTIONS, "--checked");
    let [shallow, deep] =
        [0, 50].map(|n| folder.shell(&format!("./prog deep {n} --stats"), b"").stderr);
    assert!(deep.contains("messages: 2\nprocesses: 1\n"), "{deep}");
    assert_eq!(shallow, deep);
}

/// These numbers have the words of labels, channels and clocks.
#[test]
fn signed_numbers_travel_beside_channels_and_behind_hidden_types() {
    let source = "
        type items = +{ item : ?k:int. ?x:float. ?b:bool. (?j:int. 1) * items, end : 1 }
        const edges = [-1, -2, -3, -536870914, -1073741824, -140737488355328, -562949953421312, -9223372036854775808]
        decl one{k:int} : . |- (x : ?j:int. 1)
        proc x <- one{k} = send x {k} ; close x
        decl from{i} : . |- (x : items)
        proc x <- from{i} =
          if {i = 4000} then x.end ; close x
          else let k = edges[i mod 8] ; y <- one{k} ;
               x.item ; send x {k} ; send x {-float(i)} ; send x {i mod 2 = 0} ; send x y ; x <- from{i+1}
        decl copy : (y : items) |- (x : items)
        proc x <- copy y =
          case y ( item => {k} <- recv y ; {f} <- recv y ; {b} <- recv y ; z <- recv y ;
                           x.item ; send x {k} ; send x {f} ; send x {b} ; send x z ; x <- copy y
                 | end => x.end ; x <-> y )
        decl hidden : . |- (x : ?[a]. a)
        proc x <- hidden = send x [items] ; y <- from{0} ; z <- copy y ; x <- copy z";
    let edges = [-1, -2, -3, -536_870_914, -1 << 30, -1 << 47, -1 << 49, i64::MIN];
    let item = |i: usize| format!("{0}\n-{i}.0\n{1}\n{0}\n", edges[i % 8], i.is_multiple_of(2));
    let expected: String = (0..4000).map(item).collect();
    for folder in builds(source) {
        for schedule in SCHEDULES {
            folder.shell(&format!("./prog hidden --numbers {schedule}"), b"").expect(&expected);
        }
    }
}

#[test]
fn a_column_keeps_its_name_and_sort_behind_a_payment() {
    let source = "decl f : . |{1}- (x : |> ?level:float. 1) proc x <- f = send x {-0.5} ; close x";
    for folder in builds(source) {
        folder.shell("./prog f --write csv", b"").expect("level\n-0.5\n");
    }
}
