//! The released API of `sidetwin-platform`.

use embedded_storage::nor_flash::NorFlash;
use sidetwin_platform::{Installer, Journaled, Mode, Platform, Progress, Record, Restart, Settings,
    ShellAction, Transfer};
use sidetwin_platform::flash::BLOCK_BYTES;
use sidetwin_platform::image::{HEADER_BYTES, Header, KEY_OFFSET, KEY_SLOT_BYTES, MAGIC, MARK,
    Refusal, VERSION_OFFSET};
use sidetwin_platform::layout::{APP, APP_RAM, CREDENTIALS, FLASH_BYTES, PAGE_BYTES, PLATFORM_MAGIC,
    PLATFORM_TABLE, PLATFORM_TABLE_VERSION, RECORD, RECORD_PAGE, SIDEWALK_KEYS, STAGING,
    UNIQUE_KEY};
use sidetwin_protocol::ota::{Phase, Reply, Start};
use std::fmt::{Debug, Display, Error, Write};
use std::hash::Hash;
use std::ops::Range;

use crate::is;

struct MyInstaller;
impl Installer for MyInstaller {
    fn stage<F: NorFlash>(&mut self, _: &mut F, _: &mut Transfer) -> Result<(), F::Error> {
        unimplemented!() }
    fn begin(&mut self, _: &Transfer) { unimplemented!() }
    fn recover<F: NorFlash>(&mut self, _: &mut F) -> bool { unimplemented!() }
    fn step<F: NorFlash>(&mut self, _: &mut F) -> Progress { unimplemented!() }
}
fn f1<X: Installer, F: NorFlash>() { let _: fn(&mut X, &mut F) -> Result<(), F::Error> =
    X::release_staging::<F>; }
implements!(Journaled: Send + Sync + Clone + Debug + Default + Installer);
fn f2(v: Mode) { match v {
    Mode::App(v0) => is::<Header>(v0),
    Mode::PlatformOnly(v0) => is::<Refusal>(v0),
    Mode::Installing | Mode::Halted => {}
} }
implements!(Mode: Send + Sync + Clone + Copy + Debug + PartialEq + Eq + Hash);
fn f3<I: Installer, I0: NorFlash>() { let _: fn(&mut I0, Settings, I) -> Platform<I> =
    <Platform<I>>::boot; }
fn f4<I: Installer>() { let _: fn(&Platform<I>) -> Mode = <Platform<I>>::mode; }
fn f5<I: Installer>() { let _: fn(&Platform<I>) -> Phase = <Platform<I>>::phase; }
fn f6<I: Installer>() { let _: fn(&mut Platform<I>) = <Platform<I>>::disable_app; }
fn f7<I: Installer, I0: NorFlash>() { let _: fn(&mut Platform<I>, &mut I0, u32, &[u8]) ->
    Option<Reply> = <Platform<I>>::on_ota; }
fn f8<I: Installer>() { let _: fn(&Platform<I>, u32) -> Option<u32> = <Platform<I>>::idle_ms; }
fn f9<I: Installer, I0: NorFlash>() { let _: fn(&mut Platform<I>, &mut I0, u32) -> Option<Restart> =
    <Platform<I>>::poll; }
