//! A debug probe with an nRF52840 behind it, for probe-rs to drive as it would a real one.
//!
//! It begins where a CMSIS-DAP driver ends, at the registers of the debug port. probe-rs's flash
//! algorithm runs on our emulator and writes our strict flash. USB, the bits on the wire and the
//! platform's own code are not modelled.

mod memory;
mod port;
mod processor;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::{fmt, io};

use probe_rs::CoreStatus;
use probe_rs::architecture::arm::sequences::ArmDebugSequence;
use probe_rs::architecture::arm::{
    ArmCommunicationInterface, ArmDebugInterface, ArmError, DapError, DapProbe, RawDapAccess,
    RegisterAddress,
};
use probe_rs::probe::{DebugProbe, DebugProbeError, Probe, WireProtocol};
use sidetwin_device_model::flash::{Contents, Flash};
use sidetwin_firmware_bridge::probe::probe_rs;
use sidetwin_sim_core::Stream;

pub use memory::Operation;
use port::DebugPort;
use processor::Processor;

const DEFAULT_SPEED_KHZ: u32 = 1000;
const RESET_PIN: u32 = 1 << 7;
/// The processor runs this many instructions between two steps of the probe, so that a page is
/// still being written while probe-rs sends the next.
const FUEL_PER_STEP: u32 = 4000;

/// Where the board gets its power.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Supply {
    /// It stops when the cable is pulled.
    Probe,
    /// It goes on with whatever it was doing.
    Own,
}

/// A board, its probe and the USB cable.
pub struct Hardware {
    pub processor: Processor,
    pub port: DebugPort,
    /// Above this clock, reads from an access port arrive damaged.
    pub max_speed_khz: u32,
    /// How many requests the probe has had. One request is a register, a block or a pin.
    pub steps: usize,
    /// The cable is pulled just before this step.
    pub pull: Option<(usize, Supply)>,
    /// Gets the flash when probe-rs lets go of the probe.
    pub on_close: fn(&Contents),
    is_plugged: bool,
}

impl Hardware {
    pub fn flash(&mut self) -> &mut Flash {
        &mut self.processor.memory.flash
    }

    fn step(&mut self) -> Result<(), DebugProbeError> {
        self.processor.run(FUEL_PER_STEP);
        if let Some((_, supply)) = self.pull.take_if(|(step, _)| *step == self.steps) {
            self.is_plugged = false;
            match supply {
                Supply::Probe => self.processor.memory.has_power = false,
                Supply::Own => self.processor.run(u32::MAX),
            }
        }
        self.steps += 1;
        // A power cut that was armed in the flash is the cable too.
        self.is_plugged &= self.processor.memory.has_power;
        if self.is_plugged {
            return Ok(());
        }
        Err(DebugProbeError::Usb(io::Error::new(
            io::ErrorKind::NotConnected,
            "device disconnected",
        )))
    }
}

/// A handle on one set of hardware, which outlives the sessions that probe-rs opens on it.
#[derive(Clone)]
pub struct Bench(Arc<Mutex<Hardware>>);

impl Bench {
    /// A running board whose flash holds `contents`. `seed` decides what a cut operation leaves.
    pub fn new(contents: Contents, seed: u64) -> Self {
        Self(Arc::new(Mutex::new(Hardware {
            processor: Processor::new(Flash::new(contents, Stream::new(seed, 0, "torn flash"))),
            port: DebugPort::default(),
            max_speed_khz: u32::MAX,
            steps: 0,
            pull: None,
            on_close: |_| {},
            is_plugged: true,
        })))
    }

    pub fn hardware(&self) -> MutexGuard<'_, Hardware> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn contents(&self) -> Contents {
        self.hardware().flash().contents.clone()
    }

    /// Plugs the cable back in. A board that kept its power is as the last session left it.
    pub fn plug_in(&self) {
        let mut hardware = self.hardware();
        hardware.is_plugged = true;
        if !hardware.processor.memory.has_power {
            hardware.processor.power_on();
            hardware.port = DebugPort::default();
        }
    }

    /// The probe, as a driver gives it.
    pub fn driver(&self) -> Box<dyn DebugProbe> {
        Box::new(VirtualProbe { bench: self.clone(), speed_khz: DEFAULT_SPEED_KHZ })
    }

    pub fn probe(&self) -> Probe {
        Probe::from_specific_probe(self.driver())
    }
}

struct VirtualProbe {
    bench: Bench,
    speed_khz: u32,
}

impl fmt::Debug for VirtualProbe {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(self.get_name())
    }
}

