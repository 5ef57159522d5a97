//! The released API of `sidetwin-device-model`.

use embedded_storage::nor_flash::{ErrorType, NorFlash, ReadNorFlash};
use serde::Serialize;
use serde::de::DeserializeOwned;
use sidetwin_app::Changed;
use sidetwin_bilateral::{Direction, Drive};
use sidetwin_device_model::board::{App, Apply, BoardEvent, Callback, Channel, Design, Fault,
    HostLoader, Inputs, Io, Loader, Pin, Variant};
use sidetwin_device_model::board::printf::{Arguments, MAX_LINE_BYTES};
use sidetwin_device_model::clock::Crystal;
use sidetwin_device_model::flash::{Contents, Flash, Moment, PowerCut};
use sidetwin_device_model::home::{Action, Contacts, Home, HomeEvent, Loads, Plan, Relay, Season,
    Wiring};
use sidetwin_device_model::stimulator::{Bridge, Power};
use sidetwin_platform::{Mode, Settings};
use sidetwin_platform::image::Header;
use sidetwin_protocol::auth::Key;
use sidetwin_protocol::ota::Phase;
use sidetwin_protocol::telemetry::Pilot;
use sidetwin_sim_core::{Duration, Instant, Stream};
use sidetwin_sim_core::setting::Invalid;
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::ops::Range;
use std::sync::Arc;

use crate::is;

struct MyApp;
impl App for MyApp {
    fn call(&mut self, _: Callback<'_>, _: &mut Io<'_>) -> Result<i32, String> { unimplemented!() }
}
fn f1<X: App>() { let _: fn(&X, u32, Changed) -> u32 = X::idle_ms; }
fn f2(v: Apply) { match v {
    Apply::Journaled | Apply::AsDeployed => {}
} }
implements!(Apply: Send + Sync + Clone + Copy + Debug + Default + PartialEq + Eq + Serialize +
    DeserializeOwned);
fn f3(v: &sidetwin_device_model::board::Board) { let _: &Flash = &v.flash; }
implements!(sidetwin_device_model::board::Board: Send + Sync);
const _: fn(Arc<Design>, u64, u32) -> sidetwin_device_model::board::Board =
    sidetwin_device_model::board::Board::new;
const _: fn(&sidetwin_device_model::board::Board) -> bool =
    sidetwin_device_model::board::Board::is_powered;
const _: fn(&sidetwin_device_model::board::Board, Instant) -> bool =
    sidetwin_device_model::board::Board::is_booting;
const _: fn(&sidetwin_device_model::board::Board) -> bool =
    sidetwin_device_model::board::Board::is_blocking;
const _: fn(&sidetwin_device_model::board::Board) -> bool =
    sidetwin_device_model::board::Board::has_keys;
const _: fn(&sidetwin_device_model::board::Board) -> [bool; 4] =
    sidetwin_device_model::board::Board::leds;
const _: fn(&sidetwin_device_model::board::Board) -> Option<Mode> =
    sidetwin_device_model::board::Board::mode;
const _: fn(&sidetwin_device_model::board::Board) -> Phase =
    sidetwin_device_model::board::Board::ota_phase;
const _: fn(&sidetwin_device_model::board::Board) -> Instant =
    sidetwin_device_model::board::Board::deadline;
const _: fn(&mut sidetwin_device_model::board::Board, Instant, &mut Vec<BoardEvent>) =
    sidetwin_device_model::board::Board::advance;
const _: fn(&mut sidetwin_device_model::board::Board, Instant, bool, &mut Vec<BoardEvent>) =
    sidetwin_device_model::board::Board::set_power;
const _: fn(&mut sidetwin_device_model::board::Board, Instant, Inputs) =
    sidetwin_device_model::board::Board::sense;
const _: fn(&mut sidetwin_device_model::board::Board, Instant, bool, &mut Vec<BoardEvent>) =
    sidetwin_device_model::board::Board::on_ready;
const _: fn(&mut sidetwin_device_model::board::Board, Instant, u32, bool, &mut Vec<BoardEvent>) =
    sidetwin_device_model::board::Board::on_uplink_ended;
