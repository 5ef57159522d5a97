//! The platform's table of functions, and the flash page that holds it.

use sidetwin_platform::layout::{PLATFORM_MAGIC, PLATFORM_TABLE, PLATFORM_TABLE_VERSION};

use super::map::{ENTRIES, ENTRY_BYTES, PLATFORM_PAGE, THUMB};

const TABLE_POINTERS: usize = 21;

macro_rules! functions {
    ($($variant:ident $name:literal,)*) => {
        /// A function that the platform gives the app.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Function {
            $($variant,)*
        }

        impl Function {
            const ALL: &[Self] = &[$(Self::$variant,)*];

            /// The function's name in C.
            pub fn name(self) -> &'static str {
                [$($name,)*][self as usize]
            }
        }
    };
}

// In the table's order. The last two are not in it: the shell callback gets them as arguments.
functions! {
    SendMsg "send_msg",
    IsReady "is_ready",
    GetLinkMask "get_link_mask",
    SetLinkMask "set_link_mask",
    FactoryReset "factory_reset",
    AdcReadMv "adc_read_mv",
    GpioGet "gpio_get",
    GpioSet "gpio_set",
    LedSet "led_set",
    UptimeMs "uptime_ms",
    Reboot "reboot",
    SetTimerInterval "set_timer_interval",
    LogInf "log_inf",
    LogErr "log_err",
    LogWrn "log_wrn",
    ShellPrint "shell_print",
    ShellError "shell_error",
    Malloc "malloc",
    Free "free",
    MfgGetVersion "mfg_get_version",
    MfgGetDevId "mfg_get_dev_id",
    Print "print",
    Error "error",
}

impl Function {
    /// The address of the function's entry point.
    pub const fn address(self) -> u32 {
        ENTRIES + self as u32 * ENTRY_BYTES
    }

    /// Whether its thread may wait in it, for a conversion, a lock or the serial port.
    pub fn may_wait(self) -> bool {
        use Function::*;
        matches!(
            self,
            SendMsg | AdcReadMv | LogInf | LogErr | LogWrn | Malloc | Free | Print | Error
        )
    }

    /// The function whose entry point is `address`.
    #[inline]
    pub fn at(address: u32) -> Option<Self> {
        let offset = address.checked_sub(ENTRIES).filter(|at| at.is_multiple_of(ENTRY_BYTES))?;
        Self::ALL.get((offset / ENTRY_BYTES) as usize).copied()
    }
}

/// The contents of [`PLATFORM_PAGE`]. The entry points hold no code, since a branch there leaves
/// the emulated processor.
pub fn platform_page() -> Vec<u8> {
    let mut page = vec![0xFF; PLATFORM_PAGE.len()];
    let pointers = Function::ALL[..TABLE_POINTERS].iter().map(|entry| entry.address() | THUMB);
    let words = [PLATFORM_MAGIC, PLATFORM_TABLE_VERSION].into_iter().chain(pointers);
    let table: Vec<u8> = words.flat_map(u32::to_le_bytes).collect();
    page[(PLATFORM_TABLE - PLATFORM_PAGE.start) as usize..][..table.len()].copy_from_slice(&table);
    page
}
