//! Recognises file formats by their first bytes, so that a header is not read as raw numbers.

use std::task::Poll;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum FileKind {
    Audio,
    NumPy,
    /// A compressed file, an archive or a data set.
    Container,
}

pub(super) struct Signature {
    /// `?` matches any byte. No pattern starts with one or with a zero, since that would delay most live input.
    pattern: &'static [u8],
    pub name: &'static str,
    pub kind: FileKind,
}

const SIGNATURES: &[Signature] = {
    use FileKind::{Audio, Container, NumPy};
    &[
        Signature::new(b"RIFF????WAVE", "RIFF/WAVE", Audio),
        Signature::new(b"RIFX????WAVE", "RIFX/WAVE", Audio),
        Signature::new(b"RF64????WAVE", "RF64/WAVE", Audio),
        Signature::new(b"BW64????WAVE", "BW64/WAVE", Audio),
        Signature::new(b"riff.\x91\xCF\x11", "Wave64", Audio),
        Signature::new(b"FORM????AIF", "AIFF", Audio),
        Signature::new(b".snd\0", "AU", Audio),
        Signature::new(b"caff\0\x01", "CAF", Audio),
        Signature::new(b"fLaC", "FLAC", Audio),
        Signature::new(b"OggS\0", "Ogg", Audio),
        Signature::new(b"ID3\x02\0", "ID3 (MP3)", Audio),
        Signature::new(b"ID3\x03\0", "ID3 (MP3)", Audio),
        Signature::new(b"ID3\x04\0", "ID3 (MP3)", Audio),
        Signature::new(b"\x93NUMPY", "NumPy NPY", NumPy),
        Signature::new(b"\x1F\x8B\x08", "gzip", Container),
        Signature::new(b"PK\x03\x04", "zip", Container),
        Signature::new(b"BZh?1AY&SY", "bzip2", Container),
        Signature::new(b"\xFD7zXZ\0", "xz", Container),
        Signature::new(b"\x28\xB5\x2F\xFD", "Zstandard", Container),
        Signature::new(b"7z\xBC\xAF\x27\x1C", "7z", Container),
        Signature::new(b"\x89HDF\r\n", "HDF5", Container),
        Signature::new(b"\x89PNG\r\n", "PNG", Container),
        Signature::new(b"MATLAB ?.? MAT-file", "MATLAB", Container),
        Signature::new(b"PAR1\x15", "Parquet", Container),
        Signature::new(b"ARROW1\0", "Arrow", Container),
    ]
};

impl Signature {
    const fn new(pattern: &'static [u8], name: &'static str, kind: FileKind) -> Signature {
        Signature { pattern, name, kind }
    }

    /// Returns an instruction for converting such a file to raw numbers.
    pub fn describe_conversion(&self) -> &'static str {
        match self.kind {
            FileKind::Audio => "convert the file with `sox FILE -t raw -`",
            FileKind::NumPy => "write the array with `tofile`",
            FileKind::Container => "extract the numbers from the file",
        }
    }
}

/// Returns the signature that `bytes` start with. It is pending only while `bytes` are a proper prefix of one.
pub(super) fn find_signature(
    bytes: &[u8],
    has_ended: bool,
    ignored_kind: Option<FileKind>,
) -> Poll<Option<&'static Signature>> {
    let mut result = Poll::Ready(None);
    for signature in SIGNATURES.iter().filter(|it| Some(it.kind) != ignored_kind) {
        let mut pairs = signature.pattern.iter().zip(bytes);
        if !pairs.all(|(expected, found)| *expected == b'?' || expected == found) {
            continue;
        } else if bytes.len() >= signature.pattern.len() {
            return Poll::Ready(Some(signature));
        } else if !has_ended {
            result = Poll::Pending;
        }
    }
    result
}
