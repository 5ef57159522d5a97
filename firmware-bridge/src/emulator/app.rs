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
use super::table::Function;
use super::{Names, services};
use crate::callbacks::{Entry, TABLE};

/// How often one callback may call the platform. This bounds its output too.
const MAX_CALLS: u32 = 4096;
/// Where a downlink or a part of a shell line is cut, so that it leaves room on the stack.
const MAX_ARGUMENT_BYTES: usize = 255;
/// Sidewalk's error for a timeout: the link gives up only when no confirmation comes.
const SEND_ERROR: i32 = -2;

/// An image that has booted.
pub struct EmulatedApp {
    /// The app's code and memory.
    pub guest: Arc<Guest>,
    /// Empty if they are not known.
    pub(super) names: Arc<Names>,
}

impl App for EmulatedApp {
    fn call(&mut self, callback: Callback<'_>, io: &mut Io<'_>) -> Result<i32, String> {
        let entry = table_entry(callback);
        let pointer = entry.pointer(self.guest.code());
        if pointer == 0 {
            return Ok(0);
        }
        let result = self.guest.with_engine(|engine| {
            engine.begin(io.uptime_ms(), entry.stack_bytes);
            pass_arguments(callback, engine);
            run(pointer, engine, io).map_err(|fault| self.describe(fault, entry, engine))
        })?;
        Ok(if matches!(callback, Callback::Init | Callback::Shell { .. }) { result } else { 0 })
    }
}

impl EmulatedApp {
    fn describe(&self, fault: Fault, entry: Entry, engine: &Engine) -> String {
        let read_word = |address| {
            let mut bytes = [0; 4];
            engine.read(address, &mut bytes).then(|| u32::from_le_bytes(bytes))
        };
        let debug_info = self.names.debug_info.as_ref();
        let frames = debug_info.map(|info| info.backtrace(engine.registers(fault.pc), read_word));
        fault.describe(entry.name, &self.names.symbols, &frames.unwrap_or_default())
    }
}

fn table_entry(callback: Callback<'_>) -> Entry {
    TABLE[match callback {
        Callback::Init => 0,
        Callback::Ready(_) => 1,
        Callback::Message(_) => 2,
        Callback::Sent(_) => 3,
        Callback::SendError(_) => 4,
        Callback::Timer => 5,
        Callback::Shell { .. } => 6,
    }]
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
