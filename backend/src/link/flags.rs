//! What each system's linker has to be told.

use std::ffi::OsString;
use std::path::Path;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum System {
    Linux,
    MacOs,
}

impl System {
    pub const HOST: System = if cfg!(target_os = "macos") { System::MacOs } else { System::Linux };

    /// For an executable and for a shared library. They come last.
    pub fn final_link(self) -> &'static [&'static str] {
        match self {
            System::Linux => &[
                "-static-libgcc",
                "-Wl,--gc-sections,--strip-debug,--as-needed,-z,noexecstack",
                "-pthread",
                "-ldl",
                "-lm",
            ],
            // Its C library has the mathematics and the threads too.
            System::MacOs => &["-Wl,-dead_strip,-S"],
        }
    }

    /// For a shared library in which no symbol is left undefined, and which hosts know by `file_name`.
    pub fn shared(self, file_name: &str) -> Vec<OsString> {
        match self {
            System::Linux => ["-shared".into(), format!("-Wl,-soname,{file_name},-z,defs").into()],
            System::MacOs => {
                ["-dynamiclib".into(), format!("-Wl,-install_name,@rpath/{file_name}").into()]
            }
        }
        .into()
    }

    /// A file that lists the only symbols to export.
    pub fn export_list(self, symbols: &[String]) -> String {
        match self {
            System::Linux => format!("{{ global: {}; local: *; }};\n", symbols.join("; ")),
            System::MacOs => symbols.iter().map(|symbol| format!("_{symbol}\n")).collect(),
        }
    }

    pub fn exporting(self, list: &Path) -> Vec<OsString> {
        let flag =
            if self == System::MacOs { "-exported_symbols_list" } else { "--version-script" };
        for_linker(flag, list)
    }

    /// Has the linker print each file that it reads, and succeed although `main` is undefined.
    pub fn trace_flag(self) -> &'static str {
        match self {
            System::Linux => "-Wl,-t,--unresolved-symbols=ignore-all",
            System::MacOs => "-Wl,-t,-dylib",
        }
    }

    /// The environment variable that lists directories for the loader to search.
    pub fn loader_path_variable(self) -> &'static str {
        if self == System::MacOs { "DYLD_LIBRARY_PATH" } else { "LD_LIBRARY_PATH" }
    }

    /// Has the linker take a function from an archive although nothing calls it.
    pub fn requiring(self, function: &str) -> OsString {
        format!("-Wl,-u,{}{function}", if self == System::MacOs { "_" } else { "" }).into()
    }
}

/// Unlike `-Wl,`, this allows a comma in the path.
pub(super) fn for_linker(flag: &str, path: &Path) -> Vec<OsString> {
    vec!["-Xlinker".into(), flag.into(), "-Xlinker".into(), path.into()]
}
