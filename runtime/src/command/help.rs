//! The text of `--help`.

use crate::description::{Description, Start};

const FLAGS: &str = "
Messages are labels, values such as {5}, {-0.5} or {true}, channels in parentheses, and close.
Standard input feeds the used channel if there is one, otherwise the provided one.

Flags:
  --in CHANNEL=FILE    Feed a channel from a file (- is standard input)
  --out CHANNEL=FILE   Write what is sent on a channel to a file (- is standard output)
  --read FORMAT        The format of standard input: text (messages, the default), list (text whose
                       commas and line ends only separate), csv, or little-endian numbers: u8, s16,
                       s32, s64, f32, f64
  --write FORMAT       The same for standard output. With CHANNEL=FORMAT, either is for one channel
  --column NAME=HEAD   Read the number NAME from the CSV column with this heading; #2 is the second
  --decimal MARK       The decimal mark of the input, point or comma (default: as the input shows)
  --skip-rows N        Ignore the first N rows of CSV input. CHANNEL=N is for one channel
  --skip-bytes N       The same for the bytes of raw input; 0 reads a file header as numbers
  --empty-rows VALUE   Read an empty row of one-column CSV as this value, such as nan, or skip it: skip
  --irregular-rows HOW For CSV rows that look like summaries or footers: skip, or keep as data
  --timed              Show the tick of each message, as in b0@3
  --until TICK         Stop before the first later message
  --lines              One message a line
  --numbers            Only the numbers, one a line
  --workers N          Threads to run on (default: the available cores)
  --max-memory SIZE    Stop with exit code 3 at this much memory, such as 512M
  --tick TIME          Release each message at its tick times TIME, such as 10ms
  --max-lag TIME       With --tick: exit code 4 if a message is later than this
";

const CHECKED_FLAGS: &str =
    "  --stats              Print counts of messages and processes to standard error
  --trace FILE         Write a trace for Perfetto (- is standard output)
";

pub(super) fn text(description: &Description, program: &str) -> String {
    let mut text = format!("Usage: {program} PROCESS [INDEX=]VALUE... [FLAGS]\n");
    if !description.execs.is_empty() {
        let names: Vec<&str> = description.execs.iter().map(|exec| exec.entry.as_str()).collect();
        text += &format!("With no process, runs each exec: {}\n", names.join(", "));
    }
    text += "\nProcesses:\n";
    let runnable =
        description.entries.iter().filter(|entry| matches!(entry.start, Start::At { .. }));
    let lines: String = runnable.map(|entry| format!("  {}\n", entry.signature)).collect();
    text += if lines.is_empty() {
        "  none: to run, a process needs a definition and no type parameters\n"
    } else {
        &lines
    };
    text + FLAGS + if description.checked { CHECKED_FLAGS } else { "" }
}
