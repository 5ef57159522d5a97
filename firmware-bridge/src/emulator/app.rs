//! Calling an image's callbacks.

use std::sync::{Arc, Mutex, PoisonError};

use sidetwin_app::Changed;
use sidetwin_cortex_m::Memo;
use sidetwin_device_model::board::{App, Callback, Io, Overlap};
use sidetwin_platform::layout::PLATFORM_TABLE;

use super::engine::{Engine, Exit, LR, PC, fresh_cpu};
use super::fault::{Cause, Fault};
use super::gdb::{Debugger, Tap};
use super::map::THUMB;
use super::memory::Memory;
use super::program::Program;
use super::services::Polling;
use super::table::Function;
use super::{Names, services};
use crate::Coverage;
use crate::callbacks::{Entry, TABLE, TIMER_STACK_BYTES};

/// How often one callback may call the platform, apart from `uptime_ms`. This bounds its output too.
const MAX_CALLS: u32 = 4096;
/// Where a downlink or a part of a shell line is cut, so that it leaves room on the stack.
const MAX_ARGUMENT_BYTES: usize = 255;
/// Sidewalk's error for a timeout: the link gives up only when no confirmation comes.
const SEND_ERROR: i32 = -2;

/// An image that has booted.
pub struct EmulatedApp {
    program: Arc<Program>,
    /// The lock is only for `idle_ms`, which changes nothing but needs the stack.
    memory: Mutex<Memory>,
    /// The pointers of its callback table.
    callbacks: [u32; TABLE.len()],
    /// Empty if they are not known.
    names: Arc<Names>,
    coverage: Option<Arc<Coverage>>,
    counts: Vec<u64>,
    /// Recordings of `on_timer`. There are none while every instruction must be seen.
    ticks: Option<Memo>,
    tap: Option<Tap>,
}

impl App for EmulatedApp {
    fn call(&mut self, callback: Callback<'_>, io: &mut Io<'_>) -> Result<i32, String> {
        let is_traced = self.tell_debugger(callback, io);
        if matches!(callback, Callback::Timer) && !is_traced && self.replay_tick(io) {
            return Ok(0);
        }
        self.enter(callback, None, io)
    }

    fn call_overlapped(
        &mut self,
        callback: Callback<'_>,
        overlap: &mut Overlap<'_>,
        io: &mut Io<'_>,
    ) -> Result<i32, String> {
        self.tell_debugger(callback, io);
        self.enter(callback, Some(overlap), io)
    }

    fn idle_ms(&self, now_ms: u32, changed: Changed) -> u32 {
        let Some((_, pointer)) = self.program.idle else { return 0 };
        let mut memory = self.memory.lock().unwrap_or_else(PoisonError::into_inner);
        let mut engine = Engine::new(&self.program, &mut memory, &mut [], TIMER_STACK_BYTES);
        let arguments = [now_ms, changed.sensors.into(), changed.button.into()];
        engine.cpu.registers[..arguments.len()].copy_from_slice(&arguments);
        // Delivering every tick is always right.
        if let Ok(Exit::Returned) = engine.run(pointer) { engine.cpu.registers[0] } else { 0 }
    }
}

impl EmulatedApp {
    /// An app with zeroed memory.
    pub fn new(program: Arc<Program>, names: Arc<Names>, coverage: Option<Arc<Coverage>>) -> Self {
        let callbacks = TABLE.map(|entry| entry.pointer(program.app()));
        let on_timer = callbacks[table_index(Callback::Timer)];
        let counts_all = coverage.as_ref().is_some_and(|coverage| coverage.is_exact);
        let ticks = (!counts_all && on_timer & THUMB != 0).then(|| {
            let mut start = fresh_cpu(TIMER_STACK_BYTES);
            start.registers[PC] = on_timer & !THUMB;
            Memo::new(start)
        });
        Self {
            callbacks,
            ticks,
            tap: None,
            counts: coverage.as_deref().map(Coverage::new_counts).unwrap_or_default(),
            memory: Mutex::default(),
            program,
            names,
            coverage,
        }
    }

    /// Lets any `debugger` follow it. `is_known` tells whether its code is the user's image.
    pub fn with_debugger(mut self, debugger: Option<Arc<Debugger>>, is_known: bool) -> Self {
        self.tap = debugger.map(|debugger| Tap::new(debugger, self.program.clone(), is_known));
        self
    }

    /// Tells whether a debugger must see each instruction of `callback`.
    #[inline]
    fn tell_debugger(&mut self, callback: Callback<'_>, io: &Io<'_>) -> bool {
        let Some(tap) = &mut self.tap else { return false };
        tap.begin(callback, io, self.memory.get_mut().unwrap_or_else(PoisonError::into_inner));
        tap.is_tracing
    }

    /// Tells whether a recording has done the work of `on_timer`.
    #[inline]
    fn replay_tick(&mut self, io: &mut Io<'_>) -> bool {
        let Some(ticks) = &mut self.ticks else { return false };
        let memory = self.memory.get_mut().unwrap_or_else(PoisonError::into_inner);
        ticks.replay(&self.program.code, memory.plain(&self.program), &mut Polling(io))
    }

