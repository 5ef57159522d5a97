//! Calls an engine's functions as the deployed platform does, and runs its work queue.

use sidetwin_device_model::board::{EngineIo, Next, OtaEngine};
use sidetwin_protocol::ota::Phase;

use super::OtaModule;
use super::services::Timer;
use super::thread::{Exit, Machine, State, Thread};
use crate::Coverage;
use crate::callbacks::{INIT_STACK_BYTES, TIMER_STACK_BYTES};

/// In the order of the wire's numbers.
const PHASES: [Phase; 6] = [
    Phase::Idle,
    Phase::Receiving,
    Phase::Validating,
    Phase::Applying,
    Phase::Complete,
    Phase::Error,
];
/// Work that always schedules itself without a delay would stop time.
const MAX_POLLS_PER_MS: u32 = 1000;
/// Where a downlink is cut, so that it leaves room on the stack.
const MAX_FRAME_BYTES: usize = 255;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Boot {
    /// `ota_boot_recovery_check` has not returned.
    Checking,
    /// It has returned true, so only the engine's work queue runs.
    Held,
    Done,
}

/// A module that has been reset.
pub struct EmulatedEngine {
    module: OtaModule,
    state: State,
    boot: Boot,
    /// The boot or the work item that is in the middle of its call.
    waiting: Option<(Thread, Timer)>,
    phase: Phase,
    /// The uptime of the latest poll, and how many polls it has had.
    polls: (u32, u32),
}

impl EmulatedEngine {
    pub fn new(module: OtaModule) -> Self {
        let state = State {
            ram: module.program.ram.clone(),
            counts: module.coverage.as_deref().map(Coverage::new_counts).unwrap_or_default(),
            scheduled: Vec::new(),
        };
        Self {
            module,
            state,
            boot: Boot::Checking,
            waiting: None,
            phase: Phase::Idle,
            polls: (0, 0),
        }
    }

    fn machine<'a, 'io>(
        &'a mut self,
        thread: &'a mut Thread,
        io: &'a mut EngineIo<'io>,
    ) -> Machine<'a, 'io> {
        Machine { program: &self.module.program, state: &mut self.state, thread, io }
    }

    /// Runs `thread` until it ends or waits.
    fn run(&mut self, mut thread: Thread, io: &mut EngineIo<'_>) -> Next {
        let mut next = Next::Continue;
        match self.machine(&mut thread, io).run() {
            Exit::Cut => return Next::Continue,
            Exit::Reboots => return Next::Reboot,
            Exit::Crashed(cause) => return Next::Crash(cause),
            Exit::Waits { delay_ms } => {
                thread.is_flash_busy = false;
                self.waiting = Some((thread, Timer { since_ms: io.uptime_ms, delay_ms }));
            }
            Exit::Returned(result) => {
                let ends_check = thread.may_wait && self.boot == Boot::Checking;
                if thread.resumes_app || (ends_check && result == 0) {
                    (self.boot, next) = (Boot::Done, Next::Start);
                } else if ends_check {
                    self.boot = Boot::Held;
                }
            }
        }
        if self.boot == Boot::Held && self.idle_ms(io.uptime_ms).is_none() {
            next = Next::Halt;
        }
        self.read_phase(io).unwrap_or(next)
    }

    /// Asks the engine for its phase. Gives what the board must do if that goes wrong.
    fn read_phase(&mut self, io: &mut EngineIo<'_>) -> Option<Next> {
        let mut thread = Thread::new("ota_get_phase", self.module.program.table.get_phase);
        match self.machine(&mut thread, io).run() {
            Exit::Returned(number) => match PHASES.get(number as usize) {
                Some(&phase) => self.phase = phase,
                None => {
                    let cause = format!("ota_get_phase gives {number}, which is no phase");
                    return Some(Next::Crash(cause));
                }
            },
            Exit::Crashed(cause) => return Some(Next::Crash(cause)),
            Exit::Reboots => return Some(Next::Reboot),
            Exit::Waits { .. } | Exit::Cut => {}
        }
        None
    }

    /// Takes the work that is due off the queue, as a call of its handler.
    fn due_work(&mut self, io: &mut EngineIo<'_>) -> Option<Thread> {
        let scheduled = &mut self.state.scheduled;
        let index = scheduled.iter().position(|(_, timer)| timer.left_ms(io.uptime_ms) == 0)?;
        let (work, _) = scheduled.remove(index);
        // The handler is the first member of a `k_work`. If it cannot be read, null is called.
        let mut handler = [0; 4];
        self.machine(&mut Thread::new("work", 0), io).memory().load(work, &mut handler);
        let mut thread = Thread::new("work", u32::from_le_bytes(handler));
        thread.cpu.registers[0] = work;
        thread.board_stack_bytes = Some(TIMER_STACK_BYTES);
        thread.may_wait = true;
        Some(thread)
    }
}

impl OtaEngine for EmulatedEngine {
    fn boot(&mut self, io: &mut EngineIo<'_>) -> Next {
        let mut thread = Thread::new("boot", self.module.program.table.boot);
        thread.board_stack_bytes = Some(INIT_STACK_BYTES);
        thread.may_wait = true;
        self.run(thread, io)
    }

    fn on_message(&mut self, frame: &[u8], io: &mut EngineIo<'_>) -> Next {
        let mut thread = Thread::new("ota_process_msg", self.module.program.table.process_msg);
        thread.pass(&frame[..frame.len().min(MAX_FRAME_BYTES)]);
        self.run(thread, io)
    }

    fn send_status(&mut self, io: &mut EngineIo<'_>) -> Next {
        self.run(Thread::new("ota_send_status", self.module.program.table.send_status), io)
    }

    fn poll(&mut self, io: &mut EngineIo<'_>) -> Next {
        let earlier = if self.polls.0 == io.uptime_ms { self.polls.1 } else { 0 };
        self.polls = (io.uptime_ms, earlier + 1);
        if earlier == MAX_POLLS_PER_MS {
            return Next::Crash(format!(
                "endless loop: the update engine's work ran {MAX_POLLS_PER_MS} times without a delay"
            ));
        }
        let thread = self.waiting.take().map(|(thread, _)| thread).or_else(|| self.due_work(io));
        thread.map_or(Next::Continue, |thread| self.run(thread, io))
    }

    fn idle_ms(&self, now_ms: u32) -> Option<u32> {
        match &self.waiting {
            Some((_, timer)) => Some(timer.left_ms(now_ms)),
            None => self.state.scheduled.iter().map(|(_, timer)| timer.left_ms(now_ms)).min(),
        }
    }

    fn phase(&self) -> Phase {
        self.phase
    }
}

impl Drop for EmulatedEngine {
    fn drop(&mut self) {
        if let Some(coverage) = &self.module.coverage {
            coverage.add(&self.state.counts);
        }
    }
}
