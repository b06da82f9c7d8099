//! The functions that the library's own C file calls. Its header has the contract of each.
//!
//! A pointer that is null where it may not be is refused. Any other pointer is taken to be what the header says.

use super::abi::{Input, Library, Message, Options, Output, Refusal, Status, misuse, packing};
use super::handle::{Handle, SessionAllocator};
use super::session::Session;
use crate::formats::Block;
use crate::program::Program;
use std::ffi::{CStr, c_char, c_int, c_void};
use std::ptr::NonNull;
use std::time::Duration;

/// # Safety
/// `text` is null or a C string.
unsafe fn text<'a>(text: *const c_char) -> Option<&'a CStr> {
    // SAFETY: by this function's contract.
    (!text.is_null()).then(|| unsafe { CStr::from_ptr(text) })
}

fn items<T>(first: *mut T, count: usize, what: &str) -> Result<NonNull<[T]>, Refusal> {
    let first = if count == 0 { Some(NonNull::dangling()) } else { NonNull::new(first) };
    Ok(NonNull::slice_from_raw_parts(required(first, what)?, count))
}

/// # Safety
/// `next` is null, or as [`Block::new`] wants it.
unsafe fn block(format: c_int, next: *mut c_void, left: usize) -> Result<Block, Refusal> {
    let packing = packing(format)?;
    if next.is_null() && left > 0 {
        return Err(misuse("a block's `next` is null"));
    } else if left > isize::MAX as usize / packing.bytes() {
        return Err(misuse(format!("no block can have {left} numbers")));
    }
    // SAFETY: by this function's contract.
    Ok(unsafe { Block::new(packing, next.cast(), left) })
}

fn required<T>(argument: Option<T>, what: &str) -> Result<T, Refusal> {
    argument.ok_or_else(|| misuse(format!("`{what}` is null")))
}

fn with_session(
    handle: Option<&Handle>,
    body: impl FnOnce(&mut Session) -> Result<Status, Refusal>,
) -> Status {
    handle.map_or(Status::Misuse, |handle| handle.with_session(body))
}

/// Stores a tick, if there is one.
fn answer(tick: Option<i64>, place: Option<&mut i64>, what: &str) -> Result<Status, Refusal> {
    let place = required(place, what)?;
    Ok(tick.inspect(|tick| *place = *tick).map_or(Status::Unknown, |_| Status::Ok))
}

#[cfg_attr(object = "library", unsafe(no_mangle))]
pub unsafe extern "C" fn tstc_guest_open(
    library: &'static Library,
    handle: *mut Option<NonNull<Handle>>,
    process: *const c_char,
    indices: *const Message,
    count: usize,
    options: Option<&Options>,
) -> Status {
    let Some(place) = NonNull::new(handle) else { return Status::Misuse };
    let options = options.copied().unwrap_or_default();
    let handle = Handle::new(library, &options);
    // SAFETY: by the contract, and the handle has just been made.
    let Some(handle) = (unsafe {
        place.write(handle);
        handle.map(|it| it.as_ref())
    }) else {
        return Status::NoMemory;
    };
    handle.open(|| {
        if options.allocate.is_some() != options.release.is_some() {
            return Err(misuse("the options have only one of `allocate` and `release`"));
        }
        // SAFETY: by the contract. The image is that of an accepted program, in the same library as this code.
        let (program, process, indices) = unsafe {
            let indices = items(indices.cast_mut(), count, "indices")?.as_ref();
            (Program::load(library.image), required(text(process), "process")?, indices)
        };
        let indices: Option<Vec<_>> = indices.iter().map(Message::value).collect();
        let indices = indices.ok_or_else(|| misuse("an index is no number"))?;
        let time_limit =
            Some(Duration::from_micros(options.max_microseconds)).filter(|it| !it.is_zero());
        // The arena gives it back.
        let program = Box::leak(Box::new(program));
        Ok(Session::open(
            program,
            &process.to_string_lossy(),
            &indices,
            time_limit,
            &SessionAllocator,
        )?)
    })
}

#[cfg_attr(object = "library", unsafe(no_mangle))]
pub unsafe extern "C" fn tstc_guest_close(handle: Option<NonNull<Handle>>) {
    // SAFETY: by the contract.
    handle.into_iter().for_each(|handle| unsafe { Handle::free(handle) });
}

#[cfg_attr(object = "library", unsafe(no_mangle))]
pub extern "C" fn tstc_guest_error(handle: Option<&Handle>) -> *const c_char {
    handle.map_or(
        c"there is no session: the pointer is null, as when opening ran out of memory".as_ptr(),
        Handle::error,
    )
}

