//! Output depends on the program and its input alone: not on the size of a queue, the kind of build or
//! the workers.

use crate::common::{Finished, Folder};

const SOURCE: &str = include_str!("sources/stalls.tst");
const SCHEDULES: [&str; 3] = ["--workers 1", "--workers 2", "--workers 3 --stress 1"];

/// Runs a shell command, in which `prog` is each kind of build under each schedule.
fn each_run(source: &str, cases: &[(&str, &dyn Fn(Finished))]) {
    for build in ["", "--checked"] {
        let folder = Folder::with_program(source, build);
        for (schedule, (command, check)) in
            SCHEDULES.iter().flat_map(|it| cases.iter().map(move |case| (it, case)))
        {
            println!("{command}: {build} {schedule}");
            check(folder.shell(&format!("prog() {{ ./prog \"$@\" {schedule}; }}; {command}"), b""));
        }
    }
}

fn each_prints(source: &str, cases: &[(&str, &str)]) {
    let checks: Vec<_> =
        cases.iter().map(|(_, output)| move |run: Finished| run.expect(output)).collect();
    let cases = cases.iter().zip(&checks).map(|((command, _), check)| (*command, check as _));
    each_run(source, &cases.collect::<Vec<_>>());
}

/// A peer that says `go` only once it has read `ready`.
fn answered(arguments: &str) -> String {
    format!(
        "rm -f pipe; mkfifo pipe; prog {arguments} --lines < pipe | \
         {{ exec 3> pipe; read word; echo $word; echo go >&3; exec 3>&-; cat; }}"
    )
}

/// Runs with an input that says `text`, and then stays open and silent until the program has ended.
fn silent_after(text: &str, arguments: &str) -> String {
    format!("rm -f pipe; mkfifo pipe; exec 3<> pipe; echo {text} >&3; prog {arguments} < pipe")
}

#[test]
fn a_full_queue_holds_up_no_output() {
    each_prints(
        SOURCE,
        &[
            (&answered("down 30000 0"), "ready\nclose\n"),
            (&answered("down 30000 3"), "ready\nclose\n"),
            (&answered("emptied 1100 1024"), "ready\nclose\n"),
            (&answered("emptied 400 341"), "ready\nclose\n"),
            (&answered("up 30000 --out r=- --out x=/dev/null --in r=/dev/null"), "ready\n"),
            ("echo - | prog down 30000 2", "ready ; -\n"),
            (&silent_after("", "busy 30000 --in x=/dev/null --until 0"), "ready ; -\n"),
        ],
    );
}

#[test]
fn bad_input_comes_after_all_that_a_full_queue_held_up() {
    let check = |run: Finished| run.expect_error(2, "ready\n", "found `stop`");
    each_run(SOURCE, &[("echo stop | prog down 30000 1", &check)]);
}

#[test]
fn an_endless_source_beside_a_stalled_input_takes_no_memory() {
    each_prints(SOURCE, &[("(sleep 0.3; echo -) | prog beside --max-memory 2M", "ready ; -\n")]);
}

#[test]
fn until_ends_every_silence_in_which_time_passes() {
    each_prints(
        SOURCE,
        &[
            ("prog doubtful 1 --until 5", "...\n"),
            ("prog listening --until 5000", "...\n"),
            ("prog nesting --until 50 --max-memory 8M", "...\n"),
            ("prog patient 1000000000000000 --until 5", "...\n"),
            ("prog holding --until 1", "a ; a ; ...\n"),
            ("prog proving 0 --until 50000", "...\n"),
            ("prog beating --until 5000", "...\n"),
            ("prog answering --until 5000", "...\n"),
            ("prog hiding --until 2", "[_] ; a ; b ; a ; ...\n"),
            ("prog forever 9999999999 --until 5", "a ; ...\n"),
            ("prog unseen 9999999999 --until 5", "a ; ...\n"),
        ],
    );
}

#[test]
fn until_tells_an_input_that_has_ended_from_one_that_is_late() {
    each_prints(
        SOURCE,
        &[
            ("echo a a | prog copy --until 100", "a ; a ; -\n"),
            ("echo hit | prog same --until 100", "hit ; -\n"),
            ("echo hit hit@101 | prog same --until 100", "hit ; ...\n"),
            ("echo inc inc | prog counter 0 --until 1", "-\n"),
            (&silent_after("inc inc", "counter 0 --until 1"), "...\n"),
            (&silent_after("", "late --until 5"), "...\n"),
            (&(silent_after("", "same --tick 10ms --until 5") + " 2> /dev/null"), "...\n"),
        ],
    );
}

#[test]
fn a_process_with_many_variables_hides_nothing() {
    let each =
        |text: &str| (0..70).map(|it| text.replace('#', &it.to_string())).collect::<String>();
    let source = format!(
        "{SOURCE}
         decl cell : . |- (c : []1)
         proc c <- cell = close c
         decl wide : . |- (x : <>1)
         proc x <- wide = {cells} y <- doubtful{{0}} ; when y ; wait y ; {waits} close x
         decl broad{{n}} : (y : go) (r : report) |- (x : 1)
         proc x <- broad{{n}} y r =
           {cells} z <- burst{{n}} r ; case y ( go => wait y ; {waits} x <- skip z )",
        cells = each("c# <- cell ; "),
        waits = each("wait c# ; "),
    );
    let broad = answered("broad 30000 --out r=- --out x=/dev/null --in r=/dev/null");
    each_prints(&source, &[("prog wide --until 5", "...\n"), (&broad, "ready\n")]);
}

#[test]
fn a_get_waits_for_its_pay() {
    each_prints(
        SOURCE,
        &[
            ("echo - | prog spender", "soon ; -\n"),
            ("echo go | prog spender --timed", "soon@0 ; spent@0 ; close@0\n"),
            ("echo go | prog exposed", "soon ; close\n"),
            ("echo soon | prog funded", "spent ; close\n"),
        ],
    );
}

#[test]
fn a_payment_is_not_counted_as_a_message() {
    let stats = Folder::with_program(SOURCE, "--checked").shell("./prog spender --stats", b"go");
    assert!(stats.stderr.starts_with("messages: 6\n"), "{}", stats.stderr);
    assert!(stats.stderr.contains("actions: 9\n"), "{}", stats.stderr);
}

#[test]
fn all_builds_overflow_alike() {
    const TOO_LATE: &str = "overflow: this passes tick 9222809086901354496, the last";
    let fails = |output: &'static str, problem: &'static str| {
        move |run: Finished| run.expect_error(3, output, problem)
    };
    each_run(
        SOURCE,
        &[
            (
                "prog doubling 2305843009213693952",
                &fails("cons ; {2305843009213693952}\n", "overflow"),
            ),
            ("prog squaring 9999999999", &fails("", "overflow")),
            ("echo '(close)' | prog greets 9999999999", &fails("", "hello\n")),
            ("prog forever 9999999999", &fails("a\n", TOO_LATE)),
            ("prog unseen 9999999999", &fails("a\n", TOO_LATE)),
            ("prog exact 9999999999 --timed", &|run| run.expect("close@3\n")),
            ("echo - | prog ahead", &|run| run.expect("-\n")),
            (
                "echo go | prog ahead --numbers | wc -l; exit ${PIPESTATUS[1]}",
                &fails("500\n", "overflow"),
            ),
        ],
    );
}
