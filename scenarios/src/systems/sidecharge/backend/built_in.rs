//! Our model of the Lambdas.

use sidetwin_cloud_model::{Cloud, Device, Image, Operation, View};
use sidetwin_sim_core::{Instant, Probe};

use super::{Backend, Effect, Output, Table, apply_to_cloud};

pub(in crate::systems::sidecharge) struct BuiltIn {
    pub device: Device,
    /// The AWS account, or in a fleet a replica of it.
    pub account: Cloud,
}

impl Backend for BuiltIn {
    #[inline]
    fn deadline(&self) -> Instant {
        self.device.deadline()
    }

    fn advance(&mut self, now: Instant, out: &mut Output, _: &mut Probe<'_>) {
        self.device.advance(now, &mut self.account, &mut out.events);
    }

    fn uplink(&mut self, now: Instant, copy: (&[u8], u16, i16), out: &mut Output) {
        let (payload, seq, rssi_dbm) = copy;
        self.device.uplink(now, &mut self.account, payload, seq, rssi_dbm, &mut out.events);
    }

    fn operate(&mut self, now: Instant, operation: Operation, out: &mut Output) {
        self.device.operate(now, &mut self.account, operation, &mut out.events);
    }

    fn apply(&mut self, effect: &Effect) {
        apply_to_cloud(effect, &mut self.account);
    }

    fn view(&self) -> &View {
        self.device.view()
    }

    fn baseline(&self) -> &Image {
        self.device.baseline()
    }

    fn ota_chunks(&self) -> Option<u16> {
        self.device.ota_chunks()
    }

    fn tables(&self) -> Vec<Table> {
        self.device.items().map(|(title, rows)| Table { title, rows }).into()
    }
}
