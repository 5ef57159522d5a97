//! The head of an app image: its callback table and its build number.

/// "SAPP", the first word of an app.
pub const MAGIC: u32 = 0x5341_5050;
/// The length of the head: magic, table version, seven callbacks, build number and mark.
pub const HEADER_BYTES: usize = 40;
/// Where ABI 4 keeps the build number. Images from sidetwin keep it there under ABI 3 too.
pub const VERSION_OFFSET: usize = 36;
/// Follows the build number in images from sidetwin, whose code reads its number from there.
pub const MARK: [u8; 3] = *b"STW";

/// Images with the mark keep their command key here: a word that is 1 if there is a key and 0 if
/// not, then the key's 32 bytes.
pub const KEY_OFFSET: usize = HEADER_BYTES;
/// The length of that slot.
pub const KEY_SLOT_BYTES: usize = 36;

/// What an image's head says.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Header {
    /// The version of the callback table.
    pub abi: u32,
    /// The build number, or 0 where the head does not give it.
    pub version: u8,
    /// Whether the head has the [`MARK`].
    pub marked: bool,
}

/// Why the platform will not run an image.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Refusal {
    /// There is no app.
    BadMagic,
    /// The image's callback table has this other version, and calling it would fault.
    WrongAbi(u32),
    /// The image's `init` reported an error.
    InitFailed,
}

impl Header {
    /// Reads the head of `image`, if that is an app at all.
    pub fn parse(image: &[u8]) -> Option<Self> {
        let word = |offset: usize| Some(u32::from_le_bytes(*image.get(offset..)?.first_chunk()?));
        if word(0)? != MAGIC || image.len() < VERSION_OFFSET {
            return None;
        }
        let abi = word(4)?;
        let marked = image.get(VERSION_OFFSET + 1..HEADER_BYTES) == Some(&MARK[..]);
        let version = if marked || abi >= 4 { *image.get(VERSION_OFFSET)? } else { 0 };
        Some(Self { abi, version, marked })
    }

    /// Reads the head of `image`, if a platform that speaks `abi` may run it.
    pub fn accept(image: &[u8], abi: u32) -> Result<Self, Refusal> {
        match Self::parse(image) {
            None => Err(Refusal::BadMagic),
            Some(header) if header.abi != abi => Err(Refusal::WrongAbi(header.abi)),
            Some(header) => Ok(header),
        }
    }
}

impl core::fmt::Display for Refusal {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        match self {
            Self::BadMagic => f.write_str("flash holds no app"),
            Self::WrongAbi(abi) => {
                write!(f, "the app has ABI {abi}, which the platform does not speak")
            }
            Self::InitFailed => f.write_str("the app's init failed"),
        }
    }
}
