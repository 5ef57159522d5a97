//! The firmware's port, joined to its board and the medium.

use sidetwin_bilateral::{self as firmware, Address, DataPoint, Drive, Note, Stored};
use sidetwin_device_model::stimulator::Board;
use sidetwin_radio_model::ble::{Medium, Offer};
use sidetwin_sim_core::{Instant, Level, Probe};

use super::Words;
use crate::systems::bilateral::signals::OfUnit;
use crate::systems::bilateral::{STATIONS, station};

pub(super) struct Port<'a, 'p> {
    unit: usize,
    now: Instant,
    board: &'a mut Board,
    stored: &'a mut Stored,
    medium: &'a mut Medium,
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
        probe: &'a mut Probe<'p>,
    ) -> Self {
        Self { unit, now, board, stored, medium, probe, sleeps: false }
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
        self.board.back_emf_adc_mv()
    }

    fn battery_mv(&mut self) -> u16 {
        self.board.battery_mv()
    }

    fn feed_watchdog(&mut self) {
        self.board.feed_watchdog();
    }

    fn save(&mut self, record: &[u8]) {
        self.board.record = record.to_vec();
        *self.stored = Stored::decode(record).unwrap_or_default();
    }

    fn sleep(&mut self) {
        self.sleeps = true;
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
        self.medium.send(self.now, self.unit, station(to), pdu);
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
