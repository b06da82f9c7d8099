//! Raw formats: file headers, incomplete records and NaN.

use super::{SOURCE, assert_ambiguous, read_numbers};
use crate::common::Folder;
use crate::faults::run_case;

#[test]
fn raw_drops_partial_record() {
    let cause =
        "byte offset 3: on `input`, the input ends inside a record, after 1 of its 2 numbers";
    run_case("raw-drops-partial-record").expect_error(2, "3\n", cause);
}

#[test]
#[ignore = "needs Python"]
fn raw_reads_wav_header() {
    run_case("raw-reads-wav-header").expect_error(2, "", "RIFF/WAVE");
}

#[test]
fn raw_writes_nan_as_zero() {
    let finished = run_case("raw-writes-nan-as-zero");
    assert_eq!(Vec::from_iter(finished.stdout.split_whitespace()), ["1", "3"]);
    assert!(finished.stderr.contains("nan on `output` does not fit s16"), "{finished:?}");
}

#[test]
fn file_headers_are_rejected() {
    for (header, name) in [
        (&b"RIFF\x28\0\0\0WAVEfmt "[..], "RIFF/WAVE"),
        (b"RF64\xFF\xFF\xFF\xFFWAVEds64", "RF64"),
        (b"RIFX\0\0\0\x28WAVE", "RIFX"),
        (b"FORM\0\0\0\x28AIFC", "AIFF"),
        (b"fLaC\0\0\0\x22", "FLAC"),
        (b"OggS\0\x02", "Ogg"),
        (b"\x93NUMPY\x01\0", "NPY"),
        (b"\x1F\x8B\x08\0", "gzip"),
        (b"PK\x03\x04", "zip"),
    ] {
        for format in ["u8", "s16", "f64"] {
            read_numbers(&format!("floats --read {format}"), header).expect_error(2, "", name);
        }
        let arguments = format!("ints --read s16 --skip-bytes {}", header.len());
        read_numbers(&arguments, [header, &[1, 0, 2, 0]].concat()).expect("1 2");
    }
    assert_ambiguous("nats --read u8", "fLaC", ("", "FLAC"), &[("--skip-bytes 0", "102 76 97 67")]);
    read_numbers("nats --read u8 --skip-bytes 3", "ab").expect_error(
        2,
        "",
        "ends within the bytes",
    );
    read_numbers("nats --read s16 --skip-bytes 1", "abcd").expect_error(
        2,
        "25442",
        "byte offset 3",
    );
}

#[test]
fn numbers_that_only_resemble_a_header_are_accepted() {
    read_numbers("nats --read u8", "RIF").expect("82 73 70");
    read_numbers("nats --read s32", "RIFF\0\0\0\0\0\0\0\0").expect("1179011410 0 0");
    read_numbers("nats --read u8", "\0fLaC").expect("0 102 76 97 67");
    read_numbers("nats --read u8", "PK\x03\x04").expect("80 75 3 4");
}

#[test]
fn input_that_ends_inside_a_record_is_rejected() {
    for (arguments, input, output) in [
        ("pairs --read u8", "\x01\x02\x03", "1 2 3"),
        ("triples --read s16", "\x01\0\x02\0", "1 2"),
        ("readings --read u8", "\x01", "1.0"),
        ("prefixed --read u8", "\x09\x01", "9 1"),
        ("pairs", "1 2 3", "1 2 3"),
        ("pairs", "1\n2\n3\n", "1 2 3"),
        ("pairs --read list", "{1} ; {2} ; {3}", "1 2 3"),
        ("adder", "1", ""),
    ] {
        read_numbers(arguments, input).expect_error(2, output, "the input ends inside a record");
    }
    read_numbers("pairs --read csv", "1,2\n3").expect_error(2, "1 2", "found the end of the row");
    read_numbers("prefixed --read u8", "\x09").expect("9");
    read_numbers("prefixed --read u8", "\x09\x01\x02").expect("9 1 2");
    read_numbers("pairs", "1 2 3 -").expect("1 2 3");
}

#[test]
fn nan_has_no_integer_value() {
    let directory = Folder::with_program(SOURCE, "");
    let input = "1 ".repeat(3000) + "nan 2 2 2\n";
    for (format, width) in [("u8", 1), ("s16", 2), ("s32", 4), ("s64", 8)] {
        for process in ["floats", "readings"] {
            let finished = directory
                .shell(&format!("./prog {process} --write {format} > out"), input.as_bytes());
            finished.expect_error(3, "", &format!("nan on `z` does not fit {format}"));
            assert_eq!(
                std::fs::read(directory.path("out")).unwrap(),
                1_u64.to_le_bytes()[..width].repeat(3000)
            );
        }
    }
}

#[test]
fn a_c_host_gets_the_errors_for_nan_and_for_half_a_record() {
    let directory = Folder::new();
    directory.write("copy.tst", SOURCE);
    directory.write("host.c", include_str!("../../../hosts/blocks.c"));
    let build =
        "tstc build copy.tst --emit lib && ${CC:-cc} host.c -L. -lcopy -Wl,-rpath,. -o host";
    directory.shell(&format!("{build} && ./host"), b"").expect(
        "1 written: the number nan on `z` does not fit s16, which has no such value; use f32 or f64, or replace it in the program\n\
         3 written: y:4: on `y`, the input ends inside a record, after 1 of its 2 numbers\n",
    );
}
