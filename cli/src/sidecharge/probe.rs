//! The debug probe, which only a build with the `hardware` feature has.

use sidetwin_firmware_bridge::flash::Target;
use sidetwin_scenarios::InputError;

#[cfg(feature = "hardware")]
pub fn connect(wanted: Option<&str>) -> Result<Box<dyn Target>, InputError> {
    Ok(Box::new(sidetwin_firmware_bridge::probe::Chip::connect(wanted)?))
}

#[cfg(not(feature = "hardware"))]
pub fn connect(_: Option<&str>) -> Result<Box<dyn Target>, InputError> {
    let help = "build it with `cargo build --release --features hardware`".to_owned();
    Err(InputError::new("this sidetwin", "was built without the probe drivers").with_help(help))
}