const _: fn(&mut sidetwin_device_model::board::Board, Instant, &[u8], &mut Vec<BoardEvent>) =
    sidetwin_device_model::board::Board::on_downlink;
const _: fn(&mut sidetwin_device_model::board::Board, Instant, &str, &mut Vec<BoardEvent>) =
    sidetwin_device_model::board::Board::shell;
const _: fn(&mut sidetwin_device_model::board::Board, Instant, Fault, &mut Vec<BoardEvent>) =
    sidetwin_device_model::board::Board::inject;
fn f4(v: BoardEvent) { match v {
    BoardEvent::Mode(v0) => is::<Mode>(v0),
    BoardEvent::Uplink { frame, id } => is::<(heapless::Vec<u8, 32>, u32)>((frame, id)),
    BoardEvent::Console(v0) => is::<String>(v0),
    BoardEvent::Log(v0) => is::<String>(v0),
    BoardEvent::PowerCut(v0) => is::<Moment>(v0),
    BoardEvent::Crashed(v0) => is::<String>(v0),
    BoardEvent::RadioStarted | BoardEvent::RadioStopped | BoardEvent::KeysMissing |
        BoardEvent::ShellRefused => {}
} }
implements!(BoardEvent: Send + Sync + Clone + Debug + PartialEq + Eq + Hash + Display);
fn f5<'a>(v: Callback<'a>) { match v {
    Callback::Ready(v0) => is::<bool>(v0),
    Callback::Message(v0) => is::<&'a [u8]>(v0),
    Callback::Sent(v0) => is::<u32>(v0),
    Callback::SendError(v0) => is::<u32>(v0),
    Callback::Shell { command, args } => is::<(&'a str, Option<&'a str>)>((command, args)),
    Callback::Init | Callback::Timer => {}
} }
implements!(Callback<'static>: Send + Sync + Clone + Copy + Debug + PartialEq + Eq);
fn f6(v: Channel) { match v {
    Channel::Pilot | Channel::Clamp => {}
} }
implements!(Channel: Send + Sync + Clone + Copy + Debug + PartialEq + Eq + Hash + Serialize +
    DeserializeOwned);
fn f7(variant: Variant, apply: Apply, platform: Settings, loader: Arc<dyn Loader>, flash: Contents,
    boot_time: Duration, uptime_at_boot: Duration, every_tick: bool) -> Design { Design { variant,
    apply, platform, loader, flash, boot_time, uptime_at_boot, every_tick } }
implements!(Design: Send + Sync);
fn f8(v: Fault) { match v {
    Fault::AdcNoise { deviation_mv } => is::<u16>(deviation_mv),
    Fault::AdcFail(v0) => is::<Channel>(v0),
    Fault::AdcStuck(v0, v1) => is::<(Channel, u16)>((v0, v1)),
    Fault::PinFail(v0) => is::<Pin>(v0),
    Fault::ClockDrift { ppm } => is::<i32>(ppm),
    Fault::FlashErrors(v0) => is::<u32>(v0),
    Fault::PowerCut(v0) => is::<PowerCut>(v0),
    Fault::ReflashPlatform | Fault::Provision | Fault::Repair => {}
} }
implements!(Fault: Send + Sync + Clone + Copy + Debug + PartialEq + Eq);
fn f9(key: Option<Key>) -> HostLoader { HostLoader { key } }
implements!(HostLoader: Send + Sync + Loader);
fn f10(pilot_mv: u16, clamp_mv: u16, heat: bool, cool: bool, button: bool) -> Inputs { Inputs {
    pilot_mv, clamp_mv, heat, cool, button } }
implements!(Inputs: Send + Sync + Clone + Copy + Debug + Default + PartialEq + Eq);
implements!(Io<'static>: Send + Sync);
fn f11<'i>() { let _: fn(&mut Io<'i>, String) = <Io<'i>>::print; }
fn f12<'i>() { let _: fn(&mut Io<'i>, String) = <Io<'i>>::log; }
fn f13<'i>() { let _: fn(&Io<'i>) -> bool = <Io<'i>>::is_ready; }
fn f14<'i>() { let _: fn(&Io<'i>) -> u32 = <Io<'i>>::link_mask; }
fn f15<'i>() { let _: fn(&mut Io<'i>, u32) = <Io<'i>>::set_link_mask; }
fn f16<'i>() { let _: fn(&mut Io<'i>) = <Io<'i>>::reboot; }
fn f17<'i>() { let _: fn(&mut Io<'i>) = <Io<'i>>::factory_reset; }
struct MyLoader;
impl Loader for MyLoader {
    fn load(&self, _: &Contents, _: Header) -> Box<dyn App> { unimplemented!() }
}
fn f18(v: Pin) { match v {
    Pin::Block | Pin::Heat | Pin::Cool | Pin::Button => {}
} }
implements!(Pin: Send + Sync + Clone + Copy + Debug + PartialEq + Eq + Hash + Serialize +
    DeserializeOwned);
