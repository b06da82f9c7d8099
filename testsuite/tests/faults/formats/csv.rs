//! CSV input: missing values, surplus columns, metadata and summary rows.

use tstc::{Checker, EmptyRows, Format, IrregularRows, Mode, Run};

use super::{SOURCE, assert_ambiguous, join_random_pieces, read_numbers};
use crate::common::Folder;
use crate::faults::run_case;

const NATS: &str = "nats --read csv";
const FLOATS: &str = "floats --read csv";
const READINGS: &str = "readings --read csv";
const SKIP: &str = "--irregular-rows skip";
const KEEP: &str = "--irregular-rows keep";

#[test]
fn csv_drops_missing_value() {
    let cause = "row 3: this is either an empty row or a missing value";
    run_case("csv-drops-missing-value").expect_error(2, "tick,x\n0,1.5\n", cause);
}

#[test]
fn csv_ignores_surplus_columns() {
    let cause = "no header and 2 columns, but the type binds 1";
    run_case("csv-ignores-surplus-columns").expect_error(2, "", cause);
}

#[test]
fn csv_reads_metadata_as_samples() {
    let cause =
        "row 4: this is a header, but the rows above it were read as data: add `--skip-rows 3`";
    run_case("csv-reads-metadata-as-samples").expect_error(2, "0.5\n10.0\n", cause);
}

#[test]
fn csv_rejects_case_distinct_headings() {
    run_case("csv-rejects-case-distinct-headings").expect("21.5\n22.5\n");
}

#[test]
fn csv_sums_summary_row() {
    run_case("csv-sums-summary-row").expect_error(2, "", "row 4: this may be a summary row");
}

#[test]
fn an_empty_row_in_one_column_is_ambiguous() {
    let readings = [("--empty-rows skip", "1.5 3.5"), ("--empty-rows nan", "1.5 nan 3.5")];
    for (input, row) in [
        ("x\n1.5\n\n3.5\n", "row 3"),
        ("x\r\n1.5\r\n \r\n3.5", "row 3"),
        ("1.5\n\n3.5\n", "row 2"),
        ("x,\n1.5,\n,\n3.5,\n", "row 3"),
    ] {
        assert_ambiguous(FLOATS, input, ("1.5", row), &readings);
    }
    assert_ambiguous(FLOATS, "x\n\n1\n", ("", "row 2"), &[("--empty-rows nan", "nan 1.0")]);
    read_numbers("nats --read csv --empty-rows 0", "x\n1\n\n\"\"\n4\n").expect("1 0 0 4");
    read_numbers(NATS, "\n\nx\n1\n2\n\nx\n3\n\n\n").expect("1 2 3");
    read_numbers(NATS, "t,x\n0,1\n\n,\n1,2\n").expect("1 2");
}

#[test]
fn surplus_columns_without_a_header_are_ambiguous() {
    for input in ["0,1.5\n1,2.5\n", "0;1,5\n1;2,5\n", "\"0\"\t1.5\n\"1\"\t2.5\n"] {
        let readings = [("--column x=#1", "0.0 1.0"), ("--column x=#2", "1.5 2.5")];
        assert_ambiguous(FLOATS, input, ("", "row 1, column 2"), &readings);
    }
    let readings = [("--column volts=#2 --column amps=#3", "230.0 2.0")];
    assert_ambiguous(READINGS, "0,230,2\n", ("", "3 columns, but the type binds 2"), &readings);
    let late_value = "0,\n1,ok\n2,ok\n3,ok\n4,5 V\n5,ok\n6,ok\n";
    read_numbers(NATS, late_value).expect_error(2, "0 1 2 3", "row 5, column 2");
    read_numbers(NATS, "7,ok\n8,\n").expect("7 8");
    let readings =
        [("--decimal point", "1200.0"), ("--decimal comma", "1.2"), ("--column x=#2", "200.0")];
    assert_ambiguous(FLOATS, "1,200\n", ("", "`1,200` is ambiguous"), &readings);
}

#[test]
fn a_row_index_is_not_data() {
    read_numbers(FLOATS, ",x\n0,1.5\n1,2.5\n").expect("1.5 2.5");
    read_numbers(FLOATS, "\"\",\"x\"\n\"1\",1.5\n").expect("1.5");
    read_numbers(FLOATS, ",0\n0,1.5\n").expect_error(2, "", "`--column x=#N`");
    read_numbers(READINGS, ",value\n0,1.5\n").expect_error(2, "", "there is no column `volts`");
    let readings = [("--skip-rows 1 --column volts=#2 --column amps=#3", "230.0 2.0")];
    assert_ambiguous(READINGS, "\"volts\",\"amps\"\n\"1\",230,2\n", ("", "row name"), &readings);
}

