//! Where the emulated platform keeps what the deployed layout leaves open.

use std::ops::Range;

use sidetwin_platform::layout::{APP, PAGE_BYTES};

/// The last page of the platform's flash: entry points first, the table at its end.
pub const PLATFORM_PAGE: Range<u32> = APP.start - PAGE_BYTES..APP.start;
/// Where a callback returns to.
pub const RETURN: u32 = PLATFORM_PAGE.start;
/// The first entry point of a platform function.
pub const ENTRIES: u32 = RETURN + ENTRY_BYTES;
/// The distance between entry points.
pub const ENTRY_BYTES: u32 = 4;
/// Room for the largest stack. Each ends at its start, and nothing is mapped near it, so that an
/// overflow faults at once.
pub const STACK: Range<u32> = 0x2002_A000..0x2002_C000;
/// What `malloc` hands out.
pub const HEAP: Range<u32> = 0x2003_4000..0x2003_5000;
/// Addresses below this are taken for a null pointer and an offset.
pub const NULL_BYTES: u32 = 0x100;
/// Set in every pointer to code.
pub const THUMB: u32 = 1;
