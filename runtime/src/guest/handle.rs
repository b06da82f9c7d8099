//! What a host holds: a session, with the arena that all its memory comes from.
//!
//! Rust cannot go on after an allocation has failed, and generated code cannot be unwound. So the allocator
//! then jumps straight back to where the call began, with C's `longjmp`. No destructor runs. That is sound
//! because the frames that it skips own only memory of the arena, no other thread shares any of it, and
//! nothing looks at the session again: closing gives the arena back as a whole.

use super::abi::{Library, Options, Refusal, Status};
use super::arena::{Arena, Host};
use super::session::Session;
use crate::fault::{Fault, Shortage};
use crate::system::{Memory, ThreadKey, available_memory};
use std::alloc::{GlobalAlloc, Layout};
use std::cell::{Cell, UnsafeCell};
use std::ffi::{CStr, CString, c_char, c_void};
use std::io::Write;
use std::ptr::NonNull;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicUsize};

/// Only the thread that has set `is_in_call` touches the other fields.
pub struct Handle {
    library: &'static Library,
    is_in_call: AtomicBool,
    arena: UnsafeCell<Arena>,
    /// Where [`Library::escape`] goes during a call.
    landing: Cell<*mut c_void>,
    /// `None` if it could not be opened. It is never dropped.
    session: Cell<Option<NonNull<Session>>>,
    error: UnsafeCell<Option<CString>>,
    /// The text of the shortage that has ended the session. It is empty before that.
    shortage: UnsafeCell<[u8; 80]>,
}

/// The key under which each thread has the handle that it is in a call of. It exists while any handle does,
/// so a library that is unloaded leaves nothing behind.
struct Current {
    is_locked: AtomicBool,
    handles: UnsafeCell<usize>,
    key: UnsafeCell<ThreadKey>,
}

// SAFETY: the count is touched under the lock, and the key changes only there and while no handle exists.
unsafe impl Sync for Current {}

static CURRENT: Current = Current {
    is_locked: AtomicBool::new(false),
    handles: UnsafeCell::new(0),
    key: UnsafeCell::new(ThreadKey::NONE),
};

/// What the machine has, once a session has found out.
static AVAILABLE_BYTES: AtomicUsize = AtomicUsize::new(0);

impl Current {
    /// A `Mutex` may allocate, and there is no arena here.
    fn locked<T>(&self, change: impl FnOnce(&mut usize) -> T) -> T {
        while self.is_locked.swap(true, Acquire) {
            std::thread::yield_now();
        }
        // SAFETY: this thread has the lock.
        let result = change(unsafe { &mut *self.handles.get() });
        self.is_locked.store(false, Release);
        result
    }

    fn add_handle(&self) -> Option<()> {
        self.locked(|handles| {
            if *handles == 0 {
                // SAFETY: no handle exists, so nobody reads the key.
                unsafe { *self.key.get() = ThreadKey::new()? };
            }
            *handles += 1;
            Some(())
        })
    }

    fn remove_handle(&self) {
        self.locked(|handles| {
            *handles -= 1;
            if *handles == 0 {
                // SAFETY: the first handle made it, and the last is gone.
                unsafe { self.key().delete() };
            }
        })
    }

    /// # Safety
    /// Some handle exists.
    unsafe fn key(&self) -> ThreadKey {
        // SAFETY: by this function's contract.
        unsafe { *self.key.get() }
    }
}

impl Handle {
    /// One without a session, unless there is no memory even for that.
    pub(super) fn new(library: &'static Library, options: &Options) -> Option<NonNull<Handle>> {
        let host = Host::of(options);
        let limit = if options.max_memory == 0 { usize::MAX } else { options.max_memory };
        CURRENT.add_handle()?;
        let Some(block) = host.allocate(size_of::<Handle>()) else {
            CURRENT.remove_handle();
            return None;
        };
        let handle = Handle {
            library,
            is_in_call: AtomicBool::new(false),
            arena: UnsafeCell::new(Arena::new(host, limit)),
            landing: Cell::new(std::ptr::null_mut()),
            session: Cell::new(None),
            error: UnsafeCell::new(None),
            shortage: UnsafeCell::new([0; _]),
        };
        // SAFETY: the block is fresh, and has the size and the alignment of a handle.
        unsafe { block.cast().write(handle) };
        Some(block.cast())
    }

    /// # Safety
    /// `handle` came from [`Handle::new`], is in no call, and is not used again.
    pub(super) unsafe fn free(handle: NonNull<Handle>) {
        // SAFETY: by this function's contract. All that the handle points to is in its arena.
        unsafe {
            let arena = handle.as_ref().arena.get().read();
            let host = arena.host();
            arena.release_all();
            host.release(handle.cast());
        }
        CURRENT.remove_handle();
    }