fn f19(v: Variant) { match v {
    Variant::Production | Variant::WisBlock => {}
} }
implements!(Variant: Send + Sync + Clone + Copy + Debug + Default + PartialEq + Eq + Serialize +
    DeserializeOwned);
const _: fn(&mut [u8], &[u8], usize, usize) = sidetwin_device_model::board::image::alter;
const _: fn(&[u8]) -> Option<Key> = sidetwin_device_model::board::image::command_key;
fn f20<'a>() { let _: fn(&'a [u8], &'a [u8], usize) -> _ =
    sidetwin_device_model::board::image::differing; }
const _: fn(&mut Vec<u8>, &[u8], usize, usize) = sidetwin_device_model::board::image::extend;
const _: fn(&[u8]) -> Contents = sidetwin_device_model::board::image::factory_flash;
const _: fn(&[u8], Option<&Key>) -> Option<Vec<u8>> = sidetwin_device_model::board::image::rekey;
const _: fn(&[u8], u8) -> Option<Vec<u8>> = sidetwin_device_model::board::image::restamp;
const _: fn(usize, u32, u8) -> Vec<u8> = sidetwin_device_model::board::image::stand_in;
struct MyArguments;
impl Arguments for MyArguments {
    fn word(&mut self) -> u32 { unimplemented!() }
    fn double_word(&mut self) -> u64 { unimplemented!() }
    fn text(&mut self, _: usize) -> Vec<u8> { unimplemented!() }
}
const _: usize = MAX_LINE_BYTES;
fn f21<I0: Arguments>() { let _: fn(&[u8], &mut I0) -> String =
    sidetwin_device_model::board::printf::format; }
implements!(Crystal: Send + Sync + Clone + Copy + Debug + Default);
const _: fn(&mut Crystal, Instant, Duration) = Crystal::reset;
const _: fn(&mut Crystal, Instant, i32) = Crystal::set_drift;
const _: fn(&Crystal, Instant) -> u64 = Crystal::count_us;
const _: fn(&Crystal, Instant) -> u64 = Crystal::count_ms;
const _: fn(&Crystal, u64) -> Option<Instant> = Crystal::reaches;
const _: fn(&Crystal, u64) -> Option<Instant> = Crystal::reaches_us;
implements!(Contents: Send + Sync + Clone + Default);
const _: fn(&mut Contents, Range<u32>) = Contents::erase;
const _: fn(&mut Contents, u32, &[u8]) = Contents::program;
const _: fn(&Contents, u32, &mut [u8]) = Contents::read;
const _: fn(&Contents, Range<u32>) -> Vec<u8> = Contents::to_vec;
fn f22(v: &Flash) { let _: &Contents = &v.contents; let _: &u32 = &v.operations; let _: &u32 =
    &v.misuses; let _: &u32 = &v.errors_to_come; }
implements!(Flash: Send + Sync + ErrorType + ReadNorFlash + NorFlash);
const _: fn(Contents, Stream) -> Flash = Flash::new;
const _: fn(&mut Flash, PowerCut) = Flash::arm;
const _: fn(&mut Flash) = Flash::repair;
const _: fn(&mut Flash) -> Option<PowerCut> = Flash::take_cut;
const _: fn(&mut Flash) -> Duration = Flash::take_busy_time;
fn f23(v: Moment) { match v {
    Moment::Before | Moment::Inside | Moment::After => {}
} }
implements!(Moment: Send + Sync + Clone + Copy + Debug + Default + PartialEq + Eq + Hash + Serialize
    + DeserializeOwned);
