//! Finding a probe, and attaching to the chip behind it.

use std::num::NonZeroU16;
use std::sync::LazyLock;

use probe_rs::Permissions;
use probe_rs::architecture::arm::ArmError;
use probe_rs::config::{Registry, Target};
use probe_rs::probe::list::{Accessibility, Lister, ProbeListItem};
use probe_rs::probe::{Probe, WireProtocol};
use sidetwin_scenarios::InputError;

use super::{Chip, failed, under_reset};

/// How to let a user open a probe on Linux.
pub const PERMISSION_HELP: &str = "\
On Linux, a probe needs a udev rule. For a CMSIS-DAP probe, put this line in \
/etc/udev/rules.d/69-probe.rules:
  ATTRS{product}==\"*CMSIS-DAP*\", MODE=\"660\", GROUP=\"plugdev\", TAG+=\"uaccess\"
For another kind, match its USB ids instead, as in ATTRS{idVendor}==\"1366\".
Then run `sudo udevadm control --reload`, and plug the probe in again.";

/// Looking a chip up copies probe-rs's whole list of chips, so it is done once.
static NRF52840: LazyLock<Target> = LazyLock::new(|| {
    let target = Registry::from_builtin_families().get_target_by_name("nRF52840_xxAA");
    target.expect("probe-rs is built with its list of chips")
});

/// A probe that is plugged in.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ConnectedProbe {
    /// Its name, USB ids, serial number and driver.
    pub description: String,
    /// Whether this user may open its USB device.
    pub is_accessible: bool,
}

impl ConnectedProbe {
    fn new(item: &ProbeListItem) -> Self {
        Self {
            // A device chooses its own name, which ends up on a terminal.
            description: item.info.to_string().replace(char::is_control, " "),
            is_accessible: item.accessibility == Accessibility::Accessible,
        }
    }
}

/// The probes that are plugged in.
pub fn list() -> Vec<ConnectedProbe> {
    Lister::new().list_all_with_access().iter().map(ConnectedProbe::new).collect()
}

/// Which of the connected probes to use, given their descriptions and the user's `--probe`.
pub fn choose(found: &[String], wanted: Option<&str>) -> Result<usize, InputError> {
    let fitting: Vec<usize> =
        (0..found.len()).filter(|&index| found[index].contains(wanted.unwrap_or(""))).collect();
    let listed = || format!("name one with --probe and part of its line:\n{}", found.join("\n"));
    let (cause, help) = match fitting[..] {
        [only] => return Ok(only),
        _ if found.is_empty() => (
            "none is connected",
            "plug in an SWD probe, with a USB cable that carries data".to_owned(),
        ),
        [] => ("none fits --probe", listed()),
        _ => ("several are connected", listed()),
    };
    Err(InputError::new("the probe", cause).with_help(help))
}

/// How to reach a board.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Connection {
    /// Part of the description of the probe, if there are several.
    pub probe: Option<String>,
    /// The SWD clock. Without one, the probe's driver chooses.
    pub speed_khz: Option<NonZeroU16>,
    /// Whether the chip's reset pin is held low while attaching.
    pub under_reset: bool,
}

impl Connection {
    /// Opens the probe, and attaches through it.
    pub fn connect(&self) -> Result<Chip, InputError> {
        let items = Lister::new().list_all_with_access();
        let descriptions: Vec<String> =
            items.iter().map(|item| ConnectedProbe::new(item).description).collect();
        let index = choose(&descriptions, self.probe.as_deref())?;
        // probe-rs reports a HID device that it may not open as not found, so any failure to open
        // gets the help on permissions.
        let probe = items[index].info.open().map_err(|error| match items[index].accessibility {
            Accessibility::PermissionDenied => {
                let cause = format!("you have no permission to open {}", descriptions[index]);
                InputError::new("the probe", cause).with_help(PERMISSION_HELP.to_owned())
            }
            Accessibility::Accessible => failed(error).with_help(format!(
                "Close any other program that uses the probe.\n{PERMISSION_HELP}"
            )),
        })?;
        self.attach(probe)
    }

    /// Attaches without permission to erase the chip, so a locked one stays as it is.
    pub fn attach(&self, mut probe: Probe) -> Result<Chip, InputError> {
        // The chip has no JTAG, which some probes would start with.
        probe.select_protocol(WireProtocol::Swd).map_err(failed)?;
        if let Some(speed_khz) = self.speed_khz {
            probe
                .set_speed(speed_khz.get().into())
                .map_err(|error| failed(error).with_help("try another --speed".to_owned()))?;
        }
        let (target, no_chips) = (NRF52840.clone(), Registry::new());
        let attached = if self.under_reset {
            let target = under_reset::prepare(target);
            probe.attach_under_reset_with_registry(target, Permissions::default(), &no_chips)
        } else {
            probe.attach_with_registry(target, Permissions::default(), &no_chips)
        };
        let session = attached.map_err(|error| self.explain(error))?;
        Ok(Chip { session, dry_run: false })
    }

    fn explain(&self, error: probe_rs::Error) -> InputError {
        if let probe_rs::Error::MissingPermissions(_)
        | probe_rs::Error::Arm(ArmError::MissingPermissions(_)) = error
        {
            let help = "unlocking erases the whole chip, Sidewalk credentials included, so sidetwin \
                        never does it; update this board over the air";
            return InputError::new("the board", "its debug port is locked")
                .with_help(help.to_owned());
        }
        let help = if self.under_reset {
            "check the board's power, the SWD wires and the reset wire, and try a lower --speed"
        } else {
            "check the board's power and the SWD wires; some boards need \
             `--speed 500 --connect-under-reset`"
        };
        failed(error).with_help(help.to_owned())
    }
}
