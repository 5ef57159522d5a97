//! The parts that only a build with the `hardware` feature has.

pub use imp::{connect, emulated};

#[cfg(feature = "hardware")]
mod imp {
    use std::sync::Arc;

    use sidetwin_firmware_bridge::ImageFile;
    use sidetwin_firmware_bridge::emulator::Emulator;
    use sidetwin_firmware_bridge::flash::Target;
    use sidetwin_firmware_bridge::probe::Chip;
    use sidetwin_scenarios::InputError;
    use sidetwin_scenarios::sidecharge::Firmware;

    /// `file` on the emulator, under a platform that speaks `abi`, or else the image's own.
    pub fn emulated(file: &ImageFile, abi: Option<u32>) -> Result<Firmware, InputError> {
        let image = &file.image;
        let abi = abi.unwrap_or(if image.header.abi == 4 { 4 } else { 3 });
        Ok(Firmware {
            image: image.bytes[..].into(),
            abi,
            loader: Some(Arc::new(Emulator::for_file(file))),
        })
    }

    pub fn connect(wanted: Option<&str>) -> Result<Box<dyn Target>, InputError> {
        Ok(Box::new(Chip::connect(wanted)?))
    }
}

#[cfg(not(feature = "hardware"))]
mod imp {
    use sidetwin_firmware_bridge::ImageFile;
    use sidetwin_firmware_bridge::flash::Target;
    use sidetwin_scenarios::InputError;
    use sidetwin_scenarios::sidecharge::Firmware;

    fn missing(part: &str) -> InputError {
        let help = "build it with `cargo build --release --features hardware`, which needs cmake and libclang";
        InputError::new("this sidetwin", format!("was built without the {part}"))
            .with_help(help.to_owned())
    }

    pub fn emulated(_: &ImageFile, _: Option<u32>) -> Result<Firmware, InputError> {
        Err(missing("emulator"))
    }

    pub fn connect(_: Option<&str>) -> Result<Box<dyn Target>, InputError> {
        Err(missing("probe drivers"))
    }
}
