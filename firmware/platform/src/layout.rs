//! The memory map of the deployed device.

use core::ops::Range;

/// The size of the flash.
pub const FLASH_BYTES: u32 = 0x10_0000;
/// The unit of erasing.
pub const PAGE_BYTES: u32 = 4096;
/// The platform's table of functions.
pub const PLATFORM_TABLE: u32 = 0x8_FF00;
/// "PLAT", the first word of that table.
pub const PLATFORM_MAGIC: u32 = 0x504C_4154;
/// The second word of that table.
pub const PLATFORM_TABLE_VERSION: u32 = 3;
/// The pages that the app may fill. The one after them is erased by every update.
pub const APP: Range<u32> = 0x9_0000..0xC_F000;
/// The page that holds the update record.
pub const RECORD_PAGE: u32 = 0xC_F000;
/// The update record.
pub const RECORD: u32 = 0xC_FF00;
/// Where an incoming image is assembled.
pub const STAGING: Range<u32> = 0xD_0000..0xF_5000;
/// Zephyr's settings, which hold the keys of the Sidewalk registration. On a board, they were
/// found in the first and the last of these pages.
pub const SIDEWALK_KEYS: Range<u32> = 0xF_5000..0xF_8000;
/// The page of [`SIDEWALK_KEYS`] that a reflash of the platform erases. The specification puts the
/// hardware unique key here.
pub const UNIQUE_KEY: Range<u32> = 0xF_7000..0xF_8000;
/// The device's identity.
pub const CREDENTIALS: Range<u32> = 0xF_F000..0x10_0000;
/// What a backup of the keys covers. It is wider than the pages in which keys were found, since
/// the exact bounds of Zephyr's settings are not known.
pub const KEY_BACKUP: Range<u32> = 0xF_4000..FLASH_BYTES;
/// The app's share of RAM.
pub const APP_RAM: Range<u32> = 0x2003_E000..0x2004_0000;
