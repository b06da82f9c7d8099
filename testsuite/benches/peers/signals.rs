//! The files that the filters read, and the comparison of what they write. Both go piece by piece, since
//! every contender's peak memory counts that of the benchmark too.

use std::fs::File;
use std::io::{BufReader, BufWriter, Read, Write};
use std::path::Path;

#[derive(Clone, Copy, PartialEq)]
pub enum Signal {
    /// Naturals of up to six digits, one a line.
    Numbers,
    /// The same, as the last of three columns.
    Csv,
    /// Words of random letters.
    Prose,
    S16,
    F64,
}

impl Signal {
    pub fn write(self, path: &Path, bytes: usize) {
        let mut file = BufWriter::new(File::create(path).expect("`target` is writable"));
        let (mut state, mut written) = (1_u64, 0);
        for index in 0_u32.. {
            state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
            let random = state >> 33;
            let wave = (f64::from(index) * 0.03).sin() * 8000.0 + (random % 4000) as f64;
            let piece = match self {
                Signal::Numbers => format!("{}\n", random % 1_000_000).into_bytes(),
                Signal::Csv if index == 0 => b"time,sensor,x\n".to_vec(),
                Signal::Csv => format!("{index},north,{}\n", random % 1_000_000).into_bytes(),
                Signal::Prose if random.is_multiple_of(60) => vec![b'\n'],
                Signal::Prose if random.is_multiple_of(6) => vec![b' '],
                Signal::Prose => vec![b'a' + (random % 26) as u8],
                Signal::S16 => (wave as i16).to_le_bytes().into(),
                Signal::F64 => (wave / 32768.0).to_le_bytes().into(),
            };
            file.write_all(&piece).expect("`target` is writable");
            written += piece.len();
            if written >= bytes {
                break;
            }
        }
        file.flush().expect("`target` is writable");
    }

    /// Whether the samples of two outputs differ only by rounding, where those of `other` are `lag` late.
    /// Another compiler may add in another order, and starts and ends a filter in its own way.
    pub fn is_close(self, own: &Path, other: &Path, lag: usize) -> bool {
        let tolerance = if self == Signal::S16 { 1.0 } else { 1e-9 };
        let pairs = self.samples(own).skip(lag).zip(self.samples(other).skip(2 * lag));
        let (count, close) = pairs.fold((0, 0), |(count, close), (first, second)| {
            (count + 1, close + usize::from((first - second).abs() <= tolerance))
        });
        close == count && count + 2 * lag == self.samples(own).count()
    }

    fn samples(self, path: &Path) -> impl Iterator<Item = f64> + use<> {
        let mut file = BufReader::new(File::open(path).expect("it was written"));
        std::iter::from_fn(move || {
            let mut bytes = [0; 8];
            file.read_exact(&mut bytes[..if self == Signal::S16 { 2 } else { 8 }]).ok()?;
            let whole = i16::from_le_bytes([bytes[0], bytes[1]]);
            Some(if self == Signal::S16 { whole.into() } else { f64::from_le_bytes(bytes) })
        })
    }
}

pub fn are_equal(first: &Path, second: &Path) -> bool {
    let bytes =
        |path| BufReader::new(File::open(path).expect("it was written")).bytes().map(Result::ok);
    bytes(first).eq(bytes(second))
}
