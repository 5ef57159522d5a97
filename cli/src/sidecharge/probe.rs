//! The debug probe, which only a build with the `hardware` feature has.

use std::num::NonZeroU16;

use sidetwin_firmware_bridge::flash::Target;
#[cfg(feature = "hardware")]
use sidetwin_firmware_bridge::probe::{self, Connection, PERMISSION_HELP};
use sidetwin_scenarios::InputError;

#[cfg(feature = "hardware")]
use crate::output;

/// The options of every command that uses a probe.
#[derive(clap::Args)]
#[command(next_help_heading = "Probe")]
pub struct ProbeArgs {
    /// Part of the name or serial number of the probe, if there are several
    #[arg(long, value_name = "TEXT")]
    probe: Option<String>,
    /// The SWD clock in kHz; try 500 if the board does not answer [default: the probe's own]
    #[arg(long, value_name = "KHZ")]
    speed: Option<NonZeroU16>,
    /// Hold the chip in reset while attaching; this needs the probe's reset wire
    #[arg(long)]
    connect_under_reset: bool,
}

#[cfg(feature = "hardware")]
pub fn connect(args: &ProbeArgs) -> Result<Box<dyn Target>, InputError> {
    let mut connection = Connection::default();
    connection.probe = args.probe.clone();
    connection.speed_khz = args.speed;
    connection.under_reset = args.connect_under_reset;
    Ok(Box::new(connection.connect()?))
}

/// `firmware probes`.
#[cfg(feature = "hardware")]
pub fn list() -> Result<(), InputError> {
    let probes = probe::list();
    for probe in &probes {
        let remark = if probe.is_accessible { "" } else { "  [no permission]" };
        output::print(format!("{}{remark}\n", probe.description))?;
    }
    if probes.is_empty() {
        output::note("No probe is connected");
    } else if probes.iter().any(|probe| !probe.is_accessible) {
        output::note(PERMISSION_HELP);
    }
    Ok(())
}

#[cfg(not(feature = "hardware"))]
pub fn connect(_: &ProbeArgs) -> Result<Box<dyn Target>, InputError> {
    Err(no_drivers())
}

#[cfg(not(feature = "hardware"))]
pub fn list() -> Result<(), InputError> {
    Err(no_drivers())
}

#[cfg(not(feature = "hardware"))]
fn no_drivers() -> InputError {
    let help = "build it with `cargo build --release --features hardware`".to_owned();
    InputError::new("this sidetwin", "was built without the probe drivers").with_help(help)
}