impl Drop for VirtualProbe {
    fn drop(&mut self) {
        let on_close = self.bench.hardware().on_close;
        on_close(&self.bench.contents());
    }
}

impl VirtualProbe {
    fn step(&self) -> Result<MutexGuard<'_, Hardware>, DebugProbeError> {
        let mut hardware = self.bench.hardware();
        hardware.step()?;
        Ok(hardware)
    }

    fn hold_reset(&self, is_held: bool) -> Result<(), DebugProbeError> {
        self.step()?.processor.hold_reset(is_held);
        Ok(())
    }
}

impl DebugProbe for VirtualProbe {
    fn get_name(&self) -> &str {
        "Virtual probe"
    }

    fn speed_khz(&self) -> u32 {
        self.speed_khz
    }

    fn set_speed(&mut self, speed_khz: u32) -> Result<u32, DebugProbeError> {
        self.speed_khz = speed_khz;
        Ok(speed_khz)
    }

    fn attach(&mut self) -> Result<(), DebugProbeError> {
        self.step().map(drop)
    }

    fn detach(&mut self) -> Result<(), probe_rs::Error> {
        Ok(self.step().map(drop)?)
    }

    fn target_reset(&mut self) -> Result<(), DebugProbeError> {
        self.hold_reset(true)?;
        self.hold_reset(false)
    }

    fn target_reset_assert(&mut self) -> Result<(), DebugProbeError> {
        self.hold_reset(true)
    }

    fn target_reset_deassert(&mut self) -> Result<(), DebugProbeError> {
        self.hold_reset(false)
    }

    fn select_protocol(&mut self, protocol: WireProtocol) -> Result<(), DebugProbeError> {
        match protocol {
            WireProtocol::Swd => Ok(()),
            other => Err(DebugProbeError::UnsupportedProtocol(other)),
        }
    }

    fn active_protocol(&self) -> Option<WireProtocol> {
        Some(WireProtocol::Swd)
    }

    fn has_arm_interface(&self) -> bool {
        true
    }

    fn try_get_arm_debug_interface<'probe>(
        self: Box<Self>,
        sequence: Arc<dyn ArmDebugSequence>,
    ) -> Result<Box<dyn ArmDebugInterface + 'probe>, (Box<dyn DebugProbe>, ArmError)> {
        Ok(ArmCommunicationInterface::create(self, sequence, false))
    }

    fn into_probe(self: Box<Self>) -> Box<dyn DebugProbe> {
        self
    }

    fn try_as_dap_probe(&mut self) -> Option<&mut dyn DapProbe> {
        Some(self)
    }
}

impl DapProbe for VirtualProbe {}

impl RawDapAccess for VirtualProbe {
    fn raw_read_register(&mut self, address: RegisterAddress) -> Result<u32, ArmError> {
        let mut values = [0];
        self.raw_read_block(address, &mut values)?;
        Ok(values[0])
    }

    fn raw_read_block(
        &mut self,
        address: RegisterAddress,
        values: &mut [u32],
    ) -> Result<(), ArmError> {
        let Hardware { processor, port, max_speed_khz, .. } = &mut *self.step()?;
        if address.is_ap() && self.speed_khz > *max_speed_khz {
            return Err(DapError::IncorrectParity.into());
        }
        for value in values {
            *value = port.read(processor, address)?;
        }
        Ok(())
    }

    fn raw_write_register(&mut self, address: RegisterAddress, value: u32) -> Result<(), ArmError> {
        self.raw_write_block(address, &[value])
    }

    fn raw_write_block(
        &mut self,
        address: RegisterAddress,
        values: &[u32],
    ) -> Result<(), ArmError> {
        let Hardware { processor, port, .. } = &mut *self.step()?;
        for &value in values {
            port.write(processor, address, value)?;
        }
        Ok(())
    }

    fn jtag_sequence(&mut self, _: u8, _: bool, _: u64) -> Result<(), DebugProbeError> {
        Err(DebugProbeError::UnsupportedProtocol(WireProtocol::Jtag))
    }

    fn swj_sequence(&mut self, _: u8, _: u64) -> Result<(), DebugProbeError> {
        self.step().map(drop)
    }

    fn swj_pins(&mut self, levels: u32, selected: u32, _: u32) -> Result<u32, DebugProbeError> {
        if selected & RESET_PIN != 0 {
            self.hold_reset(levels & RESET_PIN == 0)?;
        }
        Ok(levels & RESET_PIN)
    }

    fn into_probe(self: Box<Self>) -> Box<dyn DebugProbe> {
        self
    }

    fn core_status_notification(&mut self, _: CoreStatus) -> Result<(), DebugProbeError> {
        Ok(())
    }
}
