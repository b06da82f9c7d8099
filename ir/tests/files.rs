//! File tests. `files/NAME.ir` starts with `% pass PASS...` or `% verify`, and `files/NAME.out` holds
//! the program after those passes, or the verifier's complaint. `BLESS=1` rewrites the `.out` files.

use libtest_mimic::{Arguments, Failed, Trial};
use std::fs;
use std::path::Path;
use tstc_ir::{Program, passes, verify};

fn main() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/files");
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let trials = paths.filter(|path| path.extension().is_some_and(|found| found == "ir"));
    let trials = trials.map(|path| {
        Trial::test(path.file_stem().unwrap().to_string_lossy().into_owned(), move || check(&path))
    });
    libtest_mimic::run(&Arguments::from_args(), trials.collect()).exit();
}

fn check(path: &Path) -> Result<(), Failed> {
    let text = fs::read_to_string(path)?;
    let command = text.lines().next().unwrap_or_default();
    let actual = match command.strip_prefix("% pass ") {
        Some(names) => after_passes(&text, names)?,
        None => text.split("\n\n").map(complaint).collect::<Result<_, _>>()?,
    };
    let expectation = path.with_extension("out");
    if std::env::var_os("BLESS").is_some() {
        fs::write(&expectation, &actual)?;
    }
    if actual != fs::read_to_string(&expectation)? {
        return Err(format!("{} differs from:\n{actual}", expectation.display()).into());
    }
    Ok(())
}

fn after_passes(text: &str, names: &str) -> Result<String, Failed> {
    let mut program: Program = text.parse()?;
    verify(&program)?;
    for name in names.split_whitespace() {
        let listed = passes::ALL.iter().find(|pass| pass.name == name).map(|pass| pass.run);
        let run = listed.or((name == "payments").then_some(passes::erase_payments));
        run.ok_or("no such pass")?(&mut program);
        verify(&program)?;
    }
    let printed = program.to_string();
    assert_eq!(printed.parse::<Program>()?, program, "the text form does not read back");
    Ok(printed)
}

/// Each paragraph of a `% verify` file is a faulty program.
fn complaint(paragraph: &str) -> Result<String, Failed> {
    match verify(&paragraph.parse()?) {
        Ok(()) => Err(format!("the verifier accepts:\n{paragraph}").into()),
        Err(complaint) => Ok(format!("{complaint}\n")),
    }
}
