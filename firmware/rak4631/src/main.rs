//! The SideCharge app as an image for the deployed Zephyr platform.
//!
//! `sidetwin firmware build` compiles this with `link.x`; on a host it can only be checked.
#![no_std]
#![no_main]

mod callbacks;
mod head;
#[cfg(target_arch = "arm")]
mod memory;
mod table;

/// Without a watchdog, halting would leave the charger blocked until somebody cuts the power.
#[panic_handler]
fn panic(_: &core::panic::PanicInfo<'_>) -> ! {
    if let Some(board) = table::Board::get() {
        board.release_and_reboot();
    }
    loop {
        core::hint::spin_loop();
    }
}
