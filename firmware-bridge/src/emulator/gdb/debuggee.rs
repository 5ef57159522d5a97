//! Answers gdb's requests while the run stands still.

use std::convert::Infallible;
use std::sync::Arc;

use gdbstub::common::Signal;
use gdbstub::target::ext::base::BaseOps;
use gdbstub::target::ext::base::singlethread::{
    SingleThreadBase, SingleThreadResume, SingleThreadResumeOps, SingleThreadSingleStep,
    SingleThreadSingleStepOps,
};
use gdbstub::target::ext::breakpoints::{
    Breakpoints, BreakpointsOps, HwBreakpoint, HwBreakpointOps, HwWatchpoint, HwWatchpointOps,
    SwBreakpoint, SwBreakpointOps, WatchKind,
};
use gdbstub::target::ext::host_io::HostIoOps;
use gdbstub::target::ext::libraries::LibrariesOps;
use gdbstub::target::ext::monitor_cmd::{ConsoleOutput, MonitorCmd, MonitorCmdOps};
use gdbstub::target::{Target, TargetError, TargetResult};

use super::super::map::THUMB;
use super::arch::{CortexM4, RegisterFile};
use super::clock::Clock;
use super::machine::{Machine, Points, Watchpoint};
use super::{DebugHost, Rehearsal};

const READ_ONLY: &str =
    "gdb may not write to memory or registers, so that the run stays the same as without gdb.";

pub struct Debuggee {
    pub machine: Machine,
    pub points: Points,
    pub clock: Clock,
    /// Whether gdb has asked for one instruction, rather than to continue.
    pub is_stepping: bool,
    /// Whether a client has read the registers, which shows that it is a debugger.
    pub is_inspected: bool,
    pub host: Arc<dyn DebugHost>,
}

impl Debuggee {
    pub fn new(rehearsal: Rehearsal, host: Arc<dyn DebugHost>) -> Self {
        Self {
            machine: Machine::blank(),
            points: Points::default(),
            clock: Clock::new(rehearsal),
            is_stepping: false,
            is_inspected: false,
            host,
        }
    }

    /// The protocol has no room for a reason, so that goes to the terminal of the run.
    fn refuse_write(&self) -> TargetResult<(), Self> {
        self.host.note(READ_ONLY);
        Err(TargetError::NonFatal)
    }
}

/// Removes one of the items that equal `item`. Tells whether there was one.
fn remove<T: PartialEq>(items: &mut Vec<T>, item: T) -> bool {
    items.iter().position(|other| *other == item).map(|index| items.remove(index)).is_some()
}

impl Target for Debuggee {
    type Arch = CortexM4;
    type Error = Infallible;

    fn base_ops(&mut self) -> BaseOps<'_, CortexM4, Infallible> {
        BaseOps::SingleThread(self)
    }

    fn support_breakpoints(&mut self) -> Option<BreakpointsOps<'_, Self>> {
        Some(self)
    }

    fn support_monitor_cmd(&mut self) -> Option<MonitorCmdOps<'_, Self>> {
        Some(self)
    }

    fn support_libraries(&mut self) -> Option<LibrariesOps<'_, Self>> {
        Some(self)
    }

    fn support_host_io(&mut self) -> Option<HostIoOps<'_, Self>> {
        Some(self)
    }
}

impl SingleThreadBase for Debuggee {
    fn read_registers(&mut self, registers: &mut RegisterFile) -> TargetResult<(), Self> {
        (*registers, self.is_inspected) = (RegisterFile::of(&self.machine.cpu), true);
        Ok(())
    }

    fn write_registers(&mut self, _: &RegisterFile) -> TargetResult<(), Self> {
        self.refuse_write()
    }

    fn read_addrs(&mut self, start: u32, bytes: &mut [u8]) -> TargetResult<usize, Self> {
        let readable = (start..=u32::MAX).map_while(|address| self.machine.byte_at(address));
        let mut count = 0;
        for (byte, value) in bytes.iter_mut().zip(readable) {
            *byte = value;
            count += 1;
        }
        if count == 0 { Err(TargetError::NonFatal) } else { Ok(count) }
    }

    fn write_addrs(&mut self, _: u32, bytes: &[u8]) -> TargetResult<(), Self> {
        // gdb finds out which form of the request works by writing nothing.
        if bytes.is_empty() { Ok(()) } else { self.refuse_write() }
    }

    fn support_resume(&mut self) -> Option<SingleThreadResumeOps<'_, Self>> {
        Some(self)
    }
}

/// gdb passes the signal of a fault back. The app crashes whether or not it does.
impl SingleThreadResume for Debuggee {
    fn resume(&mut self, _: Option<Signal>) -> Result<(), Infallible> {
        self.is_stepping = false;
        Ok(())
    }

    fn support_single_step(&mut self) -> Option<SingleThreadSingleStepOps<'_, Self>> {
        Some(self)
    }
}

impl SingleThreadSingleStep for Debuggee {
    fn step(&mut self, _: Option<Signal>) -> Result<(), Infallible> {
        self.is_stepping = true;
        Ok(())
    }
}

impl Breakpoints for Debuggee {
    fn support_sw_breakpoint(&mut self) -> Option<SwBreakpointOps<'_, Self>> {
        Some(self)
    }

    fn support_hw_breakpoint(&mut self) -> Option<HwBreakpointOps<'_, Self>> {
        Some(self)
    }

    fn support_hw_watchpoint(&mut self) -> Option<HwWatchpointOps<'_, Self>> {
        Some(self)
    }
}

impl SwBreakpoint for Debuggee {
    fn add_sw_breakpoint(&mut self, address: u32, _: usize) -> TargetResult<bool, Self> {
        self.points.breakpoints.push(address & !THUMB);
        Ok(true)
    }

    fn remove_sw_breakpoint(&mut self, address: u32, _: usize) -> TargetResult<bool, Self> {
        Ok(remove(&mut self.points.breakpoints, address & !THUMB))
    }
}

/// No breakpoint changes the code, so the two kinds are the same.
impl HwBreakpoint for Debuggee {
    fn add_hw_breakpoint(&mut self, address: u32, kind: usize) -> TargetResult<bool, Self> {
        self.add_sw_breakpoint(address, kind)
    }

    fn remove_hw_breakpoint(&mut self, address: u32, kind: usize) -> TargetResult<bool, Self> {
        self.remove_sw_breakpoint(address, kind)
    }
}

impl HwWatchpoint for Debuggee {
    fn add_hw_watchpoint(
        &mut self,
        address: u32,
        size_bytes: u32,
        kind: WatchKind,
    ) -> TargetResult<bool, Self> {
        self.points.watchpoints.push(Watchpoint { address, size_bytes, kind });
        Ok(true)
    }

    fn remove_hw_watchpoint(
        &mut self,
        address: u32,
        size_bytes: u32,
        kind: WatchKind,
    ) -> TargetResult<bool, Self> {
        Ok(remove(&mut self.points.watchpoints, Watchpoint { address, size_bytes, kind }))
    }
}

impl MonitorCmd for Debuggee {
    fn handle_monitor_cmd(
        &mut self,
        command: &[u8],
        mut out: ConsoleOutput<'_>,
    ) -> Result<(), Infallible> {
        // A long answer would not fit one packet.
        for line in self.clock.monitor(&String::from_utf8_lossy(command)).lines() {
            gdbstub::outputln!(out, "{line}");
            out.flush();
        }
        Ok(())
    }
}