#[test]
fn a_numeric_header_is_ambiguous() {
    let readings = [("--skip-rows 1", "1.5 2.5"), ("--skip-rows 0", "0.0 1.0 1.5 2.5")];
    assert_ambiguous(READINGS, "0,1\n1.5,2.5\n", ("0.0 1.0", "row 1: this row numbers"), &readings);
    assert_ambiguous(FLOATS, "0\n1.5\n", ("0.0", "row 1"), &[("--skip-rows 1", "1.5")]);
    read_numbers("floats --read csv --column x=0", "0\n1.5\n").expect("1.5");
    read_numbers(FLOATS, "0\n1\n2.5\n").expect("0.0 1.0 2.5");
    read_numbers(FLOATS, "0.0\n0.5\n").expect("0.0 0.5");
}

#[test]
fn columns_are_selected_by_number() {
    let second = "floats --read csv --column x=#2";
    read_numbers(second, "12:00;1,5\n12:01;2,5\n").expect("1.5 2.5");
    read_numbers(second, "#2,a\n1,2\n").expect("1.0");
    read_numbers(second, "1\n").expect_error(2, "", "found the end of the row");
    assert_ambiguous(second, "u,u\n1,2\n", ("", "found `u`"), &[("--skip-rows 1", "2.0")]);
    read_numbers("readings --read csv --column volts=#3", "t,amps,\n0,2,230\n").expect("230.0 2.0");
}

#[test]
fn the_closest_heading_wins() {
    read_numbers(NATS, "X,x\n1,2\n").expect("2");
    read_numbers("nats --read csv --column x=U_a", "u a,U a\n1,2\n").expect("2");
    read_numbers(NATS, "x,X,x\n1,2,3\n").expect_error(2, "", "column 1 has this heading too");
    read_numbers(NATS, "X,X\n1,2\n").expect_error(2, "", "column 1 has this heading too");
}

#[test]
fn summary_rows_and_footers_are_ambiguous() {
    let readings = [(SKIP, "1 2 4 8"), (KEEP, "1 2 4 8 15")];
    let by_day = "day,x\nMon,1\nTue,2\nWed,4\nThu,8\n";
    let by_time = "time,x\n0,1\n1,2\n2,4\n3,8\n";
    for (table, last_row) in [
        (by_day, "Total,15"),
        (by_day, "\"Grand total:\",15"),
        (by_day, "AVERAGE,15"),
        (by_day, "Count of x,15"),
        (by_day, "max,15"),
        (by_day, "Summe,15"),
        (by_day, "# checked,15"),
        (by_day, ",15"),
        (by_time, "2024 Total,15"),
        (by_time, "Yhteensä,15"),
        (by_time, "Samples written,15"),
        ("year,month,x\n1,a,1\n1,b,2\n1,c,4\n1,d,8\n", "1,Subtotal,15"),
        ("x,day\n1,Mon\n2,Tue\n4,Wed\n8,Thu\n", "15,Sum"),
        ("x,y\n1,0\n2,0\n4,0\n8,0\n", "15"),
    ] {
        // The empty rows make the fast path, which reads eight bytes at a time, reach the last row.
        let input = format!("{table}{last_row}{}", "\n".repeat(16));
        assert_ambiguous(NATS, input, ("1 2 4 8", "row 6: this may be a summary row"), &readings);
    }
    for footer in ["Mean,3.75", "(4 rows)", "Total,15,EUR"] {
        assert_ambiguous(
            NATS,
            format!("{by_day}\n{footer}\n"),
            ("1 2 4 8", "row 7"),
            &readings[..1],
        );
    }
    read_numbers("nats --read csv --irregular-rows skip", "day,x\nMon,\n").expect_error(
        2,
        "",
        "an empty cell",
    );
}

#[test]
fn ordinary_rows_are_not_summaries() {
    for input in [
        "name,x\nMax,1\nSummer,2\nCounty 4,4\n,8\n",
        "id,x\n1,1\n2,2\nNA,4\nA7,8\n",
        "note,x\nok,1\n12,2\nok,4\n13,8\n",
        "t,x,note\n0,1,ok\n1,2\n2,4,total loss\n3,8\n",
    ] {
        read_numbers(NATS, input).expect("1 2 4 8");
    }
}

#[test]
fn metadata_below_a_header_is_ambiguous() {
    let readings = [("--skip-rows 2", "1 2"), (KEEP, "10 1 2")];
    assert_ambiguous(NATS, "Source,x\nProbe,10\nTIME,x\n0,1\n1,2\n", ("10", "row 3"), &readings);
    assert_ambiguous(NATS, "Source,x\nProbe,10\nt,y,x\n0,0,1\n1,0,2\n", ("10", "row 3"), &readings);
    assert_ambiguous(NATS, "10\n\nx\n1\n2\n", ("10", "row 3"), &readings);
    assert_ambiguous(NATS, "Log\n\n1\n2\n", ("", "no column `x`"), &[("--skip-rows 2", "1 2")]);
    let readings = [("--skip-rows 2 --column x=#2", "1 2"), (KEEP, "10 1 2")];
    assert_ambiguous(NATS, "Source,x\nProbe,10\n0,1\n1,2\n", ("10 1", "row 3"), &readings);
    read_numbers(NATS, "Source,x\nTIME,x\n0,1\nx,time\n2,1\n").expect("1 2");
}

