//! The procedure for putting an app on a board, whatever connects us to it.

use std::ops::Range;

use sidetwin_platform::image::{self, Header};
use sidetwin_platform::layout::{self, APP, KEY_BACKUP, PAGE_BYTES, RECORD, RECORD_PAGE};
use sidetwin_scenarios::InputError;

use crate::AppImage;

pub(crate) const PAGE: usize = PAGE_BYTES as usize;
pub(crate) const BLANK: [u8; PAGE] = [0xFF; PAGE];
/// "OTAU", and the state that says an installation is under way.
const APPLYING: [u8; 5] = [0x55, 0x41, 0x54, 0x4F, 0x02];
/// Where an app's head has its ABI.
const ABI_OFFSET: usize = 4;

/// A board's flash and reset line. There is no way to erase the chip.
pub trait Target {
    /// Reads flash.
    fn read(&mut self, range: Range<u32>) -> Result<Vec<u8>, InputError>;

    /// Erases and writes whole pages, each given by its address.
    fn program(&mut self, pages: &[(u32, &[u8])]) -> Result<(), InputError>;

    /// Resets the chip and lets it run.
    fn reset(&mut self) -> Result<(), InputError>;

    /// The target's way to write single words, if it has one. Without it, an interruption in the
    /// middle of the app's first page can leave a broken app that the platform starts.
    fn word_writer(&mut self) -> Option<&mut dyn WordWriter> {
        None
    }
}

/// Writes flash without erasing it.
pub trait WordWriter {
    /// Clears the bits at `address` that are clear in `word`, and touches no other word.
    fn write_word(&mut self, address: u32, word: u32) -> Result<(), InputError>;
}

/// The result of [`flash`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Flashed {
    /// The head of the app that was there.
    pub replaced: Option<Header>,
    /// How many pages after the image held leftovers.
    pub stale_pages: usize,
}

/// What to do about the record of an update that has not finished.
#[derive(Clone, Copy, PartialEq)]
enum UnfinishedUpdate {
    Refuse,
    Cancel,
}

pub(crate) fn refuse(cause: impl std::fmt::Display) -> InputError {
    InputError::new("the board", cause)
}

/// The steps of [`flash`], in words.
pub fn plan(image: &AppImage) -> Vec<String> {
    steps(image, UnfinishedUpdate::Refuse)
}

/// The steps of [`recover`], in words.
pub fn recovery_plan(image: &AppImage) -> Vec<String> {
    steps(image, UnfinishedUpdate::Cancel)
}

fn steps(image: &AppImage, unfinished: UnfinishedUpdate) -> Vec<String> {
    let size_bytes = image.bytes.len();
    let end = APP.start + (size_bytes as u32).next_multiple_of(PAGE_BYTES);
    let mut steps = vec![
        format!("check the platform table at {:#x}", layout::PLATFORM_TABLE),
        format!("back up the Sidewalk keys and credentials at {KEY_BACKUP:#x?}"),
    ];
    match unfinished {
        UnfinishedUpdate::Refuse => steps[0] += ", and that no update is being installed",
        UnfinishedUpdate::Cancel => {
            steps.push(format!(
                "erase the app's first page, then the update record at {RECORD_PAGE:#x}"
            ));
        }
    }
    steps.extend([
        format!(
            "erase {:#x}..{end:#x} and write {size_bytes} bytes there, the first page last",
            APP.start
        ),
        format!("erase the pages of {end:#x}..{:#x} that are not blank", APP.end),
        format!("read {APP:#x?} back and compare"),
        "reset the chip".to_owned(),
    ]);
    steps
}

/// Does `work`, and resets the chip even if that fails. Attaching halts the chip, and its radio
/// does not survive a mere resume.
pub(crate) fn then_reset<T>(
    target: &mut dyn Target,
    work: impl FnOnce(&mut dyn Target) -> Result<T, InputError>,
) -> Result<T, InputError> {
    let result = work(target);
    let reset = target.reset();
    let value = result?;
    reset.map_err(|error| error.with_help("only the last reset failed; try again".to_owned()))?;
    Ok(value)
}

