//! Decides where a run stops for gdb.

use std::sync::Arc;

use gdbstub::common::Signal;
use sidetwin_device_model::board::{Callback, Io};
use sidetwin_sim_core::Instant;

use super::super::engine::{Engine, PC, fresh_cpu};
use super::super::fault::{Cause, Fault};
use super::super::map::{RETURN, THUMB};
use super::super::memory::Memory;
use super::super::program::Program;
use super::clock::Goal;
use super::debuggee::Debuggee;
use super::link::{Ending, Link, StopReason};
use super::machine::{Place, Scan, Step};
use super::{DebugHost, Rehearsal};
use crate::callbacks::TIMER_STACK_BYTES;

/// Looking for gdb's Ctrl-C takes system calls, so it is done once in this many ticks or steps.
const POLL_INTERVAL: u32 = 256;
/// How many instructions are searched for a breakpoint at a time.
const SCAN_INSTRUCTIONS: u32 = 4096;
/// gdb shows this as "Program stopped."
const PLAIN_STOP: StopReason = StopReason::Signal(Signal::SIGZERO);
const OTHER_CODE: &str = "Flash now holds other code. `symbol-file NEW.elf` loads its symbols.";

pub struct Session {
    link: Link,
    debuggee: Debuggee,
    /// Why the run stops at its next instruction, if it does.
    pending: Option<StopReason>,
    /// Whether the last boot was of the image that the user gave. `None` before the first.
    booted_original: Option<bool>,
    unpolled: u32,
}

impl Session {
    pub fn new(link: Link, rehearsal: Rehearsal, host: Arc<dyn DebugHost>) -> Self {
        let debuggee = Debuggee::new(rehearsal, host);
        Self { link, debuggee, pending: Some(PLAIN_STOP), booted_original: None, unpolled: 0 }
    }

    /// A board starts `program`. Tells whether it is the board that gdb follows.
    pub fn boot(
        &mut self,
        io: &Io<'_>,
        program: &Arc<Program>,
        is_original: bool,
    ) -> Result<bool, Ending> {
        if io.board_number() != self.debuggee.clock.rehearsal.subject {
            return Ok(false);
        }
        self.stop_for_goals_before(io.now(), None)?;
        let previous = std::mem::replace(&mut self.debuggee.machine.program, program.clone());
        let Some(was_original) = self.booted_original.replace(is_original) else { return Ok(true) };
        self.link.say(&format!("The app boots at {}.", io.now()))?;
        if !(was_original && is_original) && previous.app() != program.app() {
            self.link.say(OTHER_CODE)?;
            // Their addresses may mean something else now.
            if !self.debuggee.points.is_empty() {
                self.pending = Some(PLAIN_STOP);
            }
        }
        Ok(true)
    }

    /// A callback begins at `now`. Tells whether the run may stop in it, short of a fault.
    pub fn begin(
        &mut self,
        callback: Callback<'_>,
        now: Instant,
        memory: &Memory,
    ) -> Result<bool, Ending> {
        self.poll(if callback == Callback::Timer { 1 } else { POLL_INTERVAL })?;
        self.stop_for_goals_before(now, Some(memory))?;
        let Debuggee { clock, points, .. } = &mut self.debuggee;
        clock.now = now;
        let may_stop = !points.is_empty() || clock.goal.is_some_and(|goal| goal.at() == now);
        Ok(may_stop || self.stops_at_once())
    }

    /// Takes gdb through what `engine` is about to run, from `target` up to the platform.
    pub fn preview(
        &mut self,
        callback: &'static str,
        engine: &Engine<'_>,
        target: u32,
    ) -> Result<(), Ending> {
        if target & THUMB == 0 {
            return Ok(());
        }
        let Debuggee { machine, is_stepping, .. } = &self.debuggee;
        let steps_into_callback = *is_stepping && machine.cpu.registers[PC] == RETURN;
        self.show(callback, engine, target & !THUMB);
        let clock = &mut self.debuggee.clock;
        if let Some(goal) = clock.goal.take_if(|goal| goal.is_before_callbacks_of(clock.now)) {
            self.link.say(&clock.arrival(goal))?;
            self.pending = Some(PLAIN_STOP);
        } else if steps_into_callback {
            // Told of a mere step, `next` would pass over this callback and all that follow.
            self.link.say(&clock.time())?;
            self.pending = Some(PLAIN_STOP);
        }
        let (mut fuel, mut is_near_point) = (engine.fuel(), false);
        while fuel > 0 && self.debuggee.machine.place() == Place::App {
            if !is_near_point && !self.stops_at_once() {
                let Debuggee { machine, points, .. } = &mut self.debuggee;
                match machine.scan(points, SCAN_INSTRUCTIONS) {
                    Scan::Point => is_near_point = true,
                    Scan::Fault => return Ok(()),
                    Scan::Clear { instructions } => {
                        fuel = fuel.saturating_sub(instructions);
                        self.poll(instructions / POLL_INTERVAL)?;
                        continue;
                    }
                }
            }
            if self.stop_if_asked()? {
                is_near_point = false;
            }
            let Debuggee { machine, points, .. } = &mut self.debuggee;
            let mut step = machine.step(points);
            // On ARM, gdb expects to hear of an access before it is made.
            if let Step::Watched { kind, address } = step {
                self.stop(StopReason::Watch { tid: (), kind, addr: address })?;
                is_near_point = false;
                step = self.debuggee.machine.step(&Default::default());
            }
            if step == Step::Fault {
                return Ok(());
            }
            fuel -= 1;
            self.poll(1)?;
        }
        if self.debuggee.machine.place() == Place::Platform {
            self.stop_if_asked()?;
        }
        Ok(())
    }