fn f10<'a, I: Installer, I0: Write>(_: &'a str) { let _: fn(&Platform<I>, &'a str, bool, &mut I0) ->
    Result<ShellAction<'a>, Error> = <Platform<I>>::shell; }
fn f11(v: Progress) { match v {
    Progress::More | Progress::Done | Progress::Failed | Progress::Halted => {}
} }
implements!(Progress: Send + Sync + Clone + Copy + Debug + PartialEq + Eq);
fn f12(size_bytes: u32, crc32: u32, version: u32, pages_copied: u32, pages: u32) -> Record { Record
    { size_bytes, crc32, version, pages_copied, pages } }
implements!(Record: Send + Sync + Clone + Copy + Debug + Default + PartialEq + Eq);
const _: u32 = Record::BYTES;
const _: fn(&Start) -> Record = Record::new;
fn f13<I0: NorFlash>() { let _: fn(&mut I0) -> Option<Record> = Record::read; }
fn f14<F: NorFlash>() { let _: fn(&Record, &mut F) -> Result<(), F::Error> = Record::write::<F>; }
fn f15<F: NorFlash>() { let _: fn(&mut F) -> Result<(), F::Error> = Record::clear::<F>; }
fn f16(v: Restart) { match v {
    Restart::Reboot | Restart::InPlace => {}
} }
implements!(Restart: Send + Sync + Clone + Copy + Debug + PartialEq + Eq);
fn f17(version: u8, abi: u32, public_key: Option<[u8; 32]>, require_signature: bool) -> Settings {
    Settings { version, abi, public_key, require_signature } }
implements!(Settings: Send + Sync + Clone + Copy + Debug);
fn f18<'a>(v: ShellAction<'a>) { match v {
    ShellAction::Send(v0) => is::<Reply>(v0),
    ShellAction::App { command, args } => is::<(&'a str, Option<&'a str>)>((command, args)),
    ShellAction::Done | ShellAction::Refused => {}
} }
implements!(ShellAction<'static>: Send + Sync + Clone + Copy + Debug + PartialEq + Eq);
implements!(Transfer: Send + Sync + Clone + Debug);
const _: fn(&Transfer) -> &Start = Transfer::start;
fn f19<F: NorFlash, I0: FnMut(&[u8])>() { let _: fn(&Transfer, &mut F, Range<u32>, I0) -> Result<(),
    F::Error> = Transfer::scan::<F>; }
fn f20<F: NorFlash>() { let _: fn(&Transfer, &mut F, u32, &mut [u8]) -> Result<(), F::Error> =
    Transfer::read::<F>; }
const _: u32 = BLOCK_BYTES;
fn f21() { let _: fn(Range<u32>) -> _ = sidetwin_platform::flash::blocks; }
fn f22<F: NorFlash>() { let _: fn(&mut F, u32, u32, Range<u32>) -> Result<(), F::Error> =
    sidetwin_platform::flash::copy::<F>; }
fn f23<F: NorFlash>() { let _: fn(&mut F, u32, u32) -> Result<u32, F::Error> =
    sidetwin_platform::flash::crc32::<F>; }
fn f24<F: NorFlash>() { let _: fn(&mut F, u32) -> Result<(), F::Error> =
    sidetwin_platform::flash::erase_page::<F>; }
fn f25<F: NorFlash>() { let _: fn(&mut F, Range<u32>) -> Result<(), F::Error> =
    sidetwin_platform::flash::erase_used::<F>; }
fn f26<F: NorFlash>() { let _: fn(&mut F, Range<u32>) -> Result<bool, F::Error> =
    sidetwin_platform::flash::is_blank::<F>; }
fn f27<F: NorFlash, I0: FnMut(&[u8])>() { let _: fn(&mut F, Range<u32>, I0) -> Result<(), F::Error>
    = sidetwin_platform::flash::scan::<F>; }
fn f28<F: NorFlash>() { let _: fn(&mut F, u32, &[u8]) -> Result<(), F::Error> =
    sidetwin_platform::flash::write_padded::<F>; }
const _: usize = HEADER_BYTES;
fn f29(abi: u32, version: u8, marked: bool) -> Header { Header { abi, version, marked } }
implements!(Header: Send + Sync + Clone + Copy + Debug + PartialEq + Eq + Hash);
const _: fn(&[u8]) -> Option<Header> = Header::parse;
const _: fn(&[u8], u32) -> Result<Header, Refusal> = Header::accept;
const _: usize = KEY_OFFSET;
const _: usize = KEY_SLOT_BYTES;
const _: u32 = MAGIC;
const _: [u8; 3] = MARK;
fn f30(v: Refusal) { match v {
    Refusal::WrongAbi(v0) => is::<u32>(v0),
    Refusal::BadMagic | Refusal::InitFailed => {}
} }
implements!(Refusal: Send + Sync + Clone + Copy + Debug + PartialEq + Eq + Hash + Display);
const _: usize = VERSION_OFFSET;
const _: Range<u32> = APP;
const _: Range<u32> = APP_RAM;
const _: Range<u32> = CREDENTIALS;
const _: u32 = FLASH_BYTES;
const _: u32 = PAGE_BYTES;
const _: u32 = PLATFORM_MAGIC;
const _: u32 = PLATFORM_TABLE;
const _: u32 = PLATFORM_TABLE_VERSION;
const _: u32 = RECORD;
const _: u32 = RECORD_PAGE;
const _: Range<u32> = SIDEWALK_KEYS;
const _: Range<u32> = STAGING;
const _: Range<u32> = UNIQUE_KEY;
