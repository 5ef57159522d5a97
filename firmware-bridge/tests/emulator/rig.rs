//! A board on a desk, and a whole twin, that run an image.

use std::sync::Arc;

use sidetwin_device_model::board::{Apply, Board, BoardEvent, Design, Inputs, Variant, image};
use sidetwin_firmware_bridge::AppImage;
use sidetwin_firmware_bridge::emulator::Emulator;
use sidetwin_platform::Settings;
use sidetwin_scenarios::sidecharge::Firmware;
use sidetwin_scenarios::{Scenario, Setup, Source};
use sidetwin_sim_core::{Duration, Instant};

/// One board, with no radio or home.
pub struct Rig {
    pub board: Board,
    pub now: Instant,
    pub events: Vec<BoardEvent>,
}

impl Rig {
    /// A board that has just booted `app`.
    pub fn boot(app: &AppImage) -> Self {
        Self::boot_bytes(&app.bytes, app)
    }

    /// A board that has just booted `flashed`, under an emulator that was made for `known`.
    pub fn boot_bytes(flashed: &[u8], known: &AppImage) -> Self {
        let abi = known.header.abi;
        let design = Design {
            variant: Variant::Production,
            apply: Apply::default(),
            platform: Settings { version: 1, abi, public_key: None, require_signature: false },
            loader: Arc::new(Emulator::new(known)),
            flash: image::factory_flash(flashed),
            boot_time: Duration::ZERO,
            uptime_at_boot: Duration::ZERO,
            every_tick: false,
        };
        let board = Board::new(Arc::new(design), 1, 0);
        let mut rig = Self { board, now: Instant::ZERO, events: Vec::new() };
        rig.board.set_power(rig.now, true, &mut rig.events);
        rig.wait_ms(0);
        rig
    }

    pub fn wait_ms(&mut self, wait_ms: u64) {
        let end = self.now + Duration::from_millis(wait_ms);
        while self.board.deadline() <= end {
            self.board.advance(self.board.deadline(), &mut self.events);
        }
        self.now = end;
    }

    pub fn set_pilot_mv(&mut self, pilot_mv: u16) {
        self.board.sense(self.now, Inputs { pilot_mv, ..Inputs::default() });
    }

    /// Types `app COMMAND`, and gives what that prints.
    pub fn ask(&mut self, command: &str) -> Vec<String> {
        let before = self.events.len();
        self.board.shell(self.now, &format!("app {command}"), &mut self.events);
        let printed = self.events[before..].iter().filter_map(|event| match event {
            BoardEvent::Console(line) => Some(line.clone()),
            _ => None,
        });
        printed.collect()
    }

    pub fn log(&self) -> Vec<&str> {
        let lines = self.events.iter().filter_map(|event| match event {
            BoardEvent::Log(line) => Some(line.as_str()),
            _ => None,
        });
        lines.collect()
    }

    pub fn crash(&self) -> Option<&str> {
        self.events.iter().find_map(|event| match event {
            BoardEvent::Crashed(cause) => Some(cause.as_str()),
            _ => None,
        })
    }
}

/// The scenario `text`, whose boards start with `app`.
pub fn scenario(app: &AppImage, text: &str) -> Scenario {
    let loader = Arc::new(Emulator::new(app));
    let firmware =
        Firmware { image: app.bytes.clone().into(), abi: app.header.abi, loader: Some(loader) };
    let setup = Setup { firmware: Some(firmware), ..Setup::default() };
    Scenario::load(&Source::inline("test.ron", text), &setup)
        .unwrap_or_else(|error| panic!("{error}"))
}