#[test]
fn skip_rows_counts_rows_as_errors_do() {
    read_numbers("nats --read csv --skip-rows 3", "sep=|\n\"a\nb\"\n\nt|x\n0|1\n").expect("1");
    read_numbers("nats --read csv --skip-rows y=1 --skip-rows 2", "1\n2\n3\n").expect("2 3");
    read_numbers("nats --read csv --skip-rows 1", "1\n").expect("");
    for (flags, cause) in [
        ("--read csv --skip-rows 2", "the input ends within the rows of `--skip-rows 2`"),
        ("--read csv --skip-rows -1", "`--skip-rows` must be a natural number"),
        ("--read csv --skip-rows w=1", "needs `--read csv` on channel `w`"),
        ("--skip-rows 1", "`--skip-rows` needs `--read csv`"),
        ("--empty-rows skip", "need `--read csv`"),
        ("--read csv --irregular-rows drop", "must be `skip` or `keep`"),
        ("--read csv --skip-bytes 1", "needs a raw `--read` format"),
        ("--read u8 --decimal comma", "`--decimal` needs"),
        ("--write list", "`--write` must be"),
    ] {
        read_numbers(&format!("nats {flags}"), "1\n").expect_error(2, "", cause);
    }
}

#[test]
fn every_interface_has_the_flags() {
    let input = "7\nx\n1\n\n3\n";
    let directory = Folder::with_program(SOURCE, "");
    let flags = "nats --read csv --skip-rows 1 --empty-rows 2 --irregular-rows keep";
    for command in ["./prog", "tstc run prog.tst"] {
        directory
            .shell(&format!("{command} {flags} --numbers"), input.as_bytes())
            .expect("1\n2\n3\n");
    }
    let report = directory
        .shell(&format!("tstc time prog.tst {flags} --repeat 0 --messages"), input.as_bytes());
    assert!(report.stdout.contains("{2}") && !report.stdout.contains("{7}"), "{report:?}");
    directory.write("log.csv", input);
    directory.shell("./prog nats --read csv --in y=log.csv --numbers", b"").expect_error(
        2,
        "7\n",
        "`--skip-rows y=1`",
    );

    let program =
        Checker::new().check_text("formats.tst", SOURCE).unwrap().load(Mode::Plain).unwrap();
    let read_bytes =
        |run: Run| program.run(&run.write(Format::U8)).unwrap().provided_bytes().to_vec();
    let csv = Run::new("nats").read(Format::Csv);
    assert_eq!(
        read_bytes(csv.clone().input(input).skip_rows(1).empty_rows(EmptyRows::Skip)),
        [1, 3]
    );
    let filled =
        csv.clone().input(input).skip_rows_on("y", 1).empty_rows(EmptyRows::Fill("2".into()));
    assert_eq!(read_bytes(filled), [1, 2, 3]);
    assert_eq!(
        read_bytes(csv.input("d,x\nMon,1\nSum,1\n").irregular_rows(IrregularRows::Skip)),
        [1]
    );
    assert_eq!(read_bytes(Run::new("nats").read(Format::List).input("1,000")), [1, 0]);
    let raw = Run::new("nats").read(Format::U8).input([5, 6, 7]);
    assert_eq!(read_bytes(raw.clone().skip_bytes(1)), [6, 7]);
    assert_eq!(read_bytes(raw.skip_bytes_on("y", 2)), [7]);
}

/// The fast path must accept only what the checks accept. `read_numbers` compares them.
#[test]
fn random_tables_have_one_result() {
    let mut random = fastrand::Rng::with_seed(24);
    let mut accepted_count = 0;
    for index in 0..400 {
        let (header, rows) = [
            ("t,x\n", ["0,1\n", "12:00,2\n"]),
            ("t,x\n", ["a,1\n", "b,0\n"]),
            ("x,note\n", ["1,a\n", "2,\n"]),
            ("", ["1\n", "2\r\n"]),
        ][index % 4];
        let noise = [
            "\n", ",2\n", ",3\n", "3\n", "Sum,1\n", "1,max\n", "NA,1\n", "c,1\n", "5,1\n", "t,x\n",
        ];
        let input = [(&rows[..], 5), (&noise, 2), (&rows, 8)]
            .map(|(pieces, max_count)| join_random_pieces(&mut random, pieces, max_count));
        let arguments = format!("{NATS} {}", ["", SKIP, KEEP][index % 3]);
        accepted_count += usize::from(
            read_numbers(&arguments, header.to_owned() + &input.concat()).code == Some(0),
        );
    }
    assert!((80..350).contains(&accepted_count), "{accepted_count}");
}
