//! A language server checks one file again and again, so a check must give back all that it takes.

mod support;

use support::programs;
use tstc_frontend::Compilation;

/// Between them, they invent names, overflow, ask hard questions and try suggestions.
const DEMANDING: [&str; 3] = [
    "type a{n} = +{ next : ?k. ?k. a{n+1}, stop : ?[b]. b }
     type b{m} = +{ next : ?k. ?k. b{m+2}, stop : ?[b]. b }
     eqtype a{0} = b{0}",
    "#options --syntax=explicit
     type t{n}{m} = &{ up : t{n*n*n*n*n*n}{m}, test : !{n > m}. 1 }
     decl f{a}{b}{c | a*a*a+b*b*b = c*c*c /\\ a*b > 0} : (y : t{a}{b}) |- (x : 1)
     proc x <- f{a}{b}{c} y = y.up ; y.up ; y.test ; assert y {0 = 0} ; x <-> y",
    "decl f : (y : ({3})1) |- (x : ({2})1) proc x <- f y = wait y ; close x",
];

/// The bytes that this thread still holds after it has checked `source` so many times.
fn bytes_kept(source: &str, times: u64) -> i64 {
    let check = || (0..times).for_each(|_| drop(Compilation::of("again.tst", source)));
    allocation_counter::measure(check).bytes_current
}

#[test]
fn checking_a_file_again_keeps_no_more_memory() {
    let examples = programs("infer").into_iter().map(|(_, source)| source);
    for source in DEMANDING.map(str::to_owned).into_iter().chain(examples) {
        // The first check interns the names, which stay.
        bytes_kept(&source, 1);
        assert_eq!(bytes_kept(&source, 3 * support::scale()), 0, "{source}");
    }
}
