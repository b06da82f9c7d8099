//! Runs a command that can be cancelled, together with all that it has started.

use rustix::process::{Pid, Signal, kill_process};
use std::io::{self, ErrorKind};
use std::process::{Command, Output, Stdio};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;
use std::{fs, thread};

const POLL_INTERVAL: Duration = Duration::from_millis(20);
/// How long a cancelled command has for removing its own temporary files.
const GRACE: Duration = Duration::from_secs(2);

/// As [`Command::output`], but fails with [`ErrorKind::Interrupted`] once `is_cancelled`.
pub(super) fn output(command: &mut Command, is_cancelled: &dyn Fn() -> bool) -> io::Result<Output> {
    let child =
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn()?;
    let id = Pid::from_child(&child);
    let (sender, finished) = mpsc::channel();
    thread::Builder::new().spawn(move || sender.send(child.wait_with_output()))?;
    while !is_cancelled() {
        match finished.recv_timeout(POLL_INTERVAL) {
            Err(RecvTimeoutError::Timeout) => {}
            result => return result.map_err(io::Error::other)?,
        }
    }
    let tree = process_tree(id);
    for signal in [Signal::TERM, Signal::KILL] {
        for &process in &tree {
            // It may have ended by itself.
            let _ = kill_process(process, signal);
        }
        if finished.recv_timeout(GRACE).is_ok() {
            break;
        }
    }
    Err(io::Error::new(ErrorKind::Interrupted, "linking was cancelled"))
}

/// `root` and its descendants. They stay in our process group, to keep the use of the terminal, so
/// they cannot be signalled as a group.
fn process_tree(root: Pid) -> Vec<Pid> {
    let parents = if cfg!(target_os = "linux") { parents_in_proc() } else { parents_by_ps() };
    let (mut tree, mut visited) = (vec![root], 0);
    while let Some(&next) = tree.get(visited) {
        tree.extend(parents.iter().filter(|(_, parent)| *parent == next).map(|(child, _)| child));
        visited += 1;
    }
    tree
}

/// Each process with its parent.
fn parents_in_proc() -> Vec<(Pid, Pid)> {
    let entries = fs::read_dir("/proc").into_iter().flatten().flatten();
    let with_parent = |entry: fs::DirEntry| {
        let status = fs::read_to_string(entry.path().join("status")).ok()?;
        let parent = status.lines().find_map(|line| line.strip_prefix("PPid:"))?;
        Some((pid(entry.file_name().to_str()?)?, pid(parent)?))
    };
    entries.filter_map(with_parent).collect()
}

/// The same where there is no `/proc`.
fn parents_by_ps() -> Vec<(Pid, Pid)> {
    let listed = Command::new("ps").args(["-A", "-o", "pid=", "-o", "ppid="]).output();
    let text = listed.ok().and_then(|it| String::from_utf8(it.stdout).ok()).unwrap_or_default();
    let pairs = text.lines().filter_map(|line| line.trim().split_once(' '));
    pairs.filter_map(|(process, parent)| Some((pid(process)?, pid(parent)?))).collect()
}

fn pid(text: &str) -> Option<Pid> {
    Pid::from_raw(text.trim().parse().ok()?)
}
