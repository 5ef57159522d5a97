//! The whole twin beside QEMU in a bare loop, on the C example, our image and any files given.
//!
//! It then times explorations of the C example, unless it is given `--no-explore`.

use std::error::Error;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode, Output};
use std::sync::Arc;

use rayon::prelude::*;
use sidetwin_firmware_bridge::build::{self, Options};
use sidetwin_firmware_bridge::emulator::Emulator;
use sidetwin_firmware_bridge::{AppImage, sdk};
use sidetwin_platform::layout::APP;
use sidetwin_scenarios::campaign::{Campaign, Request, Work};
use sidetwin_scenarios::{Catalog, Firmware, RunOptions, Scenario, Setup, Source};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const SIMULATED_S: u32 = 24 * 3600;
/// A run of this length measures QEMU's start-up. Its long run is longer by [`SIMULATED_S`].
const START_UP_S: u32 = 60;
const TICKS_PER_S: u32 = 10;
/// The fastest of these counts, since other work on the computer can only slow a round.
const ROUNDS: usize = 5;
const MIN_RATIO: f64 = 1.0;

const EXPLORATIONS: u64 = 1000;
const EXPLORATION_THREADS: usize = 2;

/// This is `ticks_wanted` in `guest/loop.ld`.
const TICKS_ADDRESS: u32 = 0x2000_0000;

