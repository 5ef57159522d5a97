//! The procedure for putting an app on a board, whatever connects us to it.

use std::ops::Range;

use sidetwin_platform::image::Header;
use sidetwin_platform::layout::{self, APP, PAGE_BYTES, RECORD, SIDEWALK_KEYS};
use sidetwin_scenarios::InputError;

use crate::AppImage;

const PAGE: usize = PAGE_BYTES as usize;
const BLANK: [u8; PAGE] = [0xFF; PAGE];
/// "OTAU", and the state that says an installation is under way.
const APPLYING: [u8; 5] = [0x55, 0x41, 0x54, 0x4F, 0x02];

/// A board's flash and reset line. There is no way to erase the chip.
pub trait Target {
    /// Reads flash.
    fn read(&mut self, range: Range<u32>) -> Result<Vec<u8>, InputError>;

    /// Erases and writes whole pages, each given by its address.
    fn program(&mut self, pages: &[(u32, &[u8])]) -> Result<(), InputError>;

    /// Resets the chip and lets it run.
    fn reset(&mut self) -> Result<(), InputError>;
}

/// The result of [`flash`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Flashed {
    /// The head of the app that was there.
    pub replaced: Option<Header>,
    /// How many pages after the image held leftovers.
    pub stale_pages: usize,
}

fn refuse(cause: impl std::fmt::Display) -> InputError {
    InputError::new("the board", cause)
}

/// The steps of [`flash`], in words.
pub fn plan(image: &AppImage) -> Vec<String> {
    let end = APP.start + (image.bytes.len() as u32).next_multiple_of(PAGE_BYTES);
    vec![
        format!(
            "check the platform table at {:#x}, and that no update is being installed",
            layout::PLATFORM_TABLE
        ),
        format!("back up the Sidewalk keys at {SIDEWALK_KEYS:#x?}"),
        format!(
            "erase {:#x}..{end:#x} and write {} bytes there, the first page last",
            APP.start,
            image.bytes.len()
        ),
        format!("erase the pages of {end:#x}..{:#x} that are not blank", APP.end),
        format!("read {APP:#x?} back and compare"),
        "reset the chip".to_owned(),
    ]
}

fn check_platform(target: &mut dyn Target) -> Result<(), InputError> {
    let table = target.read(layout::PLATFORM_TABLE..layout::PLATFORM_TABLE + 8)?;
    let (words, _) = table.as_chunks::<4>();
    match words.iter().map(|word| u32::from_le_bytes(*word)).collect::<Vec<u32>>()[..] {
        [layout::PLATFORM_MAGIC, layout::PLATFORM_TABLE_VERSION] => Ok(()),
        [layout::PLATFORM_MAGIC, version] => Err(refuse(format!(
            "its platform table has version {version}, and the app needs {}",
            layout::PLATFORM_TABLE_VERSION
        ))),
        _ => Err(refuse(format!(
            "there is no SideCharge platform table at {:#x}",
            layout::PLATFORM_TABLE
        ))
        .with_help(
            "nothing was changed; check that this is the right board, with its platform flashed"
                .to_owned(),
        )),
    }
}

/// Replaces the app. `back_up` gets the Sidewalk keys, and must succeed before anything is erased.
pub fn flash(
    target: &mut dyn Target,
    image: &AppImage,
    back_up: impl FnOnce(&[u8]) -> Result<(), InputError>,
) -> Result<Flashed, InputError> {
    // Attaching may have halted the chip, and its radio does not survive a mere resume.
    let result = replace_app(target, image, back_up);
    let reset = target.reset();
    result.and_then(|flashed| reset.map(|()| flashed))
}

fn replace_app(
    target: &mut dyn Target,
    image: &AppImage,
    back_up: impl FnOnce(&[u8]) -> Result<(), InputError>,
) -> Result<Flashed, InputError> {
    check_platform(target)?;
    if target.read(RECORD..RECORD + 8)?.starts_with(&APPLYING) {
        let help = "let it boot and finish, or its recovery would overwrite the new app".to_owned();
        return Err(refuse("an update is being installed").with_help(help));
    }
    back_up(&target.read(SIDEWALK_KEYS)?)?;

    let before = target.read(APP)?;
    let mut wanted = image.bytes.clone();
    wanted.resize(APP.len(), 0xFF);
    let image_pages = image.bytes.len().div_ceil(PAGE);
    let pages = APP.step_by(PAGE).zip(wanted.chunks(PAGE)).zip(before.chunks(PAGE)).enumerate();
    let needed = pages.filter(|(index, (_, old))| *index < image_pages || **old != BLANK);
    let mut writes: Vec<(u32, &[u8])> = needed.map(|(_, (page, _))| page).collect();
    // While the first page is blank there is no app, so an interruption leaves no broken one.
    target.program(&[(APP.start, &BLANK)])?;
    let head = writes.remove(0);
    target.program(&writes)?;
    target.program(&[head])?;

    let after = target.read(APP)?;
    if let Some((address, _)) =
        APP.zip(after.iter().zip(&wanted)).find(|(_, (read, wanted))| read != wanted)
    {
        target.program(&[(APP.start, &BLANK)])?;
        return Err(refuse(format!(
            "flash reads back wrong at {address:#x}, so the app has been erased"
        )));
    }
    Ok(Flashed { replaced: Header::parse(&before), stale_pages: writes.len() + 1 - image_pages })
}

/// Reads the app back, without the blank bytes after it, as the base for deltas.
pub fn baseline(target: &mut dyn Target) -> Result<AppImage, InputError> {
    let read = check_platform(target).and_then(|()| target.read(APP));
    let reset = target.reset();
    let mut bytes = read.and_then(|bytes| reset.map(|()| bytes))?;
    bytes.truncate(bytes.iter().rposition(|&byte| byte != 0xFF).map_or(0, |last| last + 1));
    let header = Header::parse(&bytes).ok_or_else(|| refuse("its flash holds no app"))?;
    Ok(AppImage { bytes, header, symbols: Vec::new() })
}
