//! The firmware's port, joined to its board and the medium.

use sidetwin_bilateral::{self as firmware, Address, DataPoint, Drive, Note, Stored};
use sidetwin_device_model::stimulator::Board;
use sidetwin_radio_model::ble::{Medium, Offer};
use sidetwin_sim_core::{Instant, Level, Probe};

use super::Words;
use super::radio::record_pdu;
use crate::systems::bilateral::signals::OfUnit;
use crate::systems::bilateral::step::{Fault, Message, Pending};
use crate::systems::bilateral::{PHONE, STATIONS, station};

pub(super) struct Port<'a, 'p> {
    unit: usize,
    now: Instant,
    board: &'a mut Board,
    stored: &'a mut Stored,
    medium: &'a mut Medium,
    pending: &'a mut Pending,
    probe: &'a mut Probe<'p>,
    pub sleeps: bool,
}

impl<'a, 'p> Port<'a, 'p> {
    pub fn new(
        unit: usize,
        now: Instant,
        board: &'a mut Board,
        stored: &'a mut Stored,
        medium: &'a mut Medium,
        pending: &'a mut Pending,
        probe: &'a mut Probe<'p>,
    ) -> Self {
        Self { unit, now, board, stored, medium, pending, probe, sleeps: false }
    }
}

impl firmware::Port for Port<'_, '_> {
    fn drive(&mut self, drive: Drive) {
        self.board.drive(drive);
    }

    fn coast(&mut self) {
        self.board.coast();
    }

    fn back_emf_adc_mv(&mut self) -> Option<u16> {
        let faults = [Fault::Stall(self.unit), Fault::Sense(self.unit)];
        self.pending.strike(|fault| faults.contains(fault));
        self.board.back_emf_adc_mv()
    }

    fn battery_mv(&mut self) -> u16 {
        self.board.battery_mv()
    }

    fn feed_watchdog(&mut self) {
        self.board.feed_watchdog();
    }

    fn save(&mut self, record: &[u8]) {
        // A scenario may be there to show that a save mends the record.
        self.pending.strike(|fault| *fault == Fault::CorruptStore(self.unit));
        self.board.record = record.to_vec();
        *self.stored = Stored::decode(record).unwrap_or_default();
    }

    fn sleep(&mut self) {
        self.sleeps = true;
    }

    fn retain(&mut self, word: u32) {
        self.board.retain(word);
    }

    fn recovered(&self) -> Option<u32> {
        self.board.recovered()
    }

    fn advertise(&mut self, data: Option<&[u8]>) {
        self.medium.advertise(self.now, self.unit, data);
    }

    fn scan(&mut self, on: bool) {
        self.board.set_scanning(on);
        self.medium.scan(self.now, self.unit, on);
    }

    fn connect(&mut self, to: Option<Address>) {
        self.medium.connect(self.now, self.unit, to.map(station));
    }

    fn disconnect(&mut self, from: Address) {
        self.medium.disconnect(self.now, self.unit, station(from));
    }

    fn offer(&mut self, to: Address, offer: firmware::Offer) {
        let offer = match offer {
            firmware::Offer::Key(key) => Offer::Key(key),
            firmware::Offer::Confirmed => Offer::Confirmed,
        };
        self.medium.offer(self.now, self.unit, station(to), offer);
    }

    fn send(&mut self, to: Address, pdu: &[u8]) {
        let (from, to) = (self.unit, station(to));
        let is_for_peer = to < PHONE && self.medium.security(from, to).is_some();
        if is_for_peer && let Some(message) = Message::of(pdu) {
            let is_lost = self.pending.loses_next(message);
            self.pending.count(message);
            if is_lost {
                return record_pdu(self.probe, from, to, pdu, true);
            }
        }
        self.medium.send(self.now, from, to, pdu);
    }

    fn backlog(&self, to: Address) -> usize {
        self.medium.backlog(self.unit, station(to))
    }

    fn note(&mut self, note: Note) {
        self.probe.print(&Words(self.unit, note));
        self.probe.record(STATIONS[self.unit], Level::Key, &Words(self.unit, note));
    }

    fn log(&mut self, point: DataPoint) {
        self.probe.count(OfUnit::Logged.id(self.unit));
        self.probe.print(&Words(self.unit, point));
        self.probe.record(["log0", "log1"][self.unit], Level::Detail, &Words(self.unit, point));
    }
}
