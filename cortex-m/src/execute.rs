//! Runs a program: through the handlers where they can, and otherwise op by op.

use std::ops::ControlFlow::{self, Break, Continue};

use crate::action::Flow;
use crate::bus::Bus;
use crate::cpu::Cpu;
use crate::decode::ItState;
use crate::handler::{self, Pause};
use crate::op::Op;
use crate::program::{Place, Program, Trace};
use crate::stop::Stop;
use crate::word::Reg::Pc;

impl Cpu {
    /// Runs `program` from the op at `next`.
    #[inline(always)]
    pub(crate) fn execute<B: Bus>(
        &mut self,
        program: &Program,
        mut next: usize,
        bus: &mut B,
        fuel: &mut u32,
    ) -> Stop {
        (self.registers[Pc], self.it) = (0, ItState::default());
        loop {
            let mut pause = Pause::Stuck;
            if !B::TRACES
                && let Some(memory) = bus.plain()
            {
                (pause, next) = handler::run(self, memory, (program, next), fuel);
            }
            match pause {
                Pause::Left => return Stop::Left { from: program.places[next - 1].address },
                Pause::Dry if *fuel == 0 => return self.run_dry(program, next),
                Pause::Dry => {}
                Pause::Stuck => match self.execute_one(program, next, bus, fuel) {
                    Continue(following) => next = following,
                    Break(stop) => return stop,
                },
            }
        }
    }

    /// Runs the op at `index` with the whole bus, and gives the next. Only this traces or faults.
    #[inline(never)]
    fn execute_one<B: Bus>(
        &mut self,
        program: &Program,
        index: usize,
        bus: &mut B,
        fuel: &mut u32,
    ) -> ControlFlow<Stop, usize> {
        let place = program.places[index];
        if B::TRACES {
            trace(bus, place);
        }
        *fuel = fuel.saturating_sub(1);
        let target = match program.ops[index].perform(self, bus) {
            Ok(Flow::Next) => return Continue(index + 1),
            Ok(Flow::Goto(target) | Flow::Branch(target) | Flow::Call(target)) => target as usize,
            Ok(Flow::Jump(address) | Flow::Return(address)) => {
                let Some(target) = program.entry(address) else {
                    self.registers[Pc] = address;
                    return Break(Stop::Left { from: place.address });
                };
                target
            }
            Ok(Flow::End(from)) => return Break(self.stop_at(place, Stop::Left { from })),
            Ok(Flow::Rare(family, word)) => {
                return match self.rare(bus, family, word, place.address) {
                    Ok(()) => Continue(index + 1),
                    Err(fault) => Break(self.stop_at(place, Stop::Fault(fault))),
                };
            }
            Err(fault) => return Break(self.stop_at(place, Stop::Fault(fault))),
        };
        if *fuel == 0 { Break(self.run_dry(program, target)) } else { Continue(target) }
    }

    /// Stops before the op at `next`, for want of fuel.
    #[cold]
    fn run_dry(&mut self, program: &Program, next: usize) -> Stop {
        let stop = match program.ops[next] {
            Op::End(from) => Stop::Left { from },
            _ => Stop::OutOfFuel,
        };
        self.stop_at(program.places[next], stop)
    }

    fn stop_at(&mut self, place: Place, stop: Stop) -> Stop {
        (self.registers[Pc], self.it) = (place.address, place.it);
        stop
    }
}

#[inline(always)]
fn trace(bus: &mut impl Bus, place: Place) {
    if place.trace != Trace::Nothing {
        bus.trace(place.address);
    }
    if place.trace == Trace::ItAndInstruction {
        bus.trace(place.address.wrapping_add(2));
    }
}
