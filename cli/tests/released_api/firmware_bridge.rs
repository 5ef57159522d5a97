//! The released API of `sidetwin-firmware-bridge`.

use serde::Serialize;
use serde::de::DeserializeOwned;
use sidetwin_device_model::board::Loader;
use sidetwin_firmware_bridge::{AppImage, Symbol};
use sidetwin_firmware_bridge::build::{Built, MAX_IMAGE_BYTES, MAX_RAM_BYTES, MAX_TIMER_STACK_BYTES,
    Options};
use sidetwin_firmware_bridge::diff::Diff;
use sidetwin_firmware_bridge::emulator::Emulator;
use sidetwin_firmware_bridge::flash::{Flashed, Target};
use sidetwin_firmware_bridge::manifest::{Entry, FORMAT, Finding, Manifest};
#[cfg(feature = "hardware")] use sidetwin_firmware_bridge::probe::Chip;
use sidetwin_firmware_bridge::signing::PrivateKey;
use sidetwin_platform::image::Header;
use sidetwin_protocol::auth::Key;
use sidetwin_scenarios::{InputError, Override, Source};
use sidetwin_scenarios::sidecharge::Firmware;
use sidetwin_sim_core::Duration;
use std::fmt::Debug;
use std::ops::Range;
use std::path::{Path, PathBuf};

use crate::is;

fn f1(bytes: Vec<u8>, header: Header, symbols: Vec<Symbol>) -> AppImage { AppImage { bytes, header,
    symbols } }
