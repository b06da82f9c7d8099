//! Holds back SIGINT and SIGTERM until a run has stopped and written its reports, and then lets the
//! signal end the program.

use crate::system::process::{self, SIGINT, SIGTERM};
use crate::system::{Interrupt, Thread};
use std::ffi::c_int;
use std::io::{self, PipeReader, PipeWriter, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicI32, Ordering::SeqCst};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

/// The signal is sent again this often to the thread of the run, whose `write` may block.
const NUDGE_INTERVAL: Duration = Duration::from_millis(100);
/// A run that has not started by then waits to open a pipe, and has nothing to report.
const TIME_TO_START: Duration = Duration::from_secs(1);

static PENDING: AtomicI32 = AtomicI32::new(0);
/// The descriptor through which the handler wakes the relaying thread.
static WAKEUP: AtomicI32 = AtomicI32::new(-1);

/// While it lives, a signal interrupts the run on the thread that made it.
pub(super) struct HeldSignals {
    held: Vec<c_int>,
    relay: Option<(JoinHandle<()>, PipeWriter, Sender<()>)>,
}

impl HeldSignals {
    pub fn new(interrupt: Arc<Interrupt>) -> io::Result<HeldSignals> {
        let ((woken, wakeup), (alive, ended)) = (io::pipe()?, mpsc::channel());
        let runner = Thread::current();
        let builder = std::thread::Builder::new().name("signals".to_owned()).stack_size(64 << 10);
        let thread = builder.spawn(move || relay(woken, &ended, &interrupt, runner))?;
        WAKEUP.store(process::descriptor_of(&wakeup), SeqCst);
        // SAFETY: `note` does only what a handler may.
        let hold = |number: &c_int| unsafe { process::catch(*number, note) };
        let held = [SIGINT, SIGTERM].into_iter().filter(hold).collect();
        Ok(HeldSignals { held, relay: Some((thread, wakeup, alive)) })
    }
}

impl Drop for HeldSignals {
    fn drop(&mut self) {
        self.held.iter().for_each(|number| process::restore_default(*number));
        WAKEUP.store(-1, SeqCst);
        if let Some((thread, wakeup, alive)) = self.relay.take() {
            drop((wakeup, alive));
            let _ = thread.join();
        }
        end_if_signalled();
    }
}

/// Does what a handler may not.
fn relay(mut woken: PipeReader, ended: &Receiver<()>, interrupt: &Interrupt, runner: Thread) {
    if woken.read_exact(&mut [0]).is_err() {
        return;
    }
    let since = Instant::now();
    interrupt.request();
    while ended.recv_timeout(NUDGE_INTERVAL) == Err(RecvTimeoutError::Timeout) {
        if !interrupt.has_run_started() && since.elapsed() > TIME_TO_START {
            end_if_signalled();
        }
        // SAFETY: that thread joins this one before it ends.
        unsafe { process::signal_thread(runner, PENDING.load(SeqCst)) };
    }
}

extern "C" fn note(number: c_int) {
    if PENDING.compare_exchange(0, number, SeqCst, SeqCst).is_ok() {
        process::write_byte(WAKEUP.load(SeqCst));
    }
}

fn end_if_signalled() {
    let number = PENDING.load(SeqCst);
    if number != 0 {
        process::end_by(number);
    }
}
