//! The flash of boards in various conditions, and what the twin makes of it.

use std::sync::Arc;

use sidetwin_device_model::board::image::factory_flash;
use sidetwin_device_model::board::{Apply, Board, BoardEvent, Design, Variant};
use sidetwin_device_model::flash::Contents;
use sidetwin_firmware_bridge::AppImage;
use sidetwin_firmware_bridge::emulator::Emulator;
use sidetwin_platform::{Mode, Settings};
use sidetwin_sim_core::{Duration, Instant, Stream};

/// A registered board that runs `app`. `serial` makes its keys and credentials its own.
pub fn registered(app: &AppImage, serial: u64) -> Contents {
    let mut flash = factory_flash(&app.bytes);
    // These are the platform's initial stack pointer and its reset vector.
    flash.program(0, [0x2001_0000u32, 0x101].map(u32::to_le_bytes).as_flattened());
    for address in [0xF_4100, 0xF_5100, 0xF_7100, 0xF_F100] {
        let mut secret = [0; 64];
        Stream::new(serial, address, "keys").fill(&mut secret);
        flash.program(address, &secret);
    }
    flash
}

/// A board after a power cut in a delta update. The deployed recovery has copied the incomplete
/// staging area over the app, and has given up.
pub fn stuck(app: &AppImage) -> Contents {
    let mut flash = registered(app, 1);
    // The words are magic, state, size, CRC, version, pages copied and pages.
    let record = [0x4F54_4155u32, 2, 9000, 0x1234_5678, 2, 0, 3];
    flash.program(0xC_FF00, record.map(u32::to_le_bytes).as_flattened());
    flash.program(0xD_1000, &[0x42; 60]);
    let (board, _) = boot(&flash, Arc::new(Emulator::new(app)));
    assert_eq!(board.mode(), Some(Mode::Halted));
    board.flash.contents.clone()
}

/// A board with the deployed platform and this flash, five seconds after it got power.
pub fn boot(flash: &Contents, emulator: Arc<Emulator>) -> (Board, Vec<BoardEvent>) {
    let design = Design {
        variant: Variant::Production,
        apply: Apply::AsDeployed,
        platform: Settings { version: 1, abi: 3, public_key: None, require_signature: false },
        loader: emulator,
        flash: flash.clone(),
        boot_time: Duration::ZERO,
        uptime_at_boot: Duration::ZERO,
        every_tick: false,
    };
    let (mut board, mut events) = (Board::new(Arc::new(design), 1, 0), Vec::new());
    board.set_power(Instant::ZERO, true, &mut events);
    while board.deadline() <= Instant::ZERO + Duration::from_secs(5) {
        board.advance(board.deadline(), &mut events);
    }
    (board, events)
}

/// All of the flash.
pub fn dump(flash: &Contents) -> Vec<u8> {
    flash.to_vec(0..0x10_0000)
}