implements!(AppImage: Send + Sync + Clone + Debug + PartialEq + Eq);
const _: fn(&Path) -> Result<AppImage, InputError> = AppImage::read;
const _: fn(&str, &[u8]) -> Result<AppImage, InputError> = AppImage::parse;
const _: fn(&AppImage) -> String = AppImage::sha256;
const _: fn(&AppImage) -> bool = AppImage::has_command_key;
const _: fn(&AppImage) -> String = AppImage::to_hex;
fn f2(name: String, addresses: Range<u32>) -> Symbol { Symbol { name, addresses } }
implements!(Symbol: Send + Sync + Clone + Debug + PartialEq + Eq);
fn f3(elf: Vec<u8>, image: AppImage, ram_bytes: u32, stack_bytes: Vec<(&'static str, u32)>) -> Built
    { Built { elf, image, ram_bytes, stack_bytes } }
implements!(Built: Send + Sync + Clone + Debug);
const _: u32 = MAX_IMAGE_BYTES;
const _: u32 = MAX_RAM_BYTES;
const _: u32 = MAX_TIMER_STACK_BYTES;
fn f4(source: PathBuf, version: u8, abi: u32, command_key: Option<Key>) -> Options { Options {
    source, version, abi, command_key } }
implements!(Options: Send + Sync + Clone);
const _: fn(&Options) -> Result<Built, InputError> = sidetwin_firmware_bridge::build::build;
const _: fn(&Path) -> Result<u8, InputError> = sidetwin_firmware_bridge::build::current_version;
const _: fn(&Path) -> Result<PathBuf, InputError> = sidetwin_firmware_bridge::build::find_source;
const _: fn(&Path, u8, u32, Option<Key>) -> Result<Built, InputError> =
    sidetwin_firmware_bridge::build::release;
fn f5<T, I0: FnOnce(&Built) -> Result<T, InputError>>() { let _: fn(&Options, I0) -> Result<(Built,
    T), InputError> = sidetwin_firmware_bridge::build::release_prepared::<T>; }
fn f6(changed: Vec<usize>, chunks: usize, chunks_sent: u32, duration: Option<Duration>) -> Diff {
    Diff { changed, chunks, chunks_sent, duration } }
implements!(Diff: Send + Sync + Clone + Debug + PartialEq + Eq);
const _: fn(&AppImage, &AppImage, &[Override]) -> Result<Diff, InputError> =
    sidetwin_firmware_bridge::diff::diff;
implements!(Emulator: Send + Sync + Loader);
const _: fn(&AppImage) -> Emulator = Emulator::new;
fn f7(replaced: Option<Header>, stale_pages: usize) -> Flashed { Flashed { replaced, stale_pages } }
implements!(Flashed: Send + Sync + Clone + Debug + PartialEq + Eq);
struct MyTarget;
impl Target for MyTarget {
    fn read(&mut self, _: Range<u32>) -> Result<Vec<u8>, InputError> { unimplemented!() }
    fn program(&mut self, _: &[(u32, &[u8])]) -> Result<(), InputError> { unimplemented!() }
    fn reset(&mut self) -> Result<(), InputError> { unimplemented!() }
}
const _: fn(&mut dyn Target) -> Result<AppImage, InputError> =
    sidetwin_firmware_bridge::flash::baseline;
fn f8<I0: FnOnce(&[u8]) -> Result<(), InputError>>() { let _: fn(&mut dyn Target, &AppImage, I0) ->
    Result<Flashed, InputError> = sidetwin_firmware_bridge::flash::flash; }
const _: fn(&AppImage) -> Vec<String> = sidetwin_firmware_bridge::flash::plan;
fn f9(name: String, finding: Finding) -> Entry { Entry { name, finding } }
implements!(Entry: Send + Sync + Clone + Debug + PartialEq + Eq + Serialize + DeserializeOwned);
const _: u32 = FORMAT;
fn f10(v: Finding) { match v {
    Finding::Same { digest } => is::<String>(digest),
    Finding::Different { host, image } => is::<(String, String)>((host, image)),
    Finding::Skipped { reason } => is::<String>(reason),
    Finding::Failed => {}
} }
implements!(Finding: Send + Sync + Clone + Debug + PartialEq + Eq + Serialize + DeserializeOwned);
fn f11(format: u32, sidetwin: String, image_sha256: String, image_bytes: usize, app_version: u8,
    abi: u32, passed: bool, scenarios: Vec<Entry>) -> Manifest { Manifest { format, sidetwin,
    image_sha256, image_bytes, app_version, abi, passed, scenarios } }
implements!(Manifest: Send + Sync + Clone + Debug + PartialEq + Eq + Serialize + DeserializeOwned);
const _: fn(&AppImage, Vec<Entry>) -> Manifest = Manifest::new;
const _: fn(&Path) -> PathBuf = Manifest::path_beside;
const _: fn(&Manifest) -> String = Manifest::to_json;
const _: fn(&Path) -> Result<Manifest, InputError> = Manifest::read;
const _: fn(&Manifest, &AppImage) -> Option<&'static str> = Manifest::objection;
#[cfg(feature = "hardware")] fn f12(v: &Chip) { let _: &bool = &v.dry_run; }
#[cfg(feature = "hardware")] implements!(Chip: Send + Target);
#[cfg(feature = "hardware")] const _: fn(Option<&str>) -> Result<Chip, InputError> = Chip::connect;
#[cfg(feature = "hardware")] fn f13() { let _: fn(_) -> Result<Chip, InputError> = Chip::attach; }
#[cfg(feature = "hardware")] const _: fn(&[String], Option<&str>) -> Result<usize, InputError> =
    sidetwin_firmware_bridge::probe::choose;
implements!(PrivateKey: Send + Sync);
const _: fn() -> Result<PrivateKey, InputError> = PrivateKey::generate;
const _: fn(&Path) -> Result<PrivateKey, InputError> = PrivateKey::read;
const _: fn(&PrivateKey) -> String = PrivateKey::to_pem;
const _: fn(&PrivateKey) -> [u8; 32] = PrivateKey::public_key;
const _: fn(&PrivateKey, &[u8]) -> Result<Vec<u8>, String> = PrivateKey::sign;
const _: fn(&AppImage, &Firmware, &[Source]) -> Result<Manifest, InputError> =
    sidetwin_firmware_bridge::verify::verify;
