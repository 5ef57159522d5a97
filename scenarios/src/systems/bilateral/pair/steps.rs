//! What each step does.

use sidetwin_bilateral::{Characteristic, Pdu, Stored};
use sidetwin_device_model::stimulator::Power;
use sidetwin_sim_core::{Chance, Duration, Level};

use super::Handler;
use crate::scenario::step_text;
use crate::systems::bilateral::phone::Request;
use crate::systems::bilateral::step::Step;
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
    pub fn apply_step(&mut self, step: &Step) {
        self.probe.record("step", Level::Key, &step_text(step));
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
                let (until, _) = pair.units[unit].hung.get_or_insert_default();
                *until = (now + time).max(*until);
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
            Step::Heal => self.heal(),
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
            self.call(unit, |firmware, now_us, port| firmware.on_button(now_us, true, port));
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

    fn heal(&mut self) {
        self.pair.medium.set_down(self.now, false);
        self.pair.medium.set_loss(self.now, Chance::NEVER);
        self.pair.medium.set_latency(self.pair.build.link.latency);
        for unit in UNITS {
            self.pair.units[unit].board.set_jammed(false);
            self.pair.units[unit].board.has_sense = true;
            self.power(unit, true);
        }
    }
}
