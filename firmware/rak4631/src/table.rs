//! The platform's table of C functions, and the app's traits on top of it.

use core::ffi::{CStr, c_char, c_int, c_void};
use core::sync::atomic::{AtomicPtr, Ordering};

use sidetwin_app::platform::{MAX_ARGS, PIN_BLOCK};
use sidetwin_app::{Arg, Console, Platform};

/// A function that formats and prints one line.
pub type Printf = unsafe extern "C" fn(*const c_char, ...);

/// `struct platform_api`. The entries that the app does not call only hold their places.
#[repr(C)]
pub struct Table {
    magic: u32,
    version: u32,
    send_msg: unsafe extern "C" fn(*const u8, usize) -> c_int,
    is_ready: *const c_void,
    get_link_mask: *const c_void,
    set_link_mask: *const c_void,
    factory_reset: *const c_void,
    adc_read_mv: extern "C" fn(c_int) -> c_int,
    gpio_get: extern "C" fn(c_int) -> c_int,
    gpio_set: extern "C" fn(c_int, c_int) -> c_int,
    led_set: extern "C" fn(c_int, bool),
    uptime_ms: extern "C" fn() -> u32,
    reboot: extern "C" fn(),
    set_timer_interval: extern "C" fn(u32) -> c_int,
    log_inf: *const c_void,
    log_err: *const c_void,
    log_wrn: Printf,
    shell_print: *const c_void,
    shell_error: *const c_void,
    malloc: *const c_void,
    free: *const c_void,
    mfg_get_version: *const c_void,
    mfg_get_dev_id: *const c_void,
}

const _: () = assert!(size_of::<Table>() == 8 + 21 * size_of::<usize>());

static TABLE: AtomicPtr<Table> = AtomicPtr::new(core::ptr::null_mut());

/// The platform's services.
#[derive(Clone, Copy)]
pub struct Board(&'static Table);

impl Board {
    /// Keeps the table for all later callbacks.
    ///
    /// # Safety
    /// `table` is null, or a platform table that lasts and does not change.
    pub unsafe fn attach(table: *const Table) {
        TABLE.store(table.cast_mut(), Ordering::SeqCst);
    }

    /// `None` before `init`.
    pub fn get() -> Option<Self> {
        // SAFETY: only `attach` sets the pointer.
        unsafe { TABLE.load(Ordering::SeqCst).as_ref() }.map(Self)
    }

    /// Leaves the charger as it would be without this device, and resets the chip.
    pub fn release_and_reboot(mut self) {
        self.gpio_set(PIN_BLOCK, false);
        (self.0.reboot)();
    }
}

impl Platform for Board {
    fn uptime_ms(&mut self) -> u32 {
        (self.0.uptime_ms)()
    }

    fn adc_read_mv(&mut self, channel: i32) -> i32 {
        (self.0.adc_read_mv)(channel)
    }

    fn gpio_get(&mut self, pin: i32) -> i32 {
        (self.0.gpio_get)(pin)
    }

    fn gpio_set(&mut self, pin: i32, high: bool) -> i32 {
        (self.0.gpio_set)(pin, high.into())
    }

    fn led_set(&mut self, led: i32, on: bool) {
        (self.0.led_set)(led, on);
    }

    fn send_msg(&mut self, frame: &[u8]) -> i32 {
        // SAFETY: the platform copies the bytes before it returns.
        unsafe { (self.0.send_msg)(frame.as_ptr(), frame.len()) }
    }

    fn set_timer_interval(&mut self, interval_ms: u32) -> i32 {
        (self.0.set_timer_interval)(interval_ms)
    }

    fn log_warning(&mut self, text: &'static CStr) {
        // SAFETY: the text ends in a zero and, as the trait demands, asks for no argument.
        unsafe { (self.0.log_wrn)(text.as_ptr()) }
    }
}

/// The two functions that come with a shell call. The table's own print nothing.
pub struct Shell {
    pub print: Printf,
    pub error: Printf,
}

impl Console for Shell {
    fn print(&mut self, format: &'static CStr, args: &[Arg]) {
        // Numbers and pointers both travel as one word, and printf ignores spare arguments.
        let mut words = [0; MAX_ARGS];
        for (word, arg) in words.iter_mut().zip(args) {
            *word = match *arg {
                Arg::Number(number) => number as usize,
                Arg::Text(text) => text.as_ptr().expose_provenance(),
            };
        }
        let [first, second, third, fourth] = words;
        // SAFETY: the formats are the app's own literals, each with the arguments that it names.
        unsafe { (self.print)(format.as_ptr(), first, second, third, fourth) }
    }

    fn error(&mut self, text: &'static CStr) {
        // SAFETY: the text ends in a zero and, as the trait demands, asks for no argument.
        unsafe { (self.error)(text.as_ptr()) }
    }
}
