//! Gives a regular file new contents, so that a failure leaves it as it was.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fs::{self, File, Metadata};
use std::io::{self, ErrorKind, Write};
use std::os::unix::fs::{FileExt, MetadataExt, OpenOptionsExt, fchown};
use std::path::Path;

use tempfile::NamedTempFile;
use xattr::FileExt as _;

use crate::io_error::reason;
use crate::signals;

/// Puts a new file at `path`, which is no symbolic link. The umask applies to `mode`.
pub fn create(path: &Path, contents: &[u8], mode: u32) -> io::Result<()> {
    signals::deferred(|| {
        let staged = stage(folder_of(path), contents, mode)?;
        staged.persist(path).map(drop).map_err(|failed| failed.error)
    })
}

/// Changes the contents of an existing file and nothing else about it, if the user may write it.
pub fn rewrite(path: &Path, contents: &[u8]) -> io::Result<()> {
    let path = fs::canonicalize(path)?;
    let (file, metadata) = open_for_rewrite(&path)?;
    signals::deferred(|| {
        if metadata.nlink() == 1 {
            match stage(folder_of(&path), contents, PRIVATE) {
                Ok(staged) => {
                    if imitate(staged.as_file(), &file, &metadata).is_ok()
                        && staged.persist(&path).is_ok()
                    {
                        return Ok(());
                    }
                }
                Err(error) if is_closed_folder(&error) => {}
                Err(error) => return Err(error),
            }
        }
        rewrite_in_place(&path, &file, &metadata, contents)
    })
}

/// Fails if [`rewrite`] may not change the file at `path`. It leaves the file unchanged.
pub fn open_for_rewrite(path: &Path) -> io::Result<(File, Metadata)> {
    let metadata = fs::metadata(path)?;
    if !metadata.is_file() {
        return Err(io::Error::other("it is not a regular file"));
    } else if metadata.permissions().readonly() {
        // The system would let root write it.
        return Err(io::Error::other("it is read-only"));
    }
    // A rename asks only whether the folder may be written.
    Ok((File::options().write(true).open(path)?, metadata))
}

/// Fails if [`create`] may not put a file at `path`.
pub fn check_creatable(path: &Path) -> io::Result<()> {
    Ok(rustix::fs::access(folder_of(path), rustix::fs::Access::WRITE_OK)?)
}

pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

const PRIVATE: u32 = 0o600;

fn is_closed_folder(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::PermissionDenied | ErrorKind::ReadOnlyFilesystem)
}

/// A temporary file whose contents have reached the disk.
fn stage(folder: &Path, contents: &[u8], mode: u32) -> io::Result<NamedTempFile> {
    // The errors of `tempfile` would name the temporary file, so it is opened and written directly.
    let mut options = File::options();
    options.write(true).create_new(true).mode(mode);
    let mut staged =
        tempfile::Builder::new().prefix(".tstc").make_in(folder, |path| options.open(path))?;
    staged.as_file_mut().write_all(contents)?;
    staged.as_file().sync_all()?;
    Ok(staged)
}

/// Gives `new` the owner, group, extended attributes and mode of `old`.
fn imitate(new: &File, old: &File, metadata: &Metadata) -> io::Result<()> {
    // A change of owner clears parts of the other two, so it goes first.
    fchown(new, Some(metadata.uid()), Some(metadata.gid()))?;
    let (wanted, inherited) = (attributes(old)?, attributes(new)?);
    for name in inherited.keys().filter(|name| !wanted.contains_key(*name)) {
        new.remove_xattr(name)?;
    }
    for (name, value) in wanted.iter().filter(|(name, value)| inherited.get(*name) != Some(value)) {
        new.set_xattr(name, value)?;
    }
    new.set_permissions(metadata.permissions())
}

/// They include the access control list.
fn attributes(file: &File) -> io::Result<BTreeMap<OsString, Vec<u8>>> {
    let names = match file.list_xattr() {
        Err(error) if error.kind() == ErrorKind::Unsupported => return Ok(BTreeMap::new()),
        names => names?,
    };
    names.map(|name| Ok((name.clone(), file.get_xattr(name)?.unwrap_or_default()))).collect()
}

/// For a file that a new one cannot stand in for. A copy guards against a crash half way.
fn rewrite_in_place(
    path: &Path,
    file: &File,
    metadata: &Metadata,
    contents: &[u8],
) -> io::Result<()> {
    let old = fs::read(path)?;
    let copy = match stage(folder_of(path), &old, PRIVATE) {
        Err(error) if is_closed_folder(&error) => {
            let folder = std::env::temp_dir();
            stage(&folder, &old, PRIVATE).map_err(|error| {
                let (folder, why) = (folder.display(), reason(&error));
                let message = format!("no copy can be kept beside it, or in `{folder}`: {why}");
                io::Error::new(error.kind(), message)
            })
        }
        copy => copy,
    }?;
    let result = overwrite(file, old.len(), contents);
    if let Err(error) = &result
        && overwrite(file, old.len(), &old).is_err()
    {
        let (_, copy) = copy.keep()?;
        let message = format!("{}; what it held is in `{}`", reason(error), copy.display());
        return Err(io::Error::new(error.kind(), message));
    }
    // A write clears the set-id bits. Only the owner can set them again.
    let _ = file.set_permissions(metadata.permissions());
    result
}

/// The file grows first, so that a full disk shows before any old byte is gone.
fn overwrite(file: &File, old_length: usize, contents: &[u8]) -> io::Result<()> {
    let (head, tail) = contents.split_at(old_length.min(contents.len()));
    file.write_all_at(tail, head.len() as u64)?;
    file.write_all_at(head, 0)?;
    file.set_len(contents.len() as u64)?;
    file.sync_all()
}