    #[inline(never)]
    fn enter(
        &mut self,
        callback: Callback<'_>,
        overlap: Option<&mut Overlap<'_>>,
        io: &mut Io<'_>,
    ) -> Result<i32, String> {
        let memory = self.memory.get_mut().unwrap_or_else(PoisonError::into_inner);
        let stack_bytes = TABLE[table_index(callback)].stack_bytes;
        let mut engine = Engine::new(&self.program, memory, &mut self.counts, stack_bytes);
        let tap = self.tap.as_ref();
        if let (Callback::Timer, None, Some(ticks)) = (callback, &overlap, &self.ticks)
            && !tap.is_some_and(|tap| tap.is_tracing)
        {
            engine.answers = ticks.answers();
        }
        Callbacks { pointers: &self.callbacks, names: &self.names, tap }.run(
            callback,
            overlap,
            &mut engine,
            io,
        )
    }
}

/// An image's callbacks, and the names for their faults.
#[derive(Clone, Copy)]
struct Callbacks<'a> {
    pointers: &'a [u32; TABLE.len()],
    names: &'a Names,
    tap: Option<&'a Tap>,
}

impl Callbacks<'_> {
    /// Runs `callback` to its end on a fresh `engine`, and gives its result.
    fn run(
        self,
        callback: Callback<'_>,
        mut overlap: Option<&mut Overlap<'_>>,
        engine: &mut Engine<'_>,
        io: &mut Io<'_>,
    ) -> Result<i32, String> {
        let index = table_index(callback);
        let mut target = self.pointers[index];
        if target == 0 {
            return Ok(0);
        }
        pass_arguments(callback, engine);
        let (mut calls, mut waits) = (0, 0);
        loop {
            if let Some(tap) = self.tap {
                tap.preview(TABLE[index].name, engine, target);
            }
            let function = match run_to_next_call(target, &mut calls, engine, io) {
                Ok(Exit::Called(Function::Reboot)) => return Ok(0),
                Ok(Exit::Called(function)) => function,
                Ok(Exit::Returned) => break,
                Err(fault) => return Err(describe(fault, &TABLE[index], engine, self)),
            };
            if let Some(overlap) = overlap.as_mut().filter(|_| function.may_wait()) {
                if waits == overlap.after_waits {
                    overlap.result = Some(self.run_meanwhile(overlap.callback, engine, io)?);
                    if io.is_rebooting() {
                        return Ok(0);
                    }
                }
                waits += 1;
            }
            target = engine.cpu.registers[LR];
        }
        let has_result = matches!(callback, Callback::Init | Callback::Shell { .. });
        Ok(if has_result { engine.cpu.registers[0] as i32 } else { 0 })
    }

    /// Runs `callback` on its own thread while that of `waiting` is in a platform call.
    #[cold]
    fn run_meanwhile(
        self,
        callback: Callback<'_>,
        waiting: &mut Engine<'_>,
        io: &mut Io<'_>,
    ) -> Result<i32, String> {
        let stack_bytes = TABLE[table_index(callback)].stack_bytes;
        waiting.switch_to(stack_bytes, |mut engine| self.run(callback, None, &mut engine, io))
    }
}

impl Drop for EmulatedApp {
    fn drop(&mut self) {
        if let Some(coverage) = &self.coverage {
            coverage.add(&self.counts);
        }
        if let Some(tap) = &self.tap {
            tap.retire(self.memory.get_mut().unwrap_or_else(PoisonError::into_inner));
        }
    }
}

/// Puts `fault` into words, and lets a debugger look at it.
#[cold]
fn describe(fault: Fault, entry: &Entry, engine: &Engine<'_>, app: Callbacks<'_>) -> String {
    let read = |address, bytes: &mut [u8]| engine.read(address, bytes);
    let text = app.names.describe((fault.cause, fault.pc), entry.name, engine.cpu.registers, read);
    if let Some(tap) = app.tap {
        tap.fault(entry.name, engine, fault, &text);
    }
    text
}

fn table_index(callback: Callback<'_>) -> usize {
    match callback {
        Callback::Init => 0,
        Callback::Ready(_) => 1,
        Callback::Message(_) => 2,
        Callback::Sent(_) => 3,
        Callback::SendError(_) => 4,
        Callback::Timer => 5,
        Callback::Shell { .. } => 6,
    }
}

fn pass_arguments(callback: Callback<'_>, engine: &mut Engine<'_>) {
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
        Callback::Timer => return,
        Callback::Shell { command, args } => &[
            push_text(command),
            args.map_or(0, push_text),
            Function::Print.address() | THUMB,
            Function::Error.address() | THUMB,
        ],
    };
    engine.cpu.registers[..words.len()].copy_from_slice(words);
}

/// Runs from `target` until the callback returns, or one more of its `calls` has been served.
#[inline]
fn run_to_next_call(
    target: u32,
    calls: &mut u32,
    engine: &mut Engine<'_>,
    io: &mut Io<'_>,
) -> Result<Exit, Fault> {
    let exit = engine.run(target)?;
    if let Exit::Called(function) = exit {
        *calls += u32::from(function != Function::UptimeMs);
        let result = if *calls > MAX_CALLS {
            Err(Cause::EndlessCalls { limit: MAX_CALLS })
        } else if let Some(&answer) = engine.answers.split_off_first() {
            Ok(answer)
        } else {
            services::serve(function, engine, io).map_err(|bad| Cause::BadPointer(function, bad))
        };
        let result = result.map_err(|cause| engine.blame_branch(cause, function.address()))?;
        engine.cpu.registers[0] = result;
    }
    Ok(exit)
}
