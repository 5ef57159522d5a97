//! Makes a chip that is attached under reset halt before its first instruction.
//!
//! probe-rs asks the core to halt at the reset vector, releases the reset pin, and only then turns
//! debugging on. A Cortex-M ignores that request while debugging is off, so the attach would time
//! out.

use std::sync::Arc;

use probe_rs::Permissions;
use probe_rs::architecture::arm::sequences::ArmDebugSequence;
use probe_rs::architecture::arm::{ArmDebugInterface, ArmError, FullyQualifiedApAddress};
use probe_rs::config::{CoreType, DebugSequence, Target};

/// The chip's own sequence, with debugging turned on while the pin is still low. Of the steps that
/// flashing takes, the nRF52's sequence has its own version only of the unlocking.
#[derive(Debug)]
struct DebugFirst(Arc<dyn ArmDebugSequence>);

impl ArmDebugSequence for DebugFirst {
    fn debug_device_unlock(
        &self,
        interface: &mut dyn ArmDebugInterface,
        core_ap: &FullyQualifiedApAddress,
        permissions: &Permissions,
    ) -> Result<(), ArmError> {
        self.0.debug_device_unlock(interface, core_ap, permissions)?;
        self.0.debug_core_start(interface, core_ap, CoreType::Armv7em, None, None)
    }
}

/// `target`, ready to be attached under reset.
pub(super) fn prepare(mut target: Target) -> Target {
    if let DebugSequence::Arm(sequence) = &mut target.debug_sequence {
        *sequence = Arc::new(DebugFirst(sequence.clone()));
    }
    target
}
