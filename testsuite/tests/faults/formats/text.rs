//! Text input: numbers with separators in them, and tables with missing values.

use super::{assert_ambiguous, join_random_pieces, read_numbers};
use crate::faults::run_case;

const POINT: &str = "--decimal point";
const COMMA: &str = "--decimal comma";
const LIST: &str = "--read list";

#[test]
fn text_splits_grouped_number() {
    run_case("text-splits-grouped-number").expect_error(2, "", "stdin:1:1: `1,000` is ambiguous");
}

#[test]
fn text_shifts_columns() {
    let cause = "stdin:2:1: the line ends after 1 of the 2 numbers of a record, so the field `amps` is empty";
    run_case("text-shifts-columns").expect_error(2, "volts,amps\n230.0,2.0\n", cause);
}

#[test]
fn grouped_integers_are_ambiguous() {
    for (input, as_numbers, as_list) in [
        ("1,000\n2,500\n", "1000 2500", "1 0 2 500"),
        ("1,234,567", "1234567", "1 234 567"),
        ("-1,000 +2,000", "-1000 2000", "-1 0 2 0"),
        ("1,00,000;12,34,567", "100000 1234567", "1 0 0 12 34 567"),
        ("1,200, 3", "1200 3", "1 200 3"),
        ("next 1,200@0", "1200", "1 200"),
        ("1\u{A0}200 3\u{202F}400\r\n", "1200 3400", "1 200 3 400"),
    ] {
        let readings = [(POINT, as_numbers), (LIST, as_list)];
        let reading_count = if input.contains('@') { 1 } else { 2 };
        assert_ambiguous("ints", input, ("", "is ambiguous"), &readings[..reading_count]);
    }
    assert_ambiguous("ints", "5,1,000,7", ("5 1", "1:5: `000` is ambiguous"), &[(LIST, "5 1 0 7")]);
    assert_ambiguous(
        "pairs",
        "1,000\n2,500\n",
        ("", "`1,000`"),
        &[(POINT, "1000 2500"), (LIST, "1 0 2 500")],
    );
    assert_ambiguous("pairs", "1,200 3,400", ("", "`1,200`"), &[(POINT, "1200 3400")]);
}

#[test]
fn decimal_commas_are_ambiguous() {
    for (process, input, as_numbers, as_list) in [
        ("floats", "230,5\n", "230.5", "230.0 5.0"),
        ("floats", "-0,5;1,5e-1", "-0.5 0.15", "-0.0 5.0 1.0 0.5"),
        ("floats", "1.000,5\n2.000\n", "1000.5 2000.0", "1.0 5.0 2.0"),
        ("floats", "1\u{A0}000,5", "1000.5", "1.0 0.0 5.0"),
        ("readings", "0,5;1,5\n", "0.5 1.5", "0.0 5.0 1.0 5.0"),
        ("readings", "0,5\t1,5\n", "0.5 1.5", "0.0 5.0 1.0 5.0"),
        ("readings", "0,5 1,5\n", "0.5 1.5", "0.0 5.0 1.0 5.0"),
    ] {
        assert_ambiguous(
            process,
            input,
            ("", "is ambiguous"),
            &[(COMMA, as_numbers), (LIST, as_list)],
        );
    }
    let readings = [(POINT, "1200.0"), (COMMA, "1.2"), (LIST, "1.0 200.0")];
    assert_ambiguous("floats", "1,200", ("", "1:1: `1,200`"), &readings);
    assert_ambiguous("floats", "-1,000.5", ("", "`-1,000.5`"), &[(POINT, "-1000.5")]);
    assert_ambiguous("readings", "2;1,5\n", ("2.0", "1:3: `1,5`"), &[(COMMA, "2.0 1.5")]);
    assert_ambiguous("parts", "part (0,5)", ("", "1:7: `0,5`"), &[(COMMA, "0.5")]);
    read_numbers("floats --decimal comma", "{1.5} 4,8,6").expect_error(2, "1.5", "found `4,8,6`");
}

