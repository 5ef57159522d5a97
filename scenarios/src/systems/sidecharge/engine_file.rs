//! The field `ota_engine`. Only a crate above this one can emulate the module that it names.

use std::path::Path;
use std::sync::{Arc, OnceLock};

use sidetwin_device_model::board::{Apply, EngineLoader};
use sidetwin_sim_core::setting::Invalid;

use super::step::Step;
use crate::{InputError, Script};

/// The field of a scenario that names the module of an update engine.
pub const OTA_ENGINE_FIELD: &str = "ota_engine";

/// Reads the module of an update engine. Each explored run asks again for the same file.
pub type EngineReader = fn(&Path) -> Result<Arc<dyn EngineLoader>, InputError>;

static READER: OnceLock<EngineReader> = OnceLock::new();

/// Lets scenarios have an `ota_engine`. Only the first call counts.
pub fn set_engine_reader(reader: EngineReader) {
    READER.get_or_init(|| reader);
}

/// The engine in the file `name`, for a scenario that would otherwise get the installer `apply`.
pub(super) fn read(
    name: &str,
    apply: Apply,
    script: &mut Script<'_, Step>,
) -> Result<Arc<dyn EngineLoader>, Invalid> {
    let reader = READER.get().ok_or_else(|| {
        let advice = "call `sidetwin_firmware_bridge::emulator::OtaModule::register` first";
        Invalid::new(OTA_ENGINE_FIELD, format!("this program cannot run an engine: {advice}"))
    })?;
    let path = script.folder.join(name);
    let loader = reader(&path).map_err(|error| script.refuse(OTA_ENGINE_FIELD, error))?;
    script.depends_on(path);
    if apply != Apply::default() {
        script.skip("its `apply` names a built-in installer, which `ota_engine` replaces");
    }
    Ok(loader)
}
