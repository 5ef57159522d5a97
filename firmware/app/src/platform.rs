//! What the app needs from the platform. Calls mirror the deployed C table: a negative result is
//! an error number.

use core::ffi::CStr;

/// The ADC channel of the pilot wire.
pub const ADC_PILOT: i32 = 0;
/// The ADC channel of the current clamp.
pub const ADC_CLAMP: i32 = 1;
/// The output that blocks charging while high.
pub const PIN_BLOCK: i32 = 0;
/// The input of the thermostat's heat call.
pub const PIN_HEAT: i32 = 1;
/// The input of the thermostat's cool call.
pub const PIN_COOL: i32 = 2;
/// The input of the Charge Now button.
pub const PIN_BUTTON: i32 = 3;
/// The status LED.
pub const LED_GREEN: i32 = 0;
/// The LED that counts failed checks.
pub const LED_RED: i32 = 2;
/// The result of using a pin or channel that the board lacks (`-EINVAL`).
pub const ABSENT: i32 = -22;

/// The services of the platform.
pub trait Platform {
    /// The time since boot. It wraps after 49.7 days.
    fn uptime_ms(&mut self) -> u32;
    /// Reads an ADC channel.
    fn adc_read_mv(&mut self, channel: i32) -> i32;
    /// Reads a pin: 0 or 1.
    fn gpio_get(&mut self, pin: i32) -> i32;
    /// Drives a pin.
    fn gpio_set(&mut self, pin: i32, high: bool) -> i32;
    /// Switches an LED.
    fn led_set(&mut self, led: i32, on: bool);
    /// Queues an uplink. Its fate comes later, as a callback.
    fn send_msg(&mut self, frame: &[u8]) -> i32;
    /// Sets the period of the timer callback. Works only during `init`.
    fn set_timer_interval(&mut self, interval_ms: u32) -> i32;
    /// Logs a warning. The text holds no `%`.
    fn log_warning(&mut self, text: &'static CStr);
}

/// The most arguments that the app gives one [`Console::print`].
pub const MAX_ARGS: usize = 4;

/// An argument for a `printf` format.
#[derive(Clone, Copy, Debug)]
pub enum Arg {
    /// A number, for `%u`, `%c` or `%02x`.
    Number(u32),
    /// A string, for `%s`.
    Text(&'static CStr),
}

/// The shell's output. The platform does the formatting, which keeps `core::fmt` out of the image.
pub trait Console {
    /// Prints one line from a `printf` format.
    fn print(&mut self, format: &'static CStr, args: &[Arg]);
    /// Prints one line as an error. The text holds no `%`.
    fn error(&mut self, text: &'static CStr);
}
