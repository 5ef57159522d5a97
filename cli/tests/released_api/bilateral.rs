//! The released API of `sidetwin-bilateral`.

use serde::Serialize;
use serde::de::DeserializeOwned;
use sidetwin_bilateral::{Activity, Address, Advert, AttError, Beacon, Bond, Bytes, CYCLE_MS, Cause,
    Characteristic, Command, Config, DUTY_PERCENT, DataPoint, Direction, Drive, Health, Hello, Key,
    Lights, Message, Mode, Note, Offer, PALETTE, PWM_PERCENT, Packet, Pattern, Pdu, Plan, Port, Rgb,
    Role, SESSION_S, Settings, Stored, Strictness, SyncState, Timing, Unit, Verdict, Version, Wish};
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::ops::RangeInclusive;

use crate::is;

fn f1(v: Activity) { match v {
    Activity::Seeking | Activity::Pairing | Activity::Unpaired | Activity::Together |
        Activity::Fallback | Activity::LongFallback | Activity::Alone | Activity::Held |
        Activity::Stopping => {}
} }
implements!(Activity: Send + Sync + Clone + Copy + Debug + PartialEq + Eq);
fn f2(v: Address) -> [u8; 6] { v }
fn f3(v: Advert) { match v {
    Advert::Pairing { battery_percent } => is::<u8>(battery_percent),
    Advert::Configuration => {}
} }
implements!(Advert: Send + Sync + Clone + Copy + Debug + PartialEq + Eq);
const _: fn(Advert, Address) -> Bytes = Advert::encode;
const _: fn(&[u8]) -> Option<Advert> = Advert::decode;
fn f4(v: AttError) { match v {
    AttError::InvalidHandle | AttError::ReadNotPermitted | AttError::WriteNotPermitted |
        AttError::Unbonded | AttError::WrongLength | AttError::Unconfirmed | AttError::OutOfRange =>
        {}
} }
implements!(AttError: Send + Sync + Clone + Copy + Debug + PartialEq + Eq + Hash);
fn f5(time_us: u64, session_ms: u32, sequence: u8, quality: u8) -> Beacon { Beacon { time_us,
    session_ms, sequence, quality } }
implements!(Beacon: Send + Sync + Clone + Copy + Debug + PartialEq + Eq);
fn f6(address: Address, key: Key) -> Bond { Bond { address, key } }
implements!(Bond: Send + Sync + Clone + Copy + Debug + Default + PartialEq + Eq);
fn f7(v: Bytes) -> heapless::Vec<u8, 96> { v }
const _: RangeInclusive<u16> = CYCLE_MS;
fn f8(v: Cause) { match v {
    Cause::Emergency | Cause::SessionEnd | Cause::LowBattery | Cause::Version => {}
} }
implements!(Cause: Send + Sync + Clone + Copy + Debug + PartialEq + Eq + Hash);
fn f9(v: Characteristic) { match v {
    Characteristic::Command | Characteristic::CycleMs | Characteristic::Intensity |
        Characteristic::Pattern | Characteristic::Role | Characteristic::SessionMs |
        Characteristic::Sequence | Characteristic::Shutdown | Characteristic::Duty |
        Characteristic::PeerBattery | Characteristic::Mode | Characteristic::CustomFrequency |
        Characteristic::CustomDuty | Characteristic::Pwm | Characteristic::LedEnable |
        Characteristic::LedColorMode | Characteristic::LedPalette | Characteristic::LedRgb |
        Characteristic::LedBrightness | Characteristic::SessionSeconds | Characteristic::SessionTime
        | Characteristic::Battery => {}
} }
implements!(Characteristic: Send + Sync + Clone + Copy + Debug + PartialEq + Eq + Hash + Serialize +
    DeserializeOwned);
const _: [Characteristic; 22] = Characteristic::ALL;
const _: fn(u16) -> Option<Characteristic> = Characteristic::at;
const _: fn(Characteristic) -> usize = Characteristic::size_bytes;
const _: fn(Characteristic, u32) -> heapless::Vec<u8, 4> = Characteristic::encode;
const _: fn(Characteristic, &[u8]) -> Option<u32> = Characteristic::decode;
fn f10(v: Command) { match v {
    Command::NoOp | Command::Start | Command::Stop | Command::Sync | Command::ModeChange |
        Command::Emergency | Command::Pattern => {}
} }
implements!(Command: Send + Sync + Clone + Copy + Debug + PartialEq + Eq);
fn f11(address: Address, version: Version, timing: Timing, lone_motor: bool, cutoff_mv: u16) ->
    Config { Config { address, version, timing, lone_motor, cutoff_mv } }
