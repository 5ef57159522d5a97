//! Backups of a board's Sidewalk keys, and the procedure for writing one back.
//!
//! A backup is a plain copy of flash, so its length tells what it covers:
//!
//! | Range | Written by |
//! |---|---|
//! | 0xF4000 to the end | [`flash`](crate::flash::flash) and [`restore`] |
//! | 0xF4000 to 0xFF000 | Other tools, when told to leave the credentials out |
//! | 0xF8000 to 0xFF000 | Earlier releases. It lacks the registration |

use std::fmt::Display;
use std::ops::Range;
use std::path::Path;

use sidetwin_platform::image::Header;
use sidetwin_platform::layout::{CREDENTIALS, KEY_BACKUP, PLATFORM_TABLE, SIDEWALK_KEYS};
use sidetwin_scenarios::{InputError, read_limited};

use crate::flash::{
    BLANK, PAGE, Target, check_no_update, check_platform, compare, refuse, then_reset,
};

const WITHOUT_CREDENTIALS: Range<u32> = KEY_BACKUP.start..CREDENTIALS.start;
const FORMAT_1: Range<u32> = 0xF_8000..CREDENTIALS.start;
const MAX_FILE_BYTES: u64 = 1 << 20;

/// A copy of the flash that holds a board's keys. It has no `Debug`, so that no log shows them.
#[derive(Clone)]
pub struct KeyBackup {
    range: Range<u32>,
    bytes: Vec<u8>,
}

/// The boards that [`restore`] writes to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Accept {
    /// A board that has the backup's credentials, or has lost its own.
    SameBoard,
    /// Any board. It takes on the identity in the backup.
    AnyBoard,
}

impl KeyBackup {
    /// Reads a backup of any format.
    pub fn read(path: &Path) -> Result<Self, InputError> {
        Self::parse(path.display(), &read_limited(path, MAX_FILE_BYTES)?)
    }

    /// Takes the contents of the file `name` as a backup.
    pub fn parse(name: impl Display, bytes: &[u8]) -> Result<Self, InputError> {
        let not_one = |cause: String| {
            let help = "give a file that `firmware flash` saved, such as sidewalk-keys-1.key";
            InputError::new(&name, format!("is not a key backup: {cause}"))
                .with_help(help.to_owned())
        };
        if Header::parse(bytes).is_some() {
            return Err(not_one("it is an app image".to_owned()));
        }
        let mut formats = [KEY_BACKUP, WITHOUT_CREDENTIALS, FORMAT_1].into_iter();
        let range = formats.find(|range| range.len() == bytes.len()).ok_or_else(|| {
            not_one(format!("it has {} bytes, not {}", bytes.len(), KEY_BACKUP.len()))
        })?;
        Ok(Self { range, bytes: bytes.to_vec() })
    }

    /// Whether it holds the keys of a Sidewalk registration.
    pub fn has_registration(&self) -> bool {
        self.has_data_in(SIDEWALK_KEYS)
    }

    /// What the backup lacks, in words.
    pub fn warning(&self) -> Option<String> {
        if self.range == FORMAT_1 {
            Some(format!(
                "is an old backup of {FORMAT_1:#x?}, so it lacks the Sidewalk registration; \
                 the board keeps the one that it has"
            ))
        } else if !self.has_registration() {
            Some("lacks a Sidewalk registration; the board keeps the one that it has".to_owned())
        } else if !self.has_data_in(CREDENTIALS) {
            Some("lacks the credentials, so nothing shows which board it is from".to_owned())
        } else {
            None
        }
    }

    /// The steps of [`restore`], in words.
    pub fn plan(&self) -> Vec<String> {
        let spared = if self.has_registration() { "" } else { " and are not blank in it" };
        vec![
            format!(
                "check the platform table at {PLATFORM_TABLE:#x}, and that no update is being installed"
            ),
            format!("back up the Sidewalk keys and credentials at {KEY_BACKUP:#x?}"),
            format!("write the pages of {:#x?} that differ from the backup{spared}", self.range),
            "read them back and compare".to_owned(),
            "reset the chip".to_owned(),
        ]
    }

    fn pages(&self) -> impl Iterator<Item = (u32, &[u8])> {
        self.range.clone().step_by(PAGE).zip(self.bytes.chunks(PAGE))
    }

    fn has_data_in(&self, area: Range<u32>) -> bool {
        self.pages().any(|(address, page)| area.contains(&address) && page != BLANK)
    }

    /// The pages that it speaks for. Settings are valid only as a whole, so a backup that has them
    /// speaks for their blank pages too. Any other blank page is something that it lacks.
    fn known_pages(&self) -> impl Iterator<Item = (u32, &[u8])> {
        let has_settings = self.has_registration();
        self.pages().filter(move |(address, page)| {
            *page != BLANK || (has_settings && !CREDENTIALS.contains(address))
        })
    }
}

/// Writes `backup` to a board, and gives the number of pages that differed. If any do, `back_up`
/// first gets a backup of what the board holds now, and must succeed.
///
/// After an interruption, another call finishes the job.
pub fn restore(
    target: &mut dyn Target,
    backup: &KeyBackup,
    accept: Accept,
    back_up: impl FnOnce(&[u8]) -> Result<(), InputError>,
) -> Result<usize, InputError> {
    then_reset(target, |target| {
        check_platform(target)?;
        check_no_update(target)?;
        let before = target.read(KEY_BACKUP)?;
        let mut pages = Vec::new();
        for (address, page) in backup.known_pages() {
            let old = &before[(address - KEY_BACKUP.start) as usize..][..PAGE];
            if address == CREDENTIALS.start && accept == Accept::SameBoard {
                check_same_board(old, page)?;
            }
            if old != page {
                pages.push((address, page));
            }
        }
        if !pages.is_empty() {
            back_up(&before)?;
            write(target, &pages).map_err(|error| {
                let help = "the board's keys may be incomplete; run the same command again, with \
                            the same backup";
                error.with_help(help.to_owned())
            })?;
        }
        Ok(pages.len())
    })
}

/// Lost or half-restored credentials lack some of the zero bits of the saved ones. Those of another
/// board have zero bits of their own.
fn check_same_board(on_board: &[u8], saved: &[u8]) -> Result<(), InputError> {
    if on_board.iter().zip(saved).all(|(on_board, saved)| on_board & saved == *saved) {
        return Ok(());
    }
    let help = "nothing was changed; take this board's own backup, or use --force to give it the \
                identity in this one";
    Err(refuse("its credentials are not those in the backup").with_help(help.to_owned()))
}

fn write(target: &mut dyn Target, pages: &[(u32, &[u8])]) -> Result<(), InputError> {
    target.program(pages)?;
    for &(address, page) in pages {
        compare(address, &target.read(address..address + PAGE as u32)?, page)?;
    }
    Ok(())
}
