//! Compiles this crate twice more, into the object files that `tstc build` links with an executable and with a
//! library. Link-time optimisation leaves only the used parts of `std`, so linking is quick.

use std::env;
use std::ffi::OsString;
use std::path::PathBuf;
use std::process::{Child, Command};

const OBJECTS: [&str; 2] = ["executable", "library"];

fn main() {
    println!("cargo::rerun-if-changed=src");
    let folder = PathBuf::from(variable("OUT_DIR"));
    for (object, mut rustc) in OBJECTS.map(|object| (object, compile(object))) {
        assert!(rustc.wait().is_ok_and(|it| it.success()), "rustc could not compile the runtime");
        let archive = folder.join(format!("lib{object}.a"));
        std::fs::remove_file(archive).expect("rustc wrote the archive");
    }
}

fn compile(object: &str) -> Child {
    // Otherwise LLVM may branch on the payload of a `None` before its tag. That is harmless, but a host's
    // valgrind would report it.
    let for_valgrind = (object == "library").then_some("-Cllvm-args=-jump-is-expensive");
    // `tools/cross.sh` sets these, to build the objects for another architecture than that of `tstc`.
    let rustc = option_env!("TSTC_CROSS_RUSTC").map_or(variable("RUSTC"), OsString::from);
    let target = option_env!("TSTC_CROSS_TARGET").map_or(variable("TARGET"), OsString::from);
    // rustc optimises at link time only if it is asked for the archive too.
    Command::new(rustc)
        .args(["src/lib.rs", "--crate-name", object, "--crate-type=staticlib", "--emit=obj,link"])
        .args(["--edition=2024", "--cfg=object", &format!("--cfg=object=\"{object}\"")])
        .args(for_valgrind)
        .args(["--cap-lints=allow", "-Copt-level=3", "-Clto=fat", "-Ccodegen-units=1"])
        .args(["-Cpanic=abort", "-Crelocation-model=pic", "-Cstrip=debuginfo", "--target"])
        .arg(target)
        .arg("--out-dir")
        .arg(variable("OUT_DIR"))
        .spawn()
        .expect("rustc starts")
}

fn variable(name: &str) -> OsString {
    env::var_os(name).unwrap_or_else(|| panic!("cargo sets {name}"))
}