implements!(Config: Send + Sync + Clone + Copy + Debug);
const _: RangeInclusive<u8> = DUTY_PERCENT;
fn f12(timestamp_ms: u32, cycle_ms: u16, intensity_percent: u8, pattern: Pattern, role: Role,
    sequence: u16, battery_percent: u8, late_us: i32, shortened_us: u32, missed: u32, back_emf_mv:
    u16) -> DataPoint { DataPoint { timestamp_ms, cycle_ms, intensity_percent, pattern, role,
    sequence, battery_percent, late_us, shortened_us, missed, back_emf_mv } }
implements!(DataPoint: Send + Sync + Clone + Copy + Debug + PartialEq + Eq + Hash + Display);
fn f13(v: Direction) { match v {
    Direction::Forward | Direction::Reverse => {}
} }
implements!(Direction: Send + Sync + Clone + Copy + Debug + PartialEq + Eq + Hash);
fn f14(direction: Direction, compare: u16, until_us: i64) -> Drive { Drive { direction, compare,
    until_us } }
implements!(Drive: Send + Sync + Clone + Copy + Debug + PartialEq + Eq);
fn f15(v: Health) { match v {
    Health::Fine | Health::Retrying | Health::Failed => {}
} }
implements!(Health: Send + Sync + Clone + Copy + Debug + Default + PartialEq + Eq);
const _: [&str; 3] = Health::NAMES;
fn f16(battery_percent: u8, serving: bool, session_ms: u32) -> Hello { Hello { battery_percent,
    serving, session_ms } }
implements!(Hello: Send + Sync + Clone + Copy + Debug + PartialEq + Eq);
fn f17(v: Key) -> [u8; 16] { v }
fn f18(status: bool, colour: Rgb, until_us: i64) -> Lights { Lights { status, colour, until_us } }
implements!(Lights: Send + Sync + Clone + Copy + Debug + PartialEq + Eq);
const _: Lights = Lights::DARK;
fn f19(command: Command, sequence: u16, timestamp_ms: u32, data: u32) -> Message { Message {
    command, sequence, timestamp_ms, data } }
