//! Runs native code on live input: pipes that give each piece only when the output before it has come.

use std::io::{PipeReader, PipeWriter, Read, Write, pipe};
use std::os::fd::AsRawFd;
use std::path::PathBuf;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::thread::scope;

use tstc_backend::Loaded;
use tstc_runtime::{Input, Outcome, Output, Run};
use tstc_testsuite::reference::{Piece, Report};

/// `names` are those of the channels. The outcome has their output as if it had been captured.
pub fn run_piped(
    loaded: &Loaded,
    mut run: Run,
    names: &[String],
    expected: &Report,
    is_checked: bool,
) -> Outcome {
    scope(|scope| {
        let (progress, printed) = channel();
        let (mut queues, mut readers, mut programs_ends) = (Vec::new(), Vec::new(), Vec::new());
        for (at, name) in names.iter().enumerate() {
            let ((source, input), (output, sink)) = (pipe().unwrap(), pipe().unwrap());
            run.inputs.push((name.clone(), Input::File(path(&source))));
            run.outputs.push((name.clone(), Output::File(path(&sink))));
            programs_ends.push((source, sink));
            // A write blocks if the program has no need of it yet, which must not hold up the others.
            let (queue, pieces) = channel();
            scope.spawn(move || write_all(pieces, input));
            queues.push(Some(queue));
            let progress = progress.clone();
            readers.push(scope.spawn(move || read_all(output, at, &progress)));
        }
        drop(progress);
        scope.spawn(move || feed(&expected.pieces, queues, &printed, is_checked));

        let outcome = loaded.run(run);
        drop(programs_ends);
        let mut outcome = outcome.expect("the run starts");
        outcome.captured = readers.into_iter().map(|reader| reader.join().unwrap()).collect();
        outcome
    })
}

/// The name under which the program can open one end of a pipe.
pub fn path(end: &impl AsRawFd) -> PathBuf {
    format!("/dev/fd/{}", end.as_raw_fd()).into()
}

/// Hands out the pieces in order, and ends each input with its last.
fn feed<'a>(
    pieces: &'a [Piece],
    mut queues: Vec<Option<Sender<&'a str>>>,
    printed: &Receiver<(usize, usize)>,
    is_checked: bool,
) {
    let mut lengths = vec![0; queues.len()];
    for (at, piece) in pieces.iter().enumerate() {
        let due: Vec<_> = piece.after.iter().map(|it| it.messages(is_checked).len()).collect();
        while lengths.iter().zip(&due).any(|(length, due)| length < due) {
            let Ok((channel, length)) = printed.recv() else { return };
            lengths[channel] = length;
        }
        let queue = &mut queues[piece.channel];
        queue.as_ref().unwrap().send(&piece.text).unwrap();
        if pieces[at + 1..].iter().all(|later| later.channel != piece.channel) {
            *queue = None;
        }
    }
}

fn write_all(pieces: Receiver<&str>, mut input: PipeWriter) {
    for piece in pieces {
        // A run may end without reading all of its input.
        let _ = input.write_all(format!("{piece}\n").as_bytes());
    }
}

/// Reports the length of the output of `channel` whenever it grows.
fn read_all(mut output: PipeReader, channel: usize, progress: &Sender<(usize, usize)>) -> Vec<u8> {
    let (mut text, mut chunk) = (Vec::new(), [0; 4096]);
    while let length @ 1.. = output.read(&mut chunk).unwrap() {
        text.extend(&chunk[..length]);
        // After the last piece, nobody listens.
        let _ = progress.send((channel, text.len()));
    }
    text
}
