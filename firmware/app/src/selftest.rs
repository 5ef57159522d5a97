//! The hardware check that runs at boot and on request.

use core::ffi::CStr;

use crate::platform::{ABSENT, ADC_CLAMP, ADC_PILOT, PIN_BLOCK, PIN_COOL, PIN_HEAT, Platform};

/// The checks, in the order of the bits of a [`Report`].
pub const CHECKS: [&CStr; 5] = [c"pilot ADC", c"cool call", c"relay", c"clamp ADC", c"heat call"];

/// One bit for each check. A part that the board lacks is in neither set.
#[derive(Clone, Copy, Default)]
pub struct Report {
    pub passed: u8,
    pub failed: u8,
}

/// Drives the relay only to where `blocked` says that it belongs. Trying the other level would
/// interrupt the car, or release it while the compressor runs.
pub fn run(platform: &mut impl Platform, blocked: bool) -> Report {
    let relay = platform.gpio_set(PIN_BLOCK, blocked) == 0
        && platform.gpio_get(PIN_BLOCK) == i32::from(blocked);
    let if_fitted = |result: i32| (result != ABSENT).then_some(result >= 0);
    let results = [
        Some(platform.adc_read_mv(ADC_PILOT) >= 0),
        Some(platform.gpio_get(PIN_COOL) >= 0),
        Some(relay),
        if_fitted(platform.adc_read_mv(ADC_CLAMP)),
        if_fitted(platform.gpio_get(PIN_HEAT)),
    ];
    let mut report = Report::default();
    for (index, result) in results.iter().enumerate() {
        report.passed |= u8::from(*result == Some(true)) << index;
        report.failed |= u8::from(*result == Some(false)) << index;
    }
    report
}
