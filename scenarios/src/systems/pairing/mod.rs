//! Permit-join pairing: joins nodes, a coordinator, ESP-NOW and an MQTT broker.

mod decode;
mod farm;
mod faults;
mod file;
mod invariants;
mod live;
mod ports;
mod signals;
mod step;
mod system;

use std::ops::RangeInclusive;

use sidetwin_pairing::Mac;

pub(super) use farm::Farm;

/// Stations are numbered as the medium numbers them: the coordinator, then the nodes.
const COORDINATOR: usize = 0;
const CHANNELS: RangeInclusive<u8> = 1..=13;

/// Locally administered. The coordinator's ends in 00:00, and node `n`'s in `n + 1`.
fn mac(station: usize) -> Mac {
    [0x02, 0, 0, 0, (station >> 8) as u8, station as u8]
}

/// The node with this address, if it is a node's.
fn node_of(address: Mac) -> Option<usize> {
    let station = usize::from(u16::from_be_bytes([address[4], address[5]]));
    station.checked_sub(1).filter(|_| mac(station) == address)
}
