//! What each step does.

use sidetwin_bilateral::{Characteristic, Pdu, Stored};
use sidetwin_device_model::stimulator::Power;
use sidetwin_sim_core::{Chance, Duration, Level};

use super::Handler;
use crate::scenario::step_text;
use crate::systems::bilateral::phone::Request;
use crate::systems::bilateral::step::{Fault, Step};
use crate::systems::bilateral::{PHONE, STRANGER, UNITS};

const PRESS: Duration = Duration::from_millis(200);

fn write(target: Characteristic, number: u32) -> Request {
    Request::Send(
        Pdu::Write { handle: target as u16, value: &target.encode(number) }.encode().to_vec(),
    )
}

fn send(text: &str) -> Request {
    Request::Send(hex::decode(text).unwrap_or_default())
}

impl Handler<'_, '_> {
    /// Takes the step at this position of the scenario.
    pub fn apply_step(&mut self, index: usize, step: &Step) {
        self.probe.record("step", Level::Key, &step_text(step));
        self.apply(index, step);
    }

    /// Arms a step whose fault may never take effect, and ends the faults that it replaces.
    fn arm(&mut self, index: usize, step: &Step) {
        let (pair, probe) = (&mut *self.pair, &mut self.probe);
        let pending = &mut pair.pending;
        let mut replace = |fault, is_fault| {
            pending.end(fault);
            if is_fault {
                pending.arm(index, fault, probe);
            }
        };
        match *step {
            Step::Loss(loss) => replace(Fault::Loss, loss != Chance::NEVER),
            Step::Latency(latency) => replace(Fault::Latency, latency > pair.build.link.latency),
            Step::Stall(unit, true) => pending.arm(index, Fault::Stall(unit), probe),
            Step::Stall(unit, false) => pending.end(Fault::Stall(unit)),
            Step::SenseFault(unit, true) => pending.arm(index, Fault::Sense(unit), probe),
            Step::SenseFault(unit, false) => pending.end(Fault::Sense(unit)),
            Step::LinkDown => pending.arm(index, Fault::Outage, probe),
            Step::LinkUp => pending.end(Fault::Outage),
            Step::CorruptStore(unit) => pending.arm(index, Fault::CorruptStore(unit), probe),
            Step::StrangerWrite(unit, ..) | Step::StrangerSend(unit, _) => {
                pending.arm(index, Fault::Stranger(unit), probe)
            }
            Step::Hang(unit, _) if pair.units[unit].firmware.is_none() => probe.arm(index),
            Step::PowerOff(unit) if !pair.units[unit].powered => probe.arm(index),
            _ => {}
        }
    }

    fn apply(&mut self, index: usize, step: &Step) {
        self.arm(index, step);
        let (now, pair) = (self.now, &mut *self.pair);
        match *step {
            Step::Press(unit) => self.press(unit, PRESS),
            Step::Hold(unit, time) => self.press(unit, time),
            Step::PowerOff(unit) => self.power(unit, false),
            Step::PowerOn(unit) => self.power(unit, true),
            Step::Battery(unit, percent) => self.charge(unit, percent),
            Step::Stall(unit, jammed) => pair.units[unit].board.set_jammed(jammed),
            Step::SenseFault(unit, failed) => pair.units[unit].board.has_sense = !failed,
            Step::Hang(unit, time) if pair.units[unit].firmware.is_some() => {
                let hang = pair.units[unit].hung.get_or_insert_default();
                hang.until = (now + time).max(hang.until);
            }
            Step::Hang(..) => {}
            Step::CorruptStore(unit) => {
                pair.units[unit].board.record.iter_mut().take(1).for_each(|byte| *byte = 0);
                pair.units[unit].stored = Stored::default();
                self.observe_firmware(unit);
            }
            Step::Read(unit, target) => {
                let pdu = Pdu::Read { handle: target as u16 }.encode();
                self.ask(PHONE, unit, Request::Send(pdu.to_vec()));
            }
            Step::Write(unit, target, number) => self.ask(PHONE, unit, write(target, number)),
            Step::PhoneSend(unit, ref text) => self.ask(PHONE, unit, send(text)),
            Step::PhoneBond(unit) => self.ask(PHONE, unit, Request::Bond),
            Step::PhoneLeave => self.ask(PHONE, 0, Request::Leave),
            Step::StrangerWrite(unit, target, number) => self.intrude(unit, write(target, number)),
            Step::StrangerSend(unit, ref text) => self.intrude(unit, send(text)),
            Step::LinkDown => pair.medium.set_down(now, true),
            Step::LinkUp => pair.medium.set_down(now, false),
            Step::Loss(loss) => pair.medium.set_loss(now, loss),
            Step::Latency(latency) => pair.medium.set_latency(latency),
            Step::Drop { message, nth, count } => {
                let (to_spare, to_lose) = (u64::from(nth.unwrap_or(1) - 1), count.unwrap_or(1));
                pair.pending.arm_drop(index, message, to_spare, to_lose, &mut self.probe);
            }
            Step::Heal => self.heal(index),
        }
    }

    fn ask(&mut self, station: usize, unit: usize, request: Request) {
        self.pair.visitors[station - PHONE].ask(self.now, unit, request, &mut self.pair.medium);
    }

    /// The stranger leaves after each try, which frees the unit for the phone.
    fn intrude(&mut self, unit: usize, request: Request) {
        let barrier = Pdu::Read { handle: Characteristic::Role as u16 }.encode();
        // The answer to a read shows that what went before it has arrived.
        for request in [request, Request::Send(barrier.to_vec()), Request::Leave] {
            self.ask(STRANGER, unit, request);
        }
    }

    fn press(&mut self, unit: usize, time: Duration) {
        let (now, it) = (self.now, &mut self.pair.units[unit]);
        let (_, until) = it.pressed.get_or_insert((now, now));
        *until = (now + time).max(*until);
        if it.board.power() == Power::DeepSleep {
            self.reset(unit, Power::Awake);
        } else {
            self.move_button(unit, true);
        }
    }

    fn power(&mut self, unit: usize, on: bool) {
        let it = &mut self.pair.units[unit];
        it.powered = on;
        if self.pair.booted && on == (it.board.power() == Power::Off) {
            self.reset(unit, if on { Power::Awake } else { Power::Off });
        }
    }

    fn charge(&mut self, unit: usize, percent: f64) {
        let it = &mut self.pair.units[unit];
        it.board.set_battery(percent);
        let powered = it.powered;
        if it.board.battery_percent() == 0 {
            self.reset(unit, Power::Off);
        } else {
            self.power(unit, powered);
        }
    }

    fn heal(&mut self, index: usize) {
        self.pair.pending.end_drops();
        let latency = self.pair.build.link.latency;
        for step in [Step::LinkUp, Step::Loss(Chance::NEVER), Step::Latency(latency)] {
            self.apply(index, &step);
        }
        for unit in UNITS {
            for step in
                [Step::Stall(unit, false), Step::SenseFault(unit, false), Step::PowerOn(unit)]
            {
                self.apply(index, &step);
            }
        }
    }
}