    pub(super) fn open(&self, open: impl FnOnce() -> Result<Session, Refusal>) -> Status {
        self.call(|| {
            if AVAILABLE_BYTES.load(Relaxed) == 0 {
                AVAILABLE_BYTES
                    .store(available_memory().map_or(usize::MAX, |it| it as usize), Relaxed);
            }
            self.with_arena(|arena| arena.lower_limit(AVAILABLE_BYTES.load(Relaxed)));
            self.session.set(Some(Box::leak(Box::new(open()?)).into()));
            self.with_arena(Arena::reserve);
            Ok(Status::Ok)
        })
    }

    pub(super) fn with_session(
        &self,
        body: impl FnOnce(&mut Session) -> Result<Status, Refusal>,
    ) -> Status {
        let Some(mut session) = self.session.get() else {
            // The text of the failure to open stays.
            return if self.has_run_short() { Status::NoMemory } else { Status::Misuse };
        };
        // SAFETY: only one call runs at a time, and none after a jump out of it.
        self.call(|| body(unsafe { session.as_mut() }))
    }

    /// The text of the last error. It lasts until the next call.
    pub(super) fn error(&self) -> *const c_char {
        if self.is_in_call.load(Acquire) {
            return c"the session is in another call".as_ptr();
        } else if self.has_run_short() {
            return self.shortage.get().cast();
        }
        // SAFETY: no call is running.
        unsafe { &*self.error.get() }.as_deref().map_or(c"".as_ptr(), CStr::as_ptr)
    }

    fn has_run_short(&self) -> bool {
        // SAFETY: no reference to the text is held anywhere.
        unsafe { (*self.shortage.get())[0] != 0 }
    }

    /// Runs `body` with the arena as the allocator.
    fn call(&self, body: impl FnOnce() -> Result<Status, Refusal>) -> Status {
        if self.is_in_call.swap(true, Acquire) {
            return Status::Misuse;
        }
        let (mut body, mut status) = (Some(body), Status::NoMemory);
        let mut run = || {
            let result = body.take().expect("it runs once")();
            status = result.unwrap_or_else(|Refusal(status, text)| {
                let text = CString::new(text.replace('\0', "\\0")).ok();
                // SAFETY: this thread is in the call.
                unsafe { *self.error.get() = text };
                status
            });
        };
        unsafe extern "C" fn enter(data: *mut c_void) {
            // SAFETY: `data` is the reference below.
            unsafe { (*data.cast::<&mut dyn FnMut()>())() }
        }
        let mut run: &mut dyn FnMut() = &mut run;
        // SAFETY: this handle keeps the key alive, and `attempt` calls `enter` with `data`.
        unsafe {
            // An `extern` function may be in a call of another session.
            let (key, outer) = (CURRENT.key(), CURRENT.key().get());
            if !self.has_run_short() && key.set((&raw const *self).cast()) {
                (self.library.attempt)(enter, (&raw mut run).cast(), self.landing.as_ptr());
                key.set(outer);
            } else if !self.has_run_short() {
                self.note(Shortage::System);
            }
        }
        let status = if self.has_run_short() { Status::NoMemory } else { status };
        self.is_in_call.store(false, Release);
        status
    }

    fn with_arena<T>(&self, change: impl FnOnce(&mut Arena) -> T) -> T {
        // SAFETY: this thread is in a call, and the arena's methods do not allocate.
        change(unsafe { &mut *self.arena.get() })
    }

    fn note(&self, shortage: Shortage) {
        // SAFETY: this thread is in a call.
        let [text @ .., _] = unsafe { &mut *self.shortage.get() };
        let _ = write!(&mut text[..], "{shortage}");
    }
}

/// Takes memory from the arena of the session that the calling thread is in.
pub struct SessionAllocator;

impl SessionAllocator {
    /// # Safety
    /// The thread is in a call of some handle.
    unsafe fn handle<'a>() -> &'a Handle {
        // SAFETY: by this function's contract.
        unsafe { &*CURRENT.key().get().cast() }
    }
}

// SAFETY: a library allocates only during calls, and each block stays with the session that made it.
unsafe impl GlobalAlloc for SessionAllocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as above.
        let handle = unsafe { SessionAllocator::handle() };
        match handle.with_arena(|arena| arena.allocate(layout)) {
            Ok(block) => block.as_ptr(),
            Err(shortage) => {
                handle.note(shortage);
                // SAFETY: the call has set the landing. The top of this file says why it may be left so.
                unsafe { (handle.library.escape)(handle.landing.get()) }
            }
        }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: as above, and by this function's contract.
        unsafe {
            let block = NonNull::new_unchecked(block);
            SessionAllocator::handle().with_arena(|arena| arena.release(block, layout));
        }
    }
}

impl Memory for SessionAllocator {
    fn allocate(&self, layout: Layout) -> NonNull<u8> {
        // SAFETY: a session runs only in calls, and the allocator does not return if it fails.
        unsafe { NonNull::new_unchecked(self.alloc(layout)) }
    }

    unsafe fn release(&self, block: NonNull<u8>, layout: Layout) {
        // SAFETY: by this function's contract.
        unsafe { self.dealloc(block.as_ptr(), layout) }
    }

    fn exhaustion(&self) -> Option<Fault> {
        None
    }
}