fn f24(operation: u32, moment: Moment, off_for: Duration) -> PowerCut { PowerCut { operation,
    moment, off_for } }
implements!(PowerCut: Send + Sync + Clone + Copy + Debug + PartialEq + Eq + Hash);
fn f25(v: Action) { match v {
    Action::Charge(v0) => is::<u8>(v0),
    Action::Cool(v0) => is::<bool>(v0),
    Action::Heat(v0) => is::<bool>(v0),
    Action::Press(v0) => is::<Duration>(v0),
    Action::Chatter(v0, v1) => is::<(u32, Duration)>((v0, v1)),
    Action::Wiggle(v0, v1) => is::<(u32, Duration)>((v0, v1)),
    Action::Stick(v0, v1) => is::<(Relay, Contacts)>((v0, v1)),
    Action::PlugIn | Action::Unplug | Action::Repair | Action::ResetBreaker => {}
} }
implements!(Action: Send + Sync + Clone + Copy + Debug + PartialEq + Eq);
fn f26(v: Contacts) { match v {
    Contacts::Passing | Contacts::Blocking => {}
} }
implements!(Contacts: Send + Sync + Clone + Copy + Debug + PartialEq + Eq + Hash + Serialize +
    DeserializeOwned);
implements!(Home: Send + Sync);
const _: fn(&Plan, u64, u32) -> Home = Home::new;
const _: fn(&Home) -> bool = Home::is_plugged;
const _: fn(&Home) -> bool = Home::is_charging;
const _: fn(&Home) -> f64 = Home::battery_percent;
const _: fn(&Home) -> bool = Home::is_compressor_running;
const _: fn(&Home) -> bool = Home::is_tripped;
const _: fn(&Home) -> f64 = Home::amps;
const _: fn(&Home) -> Option<(f64, f64)> = Home::temperatures_c;
const _: fn(&Home) -> Pilot = Home::pilot;
const _: fn(&Home) -> Inputs = Home::inputs;
const _: fn(&Home) -> Instant = Home::deadline;
const _: fn(&mut Home, Instant, bool, bool) = Home::drive;
const _: fn(&mut Home, Instant, Action, &mut Vec<HomeEvent>) = Home::act;
const _: fn(&mut Home, Instant, &mut Vec<HomeEvent>) = Home::advance;
const _: fn(&Home, Relay) -> bool = Home::is_open;
fn f27(v: HomeEvent) { match v {
    HomeEvent::Charging(v0) => is::<bool>(v0),
    HomeEvent::Compressor(v0) => is::<bool>(v0),
    HomeEvent::Thermostat(v0) => is::<bool>(v0),
    HomeEvent::Driver(v0) => is::<bool>(v0),
    HomeEvent::Full | HomeEvent::Tripped => {}
} }
implements!(HomeEvent: Send + Sync + Clone + Copy + Debug + PartialEq + Eq + Hash + Display);
fn f28(car_amps: f64, battery_kwh: f64, arrival_percent: f64, compressor_amps: f64, inrush_amps:
    f64, breaker_amps: f64) -> Loads { Loads { car_amps, battery_kwh, arrival_percent,
    compressor_amps, inrush_amps, breaker_amps } }
implements!(Loads: Send + Sync + Clone + Copy + Debug + PartialEq + Serialize + DeserializeOwned +
    Default);
const _: fn(&Loads) -> Result<(), Invalid> = Loads::validate;
fn f29(wiring: Wiring, loads: Loads, house: Option<Season>, commuter: bool, start_of_run: Duration)
    -> Plan { Plan { wiring, loads, house, commuter, start_of_run } }
implements!(Plan: Send + Sync + Clone + Copy + Debug + Default);
fn f30(v: Relay) { match v {
    Relay::Pilot | Relay::Compressor => {}
} }
implements!(Relay: Send + Sync + Clone + Copy + Debug + PartialEq + Eq + Hash + Serialize +
    DeserializeOwned);
