//! Holds back the signals that end `tstc`, while it has temporary or half-written files.
//!
//! No handler is installed before the first such moment, so a program that runs in memory has the
//! signals to itself.

use std::ffi::c_int;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, LazyLock};

use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGXFSZ};
use signal_hook::{flag, low_level};

struct Handlers {
    /// The last signal that came, or zero.
    received: Arc<AtomicUsize>,
    ends_at_once: Arc<AtomicBool>,
}

static HANDLERS: LazyLock<Handlers> = LazyLock::new(|| {
    let handlers = Handlers { received: Arc::default(), ends_at_once: Arc::new(true.into()) };
    // A signal whose handler is refused keeps its default, which is no reason to give up the work.
    for signal in [SIGHUP, SIGINT, SIGQUIT, SIGTERM] {
        // One that is ignored, as under `nohup`, has to stay so.
        if !tstc_runtime::is_signal_ignored(signal) {
            let _ = flag::register_usize(signal, handlers.received.clone(), signal as usize);
            let _ = flag::register_conditional_default(signal, handlers.ends_at_once.clone());
        }
    }
    // With a handler, a write past `ulimit -f` fails as any other write does.
    let _ = flag::register(SIGXFSZ, Arc::default());
    handlers
});

/// Runs `work`. If a signal came meanwhile, `tstc` then ends by that signal.
///
/// So `work` must not wait for anything without asking [`is_pending`].
pub fn deferred<T>(work: impl FnOnce() -> T) -> T {
    let is_outermost = HANDLERS.ends_at_once.swap(false, SeqCst);
    let result = work();
    HANDLERS.ends_at_once.store(is_outermost, SeqCst);
    if is_outermost && is_pending() {
        let _ = low_level::emulate_default_handler(HANDLERS.received.load(SeqCst) as c_int);
    }
    result
}

/// Whether a signal is being held back.
pub fn is_pending() -> bool {
    HANDLERS.received.load(SeqCst) != 0
}