    /// Stops at the instruction that is to blame for `fault`.
    pub fn fault(
        &mut self,
        callback: &'static str,
        engine: &Engine<'_>,
        fault: Fault,
        text: &str,
    ) -> Result<(), Ending> {
        self.show(callback, engine, fault.pc);
        let clock = &mut self.debuggee.clock;
        clock.goal.take_if(|goal| *goal == Goal::Crash(clock.now));
        self.link.say(&format!("The app crashes at {}: {text}", clock.now))?;
        self.stop(StopReason::Signal(signal_of(fault.cause)))
    }

    /// Keeps the memory of an app that has ended, for a stop before the next one boots.
    pub fn retire(&mut self, memory: &Memory) {
        self.debuggee.machine.memory.clone_from(memory);
    }

    /// The run has ended with this exit status.
    pub fn finish(&mut self, status: u8) -> Result<(), Ending> {
        if self.debuggee.host.is_interrupted() {
            return self.link.end(&mut self.debuggee, StopReason::Terminated(Signal::SIGINT));
        }
        if !self.link.is_connected() {
            self.debuggee.host.note("The image never ran, so gdb had nothing to debug.");
            return Ok(());
        }
        self.stop_for_goals_before(Instant::NEVER, None)?;
        self.link.say(&format!("The run ends at {}.", self.debuggee.clock.rehearsal.end))?;
        self.link.end(&mut self.debuggee, StopReason::Exited(status))
    }

    /// Stops between two callbacks for as long as gdb asks for a time before `next`. Only
    /// callbacks change the app's `memory`, so it is the same at each such time.
    fn stop_for_goals_before(
        &mut self,
        next: Instant,
        memory: Option<&Memory>,
    ) -> Result<(), Ending> {
        while let Some(goal) = self.debuggee.clock.goal.take_if(|goal| goal.at() < next) {
            let Debuggee { machine, clock, .. } = &mut self.debuggee;
            if let Some(memory) = memory {
                machine.memory.clone_from(memory);
            }
            machine.cpu = fresh_cpu(TIMER_STACK_BYTES);
            machine.cpu.registers[PC] = RETURN;
            (clock.now, clock.callback) = (goal.at(), None);
            self.link.say(&clock.arrival(goal))?;
            self.stop(PLAIN_STOP)?;
        }
        Ok(())
    }

    /// Makes the machine that gdb sees a copy of `engine`, standing at `pc`.
    fn show(&mut self, callback: &'static str, engine: &Engine<'_>, pc: u32) {
        let Debuggee { machine, clock, .. } = &mut self.debuggee;
        machine.cpu.clone_from(&engine.cpu);
        machine.cpu.registers[PC] = pc;
        machine.memory.clone_from(engine.memory());
        clock.callback = Some(callback);
    }

    fn stops_at_once(&self) -> bool {
        self.pending.is_some() || self.debuggee.is_stepping
    }

    /// Stops where the machine stands, if there is a reason to. Tells whether there was.
    fn stop_if_asked(&mut self) -> Result<bool, Ending> {
        let Debuggee { machine, points, is_stepping, .. } = &self.debuggee;
        let reason = match self.pending {
            Some(reason) => reason,
            None if *is_stepping => StopReason::DoneStep,
            None if points.breaks_at(machine.cpu.registers[PC]) => StopReason::SwBreak(()),
            None => return Ok(false),
        };
        self.stop(reason).map(|()| true)
    }

    fn stop(&mut self, reason: StopReason) -> Result<(), Ending> {
        self.pending = None;
        self.link.stop(&mut self.debuggee, reason)
    }

    /// Counts `work`, and looks for gdb's Ctrl-C if enough has been done.
    fn poll(&mut self, work: u32) -> Result<(), Ending> {
        self.unpolled += work;
        if self.unpolled >= POLL_INTERVAL {
            self.unpolled = 0;
            if self.link.wants_stop(&mut self.debuggee)? {
                self.pending = Some(StopReason::Signal(Signal::SIGINT));
            }
        }
        Ok(())
    }
}

fn signal_of(cause: Cause) -> Signal {
    match cause {
        Cause::Exception("division by zero") => Signal::SIGFPE,
        Cause::Exception("unaligned access") => Signal::SIGBUS,
        Cause::Exception("breakpoint") => Signal::SIGTRAP,
        Cause::Exception(_) | Cause::Undefined | Cause::Unsupported => Signal::SIGILL,
        Cause::EndlessLoop | Cause::EndlessCalls { .. } => Signal::SIGXCPU,
        Cause::Read(_)
        | Cause::Write(_)
        | Cause::StackOverflow { .. }
        | Cause::Jump(_)
        | Cause::NotThumb(_)
        | Cause::BadPointer(..) => Signal::SIGSEGV,
    }
}
