//! A probe-rs driver for the virtual probe. The board's flash lasts from one command to the next
//! in a file.

use std::sync::OnceLock;
use std::{fmt, fs};

use probe_rs::plugin::{Plugin, register_plugin};
use probe_rs::probe::list::{Accessibility, ProbeListItem};
use probe_rs::probe::{
    DebugProbe, DebugProbeError, DebugProbeInfo, DebugProbeSelector, ProbeCreationError,
    ProbeFactory,
};
use sidetwin_device_model::flash::Contents;
use sidetwin_firmware_bridge::probe::probe_rs;

use crate::boards::dump;
use crate::virtual_probe::Bench;

pub const FLASH_FILE: &str = "board.flash";
/// What is odd about the bench: nothing, `difficult`, `forbidden` or `forbidden HID`.
pub const QUIRK_VARIABLE: &str = "SIDETWIN_TEST_BENCH";

static QUIRK: OnceLock<String> = OnceLock::new();

pub fn register(quirk: String) {
    QUIRK.set(quirk).unwrap();
    register_plugin(Plugin { probe_drivers: &[&Driver], ..Plugin::default() });
}

#[derive(Debug)]
struct Driver;

impl fmt::Display for Driver {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("tests")
    }
}

impl ProbeFactory for Driver {
    fn open(&self, _: &DebugProbeSelector) -> Result<Box<dyn DebugProbe>, DebugProbeError> {
        let quirk = QUIRK.wait();
        if quirk.starts_with("forbidden") {
            // This is what probe-rs's CMSIS-DAP driver says then.
            return Err(ProbeCreationError::NotFound.into());
        }
        let mut contents = Contents::default();
        contents.program(0, &fs::read(FLASH_FILE).unwrap());
        let bench = Bench::new(contents, 0);
        let mut hardware = bench.hardware();
        hardware.on_close = |contents| fs::write(FLASH_FILE, dump(contents)).unwrap();
        if quirk == "difficult" {
            hardware.max_speed_khz = 500;
            hardware.processor.shuts_debugger_out = true;
        }
        Ok(bench.driver())
    }

    fn list_probes(&self) -> Vec<ProbeListItem> {
        let serial = Some("0001".to_owned());
        let info = DebugProbeInfo::new("Virtual", 0x0D28, 0x0204, serial, &Driver, None, true);
        // probe-rs does not look at the permissions of a HID device.
        let accessibility = match QUIRK.wait().as_str() {
            "forbidden" => Accessibility::PermissionDenied,
            _ => Accessibility::Accessible,
        };
        vec![ProbeListItem { info, accessibility }]
    }
}
