//! The released API of `sidetwin-app`.

use sidetwin_app::{App, Arg, Changed, Config, Console, Platform, TICK_MS};
use sidetwin_app::platform::{ABSENT, ADC_CLAMP, ADC_PILOT, LED_GREEN, LED_RED, MAX_ARGS, PIN_BLOCK,
    PIN_BUTTON, PIN_COOL, PIN_HEAT, Platform as _, Arg as _, Console as _};
use sidetwin_protocol::auth::Key;
use sidetwin_protocol::command::Command;
use std::ffi::CStr;
use std::fmt::Debug;

use crate::is;

implements!(App: Send + Sync + Default);
fn f1<I0: Platform>() { let _: fn(&mut App, &mut I0, Config) = App::init; }
const _: fn(&mut App, bool) = App::on_ready;
const _: fn(&mut App) = App::on_sent;
fn f2<I0: Platform>() { let _: fn(&mut App, &mut I0) = App::on_send_error; }
fn f3<I0: Platform>() { let _: fn(&mut I0, &[u8], Option<&Key>) -> Option<Command> = App::accept; }
fn f4<I0: Platform>() { let _: fn(&mut App, &mut I0, Command) = App::on_command; }
fn f5<I0: Platform>() { let _: fn(&mut App, &mut I0) = App::on_timer; }
const _: fn(&App, u32, Changed) -> u32 = App::idle_ms;
fn f6<I0: Platform, I1: Console>() { let _: fn(&mut App, &mut I0, &mut I1, &[u8], &[u8]) -> bool =
    App::on_shell; }
fn f7(v: Arg) { match v {
    Arg::Number(v0) => is::<u32>(v0),
    Arg::Text(v0) => is::<&'static CStr>(v0),
} }
implements!(Arg: Send + Sync + Clone + Copy + Debug);
fn f8(sensors: bool, button: bool) -> Changed { Changed { sensors, button } }
implements!(Changed: Send + Sync + Clone + Copy + Debug + Default);
fn f9(version: u8, abi: u8) -> Config { Config { version, abi } }
implements!(Config: Send + Sync + Clone + Copy + Debug + Default);
struct MyConsole;
impl Console for MyConsole {
    fn print(&mut self, _: &'static CStr, _: &[Arg]) { unimplemented!() }
    fn error(&mut self, _: &'static CStr) { unimplemented!() }
}
struct MyPlatform;
impl Platform for MyPlatform {
    fn uptime_ms(&mut self) -> u32 { unimplemented!() }
    fn adc_read_mv(&mut self, _: i32) -> i32 { unimplemented!() }
    fn gpio_get(&mut self, _: i32) -> i32 { unimplemented!() }
    fn gpio_set(&mut self, _: i32, _: bool) -> i32 { unimplemented!() }
    fn led_set(&mut self, _: i32, _: bool) { unimplemented!() }
    fn send_msg(&mut self, _: &[u8]) -> i32 { unimplemented!() }
    fn set_timer_interval(&mut self, _: u32) -> i32 { unimplemented!() }
    fn log_warning(&mut self, _: &'static CStr) { unimplemented!() }
}
const _: u32 = TICK_MS;
const _: i32 = ABSENT;
const _: i32 = ADC_CLAMP;
const _: i32 = ADC_PILOT;
const _: i32 = LED_GREEN;
const _: i32 = LED_RED;
const _: usize = MAX_ARGS;
const _: i32 = PIN_BLOCK;
const _: i32 = PIN_BUTTON;
const _: i32 = PIN_COOL;
const _: i32 = PIN_HEAT;
