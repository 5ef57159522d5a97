//! The two LEDs' colours and blinks.

use crate::{MS, NEVER, Verdict};

/// Red, green and blue.
pub type Rgb = [u8; 3];

/// The colours that an app picks by number.
pub const PALETTE: [Rgb; 16] = [
    RED,
    GREEN,
    BLUE,
    YELLOW,
    [0, 255, 255],
    [255, 0, 255],
    ORANGE,
    PURPLE,
    [0, 255, 128],
    [255, 192, 203],
    [255, 255, 255],
    [128, 128, 0],
    [0, 128, 128],
    [128, 0, 128],
    [64, 224, 208],
    [255, 140, 0],
];
pub(crate) const RED: Rgb = [255, 0, 0];
pub(crate) const GREEN: Rgb = [0, 255, 0];
const BLUE: Rgb = [0, 0, 255];
const YELLOW: Rgb = [255, 255, 0];
const ORANGE: Rgb = [255, 128, 0];
pub(crate) const PURPLE: Rgb = [128, 0, 255];

const BLINK_US: i64 = 500 * MS;

/// What the LEDs show.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Lights {
    /// The one on the board.
    pub status: bool,
    /// The therapy light.
    pub colour: Rgb,
    /// The LEDs stay so until this uptime, or the next call of the unit.
    pub until_us: i64,
}

impl Lights {
    /// Both off.
    pub const DARK: Self = Self { status: false, colour: [0; 3], until_us: NEVER };

    /// Both on for the first `on_us` of every `period_us` from `since_us`.
    pub(crate) fn flashing(
        now_us: i64,
        since_us: i64,
        (on_us, period_us): (i64, i64),
        colour: Rgb,
    ) -> Self {
        let start_us = now_us - (now_us - since_us).rem_euclid(period_us);
        if now_us < start_us + on_us {
            Self { status: true, colour, until_us: start_us + on_us }
        } else {
            Self { until_us: start_us + period_us, ..Self::DARK }
        }
    }
}

/// A number of blinks of the therapy light.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Blinks {
    since_us: i64,
    pub until_us: i64,
    colour: Rgb,
}

impl Blinks {
    pub fn new(now_us: i64, count: i64, colour: Rgb) -> Self {
        Self { since_us: now_us, until_us: now_us + count * BLINK_US, colour }
    }

    pub fn of(now_us: i64, verdict: Verdict) -> Self {
        match verdict {
            Verdict::Unknown | Verdict::Exact => Self::new(now_us, 0, RED),
            Verdict::Patch => Self::new(now_us, 2, YELLOW),
            Verdict::Minor => Self::new(now_us, 3, ORANGE),
            Verdict::Major => Self::new(now_us, 5, RED),
            Verdict::Development => Self::new(now_us, 1, BLUE),
        }
    }

    pub fn lights(&self, now_us: i64) -> Option<Lights> {
        let lights = Lights::flashing(now_us, self.since_us, (BLINK_US / 2, BLINK_US), self.colour);
        (now_us < self.until_us).then_some(Lights { status: false, ..lights })
    }
}
