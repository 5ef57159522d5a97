//! Runs the function once on a copy of memory, and notes where each value comes from.

use std::collections::VecDeque;
use std::ops::Range;

use super::Host;
use super::flags::Flags;
use super::graph::{Graph, Value};
use super::ram::Ram;
use super::step::Path;
use super::variety::Variety;
use crate::action::Flow;
use crate::bus::{AREA_BYTES, Bus, Plain};
use crate::code::Code;
use crate::cpu::Cpu;
use crate::memory::thumb;
use crate::op::Op;
use crate::word::Reg::{Lr, Pc, R0};

/// A call that runs more ops, or calls the host more often, is not recorded.
const MAX_OPS: usize = 4096;
const MAX_HOST_CALLS: usize = 64;

pub struct Recorder<'a> {
    pub(super) cpu: Cpu,
    pub(super) graph: Graph,
    pub(super) registers: [Value; 16],
    pub(super) flags: Flags,
    ram: Ram<'a>,
    bus: LoggingBus<'a>,
    ops_left: usize,
}

/// Records a call of the function that `start` stands in, unless it does what a replay cannot.
///
/// The first calls of the host take their results from `answers`. Further ones are added to them.
pub fn record(
    start: &Cpu,
    (code, memory): (&Code, Plain<'_>),
    variety: &Variety,
    (host, answers): (&mut dyn Host, &mut Vec<u32>),
) -> Option<Path> {
    let mut copy = [[0; AREA_BYTES]; 2];
    let (before, memory) = memory.divert(&mut copy);
    let mut cpu = start.clone();
    cpu.registers[Pc] = 0;
    let mut recorder = Recorder {
        graph: Graph::default(),
        registers: cpu.registers.map(Value::constant),
        flags: Flags::constant(cpu.apsr()),
        ram: Ram::new(before, variety),
        bus: LoggingBus { memory, accesses: VecDeque::new() },
        ops_left: MAX_OPS,
        cpu,
    };
    let mut address = start.registers[Pc];
    for call in 0..MAX_HOST_CALLS {
        address = recorder.run(code, address)?;
        if address == start.registers[Lr] & !1 {
            return recorder.finish();
        }
        let mut arguments = [Value::ZERO; 2];
        let count = host.arguments(address)?;
        arguments[..count].copy_from_slice(&recorder.registers[..count]);
        if call == answers.len() {
            answers.push(host.call(address, arguments.map(|value| recorder.graph.actual(value))));
        }
        recorder.registers[R0] = recorder.graph.call(address, arguments, answers[call]);
        recorder.cpu.registers[R0] = answers[call];
        recorder.graph.fix(recorder.registers[Lr]);
        address = thumb(recorder.cpu.registers[Lr]).ok()?;
    }
    None
}

impl Recorder<'_> {
    /// Runs from `address` until the code is left, and tells for where.
    fn run(&mut self, code: &Code, address: u32) -> Option<u32> {
        let program = code.program(false);
        let Some(mut next) = program.entry(address) else { return Some(address) };
        loop {
            next = match self.perform(program.ops[next], program.places[next].address)? {
                Flow::Next | Flow::Rare(..) => next + 1,
                Flow::Goto(target) | Flow::Branch(target) | Flow::Call(target) => target as usize,
                Flow::Jump(address) | Flow::Return(address) => match program.entry(address) {
                    Some(target) => target,
                    None => return Some(address),
                },
                Flow::End(_) => return None,
            };
        }
    }

    fn perform(&mut self, op: Op, address: u32) -> Option<Flow> {
        self.ops_left = self.ops_left.checked_sub(1)?;
        let flow = op.perform(&mut self.cpu, &mut self.bus).ok()?;
        if let Flow::Rare(family, word) = flow {
            self.cpu.rare(&mut self.bus, family, word, address).ok()?;
        }
        self.follow(op);
        self.fix_remaining_accesses(Value::ZERO);
        debug_assert!(self.agrees_with_processor(), "the recording went astray at {address:#x}");
        (!self.graph.overflows()).then_some(flow)
    }

    /// Follows the op's next access, if it made another. That stores `stored`, or gives a value.
    pub(super) fn follow_access(&mut self, base: Value, stored: Value) -> Option<Value> {
        let Access { address, size_bytes, value, writes } = self.bus.accesses.pop_front()?;
        let offset = self.bus.memory.ram_offset(address, size_bytes);
        if !writes
            && self.graph.fixed(base).is_none()
            && let Some(untouched) = self.untouched_around(address, size_bytes)
        {
            // A path for each entry of a table or a ring would soon fill the tree.
            let address = base.plus(address.wrapping_sub(self.graph.actual(base)));
            return Some(self.graph.read(address, untouched, size_bytes as u8, value));
        }
        self.graph.fix(base);
        match offset {
            None => Some(Value::constant(value)),
            Some(offset) if writes => {
                self.ram.store(offset, size_bytes, stored);
                None
            }
            Some(offset) => Some(self.ram.load(&mut self.graph, offset, size_bytes)),
        }
    }

    /// Follows the accesses that concern PC or the FPU, whose values are never left open.
    pub(super) fn fix_remaining_accesses(&mut self, base: Value) {
        while let Some(&Access { value, .. }) = self.bus.accesses.front() {
            if let Some(loaded) = self.follow_access(base, Value::constant(value)) {
                self.graph.fix(loaded);
            }
        }
    }

    /// The addresses around this one from which so many bytes can be read, and are as they were
    /// when the function began.
    fn untouched_around(&self, address: u32, size_bytes: usize) -> Option<Range<u32>> {
        let bytes = match self.bus.memory.ram_offset(address, size_bytes) {
            Some(offset) => {
                let (offsets, start) =
                    (self.ram.untouched_around(offset), address.wrapping_sub(offset as u32));
                start.wrapping_add(offsets.start as u32)..start.wrapping_add(offsets.end as u32)
            }
            None => self.bus.memory.flash_addresses(),
        };
        let starts = bytes.start..bytes.end.checked_sub(size_bytes as u32 - 1)?;
        starts.contains(&address).then_some(starts)
    }

    fn agrees_with_processor(&self) -> bool {
        let actual = |value| self.graph.actual(value);
        let flags = self.flags.all().into_iter().fold(0, |bits, flag| bits << 1 | actual(flag));
        self.registers.map(actual) == self.cpu.registers && flags == self.cpu.flags.bits() >> 28
    }

    fn finish(mut self) -> Option<Path> {
        let writes = self.ram.writes(&mut self.graph);
        (!self.graph.overflows()).then_some(Path { steps: self.graph.steps, writes })
    }
}

/// Plain memory that notes each access.
struct LoggingBus<'a> {
    memory: Plain<'a>,
    accesses: VecDeque<Access>,
}

struct Access {
    address: u32,
    size_bytes: usize,
    value: u32,
    writes: bool,
}

impl LoggingBus<'_> {
    fn note(&mut self, address: u32, bytes: &[u8], writes: bool) {
        let value = bytes.iter().rfold(0, |value, &byte| value << 8 | u32::from(byte));
        self.accesses.push_back(Access { address, size_bytes: bytes.len(), value, writes });
    }
}

impl Bus for LoggingBus<'_> {
    fn read<const N: usize>(&mut self, address: u32) -> Option<[u8; N]> {
        self.memory.read(address).inspect(|bytes| self.note(address, bytes, false))
    }

    fn write<const N: usize>(&mut self, address: u32, bytes: [u8; N]) -> bool {
        self.note(address, &bytes, true);
        self.memory.write(address, bytes)
    }
}