#[test]
fn lists_and_complete_rows_are_accepted() {
    for (process, input, numbers) in [
        ("ints", "4,8,6", "4 8 6"),
        ("ints", "1, 000 1 200 1;200 {1},{200} 1,-200 % 1,000", "1 0 1 200 1 200 1 200 1 -200"),
        ("ints", "4,8 4,8,120 120,340,5 1234,567 0,123", "4 8 4 8 120 120 340 5 1234 567 0 123"),
        ("ints", "001,002,003", "1 2 3"),
        ("ints", "1,\n2,3,\n\n\t\t4;\n", "1 2 3 4"),
        ("floats", "4,8,6 1.5,2 1,2.5", "4.0 8.0 6.0 1.5 2.0 1.0 2.5"),
        ("readings", "230,5\r\n231,120,\r\n", "230.0 5.0 231.0 120.0"),
        ("readings", "reading 1,5 reading 2\n6 {3} ;\n{7}", "1.0 5.0 2.0 6.0 3.0 7.0"),
        ("readings", "nan\t\t2 % note\n\n3;inf,,\n", "nan 2.0 3.0 inf"),
        ("pairs", "1,2,3,4\n5 6 7 8", "1 2 3 4 5 6 7 8"),
        ("pairs", "1\n2\n3\n4\n", "1 2 3 4"),
        ("prefixed", "9\n1,2\n3,4\n", "9 1 2 3 4"),
        ("events", "move 3,400 rest 2,, beep", "3 400 2"),
        ("sized", "3,7,8\n9", "3 7 8 9"),
    ] {
        read_numbers(process, input).expect(numbers);
    }
}

#[test]
fn empty_fields_are_rejected() {
    for (input, output, position, as_list) in [
        ("1,,3", "1", "1:4", "1 3"),
        ("1; ;3\n", "1", "1:5", "1 3"),
        ("1\t\t3\n", "1", "1:4", "1 3"),
        (",2\n", "", "1:2", "2"),
        ("1 2\n;4\n5 6\n", "1 2", "2:2", "1 2 4 5 6"),
    ] {
        let cause = format!("{position}: this number follows an empty field");
        assert_ambiguous("nats", input, (output, &cause), &[(LIST, as_list)]);
    }
}

#[test]
fn short_and_long_rows_are_rejected() {
    for (input, output, position) in [
        ("1,2\n3,\n4,5\n6,\n", "1 2", "2:1"),
        ("1;\r\n2;3\r\n4;\r\n5;6", "", "1:1"),
        ("1\t2\n\t3\n4\t5\n\t6\n", "1 2", "2:2"),
        ("1,2\n3\n4,5\n6\n", "1 2", "2:1"),
        ("1 2\n3\n4 5\n6\n", "1 2", "2:1"),
        ("1 2\n3 % lost\n4 5\n6\n", "1 2 3", "2:1"),
        ("1,2,3\n4,5,6\n", "1 2", "1:5"),
        ("1 2 3\n4 5 6\n", "1 2", "1:5"),
        ("1\n2 3\n4 5\n6\n", "1 2", "2:3"),
        ("1\n2\n3 4\n5 6\n", "1 2 3", "3:3"),
    ] {
        assert_ambiguous("pairs", input, (output, position), &[(LIST, "1 2 3 4 5 6")]);
    }
    assert_ambiguous("triples", "1 2\n3 4\n5 6\n", ("1 2 3", "2:3"), &[(LIST, "1 2 3 4 5 6")]);
    assert_ambiguous("triples", "1,2\n3,4\n5,6\n", ("1", "`z` is empty"), &[(LIST, "1 2 3 4 5 6")]);
}

#[test]
fn numbers_that_are_printed_read_back() {
    let printed = "1\n200\n0\n5\n";
    for process in ["nats", "pairs"] {
        read_numbers(process, printed).expect("1 200 0 5");
    }
    read_numbers("pairs", "1@0\n2@0\n3@1\n4@1\n").expect("1 2 3 4");
    read_numbers("pairs", "{1}\n{2} ; {3}\n{4}\n...\n").expect("1 2 3 4");
}

/// The fast paths must accept only what the checks accept. `read_numbers` compares them.
#[test]
fn random_text_has_one_result() {
    let mut random = fastrand::Rng::with_seed(24);
    let mut accepted_count = 0;
    for index in 0..600 {
        let (process, rows) = [
            ("nats", ["1\n", "25 "]),
            ("readings", ["1 2\n", "3;4\r\n"]),
            ("pairs", ["1\n2\n", "3\r\n4\r\n"]),
            ("triples", ["1\t2\t3\n", "{4} ; {5} ; {6} ; "]),
        ][index % 4];
        let noise =
            ["7", "000", "{8}", ",", ";", "\t", " ", "\n", "\r", "% c\n", "\u{A0}", "reading "];
        let input = [(&rows[..], 6), (&noise, 4), (&rows, 12)]
            .map(|(pieces, max_count)| join_random_pieces(&mut random, pieces, max_count));
        accepted_count += usize::from(read_numbers(process, input.concat()).code == Some(0));
    }
    assert!((100..500).contains(&accepted_count), "{accepted_count}");
}