implements!(Message: Send + Sync + Clone + Copy + Debug + PartialEq + Eq);
fn f20(v: Mode) { match v {
    Mode::HalfHertz | Mode::OneHertz | Mode::OneAndAHalfHertz | Mode::TwoHertz | Mode::Custom => {}
} }
implements!(Mode: Send + Sync + Clone + Copy + Debug + PartialEq + Eq + Hash);
fn f21(v: Note) { match v {
    Note::Versions(v0) => is::<Verdict>(v0),
    Note::Rejected(v0) => is::<&'static str>(v0),
    Note::Elected(v0) => is::<Role>(v0),
    Note::Planned(v0) => is::<Wish>(v0),
    Note::Warning(v0) => is::<&'static str>(v0),
    Note::Alone { motor_held } => is::<bool>(motor_held),
    Note::Stalled { again } => is::<bool>(again),
    Note::Stopping(v0) => is::<Cause>(v0),
    Note::StoreCleared | Note::WindowClosed | Note::AwaitsConfirmation | Note::Bonded |
        Note::PairingFailed | Note::PeerLost | Note::PeerBack | Note::LongFallback | Note::TookOver
        | Note::FactoryReset => {}
} }
implements!(Note: Send + Sync + Clone + Copy + Debug + PartialEq + Eq + Hash + Display);
fn f22(v: Offer) { match v {
    Offer::Key(v0) => is::<Option<Key>>(v0),
    Offer::Confirmed => {}
} }
implements!(Offer: Send + Sync + Clone + Copy + Debug + PartialEq + Eq);
const _: [Rgb; 16] = PALETTE;
const _: RangeInclusive<u8> = PWM_PERCENT;
fn f23(v: Packet) { match v {
    Packet::Message(v0) => is::<Message>(v0),
    Packet::Version(v0) => is::<Version>(v0),
    Packet::Verdict(v0) => is::<Verdict>(v0),
    Packet::Hello(v0) => is::<Hello>(v0),
    Packet::Beacon(v0) => is::<Beacon>(v0),
    Packet::Plan(v0) => is::<Plan>(v0),
    Packet::Wish(v0) => is::<Wish>(v0),
} }
implements!(Packet: Send + Sync + Clone + Copy + Debug + PartialEq + Eq + Display);
const _: fn(&Packet) -> Bytes = Packet::encode;
const _: fn(&[u8]) -> Option<Packet> = Packet::decode;
fn f24(v: Pattern) { match v {
    Pattern::Fixed | Pattern::Alternating | Pattern::Unilateral => {}
} }
implements!(Pattern: Send + Sync + Clone + Copy + Debug + PartialEq + Eq + Hash + DeserializeOwned);
const _: [&str; 3] = Pattern::NAMES;
fn f25<'a>(v: Pdu<'a>) { match v {
    Pdu::Error { request, handle, error } => is::<(u8, u16, AttError)>((request, handle, error)),
    Pdu::Read { handle } => is::<u16>(handle),
    Pdu::Value(v0) => is::<&'a [u8]>(v0),
    Pdu::Write { handle, value } => is::<(u16, &'a [u8])>((handle, value)),
    Pdu::Notify { handle, value } => is::<(u16, &'a [u8])>((handle, value)),
    Pdu::Tell { handle, value } => is::<(u16, &'a [u8])>((handle, value)),
    Pdu::Written => {}
} }
implements!(Pdu<'static>: Send + Sync + Clone + Copy + Debug + PartialEq + Eq);
fn f26<'a>() { let _: fn(&Pdu<'a>) -> Bytes = <Pdu<'a>>::encode; }
fn f27<'a>() { let _: fn(&'a [u8]) -> Option<Pdu<'a>> = <Pdu<'a>>::decode; }
fn f28(wish: Wish, anchor_ms: u32) -> Plan { Plan { wish, anchor_ms } }
implements!(Plan: Send + Sync + Clone + Copy + Debug + PartialEq + Eq);
struct MyPort;
impl Port for MyPort {
    fn drive(&mut self, _: Drive) { unimplemented!() }
    fn coast(&mut self) { unimplemented!() }
    fn back_emf_adc_mv(&mut self) -> Option<u16> { unimplemented!() }
    fn battery_mv(&mut self) -> u16 { unimplemented!() }
    fn feed_watchdog(&mut self) { unimplemented!() }
    fn save(&mut self, _: &[u8]) { unimplemented!() }
    fn sleep(&mut self) { unimplemented!() }
    fn advertise(&mut self, _: Option<&[u8]>) { unimplemented!() }
    fn scan(&mut self, _: bool) { unimplemented!() }
    fn connect(&mut self, _: Option<Address>) { unimplemented!() }
    fn disconnect(&mut self, _: Address) { unimplemented!() }
    fn offer(&mut self, _: Address, _: Offer) { unimplemented!() }
    fn send(&mut self, _: Address, _: &[u8]) { unimplemented!() }
    fn backlog(&self, _: Address) -> usize { unimplemented!() }
    fn note(&mut self, _: Note) { unimplemented!() }
    fn log(&mut self, _: DataPoint) { unimplemented!() }
}
fn f29(v: Rgb) -> [u8; 3] { v }
fn f30(v: Role) { match v {
    Role::Standalone | Role::Server | Role::Client => {}
} }
implements!(Role: Send + Sync + Clone + Copy + Debug + PartialEq + Eq + Hash);
const _: [&str; 3] = Role::NAMES;
const _: RangeInclusive<u16> = SESSION_S;
fn f31(mode: Mode, custom_cycle_ms: u16, custom_duty_percent: u8, custom_pattern: Pattern,
    pwm_percent: u8, led_enabled: bool, led_custom: bool, palette_index: u8, rgb: Rgb,
    brightness_percent: u8, session_s: u16) -> Settings { Settings { mode, custom_cycle_ms,
    custom_duty_percent, custom_pattern, pwm_percent, led_enabled, led_custom, palette_index, rgb,
    brightness_percent, session_s } }
implements!(Settings: Send + Sync + Clone + Copy + Debug + PartialEq + Eq + Hash + Default);
const _: fn(Settings, u16, u8, Pattern) -> Settings = Settings::with_timing;
const _: fn(&Settings) -> u16 = Settings::cycle_ms;
const _: fn(&Settings) -> u8 = Settings::duty_percent;
const _: fn(&Settings) -> Pattern = Settings::pattern;
const _: fn(&Settings) -> i64 = Settings::pulse_us;
const _: fn(&Settings) -> Rgb = Settings::colour;
fn f32(settings: Settings, peer: Option<Bond>, app: Option<Bond>, peer_may_run: bool, sessions: u32,
    stalls: u32) -> Stored { Stored { settings, peer, app, peer_may_run, sessions, stalls } }
implements!(Stored: Send + Sync + Clone + Copy + Debug + Default + PartialEq + Eq);
const _: fn(&Stored) -> Bytes = Stored::encode;
const _: fn(&[u8]) -> Option<Stored> = Stored::decode;
fn f33(v: Strictness) { match v {
    Strictness::Disabled | Strictness::Compatible | Strictness::Strict => {}
} }
implements!(Strictness: Send + Sync + Clone + Copy + Debug + PartialEq + Eq + DeserializeOwned);
fn f34(v: SyncState) { match v {
    SyncState::Init | SyncState::Connected | SyncState::Synced | SyncState::DriftDetected |
        SyncState::Disconnected | SyncState::Error => {}
} }
implements!(SyncState: Send + Sync + Clone + Copy + Debug + Default + PartialEq + Eq);
const _: [&str; 6] = SyncState::NAMES;
fn f35(v: Timing) { match v {
    Timing::Guarded | Timing::OnReceipt => {}
} }
implements!(Timing: Send + Sync + Clone + Copy + Debug + PartialEq + Eq + DeserializeOwned);
implements!(Unit: Send + Sync + Clone + Debug);
fn f36<I0: Port>() { let _: fn(&mut Unit, i64, Address, &mut I0) = Unit::on_bond_request; }
fn f37<I0: Port>() { let _: fn(&mut Unit, i64, Address, &[u8], &mut I0) = Unit::on_pdu; }
fn f38<I0: Port>() { let _: fn(&mut Unit, i64, Address, &[u8], &mut I0) = Unit::on_advert; }
fn f39<I0: Port>() { let _: fn(&mut Unit, i64, Address, &mut I0) = Unit::on_connected; }
fn f40<I0: Port>() { let _: fn(&mut Unit, i64, Address, &mut I0) = Unit::on_disconnected; }
fn f41<I0: Port>() { let _: fn(&mut Unit, i64, Address, Option<Key>, &mut I0) = Unit::on_secured; }
const _: fn(&Unit) -> Activity = Unit::activity;
const _: fn(&Unit) -> Role = Unit::role;
const _: fn(&Unit) -> Settings = Unit::settings;
const _: fn(&Unit) -> Verdict = Unit::verdict;
const _: fn(&Unit) -> Health = Unit::health;
const _: fn(&Unit) -> (SyncState, u8) = Unit::sync;
const _: fn(&Unit) -> u32 = Unit::missed;
const _: fn(&Unit, i64) -> Lights = Unit::lights;
fn f42<I0: Port>() { let _: fn(Config, &[u8], u32, bool, &mut I0) -> Unit = Unit::boot; }
const _: fn(&Unit) -> i64 = Unit::deadline_us;
fn f43<I0: Port>() { let _: fn(&mut Unit, i64, &mut I0) = Unit::poll; }
fn f44<I0: Port>() { let _: fn(&mut Unit, i64, bool, &mut I0) = Unit::on_button; }
fn f45(v: Verdict) { match v {
    Verdict::Unknown | Verdict::Exact | Verdict::Patch | Verdict::Minor | Verdict::Major |
        Verdict::Development => {}
} }
implements!(Verdict: Send + Sync + Clone + Copy + Debug + PartialEq + Eq + Hash);
const _: [&str; 6] = Verdict::NAMES;
fn f46(hash: u32, number: [u8; 3], strictness: Strictness) -> Version { Version { hash, number,
    strictness } }
implements!(Version: Send + Sync + Clone + Copy + Debug + PartialEq + Eq);
const _: fn(&Version, &Version) -> Verdict = Version::compare;
fn f47(settings: Settings, paused: bool) -> Wish { Wish { settings, paused } }
implements!(Wish: Send + Sync + Clone + Copy + Debug + PartialEq + Eq + Hash + Display);