pub(crate) fn check_platform(target: &mut dyn Target) -> Result<(), InputError> {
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

pub(crate) fn check_no_update(target: &mut dyn Target) -> Result<(), InputError> {
    if !target.read(RECORD..RECORD + 8)?.starts_with(&APPLYING) {
        return Ok(());
    }
    let help = "give the board a minute to finish, and try again. If this message stays, the \
                board is stuck, and `firmware flash IMAGE --recover` rescues it";
    Err(refuse("an update is being installed, or has failed").with_help(help.to_owned()))
}

/// Checks that the bytes `read` from `start` are the `wanted` ones.
pub(crate) fn compare(start: u32, read: &[u8], wanted: &[u8]) -> Result<(), InputError> {
    if read == wanted {
        return Ok(());
    }
    let same_bytes = read.iter().zip(wanted).take_while(|(read, wanted)| read == wanted).count();
    Err(refuse(format!("flash reads back wrong at {:#x}", start + same_bytes as u32)))
}

/// Replaces the app. `back_up` gets the bytes of a [key backup](crate::keys), and must succeed
/// before anything is erased.
///
/// An interruption leaves the old app, the new one or none, and another call finishes the job.
pub fn flash(
    target: &mut dyn Target,
    image: &AppImage,
    back_up: impl FnOnce(&[u8]) -> Result<(), InputError>,
) -> Result<Flashed, InputError> {
    then_reset(target, |target| replace_app(target, image, UnfinishedUpdate::Refuse, back_up))
}

/// Like [`flash`], but it also cancels an unfinished update. That rescues a board whose recovery
/// fails at every boot.
pub fn recover(
    target: &mut dyn Target,
    image: &AppImage,
    back_up: impl FnOnce(&[u8]) -> Result<(), InputError>,
) -> Result<Flashed, InputError> {
    then_reset(target, |target| replace_app(target, image, UnfinishedUpdate::Cancel, back_up))
}

fn replace_app(
    target: &mut dyn Target,
    image: &AppImage,
    unfinished: UnfinishedUpdate,
    back_up: impl FnOnce(&[u8]) -> Result<(), InputError>,
) -> Result<Flashed, InputError> {
    check_platform(target)?;
    if unfinished == UnfinishedUpdate::Refuse {
        check_no_update(target)?;
    }
    back_up(&target.read(KEY_BACKUP)?)?;

    let before = target.read(APP)?;
    let mut wanted = image.bytes.clone();
    wanted.resize(APP.len(), 0xFF);
    let image_pages = image.bytes.len().div_ceil(PAGE);
    let mut body = Vec::new();
    for (index, (new, old)) in wanted.chunks(PAGE).zip(before.chunks(PAGE)).enumerate().skip(1) {
        if index < image_pages || old != BLANK {
            body.push((APP.start + (index * PAGE) as u32, new));
        }
    }
    write_app(target, &wanted, &body, unfinished).map_err(|error| {
        let help = "the board may now have no app, but its keys are untouched; run the same \
                    command again, with --speed 500 if it keeps failing";
        error.with_help(help.to_owned())
    })?;
    Ok(Flashed { replaced: finished_header(&before), stale_pages: body.len() + 1 - image_pages })
}

/// Makes the partition hold `wanted`. `body` has the pages to write, other than the first.
fn write_app(
    target: &mut dyn Target,
    wanted: &[u8],
    body: &[(u32, &[u8])],
    unfinished: UnfinishedUpdate,
) -> Result<(), InputError> {
    // While the first page is blank there is no app. It goes before the record, which may be all
    // that keeps a half-copied app from starting.
    erase_head(target)?;
    if unfinished == UnfinishedUpdate::Cancel {
        erase_page_with_magic(target, RECORD, &APPLYING[..4])?;
        compare(RECORD_PAGE, &target.read(RECORD_PAGE..RECORD_PAGE + PAGE_BYTES)?, &BLANK)?;
    }
    target.program(body)?;
    write_head(target, &wanted[..PAGE])?;
    if let Err(wrong) = compare(APP.start, &target.read(APP)?, wanted) {
        erase_head(target)?;
        return Err(wrong);
    }
    Ok(())
}

fn erase_head(target: &mut dyn Target) -> Result<(), InputError> {
    erase_page_with_magic(target, APP.start, &image::MAGIC.to_le_bytes())
}

/// Erases the page that has `magic` at `address`. An erase that is cut short can spare the magic
/// and spoil what it vouches for, so the magic is zeroed first.
fn erase_page_with_magic(
    target: &mut dyn Target,
    address: u32,
    magic: &[u8],
) -> Result<(), InputError> {
    if target.read(address..address + 4)? == magic
        && let Some(writer) = target.word_writer()
    {
        writer.write_word(address, 0)?;
    }
    target.program(&[(address - address % PAGE_BYTES, &BLANK)])
}

/// Writes the app's first page. A page is written from its start, so the head would be valid
/// before the code after it. The ABI therefore comes last, and until then the platform refuses the
/// app. The magic cannot take that role: a word allows two writes, and [`erase_head`] needs one.
fn write_head(target: &mut dyn Target, page: &[u8]) -> Result<(), InputError> {
    let mut page = page.to_vec();
    let mut abi = [0xFF; 4];
    if target.word_writer().is_some() {
        abi.swap_with_slice(&mut page[ABI_OFFSET..][..4]);
    }
    target.program(&[(APP.start, &page)])?;
    match target.word_writer() {
        Some(writer) => writer.write_word(APP.start + ABI_OFFSET as u32, u32::from_le_bytes(abi)),
        None => Ok(()),
    }
}

/// The head of the app in `partition`, unless [`write_head`] has yet to give it its ABI.
fn finished_header(partition: &[u8]) -> Option<Header> {
    Header::parse(partition).filter(|header| header.abi <= u8::MAX.into())
}

/// Reads the app back, without the blank bytes after it, as the base for deltas.
pub fn baseline(target: &mut dyn Target) -> Result<AppImage, InputError> {
    let mut bytes = then_reset(target, |target| {
        check_platform(target)?;
        check_no_update(target)?;
        target.read(APP)
    })?;
    bytes.truncate(bytes.iter().rposition(|&byte| byte != 0xFF).map_or(0, |last| last + 1));
    let header = finished_header(&bytes).ok_or_else(|| refuse("its flash holds no app"))?;
    Ok(AppImage { bytes, header, symbols: Vec::new() })
}
