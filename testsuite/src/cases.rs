//! The runs that `programs/cases.tsv` lists, with what each must print.

use std::collections::BTreeMap;

/// One row of the table.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Case {
    /// Those of the compiled program.
    pub arguments: String,
    pub input: String,
    /// Without the line break at its end.
    pub output: String,
}

/// The rows for each source file, whose path is relative to `programs/`.
pub fn by_file() -> BTreeMap<&'static str, Vec<Case>> {
    let mut cases: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for row in include_str!("../programs/cases.tsv").lines().skip(1) {
        let [file, arguments, input, output] = row.split('\t').collect::<Vec<_>>()[..] else {
            panic!("this row of cases.tsv does not have four columns: {row}");
        };
        let [arguments, input, output] =
            [arguments, input, output].map(|field| field.replace("\\n", "\n"));
        cases.entry(file).or_default().push(Case { arguments, input, output });
    }
    cases
}
