//! Advertising data and scan response.

use crate::wire::join;
use crate::{Address, Bytes};

/// `4BCAE9BE-9829-4F0A-9E88-267DE5E7xxxx` as it goes on the air, after its two lowest bytes.
const UUID_BASE: [u8; 14] =
    [0xE7, 0xE5, 0x7D, 0x26, 0x88, 0x9E, 0x0A, 0x4F, 0x29, 0x98, 0xBE, 0xE9, 0xCA, 0x4B];
const UUIDS_128: u8 = 0x07;
const SERVICE_DATA: u8 = 0x16;
const BATTERY_SERVICE: [u8; 2] = [0x0F, 0x18];

/// Which service a unit advertises.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Advert {
    /// The control service: it wants a peer, and will stand for election with this charge.
    Pairing {
        /// Frozen while the window is open, so that both units compare the same two numbers.
        battery_percent: u8,
    },
    /// The configuration service, for apps and a bonded peer.
    Configuration,
}

impl Advert {
    /// Flags, name and transmit power, followed by the scan response.
    pub fn encode(self, address: Address) -> Bytes {
        let digit = |nibble: u8| b"0123456789ABCDEF"[usize::from(nibble)];
        let [.., a, b, c] = address.map(|byte| [digit(byte >> 4), digit(byte & 0xF)]);
        let head = join(&[&[2, 0x01, 0x06, 19, 0x09], b"EMDR_Pulser_", &a, &b, &c, &[2, 0x0A, 0]]);
        match self {
            Self::Pairing { battery_percent } => join(&[
                &head,
                &[17, UUIDS_128, 0x00, 0x01],
                &UUID_BASE,
                &[4, SERVICE_DATA],
                &BATTERY_SERVICE,
                &[battery_percent],
            ]),
            Self::Configuration => join(&[&head, &[17, UUIDS_128, 0x00, 0x02], &UUID_BASE]),
        }
    }

    /// `None` for any other device's data.
    pub fn decode(mut data: &[u8]) -> Option<Self> {
        let (mut service, mut battery_percent) = (None, None);
        while let Some((&length, rest)) = data.split_first() {
            let (field, rest) = rest.split_at_checked(length.into())?;
            match *field {
                [UUIDS_128, 0, number, ref base @ ..] if base == UUID_BASE => {
                    service = Some(number)
                }
                [SERVICE_DATA, low, high, percent] if [low, high] == BATTERY_SERVICE => {
                    battery_percent = Some(percent);
                }
                _ => {}
            }
            data = rest;
        }
        match service? {
            1 => Some(Self::Pairing { battery_percent: battery_percent? }),
            2 => Some(Self::Configuration),
            _ => None,
        }
    }
}
