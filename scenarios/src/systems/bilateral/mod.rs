//! The bilateral stimulator: joins two units' firmware and boards, BLE, a phone and a stranger.

mod audit;
mod decode;
mod faults;
mod file;
mod invariants;
mod live;
mod pair;
mod phone;
mod signals;
mod step;
mod system;

pub(super) use pair::Pair;
use sidetwin_bilateral::Address;

/// Stations are numbered as the medium numbers them, the units first.
const UNITS: [usize; 2] = [0, 1];
const PHONE: usize = 2;
const STRANGER: usize = 3;
const STATIONS: [&str; 4] = ["unit0", "unit1", "phone", "stranger"];

/// Locally administered, and ending in the station's number plus one.
fn address(station: usize) -> Address {
    [0x02, 0, 0, 0, 0, station as u8 + 1]
}

fn station(address: Address) -> usize {
    usize::from(address[5] - 1)
}
