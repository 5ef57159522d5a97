//! Uplinks as the deployed decoder of ABI 4 reads them.

use sidetwin_protocol::diagnostics::Diagnostics;
use sidetwin_protocol::ota::Reply;
use sidetwin_protocol::telemetry::{self, Telemetry, flag};

use super::Uplink;

const FIRST_FORMAT_WITHOUT_HEAT: u8 = 0x08;
/// The deployed cloud's decoder demands that byte. An older app is read as the decoder of its own
/// ABI reads it.
const FIRST_ABI_WITH_PLATFORM_BUILD: u16 = 4;
/// Each layout of telemetry, newest first, as its first format and its length in bytes.
const LAYOUTS: [(u8, usize); 4] = [(0x0A, 15), (0x09, 13), (0x07, 12), (0x06, 8)];

impl Uplink {
    /// Tries each type in turn, so that whatever fits none reaches the sid_demo scan.
    pub(crate) fn decode_as_deployed(bytes: &[u8]) -> Option<Self> {
        if let Some(reply) = Reply::decode(bytes) {
            return Some(Self::OtaReply(reply));
        }
        if let Some(diagnostics) = Diagnostics::decode(bytes)
            && (diagnostics.abi < FIRST_ABI_WITH_PLATFORM_BUILD
                || diagnostics.platform_version.is_some())
        {
            return Some(Self::Diagnostics(diagnostics));
        }
        read_telemetry(bytes).or_else(|| Telemetry::decode_sid_demo(bytes)).map(Self::Telemetry)
    }
}

/// Reads the fields that both the format and the length allow, from eight bytes on.
fn read_telemetry(bytes: &[u8]) -> Option<Telemetry> {
    let [telemetry::MAGIC, version, ..] = *bytes else { return None };
    let fits =
        |&(format, length): &(u8, usize)| format <= version.max(0x06) && length <= bytes.len();
    let (format, length) = LAYOUTS.into_iter().find(fits)?;
    let mut frame = [0; LAYOUTS[0].1];
    frame[..length].copy_from_slice(&bytes[..length]);
    frame[1] = format;
    let mut readings = Telemetry { version, ..Telemetry::decode(&frame)? };
    if version >= FIRST_FORMAT_WITHOUT_HEAT {
        readings.flags &= !flag::HEAT;
    }
    Some(readings)
}
