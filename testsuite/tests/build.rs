//! `tstc build` and `tstc run`: what they write, what they refuse, and how large a program can be.

use crate::common::{Folder, programs};
use std::fmt::Write;
use std::fs;

const SIX: &str = "exec six\nx = b0 ; b1 ; b1 ; $ ; close\n";

fn with_bits() -> Folder {
    let folder = Folder::new();
    fs::copy(programs().join("explicit/bits.tst"), folder.path("bits.tst")).unwrap();
    folder
}

#[test]
fn the_executable_needs_only_the_c_library() {
    let folder = with_bits();
    folder.shell("tstc build bits.tst && ./bits", b"").expect(SIX);
    folder.shell("mkdir 'a b' && tstc build bits.tst -o 'a b/c d' && 'a b/c d'", b"").expect(SIX);
    let libraries = folder.shell("readelf -d bits | grep -o 'lib[a-z_]*\\.so'", b"").stdout;
    let is_c = |library| ["libc.so", "libm.so", "libdl.so", "libpthread.so"].contains(&library);
    assert!(libraries.contains("libc.so") && libraries.lines().all(is_c), "{libraries}");
}

#[test]
fn without_a_linker_only_run_works() {
    let folder = with_bits();
    let bare = |arguments| {
        folder.shell(&format!("env -u CC PATH=/nowhere $(command -v tstc) {arguments}"), b"b0")
    };
    bare("build bits.tst -o bits").expect_error(2, "", "install a C compiler");
    bare("run bits.tst").expect(SIX);
    bare("run bits.tst neg --timed --checked").expect("b1@1 ; $@2 ; close@3\n");
    bare("run --checked bits.tst nothing").expect_error(2, "", "there is no process `nothing`");
    bare("run bits.tst six --time=send").expect_error(1, "", "tick");
    assert!(bare("run bits.tst --time send --message-format json").stdout.starts_with('{'));
    assert!(bare("run bits.tst --help").stdout.contains("negneg : (y : bits)"));
}

#[test]
fn a_source_is_never_overwritten() {
    let folder = with_bits();
    folder.shell("cp bits.tst other.tst; cp bits.tst plain; ln -s bits.tst link; echo '#include \"plain\"' > top.tst", b"").expect("");
    for arguments in [
        "bits.tst -o bits.tst",
        "bits.tst -o other.tst",
        "bits.tst -o link",
        "plain",
        "top.tst --emit ir -o ./plain",
    ] {
        folder.shell(&format!("tstc build {arguments}"), b"").expect_error(
            2,
            "",
            "it is a source file",
        );
    }
    folder.shell("cmp bits.tst other.tst && cmp bits.tst plain", b"").expect("");
}

#[test]
fn a_failed_build_leaves_the_earlier_executable() {
    let folder = with_bits();
    folder.shell("tstc build bits.tst -o bits", b"").expect("");
    folder.shell("tstc build bits.tst -o bits --time=send", b"").expect_error(1, "", "tick");
    folder.shell("CC=false tstc build bits.tst -o bits", b"").expect_error(
        2,
        "",
        "the linker failed",
    );
    folder.shell("tstc build bits.tst -o absent/bits", b"").expect_error(
        2,
        "",
        "cannot write `absent/bits`",
    );
    folder.shell("./bits; ls -A", b"").expect(&format!("{SIX}bits\nbits.tst\n"));
}

#[test]
fn each_stage_can_be_emitted() {
    let folder = with_bits();
    assert!(
        folder
            .shell("tstc build bits.tst --emit clif", b"")
            .stdout
            .contains("; proc_neg\nfunction")
    );
    folder
        .shell("tstc build bits.tst --emit obj && nm bits.o | grep -c proc_negneg", b"")
        .expect("1\n");
    folder.write("outside.tst", include_str!("sources/outside.tst"));
    let text = folder.shell("tstc build outside.tst --emit ir --checked", b"").stdout;
    let program: tstc_ir::Program = text.parse().unwrap();
    assert_eq!(program.to_string(), text);
    assert!(text.contains("delay 1") && tstc_ir::verify(&program).is_ok());
}

/// Each of these needs several functions, or more slots than registers.
#[test]
fn large_processes() {
    const COUNT: usize = 300;
    let each = |line: &dyn Fn(usize) -> String| (0..COUNT).map(line).collect::<String>();
    let labels: Vec<String> = (0..COUNT).map(|index| format!("l{index} : num")).collect();
    let arms: Vec<String> =
        (0..COUNT).map(|index| format!("l{index} => x <- value{{{index}}}")).collect();
    let mut source = "type num = ?v. 1\ndecl value{v} : . |- (x : num)\nproc x <- value{v} = send x {v} ; close x\n".to_owned();
    let spawns = each(&|index| format!("c{index} <- value{{{index}}} ; "));
    let waits = each(&|index| format!("{{v{index}}} <- recv c{index} ; wait c{index} ; "));
    let sum = each(&|index| format!("+v{index}"));
    writeln!(
        source,
        "decl wide : . |- (x : num)\nproc x <- wide = {spawns}{waits}x <- value{{0{sum}}}"
    )
    .unwrap();
    writeln!(
        source,
        "decl pick : . |- (x : &{{ {} }})\nproc x <- pick = case x ( {} )",
        labels.join(", "),
        arms.join(" | ")
    )
    .unwrap();
    source += &each(&|index| {
        let next = (index + 1) % COUNT;
        format!(
            "decl ring{index}{{n}} : . |- (x : num)\nproc x <- ring{index}{{n}} = if {{n = 0}} then x <- value{{{index}}} else x <- ring{next}{{n-1}}\n"
        )
    });
    for flags in ["", "--checked"] {
        let folder = Folder::with_program(&source, flags);
        folder.shell("./prog wide --workers 2 --stress 1", b"").expect("{44850} ; close\n");
        folder.shell("./prog ring0 1000 --workers 2 --stress 1", b"").expect("{100} ; close\n");
        folder
            .shell("for l in l0 l77 l299; do echo $l | ./prog pick --numbers; done", b"")
            .expect("0\n77\n299\n");
    }
}
