//! The whole twin beside a bare Unicorn loop, on the same image: ours, or the file given.

use std::error::Error;
use std::path::Path;
use std::sync::Arc;

use sidetwin_firmware_bridge::AppImage;
use sidetwin_firmware_bridge::build::{self, Options};
use sidetwin_firmware_bridge::emulator::Emulator;
use sidetwin_platform::layout::{APP, APP_RAM, PLATFORM_MAGIC, PLATFORM_TABLE};
use sidetwin_scenarios::sidecharge::Firmware;
use sidetwin_scenarios::{RunOptions, Scenario, Setup, Source};
use unicorn_engine::{Arch, ArmCpuModel, Mode, Prot, RegisterARM, Unicorn, uc_error};

const SIMULATED_S: u32 = 12 * 3600;
const TICK_MS: usize = 100;
const FIRST_TICK_MS: u32 = 10_000;
/// The fastest of these counts, since other work on the computer can only slow a round.
const ROUNDS: usize = 7;
const MIN_RATIO: f64 = 0.5;

/// The bare loop's table entries, two bytes each, and after them its return address.
const TRAPS: u32 = 0x8_F000;
const ENTRIES: u32 = 21;
const RETURN: u32 = TRAPS + 2 * ENTRIES;
const UNPLUGGED_MV: u64 = 2980;

fn main() -> Result<(), Box<dyn Error>> {
    // Cargo adds `--bench`.
    let image = match std::env::args().skip(1).find(|argument| !argument.starts_with("--")) {
        Some(path) => AppImage::read(Path::new(&path))?,
        None => {
            let source = build::find_source(Path::new("."))?;
            build::build(&Options { source, version: 1, abi: 3, command_key: None })?.image
        }
    };
    let scenario = idle_home(&image)?;
    let (mut bare, mut twin) = (0.0, 0.0);
    for _ in 0..ROUNDS {
        bare = speed(|| bare_loop(&image).expect("the bare loop runs")).max(bare);
        twin = speed(|| assert!(scenario.run(RunOptions::default(), None).passed())).max(twin);
    }
    println!("image      {} B, {} h of an idle home", image.bytes.len(), SIMULATED_S / 3600);
    println!("bare loop  {bare:.0} times real time");
    println!("twin       {twin:.0} times real time");
    println!("ratio      {:.2}", twin / bare);
    if twin / bare < MIN_RATIO { Err("the twin is under half as fast".into()) } else { Ok(()) }
}

/// How much faster than real time `simulate` is.
#[expect(clippy::disallowed_methods, reason = "a benchmark measures the wall clock")]
fn speed(simulate: impl FnOnce()) -> f64 {
    let start = std::time::Instant::now();
    simulate();
    f64::from(SIMULATED_S) / start.elapsed().as_secs_f64()
}

fn idle_home(image: &AppImage) -> Result<Scenario, Box<dyn Error>> {
    let text =
        format!(r#"SideCharge(duration: "{SIMULATED_S}s", expect: [AtEnd("device.app_running")])"#);
    let loader = Arc::new(Emulator::new(image));
    let firmware =
        Firmware { image: image.bytes.clone().into(), abi: image.header.abi, loader: Some(loader) };
    let setup = Setup { firmware: Some(firmware), ..Setup::default() };
    Ok(Scenario::load(&Source::inline("idle", &text), &setup)?)
}

/// What the bare loop knows of the world.
#[derive(Default)]
struct Desk {
    uptime_ms: u32,
    relay: u64,
    unconfirmed: bool,
}

/// Calls the timer with no twin around it, and no guard against a fault or an endless loop.
fn bare_loop(image: &AppImage) -> Result<(), uc_error> {
    let mut cpu = Unicorn::new_with_data(Arch::ARM, Mode::THUMB, Desk::default())?;
    cpu.ctl_set_cpu_model(ArmCpuModel::CORTEX_M4.into())?;
    cpu.mem_map(TRAPS.into(), (APP.end - TRAPS).into(), Prot::READ | Prot::EXEC)?;
    cpu.mem_map(0x2000_0000, (APP_RAM.end - 0x2000_0000).into(), Prot::READ | Prot::WRITE)?;
    let table = [PLATFORM_MAGIC, 3].into_iter().chain((TRAPS + 1..RETURN).step_by(2));
    cpu.mem_write(PLATFORM_TABLE.into(), &table.flat_map(u32::to_le_bytes).collect::<Vec<u8>>())?;
    let (bx_lr, wfi) = ([0x70, 0x47], [0x30, 0xBF]);
    cpu.mem_write(TRAPS.into(), &bx_lr.repeat(ENTRIES as usize))?;
    // An end address would be simpler, but Unicorn translates that afresh on every run.
    cpu.mem_write(RETURN.into(), &wfi)?;
    cpu.mem_write(APP.start.into(), &image.bytes)?;
    cpu.add_code_hook(TRAPS.into(), (RETURN - 1).into(), |cpu, address, _| {
        answer(cpu, (address as u32 - TRAPS) / 2).expect("the registers exist");
    })?;

    let call = |cpu: &mut Unicorn<'_, Desk>, offset: usize, argument: u32| {
        let pointer = u32::from_le_bytes(std::array::from_fn(|at| image.bytes[offset + at]));
        cpu.reg_write(RegisterARM::R0, argument.into())?;
        cpu.reg_write(RegisterARM::SP, APP_RAM.start.into())?;
        cpu.reg_write(RegisterARM::LR, (RETURN | 1).into())?;
        if pointer == 0 { Ok(()) } else { cpu.emu_start(pointer.into(), 0, 0, 0) }
    };
    let (init, on_ready, on_msg_sent, on_timer) = (8, 12, 20, 28);
    call(&mut cpu, init, PLATFORM_TABLE)?;
    call(&mut cpu, on_ready, 1)?;
    for uptime_ms in (FIRST_TICK_MS..SIMULATED_S * 1000).step_by(TICK_MS) {
        cpu.get_data_mut().uptime_ms = uptime_ms;
        call(&mut cpu, on_timer, 0)?;
        if std::mem::take(&mut cpu.get_data_mut().unconfirmed) {
            call(&mut cpu, on_msg_sent, 0)?;
        }
    }
    Ok(())
}

/// Answers table entry number `entry` as an idle home would.
fn answer(cpu: &mut Unicorn<'_, Desk>, entry: u32) -> Result<(), uc_error> {
    let (send_msg, is_ready, adc_read_mv, gpio_get, gpio_set, uptime_ms) = (0, 1, 5, 6, 7, 9);
    let is_first = cpu.reg_read(RegisterARM::R0)? == 0;
    if entry == gpio_set && is_first {
        cpu.get_data_mut().relay = cpu.reg_read(RegisterARM::R1)?;
    }
    let desk = cpu.get_data_mut();
    desk.unconfirmed |= entry == send_msg;
    let result = match entry {
        _ if entry == is_ready => 1,
        _ if entry == adc_read_mv && is_first => UNPLUGGED_MV,
        _ if entry == gpio_get && is_first => desk.relay,
        _ if entry == uptime_ms => desk.uptime_ms.into(),
        _ => 0,
    };
    cpu.reg_write(RegisterARM::R0, result)
}
