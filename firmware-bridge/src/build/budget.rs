//! The limits that the deployed platform sets an app.

use object::{Object, ObjectSection, SectionKind};
use sidetwin_platform::layout::APP_RAM;
use sidetwin_protocol::ota::{CHUNK_BYTES, MAX_DELTA_CHUNKS, MAX_SIGNED_BYTES, SIGNATURE_BYTES};
use sidetwin_scenarios::InputError;

use super::{CRATE, Elf};
use crate::{AppImage, callbacks};

const MAX_DELTA_BYTES: u32 = MAX_DELTA_CHUNKS * CHUNK_BYTES as u32;
/// The largest image that a signed delta can update. Both limits count the signature.
pub const MAX_IMAGE_BYTES: u32 =
    if MAX_DELTA_BYTES < MAX_SIGNED_BYTES { MAX_DELTA_BYTES } else { MAX_SIGNED_BYTES }
        - SIGNATURE_BYTES;
/// The app's share of RAM.
pub const MAX_RAM_BYTES: u32 = APP_RAM.end - APP_RAM.start;
/// The timer callback runs on the system work queue's stack, whose size the app does not control.
pub const MAX_TIMER_STACK_BYTES: u32 = callbacks::TIMER_STACK_BYTES;

fn within(what: &str, used_bytes: u64, limit_bytes: u32, why: &str) -> Result<(), InputError> {
    if used_bytes <= limit_bytes.into() {
        return Ok(());
    }
    let cause = format!("{what} {used_bytes} B, over the limit of {limit_bytes} B");
    Err(InputError::new(CRATE, cause).with_help(why.to_owned()))
}

/// Gives the RAM in use.
pub fn check_ram(elf: &Elf<'_>) -> Result<u32, InputError> {
    let ram_start = u64::from(APP_RAM.start);
    let mut used_bytes = 0;
    for section in
        elf.sections().filter(|section| section.address() >= ram_start && section.size() > 0)
    {
        if section.kind() != SectionKind::UninitializedData {
            let cause = format!(
                "the image has {} B of {}",
                section.size(),
                section.name().unwrap_or("data")
            );
            let help = "The platform zeroes the app's RAM and copies nothing into it. Start every \
                        static as zeros, and set it in `init`.";
            return Err(InputError::new(CRATE, cause).with_help(help.to_owned()));
        }
        used_bytes = used_bytes.max(section.address() + section.size() - ram_start);
    }
    within("the variables take", used_bytes, MAX_RAM_BYTES, "The chip's RAM ends there.")?;
    Ok(used_bytes as u32)
}

/// A kept layout leaves `hole_bytes` of the image unused.
pub fn check_size(image: &AppImage, hole_bytes: u32) -> Result<(), InputError> {
    let mut why =
        "The deployed platform could not update a larger image by signed delta.".to_owned();
    if image.bytes.len() as u32 <= MAX_IMAGE_BYTES + hole_bytes {
        why += &format!(
            " A fresh layout is due, and would win back {hole_bytes} B: build without \
             --keep-layout, or release with --fresh-layout."
        );
    }
    within("the image takes", image.bytes.len() as u64, MAX_IMAGE_BYTES, &why)
}

pub fn check_stack(stack_bytes: &[(&str, u32)]) -> Result<(), InputError> {
    let why =
        "It runs on the stack of a thread of the platform. Keep large values in the app's state.";
    for (entry, &(name, used_bytes)) in callbacks::TABLE.iter().zip(stack_bytes) {
        within(&format!("{name}'s stack takes"), used_bytes.into(), entry.stack_bytes, why)?;
    }
    Ok(())
}