fn f31(v: Season) { match v {
    Season::Summer | Season::Winter => {}
} }
implements!(Season: Send + Sync + Clone + Copy + Debug + PartialEq + Eq + Serialize +
    DeserializeOwned);
fn f32(v: Wiring) { match v {
    Wiring::Interlocked | Wiring::SharedPin | Wiring::PilotOnly => {}
} }
implements!(Wiring: Send + Sync + Clone + Copy + Debug + Default + PartialEq + Eq + Serialize +
    DeserializeOwned);
fn f33(v: &sidetwin_device_model::stimulator::Board) { let _: &Vec<u8> = &v.record; let _: &bool =
    &v.has_sense; }
implements!(sidetwin_device_model::stimulator::Board: Send + Sync + Debug);
const _: fn(Vec<u8>, u32, f64, i32) -> sidetwin_device_model::stimulator::Board =
    sidetwin_device_model::stimulator::Board::new;
const _: fn(&sidetwin_device_model::stimulator::Board) -> Instant =
    sidetwin_device_model::stimulator::Board::deadline;
const _: fn(&mut sidetwin_device_model::stimulator::Board, Instant) =
    sidetwin_device_model::stimulator::Board::advance;
const _: fn(&sidetwin_device_model::stimulator::Board) -> Power =
    sidetwin_device_model::stimulator::Board::power;
const _: fn(&mut sidetwin_device_model::stimulator::Board, Power) -> Duration =
    sidetwin_device_model::stimulator::Board::reset;
const _: fn(&sidetwin_device_model::stimulator::Board) -> i64 =
    sidetwin_device_model::stimulator::Board::uptime_us;
const _: fn(&sidetwin_device_model::stimulator::Board, i64) -> Instant =
    sidetwin_device_model::stimulator::Board::reaches;
const _: fn(&sidetwin_device_model::stimulator::Board) -> Instant =
    sidetwin_device_model::stimulator::Board::fed_at;
const _: fn(&mut sidetwin_device_model::stimulator::Board) =
    sidetwin_device_model::stimulator::Board::feed_watchdog;
const _: fn(&sidetwin_device_model::stimulator::Board) -> Instant =
    sidetwin_device_model::stimulator::Board::watchdog_at;
const _: fn(&mut sidetwin_device_model::stimulator::Board, bool) =
    sidetwin_device_model::stimulator::Board::set_scanning;
const _: fn(&sidetwin_device_model::stimulator::Board) -> Option<Bridge> =
    sidetwin_device_model::stimulator::Board::bridge;
const _: fn(&mut sidetwin_device_model::stimulator::Board, Drive) =
    sidetwin_device_model::stimulator::Board::drive;
const _: fn(&mut sidetwin_device_model::stimulator::Board) =
    sidetwin_device_model::stimulator::Board::coast;
const _: fn(&mut sidetwin_device_model::stimulator::Board, bool) =
    sidetwin_device_model::stimulator::Board::set_jammed;
const _: fn(&sidetwin_device_model::stimulator::Board) -> bool =
    sidetwin_device_model::stimulator::Board::is_jammed;
const _: fn(&sidetwin_device_model::stimulator::Board) -> Option<u16> =
    sidetwin_device_model::stimulator::Board::back_emf_adc_mv;
const _: fn(&sidetwin_device_model::stimulator::Board) -> u16 =
    sidetwin_device_model::stimulator::Board::battery_mv;
const _: fn(&sidetwin_device_model::stimulator::Board) -> u8 =
    sidetwin_device_model::stimulator::Board::battery_percent;
const _: fn(&mut sidetwin_device_model::stimulator::Board, f64) =
    sidetwin_device_model::stimulator::Board::set_battery;
fn f34(v: &Bridge) { let _: &Direction = &v.direction; let _: &f64 = &v.pwm; }
implements!(Bridge: Send + Sync + Clone + Copy + Debug + PartialEq);
fn f35(v: Power) { match v {
    Power::Off | Power::DeepSleep | Power::Awake => {}
} }
implements!(Power: Send + Sync + Clone + Copy + Debug + PartialEq + Eq);
