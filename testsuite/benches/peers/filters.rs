//! The programs on real input as plain loops, from standard input to standard output, as one would write
//! them in C. They check neither their input nor their arithmetic.

use std::f64::consts::PI;
use std::fs::File;
use std::io::{self, Read, Write};
use std::os::fd::AsFd;

const BLOCK_BYTES: usize = 64 << 10;
const TAPS: [f64; 8] = [-0.03125, 0.0625, 0.15625, 0.3125, 0.3125, 0.15625, 0.0625, -0.03125];

pub fn main(name: &str) {
    match name {
        "average" => average(false),
        "average-csv" => average(true),
        "fir" => fir(),
        "detail" => detail(),
        "crc32" => crc32(),
        "peaks" => peaks(),
        "wc" => wc(),
        "equaliser" => equaliser(),
        other => panic!("there is no filter {other}"),
    }
}

/// Gives `filter` each block of the input, the last of which is empty, and writes what it appends.
fn each_block(mut filter: impl FnMut(&[u8], &mut Vec<u8>)) {
    let unbuffered =
        |it: std::os::fd::BorrowedFd| File::from(it.try_clone_to_owned().expect("it is open"));
    let (mut input, mut output) =
        (unbuffered(io::stdin().as_fd()), unbuffered(io::stdout().as_fd()));
    let (mut block, mut written) = (vec![0; BLOCK_BYTES], Vec::new());
    loop {
        let length = input.read(&mut block).expect("the input is a file");
        filter(&block[..length], &mut written);
        output.write_all(&written).expect("the output is a file");
        written.clear();
        if length == 0 {
            return;
        }
    }
}

fn write_line(output: &mut Vec<u8>, mut number: u64) {
    let (mut digits, mut start) = ([b'\n'; 21], 20);
    while number > 0 || start == 20 {
        start -= 1;
        digits[start] = b'0' + (number % 10) as u8;
        number /= 10;
    }
    output.extend_from_slice(&digits[start..]);
}

/// Of CSV it takes the last column, after the header.
fn average(mut has_header: bool) {
    let (mut number, mut window, mut seen) = (0_u64, [0; 4], 0);
    each_block(|block, output| {
        for byte in block {
            match byte {
                b'\n' if std::mem::take(&mut has_header) => {}
                b'\n' => {
                    window = [std::mem::take(&mut number), window[0], window[1], window[2]];
                    seen = (seen + 1).min(4);
                    write_line(output, window.iter().sum::<u64>() / seen);
                }
                b'0'..=b'9' => number = 10 * number + u64::from(byte - b'0'),
                _ => number = 0,
            }
        }
    });
}

fn smooth(history: &mut [f64; 8], sample: f64) -> f64 {
    *history = std::array::from_fn(|index| if index == 0 { sample } else { history[index - 1] });
    TAPS.iter().zip(history).fold(0.0, |total, (tap, sample)| total + tap * *sample)
}

fn fir() {
    let mut history = [0.0; 8];
    each_block(|block, output| {
        for bytes in block.as_chunks().0 {
            let smoothed = smooth(&mut history, i16::from_le_bytes(*bytes).into());
            // As `round`, which is a call on processors without SSE4.
            output
                .extend(((smoothed + 0.5_f64.next_down().copysign(smoothed)) as i16).to_le_bytes());
        }
    });
}

fn detail() {
    let mut history = [0.0; 8];
    each_block(|block, output| {
        for sample in block.as_chunks().0.iter().copied().map(f64::from_le_bytes) {
            output.extend((sample - smooth(&mut history, sample)).to_le_bytes());
        }
    });
}

fn crc32() {
    let shift = |sum: u32, _| if sum % 2 == 1 { 0xEDB8_8320 ^ (sum >> 1) } else { sum >> 1 };
    let (table, mut sum): ([u32; 256], _) =
        (std::array::from_fn(|it| (0..8).fold(it as u32, shift)), u32::MAX);
    each_block(|block, output| {
        sum = block.iter().fold(sum, |sum, byte| table[usize::from(sum as u8 ^ byte)] ^ (sum >> 8));
        if block.is_empty() {
            write_line(output, (!sum).into());
        }
    });
}

fn peaks() {
    let (mut last, mut rose) = (0.0, false);
    each_block(|block, output| {
        for sample in block.as_chunks().0.iter().copied().map(f64::from_le_bytes) {
            if rose && last > sample {
                output.extend(last.to_le_bytes());
            }
            (last, rose) = (sample, sample > last);
        }
    });
}

fn wc() {
    let (mut lines, mut words, mut is_inside) = (0, 0, false);
    each_block(|block, output| {
        for byte in block {
            let is_letter = !matches!(byte, b' ' | b'\t'..=b'\r');
            if *byte == b'\n' {
                lines += 1;
            } else if is_letter && !is_inside {
                words += 1;
            }
            is_inside = is_letter;
        }
        if block.is_empty() {
            [lines, words].into_iter().for_each(|count| write_line(output, count));
        }
    });
}

/// A windowed sinc filter, whose output is centred on its input.
struct Band {
    weights: Vec<f64>,
    /// The input from `reach` samples before the next output on.
    pending: Vec<f64>,
}

impl Band {
    fn new(is_high: bool, limit: f64, reach: i32, gain: f64) -> Band {
        let weight = |k: i32| {
            let (turn, place) = (2.0 * PI * limit / 44_100.0, f64::from(k));
            let sinc = if k == 0 { turn / PI } else { (turn * place).sin() / (PI * place) };
            let low = sinc * (0.54 + 0.46 * (PI * place / f64::from(reach)).cos());
            gain * if is_high { f64::from(k == 0) - low } else { low }
        };
        Band { weights: (-reach..=reach).map(weight).collect(), pending: vec![0.0; reach as usize] }
    }

    fn filter(&mut self, input: &[f64], is_last: bool, output: &mut Vec<f64>) {
        self.pending.extend(input);
        self.pending
            .extend(std::iter::repeat_n(0.0, if is_last { self.weights.len() / 2 } else { 0 }));
        let windows = self.pending.windows(self.weights.len());
        let count = windows.len();
        output.extend(windows.map(|it| {
            self.weights.iter().zip(it.iter().rev()).fold(0.0, |total, (a, b)| total + a * b)
        }));
        self.pending.drain(..count);
    }
}

/// With the gains 2, 1 and 0.5.
fn equaliser() {
    let (mut bass, mut treble) =
        (Band::new(false, 1000.0, 48, 2.0), Band::new(true, 6000.0, 12, 0.5));
    let (mut above_bass, mut below_treble) =
        (Band::new(true, 1000.0, 48, 1.0), Band::new(false, 6000.0, 12, 1.0));
    let [mut low, mut middle, mut high] = [(); 3].map(|()| Vec::new());
    each_block(|block, output| {
        let (input, is_last) = (
            Vec::from_iter(block.as_chunks().0.iter().copied().map(f64::from_le_bytes)),
            block.is_empty(),
        );
        let mut upper = Vec::new();
        bass.filter(&input, is_last, &mut low);
        above_bass.filter(&input, is_last, &mut upper);
        below_treble.filter(&upper, is_last, &mut middle);
        treble.filter(&input, is_last, &mut high);
        let count = middle.len();
        let bands = low.drain(..count).zip(middle.drain(..)).zip(high.drain(..count));
        output.extend(bands.flat_map(|((low, middle), high)| (low + middle + high).to_le_bytes()));
    });
}
