//! Where a command puts what it makes. That is never a source or a library of `--link`, and a file appears whole or not at all.

use std::fs::{self, File, Permissions};
use std::io::{self, ErrorKind, IsTerminal};
use std::os::fd::AsFd;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};

use crate::api::Program;
use crate::io_error::reason;
use crate::report::Failure;
use crate::{blocking, descriptors, files, replace, signals};

/// As many symbolic links in a row as the system follows.
const MAX_LINKS: usize = 40;
const IS_SOURCE: &str = "it is a source file; choose another name";

pub struct Output {
    /// As the user wrote it.
    path: PathBuf,
    destination: Destination,
}

enum Destination {
    /// A descriptor that `tstc` was started with, such as standard output.
    Inherited(File),
    /// A device or a named pipe. It is opened late, since that may wait for a reader.
    Special,
    /// A regular file, which need not exist, at the end of any symbolic links.
    Regular(PathBuf),
}

/// What `tstc build` makes other than text.
#[derive(Clone, Copy, PartialEq)]
pub enum Binary {
    Object,
    Executable,
}

/// Equal for all paths of one regular file, through any symbolic or hard links.
#[derive(PartialEq)]
pub enum FileId {
    Existing {
        device: u64,
        inode: u64,
    },
    /// The canonical path at which writing would create it.
    Absent(PathBuf),
}

impl FileId {
    /// `None` if `path` names something other than a regular file.
    pub fn from_path(path: &Path) -> Option<FileId> {
        if let Ok(file) = fs::metadata(path) {
            return file
                .is_file()
                .then(|| FileId::Existing { device: file.dev(), inode: file.ino() });
        }
        let target = follow_links(path).last()?;
        Some(FileId::Absent(
            replace::folder_of(&target).canonicalize().ok()?.join(target.file_name()?),
        ))
    }
}

impl Output {
    /// An output for [`write`](Self::write). `-` is standard output.
    ///
    /// It fails if the write would be refused, so a command can check all its outputs before it writes any.
    pub fn new(path: &Path, program: &Program) -> Result<Output, Failure> {
        Output::from_checked_path(path, program, |file| match file.exists() {
            true => replace::open_for_rewrite(file).map(drop),
            false => replace::check_creatable(file),
        })
    }

    /// The same for [`write_binary`](Self::write_binary).
    pub fn for_binary(path: &Path, program: &Program) -> Result<Output, Failure> {
        Output::from_checked_path(path, program, replace::check_creatable)
    }

    fn from_checked_path(
        path: &Path,
        program: &Program,
        check_file: impl FnOnce(&Path) -> io::Result<()>,
    ) -> Result<Output, Failure> {
        let failure = |error| files::write_failure(path, &error);
        let destination = Destination::of(path, program).map_err(failure)?;
        if let Destination::Regular(file) = &destination {
            check_file(file).map_err(failure)?;
        }
        Ok(Output { path: path.to_owned(), destination })
    }

    /// Writes text. A file that exists keeps all but its contents.
    pub fn write(&self, contents: &[u8]) -> Result<(), Failure> {
        self.deliver(contents, |file| match file.exists() {
            true => replace::rewrite(file, contents),
            false => replace::create(file, contents, 0o666),
        })
    }

    /// Makes a new file, as a linker does: the old one may be running.
    pub fn write_binary(&self, contents: &[u8], kind: Binary) -> Result<(), Failure> {
        if let Destination::Inherited(stream) = &self.destination {
            if stream.is_terminal() {
                return Err(self.failure(&io::Error::other("it is a terminal; redirect it")));
            } else if kind == Binary::Executable {
                allow_execution(stream);
            }
        }
        let mode = if kind == Binary::Executable { 0o777 } else { 0o666 };
        self.deliver(contents, |file| replace::create(file, contents, mode))
    }

    fn deliver(
        &self,
        contents: &[u8],
        to_file: impl FnOnce(&Path) -> io::Result<()>,
    ) -> Result<(), Failure> {
        let sent = match &self.destination {
            Destination::Regular(file) => return to_file(file).map_err(|it| self.failure(&it)),
            Destination::Inherited(stream) => blocking::send(stream, contents),
            Destination::Special => {
                let opened = File::options().write(true).open(&self.path);
                blocking::send(opened.map_err(|error| self.failure(&error))?, contents)
            }
        };
        sent.map_err(|error| {
            let message = format!("cannot write `{}`: {}", self.path.display(), reason(&error));
            Failure::Message(Failure::FAILED, message)
        })
    }

    fn failure(&self, error: &io::Error) -> Failure {
        files::write_failure(&self.path, error)
    }
}

impl Destination {
    fn of(path: &Path, program: &Program) -> io::Result<Destination> {
        if path.as_os_str() == "-" {
            return Ok(Destination::Inherited(io::stdout().as_fd().try_clone_to_owned()?.into()));
        }
        check_is_no_input(path, program)?;
        let mut target = path.to_owned();
        for link in follow_links(path) {
            target = link;
            if tstc_runtime::is_named_as_source(&target) {
                return Err(io::Error::other(IS_SOURCE));
            } else if let Some(number) = descriptors::named_by(&target) {
                return Ok(Destination::Inherited(descriptors::inherited(number, &target)?));
            }
        }
        match fs::metadata(path) {
            Ok(found) if found.is_dir() => Err(io::Error::other("it is a folder")),
            Ok(found) if !found.is_file() => Ok(Destination::Special),
            Err(error) if error.kind() != ErrorKind::NotFound => Err(error),
            _ if replace::folder_of(&target).is_dir() => Ok(Destination::Regular(target)),
            _ => Err(io::Error::other("its folder does not exist")),
        }
    }
}

/// `path`, and then the target of each symbolic link in turn.
fn follow_links(path: &Path) -> impl Iterator<Item = PathBuf> {
    let read_target =
        |link: &PathBuf| Some(replace::folder_of(link).join(fs::read_link(link).ok()?));
    std::iter::successors(Some(path.to_owned()), read_target).take(MAX_LINKS + 1)
}

/// Fails if `path` is a source of `program` or one of its linked libraries.
pub fn check_is_no_input(path: &Path, program: &Program) -> io::Result<()> {
    let output @ Some(FileId::Existing { .. }) = FileId::from_path(path) else { return Ok(()) };
    let is_output = |input: &Path| FileId::from_path(input) == output;
    if program.files().any(|source| is_output(source.as_ref())) {
        return Err(io::Error::other(IS_SOURCE));
    }
    let libraries = signals::deferred(|| program.find_linked_files(signals::is_pending));
    if libraries.iter().any(|library| is_output(library)) {
        return Err(io::Error::other("it is an input of `--link`; choose another name"));
    }
    Ok(())
}

/// After `-o - > prog`, whoever may read `prog` may run it. A file of somebody else's stays as it is.
fn allow_execution(stream: &File) {
    if let Some(file) = stream.metadata().ok().filter(|file| file.is_file() && file.len() == 0) {
        let readers = file.mode() & 0o444;
        let _ = stream.set_permissions(Permissions::from_mode(file.mode() | readers >> 2));
    }
}
