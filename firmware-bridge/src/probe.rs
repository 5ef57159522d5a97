//! A board on a debug probe, through probe-rs.

use std::error::Error;
use std::ops::Range;

use probe_rs::architecture::arm::ArmError;
use probe_rs::flashing::DownloadOptions;
use probe_rs::probe::Probe;
use probe_rs::probe::list::Lister;
use probe_rs::{MemoryInterface, Permissions, Session};
use sidetwin_scenarios::InputError;

use crate::flash::Target;

const CHIP: &str = "nRF52840_xxAA";

/// An attached nRF52840.
pub struct Chip {
    session: Session,
    /// Makes probe-rs plan each download without carrying it out, as its fake probe needs.
    pub dry_run: bool,
}

fn causes<'a>(error: &'a (dyn Error + 'static)) -> impl Iterator<Item = &'a (dyn Error + 'static)> {
    std::iter::successors(Some(error), |&error| error.source())
}

fn failed(error: impl Error + 'static) -> InputError {
    InputError::new(
        "the probe",
        causes(&error).map(ToString::to_string).collect::<Vec<_>>().join(": "),
    )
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
            "plug in an SWD probe; on Linux, it also needs the udev rules of probe-rs".to_owned(),
        ),
        [] => ("none fits --probe", listed()),
        _ => ("several are connected", listed()),
    };
    Err(InputError::new("the probe", cause).with_help(help))
}

impl Chip {
    /// Attaches through the one connected probe whose description contains `wanted`.
    pub fn connect(wanted: Option<&str>) -> Result<Self, InputError> {
        let probes = Lister::new().list_all();
        let descriptions: Vec<String> = probes.iter().map(ToString::to_string).collect();
        Self::attach(probes[choose(&descriptions, wanted)?].open().map_err(failed)?)
    }

    /// Attaches without permission to erase the chip, so a locked one stays as it is.
    pub fn attach(probe: Probe) -> Result<Self, InputError> {
        let session = probe.attach(CHIP, Permissions::default()).map_err(|error| {
            let locked = matches!(
                error,
                probe_rs::Error::MissingPermissions(_) | probe_rs::Error::Arm(ArmError::MissingPermissions(_))
            );
            if !locked {
                return failed(error).with_help("check the board's power and the SWD wires".to_owned());
            }
            let help = "unlocking erases the whole chip, Sidewalk credentials included, so sidetwin \
                        never does it; update this board over the air";
            InputError::new("the board", "its debug port is locked").with_help(help.to_owned())
        })?;
        Ok(Self { session, dry_run: false })
    }
}

impl Target for Chip {
    fn read(&mut self, range: Range<u32>) -> Result<Vec<u8>, InputError> {
        let mut words = vec![0; range.len() / 4];
        self.session
            .core(0)
            .and_then(|mut core| core.read_32(range.start.into(), &mut words))
            .map_err(failed)?;
        Ok(words.into_iter().flat_map(u32::to_le_bytes).collect())
    }

    fn program(&mut self, pages: &[(u32, &[u8])]) -> Result<(), InputError> {
        if pages.is_empty() {
            return Ok(());
        }
        let mut loader = self.session.target().flash_loader();
        for (address, bytes) in pages {
            loader.add_data((*address).into(), bytes).map_err(failed)?;
        }
        let mut options = DownloadOptions::default();
        (options.do_chip_erase, options.dry_run) = (false, self.dry_run);
        loader.commit(&mut self.session, options).map_err(failed)
    }

    fn reset(&mut self) -> Result<(), InputError> {
        self.session.core(0).and_then(|mut core| core.reset()).map_err(failed)
    }
}
