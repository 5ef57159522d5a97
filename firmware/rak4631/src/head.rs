//! The first bytes of the image: the callback table, the build number and the command key.
//!
//! The builder stamps ABI, build number and key in after linking. The code reads them from flash,
//! so one compilation serves every build and a new number changes one byte.

use core::ffi::{c_char, c_int};

use sidetwin_app::Config;
use sidetwin_protocol::auth::Key;

use crate::callbacks;
use crate::table::{Printf, Table};

#[repr(C)]
struct Head {
    magic: u32,
    abi: u32,
    init: unsafe extern "C" fn(*const Table) -> c_int,
    on_ready: extern "C" fn(bool),
    on_msg_received: unsafe extern "C" fn(*const u8, usize),
    on_msg_sent: extern "C" fn(u32),
    on_send_error: extern "C" fn(u32, c_int),
    on_timer: extern "C" fn(),
    on_shell_cmd:
        unsafe extern "C" fn(*const c_char, *const c_char, Option<Printf>, Option<Printf>) -> c_int,
    version: u8,
    mark: [u8; 3],
    has_key: u32,
    key: Key,
}

#[cfg(target_arch = "arm")]
const _: () = assert!(core::mem::offset_of!(Head, version) == 36 && size_of::<Head>() == 76);

#[unsafe(no_mangle)]
#[cfg_attr(target_arch = "arm", unsafe(link_section = ".head"))]
static APP_HEAD: Head = Head {
    magic: u32::from_be_bytes(*b"SAPP"),
    abi: 3,
    init: callbacks::init,
    on_ready: callbacks::on_ready,
    on_msg_received: callbacks::on_msg_received,
    on_msg_sent: callbacks::on_msg_sent,
    on_send_error: callbacks::on_send_error,
    on_timer: callbacks::on_timer,
    on_shell_cmd: callbacks::on_shell_cmd,
    version: 0,
    mark: *b"STW",
    has_key: 0,
    key: [0; 32],
};

/// What flash holds, as opposed to what the compiler saw.
fn stamped<T: Copy>(field: &'static T) -> T {
    // SAFETY: a reference is valid and aligned, and the stamped fields are plain integers.
    unsafe { core::ptr::read_volatile(field) }
}

/// The build number and the ABI.
pub fn config() -> Config {
    Config { version: stamped(&APP_HEAD.version), abi: stamped(&APP_HEAD.abi) as u8 }
}

/// The command key, if the image has one.
pub fn command_key() -> Option<Key> {
    (stamped(&APP_HEAD.has_key) == 1)
        .then(|| core::array::from_fn(|index| stamped(&APP_HEAD.key[index])))
}
