//! The probe-rs side, through its fake probe. That reads zeros and plans downloads without
//! writing, so it shows that probe-rs accepts our calls, not that a chip would.

use std::ops::Range;

use probe_rs::architecture::arm::FullyQualifiedApAddress;
use probe_rs::integration::{FakeProbe, Operation};
use sidetwin_firmware_bridge::flash::{Target, flash};
use sidetwin_firmware_bridge::probe::{Chip, choose};
use sidetwin_scenarios::InputError;

use crate::flash::Twin;
use crate::image;

fn attach(unlocked: bool) -> Result<Chip, InputError> {
    let probe = FakeProbe::with_mocked_core();
    let ap = FullyQualifiedApAddress::v1_with_default_dp(1);
    probe.expect_operation(Operation::ReadRawApRegister {
        ap,
        address: 12,
        result: unlocked.into(),
    });
    let mut chip = Chip::attach(probe.into_probe())?;
    chip.dry_run = true;
    Ok(chip)
}

/// Writes go through probe-rs and then to the twin, which answers the reads.
struct Both(Chip, Twin);

impl Target for Both {
    fn read(&mut self, range: Range<u32>) -> Result<Vec<u8>, InputError> {
        self.1.read(range)
    }

    fn program(&mut self, pages: &[(u32, &[u8])]) -> Result<(), InputError> {
        self.0.program(pages).and_then(|()| self.1.program(pages))
    }

    fn reset(&mut self) -> Result<(), InputError> {
        self.0.reset()
    }
}

#[test]
fn probe_rs_accepts_the_whole_procedure_but_not_a_page_outside_flash() {
    let mut both = Both(attach(true).unwrap(), Twin::new());
    assert_eq!(flash(&mut both, &image(9_000, 2), |_| Ok(())).unwrap().stale_pages, 2);
    assert!(both.0.program(&[(0x10_0000, &[0; 4096])]).is_err());
}

#[test]
fn a_chip_without_the_platform_is_refused() {
    let error =
        flash(&mut attach(true).unwrap(), &image(100, 2), |_| panic!("too far")).unwrap_err();
    assert!(error.message.contains("no SideCharge platform table"), "{error}");
}

#[test]
fn a_locked_chip_is_explained_and_not_erased() {
    let error = attach(false).err().unwrap();
    assert!(error.message.contains("locked") && error.help.unwrap().contains("credentials"));
}

#[test]
fn no_probe_and_several_probes_get_advice() {
    let probes = ["J-Link -- 1366:0101:0042".to_owned(), "CMSIS-DAP -- 0d28:0204:0077".to_owned()];
    assert_eq!(choose(&probes[..1], None).unwrap(), 0);
    assert_eq!(choose(&probes, Some("0077")).unwrap(), 1);
    assert!(choose(&[], None).unwrap_err().message.contains("none is connected"));
    for (wanted, cause) in [(None, "several"), (Some("ST-Link"), "none fits")] {
        let error = choose(&probes, wanted).unwrap_err();
        assert!(error.message.contains(cause) && error.help.unwrap().contains(&probes[1]));
    }
}
