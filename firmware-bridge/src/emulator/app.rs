//! Calling an image's callbacks.

use std::sync::Arc;

use sidetwin_app::Platform;
use sidetwin_device_model::board::{App, Callback, Io};
use sidetwin_platform::layout::PLATFORM_TABLE;
use unicorn_engine::RegisterARM;

use super::engine::{ARGUMENT_REGISTERS, Engine, Exit};
use super::fault::{Cause, Fault};
use super::map::THUMB;
use super::pool::Guest;
use super::services;
use super::table::Function;
use crate::Symbol;

/// How often one callback may call the platform. This bounds its output too.
const MAX_CALLS: u32 = 4096;
/// Where a downlink or a part of a shell line is cut, so that it leaves room on the stack.
const MAX_ARGUMENT_BYTES: usize = 255;
/// Sidewalk's error for a timeout: the link gives up only when no confirmation comes.
const SEND_ERROR: i32 = -2;

/// An image that has booted.
pub struct EmulatedApp {
    /// Its code and memory.
    pub guest: Arc<Guest>,
    /// Empty if they are not known.
    pub symbols: Arc<[Symbol]>,
}

impl App for EmulatedApp {
    fn call(&mut self, callback: Callback<'_>, io: &mut Io<'_>) -> Result<i32, String> {
        let (offset, name) = table_entry(callback);
        let byte = |at: usize| self.guest.code().get(offset + at).copied().unwrap_or(0xFF);
        let pointer = u32::from_le_bytes(std::array::from_fn(byte));
        if pointer == 0 {
            return Ok(0);
        }
        let result = self.guest.with_engine(|engine| {
            engine.begin(io.uptime_ms());
            pass_arguments(callback, engine);
            run(pointer, engine, io).map_err(|fault| fault.describe(name, &self.symbols))
        })?;
        Ok(if matches!(callback, Callback::Init | Callback::Shell { .. }) { result } else { 0 })
    }
}

/// The offset of a callback's pointer in the image, and its name.
fn table_entry(callback: Callback<'_>) -> (usize, &'static str) {
    match callback {
        Callback::Init => (8, "init"),
        Callback::Ready(_) => (12, "on_ready"),
        Callback::Message(_) => (16, "on_msg_received"),
        Callback::Sent(_) => (20, "on_msg_sent"),
        Callback::SendError(_) => (24, "on_send_error"),
        Callback::Timer => (28, "on_timer"),
        Callback::Shell { .. } => (32, "on_shell_cmd"),
    }
}

fn pass_arguments(callback: Callback<'_>, engine: &mut Engine) {
    fn cut(bytes: &[u8]) -> &[u8] {
        &bytes[..bytes.len().min(MAX_ARGUMENT_BYTES)]
    }
    let mut push_text = |text: &str| engine.push(&[cut(text.as_bytes()), &[0]].concat());
    let words: &[u32] = match callback {
        Callback::Init => &[PLATFORM_TABLE],
        Callback::Ready(ready) => &[ready.into()],
        Callback::Message(frame) => &[engine.push(cut(frame)), cut(frame).len() as u32],
        Callback::Sent(id) => &[id],
        Callback::SendError(id) => &[id, SEND_ERROR as u32],
        Callback::Timer => &[],
        Callback::Shell { command, args } => &[
            push_text(command),
            args.map_or(0, push_text),
            Function::Print.address() | THUMB,
            Function::Error.address() | THUMB,
        ],
    };
    for (register, &word) in ARGUMENT_REGISTERS.into_iter().zip(words) {
        engine.set_register(register, word);
    }
}

/// Runs the function at `target` to its end, and gives its result.
fn run(mut target: u32, engine: &mut Engine, io: &mut Io<'_>) -> Result<i32, Fault> {
    let mut calls = 0;
    while let Exit::Called(function) = engine.run(target)? {
        calls += 1;
        let result = if calls > MAX_CALLS {
            Err(Cause::EndlessCalls { limit: MAX_CALLS })
        } else {
            services::serve(function, engine, io).map_err(|bad| Cause::BadPointer(function, bad))
        };
        let result = result.map_err(|cause| engine.blame_branch(cause, function.address()))?;
        if function == Function::Reboot {
            return Ok(0);
        }
        engine.set_register(RegisterARM::R0, result);
        target = engine.register(RegisterARM::LR);
    }
    Ok(engine.register(RegisterARM::R0) as i32)
}
