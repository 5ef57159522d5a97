//! Takes the medium's events to the stations, past the audit and into the trace.

use std::fmt;

use sidetwin_bilateral::{Characteristic, Packet, Pdu};
use sidetwin_radio_model::ble::{Event, Parting};
use sidetwin_sim_core::{Frame, Hop, Level, Probe};

use super::Handler;
use crate::systems::bilateral::phone::News;
use crate::systems::bilateral::signals::Id;
use crate::systems::bilateral::step::Fault;
use crate::systems::bilateral::{PHONE, STATIONS, STRANGER, address, audit, decode};

#[derive(Hash)]
struct OnAir<'a> {
    from: usize,
    to: usize,
    pdu: &'a [u8],
    lost: bool,
}

impl fmt::Display for OnAir<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} to {}: ", STATIONS[self.from], STATIONS[self.to])?;
        let named = |handle: u16, value: &[u8]| match Characteristic::at(handle) {
            Some(it) if value.is_empty() => format!("{it:?}"),
            Some(it) if let Some(number) = it.decode(value) => format!("{it:?} = {number}"),
            _ => format!("{handle:04x} {}", hex::encode(value)),
        };
        match (Packet::decode(self.pdu), Pdu::decode(self.pdu)) {
            (Some(packet), _) => packet.fmt(f),
            (_, Some(Pdu::Read { handle })) => write!(f, "read {}", named(handle, &[])),
            (_, Some(Pdu::Write { handle, value } | Pdu::Tell { handle, value })) => {
                write!(f, "write {}", named(handle, value))
            }
            (_, Some(Pdu::Notify { handle, value })) => {
                write!(f, "notify {}", named(handle, value))
            }
            (_, Some(Pdu::Value(value))) => write!(f, "the value {}", hex::encode(value)),
            (_, Some(Pdu::Written)) => f.write_str("written"),
            (_, Some(Pdu::Error { error, .. })) => write!(f, "refused, {error:?}"),
            (_, None) => write!(f, "the bytes {}", hex::encode(self.pdu)),
        }?;
        f.write_str(if self.lost { " (lost)" } else { "" })
    }
}

/// Puts a PDU into the trace, and counts it if it was lost.
pub(super) fn record_pdu(probe: &mut Probe<'_>, from: usize, to: usize, pdu: &[u8], lost: bool) {
    if lost {
        probe.count(Id::Lost);
    }
    let hop = Hop { from: from as u16, to: to as u16, lost };
    let is_story = from.max(to) >= PHONE && pdu.first() != Some(&0x1B);
    let level = if is_story { Level::Key } else { Level::Detail };
    let frame = Frame::new(pdu).decoded_by(decode::pdu);
    probe.record_frame("radio", level, Some(hop), &OnAir { from, to, pdu, lost }, Some(frame));
}

impl Handler<'_, '_> {
    pub(super) fn carry(&mut self, station: usize, other: usize, event: Event) {
        self.record(station, other, &event);
        if station < PHONE {
            if other == STRANGER {
                self.pair.pending.strike(|fault| *fault == Fault::Stranger(station));
            }
            self.audit(station, other, &event);
            let is_unbonded = matches!(event, Event::Received(_))
                && self.pair.medium.security(station, other) == Some(false);
            let (settings, drove) = self.pair.units[station].controls();
            self.deliver(station, other, event);
            // A write without response shows only in what it does.
            let after = self.pair.units[station].controls();
            if is_unbonded && (after.0 != settings || (after.1 && !drove)) {
                self.probe.count(Id::Obeyed);
            }
            return;
        }
        let visitor = &mut self.pair.visitors[station - PHONE];
        let stops = visitor.request().is_some_and(|pdu| audit::orders_stop(pdu, false));
        let accepted = matches!(&event, Event::Received(pdu) if audit::accepts_write(pdu));
        if accepted && !stops && self.pair.medium.security(station, other) != Some(true) {
            self.probe.count(Id::Obeyed);
        }
        if let Some(news) = visitor.on_event(self.now, other, &event, &mut self.pair.medium) {
            self.hear(station, news);
        }
    }

    fn audit(&mut self, unit: usize, other: usize, event: &Event) {
        let units = &mut self.pair.units;
        match event {
            Event::Connected { .. } if other < PHONE => {
                units[unit].met |= units.iter().all(|it| it.stored.peer.is_some());
                units[unit].served = false;
            }
            Event::Secured(Some(_)) if other < PHONE => units[unit].met = true,
            Event::Received(pdu) => {
                units[unit].stop_ordered |= audit::orders_stop(pdu, other < PHONE);
                if other < PHONE && audit::is_from_server(pdu) {
                    units[other].served = true;
                    let is_unilateral = &mut self.pair.is_unilateral;
                    *is_unilateral = audit::plans_one_side(pdu).unwrap_or(*is_unilateral);
                }
            }
            _ => {}
        }
    }

    pub(super) fn deliver(&mut self, unit: usize, other: usize, event: Event) {
        if let Some(hang) = &mut self.pair.units[unit].hung {
            return hang.events.push((other, event));
        }
        if matches!(&event, Event::Received(pdu) if audit::orders_stop(pdu, other < PHONE)) {
            self.promise_stop(unit, other < PHONE);
        }
        let from = address(other);
        self.call(unit, |firmware, now_us, port| match event {
            Event::Advert(data) => firmware.on_advert(now_us, from, &data, port),
            Event::Connected { .. } => firmware.on_connected(now_us, from, port),
            Event::Disconnected(_) => firmware.on_disconnected(now_us, from, port),
            Event::BondRequested => firmware.on_bond_request(now_us, from, port),
            Event::Secured(key) => firmware.on_secured(now_us, from, key, port),
            Event::Received(pdu) => firmware.on_pdu(now_us, from, &pdu, port),
            Event::Lost(_) => {}
        });
    }

    fn record(&mut self, station: usize, other: usize, event: &Event) {
        let (name, others) = (STATIONS[station], STATIONS[other]);
        let text = match *event {
            Event::Received(ref pdu) | Event::Lost(ref pdu) => {
                let lost = matches!(event, Event::Lost(_));
                return record_pdu(&mut self.probe, other, station, pdu, lost);
            }
            Event::Connected { central: true, .. } => format!("{name} connects to {others}"),
            Event::Connected { raced: true, .. } => {
                self.probe.count(Id::Races);
                format!("{name} was connecting too, and gives way")
            }
            Event::Disconnected(Parting::TimedOut) => {
                self.probe.count(Id::Timeouts);
                format!("{name}'s connection with {others} times out")
            }
            _ => return,
        };
        self.probe.record("radio", Level::Key, &text);
    }

    /// Publishes what a visitor has learnt.
    pub(super) fn hear(&mut self, station: usize, news: News) {
        if matches!(news, News::Unanswered) {
            self.tell(station, "gives up a request");
        }
        let error = match (station, news) {
            (STRANGER, News::Refused(_)) => return self.probe.count(Id::StrangerRefusals),
            (STRANGER, _) => return,
            (_, News::Notice) => return self.probe.count(Id::PhoneNotices),
            (_, News::Unanswered) => return self.probe.count(Id::PhoneUnanswered),
            (_, News::Value(number)) => {
                self.probe.set(Id::PhoneValue, number);
                0
            }
            (_, News::Done) => 0,
            (_, News::Refused(code)) => code,
        };
        self.probe.set(Id::PhoneError, error);
        self.probe.count(Id::PhoneAnswers);
    }
}