fn main() -> ExitCode {
    match compare() {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

fn compare() -> Result<()> {
    let (mut explores, mut files) = (true, Vec::new());
    for argument in std::env::args().skip(1) {
        match argument.as_str() {
            // Cargo adds this one.
            "--bench" => {}
            "--no-explore" => explores = false,
            flag if flag.starts_with('-') => {
                return Err(format!("unknown flag {flag}: give images, or --no-explore").into());
            }
            path => files.push((path.to_owned(), AppImage::read(Path::new(path))?)),
        }
    }
    let version = run(Command::new("qemu-system-arm").arg("--version"))?.stdout;
    println!("{}", String::from_utf8_lossy(&version).lines().next().unwrap_or_default());

    let folder = tempfile::tempdir()?;
    write_sdk(folder.path())?;
    build_guest_loop(folder.path())?;
    let example = build_example(folder.path())?;
    let source = build::find_source(&here(""))?;
    let ours = build::build(&Options { source, version: 1, abi: 3, command_key: None })?.image;
    let mut images = vec![("C example".to_owned(), example.clone()), ("Ours".to_owned(), ours)];
    images.extend(files);

    println!("Times real time over {} h of an idle home, best of {ROUNDS}", SIMULATED_S / 3600);
    println!("{:<12}{:>8}{:>10}{:>10}{:>8}", "Image", "Bytes", "QEMU", "Twin", "Ratio");
    let mut slow = Vec::new();
    for (name, image) in &images {
        let (qemu, twin) = speeds(folder.path(), image)?;
        let (bytes, ratio) = (image.bytes.len(), twin / qemu);
        println!("{name:<12}{bytes:>8}{qemu:>10.0}{twin:>10.0}{ratio:>8.2}");
        if ratio < MIN_RATIO {
            slow.push(name.as_str());
        }
    }
    if explores {
        let what = format!("{EXPLORATIONS} explorations of the C example");
        let (elapsed_s, failed) = timed(|| explore(&example))?;
        println!("{what} on {EXPLORATION_THREADS} threads: {elapsed_s:.1} s, {failed} failed");
    }
    if !slow.is_empty() {
        return Err(format!("the twin is slower than QEMU on: {}", slow.join(", ")).into());
    }
    Ok(())
}

/// How much faster than real time QEMU and the twin are. They take turns, to share any slow spell.
fn speeds(folder: &Path, image: &AppImage) -> Result<(f64, f64)> {
    fs::write(folder.join("image.bin"), &image.bytes)?;
    let text =
        format!(r#"SideCharge(duration: "{SIMULATED_S}s", expect: [AtEnd("device.app_running")])"#);
    let setup = Setup { firmware: Some(firmware(image)), ..Setup::default() };
    let idle_home = Scenario::load(&Source::inline("idle", &text), &setup)?;

    let [mut short_s, mut long_s, mut twin_s] = [f64::INFINITY; 3];
    for _ in 0..ROUNDS {
        short_s = timed(|| run_qemu(folder, START_UP_S))?.0.min(short_s);
        long_s = timed(|| run_qemu(folder, START_UP_S + SIMULATED_S))?.0.min(long_s);
        twin_s = timed(|| run_twin(&idle_home))?.0.min(twin_s);
    }
    if long_s <= short_s {
        return Err("QEMU's long run took no longer than its start-up".into());
    }
    Ok((f64::from(SIMULATED_S) / (long_s - short_s), f64::from(SIMULATED_S) / twin_s))
}

/// The seconds that `work` takes, and its result.
#[expect(clippy::disallowed_methods, reason = "a benchmark measures the wall clock")]
fn timed<T>(work: impl FnOnce() -> Result<T>) -> Result<(f64, T)> {
    let start = std::time::Instant::now();
    let result = work()?;
    Ok((start.elapsed().as_secs_f64(), result))
}

fn firmware(image: &AppImage) -> Firmware {
    let loader = Arc::new(Emulator::new(image));
    Firmware { image: image.bytes.clone().into(), abi: image.header.abi, loader: Some(loader) }
}

fn run_twin(idle_home: &Scenario) -> Result<()> {
    let run = idle_home.run(RunOptions { every_tick: true, ..RunOptions::default() }, None);
    if run.passed() { Ok(()) } else { Err("the idle home failed in the twin".into()) }
}

/// Runs `image.bin` under `loop.elf`, and checks the guest's own account of the run.
fn run_qemu(folder: &Path, simulated_s: u32) -> Result<()> {
    let ticks = simulated_s * TICKS_PER_S;
    let output = run(Command::new("qemu-system-arm")
        .current_dir(folder)
        .args(["-machine", "mps2-an386", "-nic", "none", "-kernel", "loop.elf"])
        .args(["-display", "none", "-monitor", "none", "-serial", "none"])
        .args(["-chardev", "stdio,id=report"])
        .args(["-semihosting-config", "enable=on,target=native,chardev=report"])
        .args(["-device", &format!("loader,addr={},file=image.bin,force-raw=on", APP.start)])
        .args(["-device", &format!("loader,addr={TICKS_ADDRESS},data={ticks},data-len=4")]))?;
    let report = String::from_utf8_lossy(&output.stdout);
    let numbers: Vec<_> = report.lines().map(str::parse::<u32>).collect();
    match numbers[..] {
        // An app that reads its pilot less than once a second is not doing its work.
        [Ok(done), Ok(pilot_readings)] if done == ticks && pilot_readings >= simulated_s => Ok(()),
        _ => {
            Err(format!("of {ticks} ticks, QEMU's ticks and pilot readings are {report:?}").into())
        }
    }
}

/// Gives the number of runs that broke an invariant. It does not shrink them.
fn explore(image: &AppImage) -> Result<u32> {
    let request = Request {
        source: Catalog::built_in().find(Path::new("interlock-cool-call"))?.remove(0),
        overrides: vec!["limits.uplinks_per_hour=20".parse()?],
        image: None,
        abi: None,
        work: Work::Explore(EXPLORATIONS),
    };
    let campaign = Campaign::new(request, Some(firmware(image)))?;
    let threads = rayon::ThreadPoolBuilder::new().num_threads(EXPLORATION_THREADS).build()?;
    let records: std::result::Result<Vec<_>, _> = threads
        .install(|| (0..campaign.jobs()).into_par_iter().map(|job| campaign.run(job)).collect());
    Ok(records?.iter().map(|record| record.failed).sum())
}

fn write_sdk(folder: &Path) -> Result<()> {
    for (path, contents) in sdk::files() {
        let path = folder.join(path);
        fs::create_dir_all(path.parent().unwrap_or(folder))?;
        fs::write(path, contents)?;
    }
    Ok(())
}

fn build_example(folder: &Path) -> Result<AppImage> {
    fs::create_dir(folder.join("src"))?;
    for entry in fs::read_dir(here("../examples/c-app/src"))? {
        let entry = entry?;
        fs::copy(entry.path(), folder.join("src").join(entry.file_name()))?;
    }
    run(Command::new("make").current_dir(folder))?;
    Ok(AppImage::read(&folder.join("build/app.elf"))?)
}

fn build_guest_loop(folder: &Path) -> Result<()> {
    run(Command::new("arm-none-eabi-gcc")
        .current_dir(folder)
        .args(["-mcpu=cortex-m4", "-mthumb", "-mfloat-abi=hard", "-mfpu=fpv4-sp-d16", "-O2"])
        .args(["-ffreestanding", "-nostdlib", "-Wl,--nmagic", "-I.", "-o", "loop.elf", "-T"])
        .args([here("benches/guest/loop.ld"), here("benches/guest/loop.c")]))?;
    Ok(())
}

/// The path of a file, given from this crate's folder.
fn here(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

fn run(command: &mut Command) -> Result<Output> {
    let program = command.get_program().display().to_string();
    let output = command
        .output()
        .map_err(|error| format!("cannot run {program}, which the benchmark needs: {error}"))?;
    if !output.status.success() {
        let complaint = String::from_utf8_lossy(&output.stderr);
        return Err(format!("{program} failed ({})\n{complaint}", output.status).into());
    }
    Ok(output)
}