#[cfg_attr(object = "library", unsafe(no_mangle))]
pub unsafe extern "C" fn tstc_guest_send(
    handle: Option<&Handle>,
    channel: *const c_char,
    message: &Message,
) -> Status {
    with_session(handle, |session| {
        // SAFETY: by the contract.
        let (channel, token) = unsafe { (session.channel(text(channel))?, message.token()?) };
        session.send(channel, token, message.tick()?)?;
        Ok(Status::Ok)
    })
}

#[cfg_attr(object = "library", unsafe(no_mangle))]
pub unsafe extern "C" fn tstc_guest_finish(
    handle: Option<&Handle>,
    channel: *const c_char,
) -> Status {
    with_session(handle, |session| {
        // SAFETY: by the contract.
        session.finish(session.channel(unsafe { text(channel) })?)?;
        Ok(Status::Ok)
    })
}

#[cfg_attr(object = "library", unsafe(no_mangle))]
pub unsafe extern "C" fn tstc_guest_receive(
    handle: Option<&Handle>,
    channel: *const c_char,
    messages: *mut Message,
    capacity: usize,
    count: Option<&mut usize>,
) -> Status {
    with_session(handle, |session| {
        let count = required(count, "count")?;
        *count = 0;
        let messages = required(NonNull::new(messages), "message")?;
        if capacity == 0 {
            return Err(misuse("`capacity` is 0"));
        }
        let store = |message| {
            // SAFETY: by the contract `messages` has `capacity` elements, and `receive` stores no more.
            unsafe { messages.add(*count).write(message) };
            *count += 1;
        };
        // SAFETY: by the contract.
        session.receive(unsafe { text(channel) }, capacity, store)
    })
}

#[cfg_attr(object = "library", unsafe(no_mangle))]
pub unsafe extern "C" fn tstc_guest_flow(
    handle: Option<&Handle>,
    inputs: *mut Input,
    input_count: usize,
    outputs: *mut Output,
    output_count: usize,
) -> Status {
    // SAFETY: by the contract. Each block is taken back before the call returns, unless it jumps out, and
    // then the session is not used again.
    with_session(handle, |session| unsafe {
        let inputs = items(inputs, input_count, "inputs")?.as_mut();
        let outputs = items(outputs, output_count, "outputs")?.as_mut();
        let lend = || -> Result<(), Refusal> {
            for Input { channel, format, next, left, is_last } in &*inputs {
                let channel = session.channel(text(*channel))?;
                session.lend_input(channel, block(*format, *next, *left)?, *is_last)?;
            }
            for Output { channel, format, next, left, .. } in &*outputs {
                let channel = session.channel(text(*channel))?;
                session.lend_output(channel, block(*format, *next, *left)?)?;
            }
            Ok(())
        };
        if let Err(refusal) = lend() {
            session.take_back_all();
            return Err(refusal);
        }
        let status = session.flow();
        for input in inputs.iter_mut().filter(|it| it.left > 0) {
            let rest = session.input_block(session.channel(text(input.channel))?);
            (input.next, input.left) = (rest.next().cast(), rest.left());
        }
        for output in outputs.iter_mut().filter(|it| it.left > 0) {
            let (rest, clamped) = session.output_block(session.channel(text(output.channel))?);
            (output.next, output.left) = (rest.next().cast(), rest.left());
            output.clamped = output.clamped.wrapping_add(clamped);
        }
        session.take_back_all();
        Ok(status?)
    })
}

#[cfg_attr(object = "library", unsafe(no_mangle))]
pub extern "C" fn tstc_guest_waiting_on(handle: Option<&Handle>) -> *const c_char {
    let mut name = std::ptr::null();
    with_session(handle, |session| {
        name = session.awaited().map_or(name, CStr::as_ptr);
        Ok(Status::Ok)
    });
    name
}

#[cfg_attr(object = "library", unsafe(no_mangle))]
pub extern "C" fn tstc_guest_latency(handle: Option<&Handle>, ticks: Option<&mut i64>) -> Status {
    with_session(handle, |session| answer(session.latency(), ticks, "ticks"))
}

#[cfg_attr(object = "library", unsafe(no_mangle))]
pub unsafe extern "C" fn tstc_guest_due(
    handle: Option<&Handle>,
    channel: *const c_char,
    tick: Option<&mut i64>,
) -> Status {
    with_session(handle, |session| {
        // SAFETY: by the contract.
        let channel = session.channel(unsafe { text(channel) })?;
        answer(session.due(channel), tick, "tick")
    })
}
