//! The progress bar, and Ctrl-C.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use sidetwin_reports::text::plain;
use sidetwin_scenarios::Supervisor;

use crate::output::{self, unfinished};

/// The status that shells give a command ended by Ctrl-C.
pub const INTERRUPTED_STATUS: u8 = 130;
/// Fine enough for the smallest share that a run reports.
const WHOLE: u64 = 1 << 40;
/// Quick work shows no bar.
const QUIET_FOR: Duration = Duration::from_millis(300);
/// Where standard error is no terminal, long work gets a line after this time...
const FIRST_LINE_AFTER: Duration = Duration::from_secs(1);
/// ...and another at this interval.
const LINE_EVERY: Duration = Duration::from_secs(10);

static INTERRUPTED: AtomicBool = AtomicBool::new(false);

/// Makes Ctrl-C ask the work to stop. A second one ends the process at once.
pub fn catch_interrupt() {
    // Without a handler, Ctrl-C still ends the process; only what was finished is lost.
    ctrlc::set_handler(|| {
        if INTERRUPTED.swap(true, Relaxed) {
            unfinished::exit(INTERRUPTED_STATUS);
        }
    })
    .ok();
}

/// Asks the work to stop, as Ctrl-C does.
#[cfg(feature = "sidecharge")]
pub fn interrupt() {
    INTERRUPTED.store(true, Relaxed);
}

pub fn is_interrupted() -> bool {
    INTERRUPTED.load(Relaxed)
}

/// A bar on standard error, if that is a terminal. It is cleared when dropped.
pub struct Progress {
    bar: ProgressBar,
    done: AtomicU64,
    /// Dropping it ends the thread that reports by the clock.
    reporter: Option<Sender<()>>,
}

impl Progress {
    pub fn new(label: &str, wanted: bool) -> Self {
        let style = ProgressStyle::with_template("{msg} {wide_bar} {percent:>3} %  {eta} left");
        let bar = if wanted { ProgressBar::new(WHOLE) } else { ProgressBar::hidden() };
        let bar =
            bar.with_style(style.expect("a valid template")).with_finish(ProgressFinish::AndClear);
        let bar = bar.with_message(plain(label).to_string());
        Self { bar, done: AtomicU64::new(0), reporter: None }
    }

    /// Progress that shows within a second even if no step has ended, as lines if it cannot be a
    /// bar.
    #[expect(clippy::disallowed_methods, reason = "the thread watches runs and takes no part")]
    pub fn steady(label: &str) -> Self {
        let mut progress = Self::new(label, true);
        let (bar, (sender, dropped)) = (progress.bar.downgrade(), mpsc::channel());
        let is_hidden = progress.bar.is_hidden();
        let (mut wait, every) =
            if is_hidden { (FIRST_LINE_AFTER, LINE_EVERY) } else { (QUIET_FOR, QUIET_FOR) };
        std::thread::spawn(move || {
            while dropped.recv_timeout(wait) == Err(RecvTimeoutError::Timeout) {
                match bar.upgrade() {
                    Some(bar) if is_hidden => {
                        let percent = bar.position() * 100 / WHOLE;
                        output::note(format!("{}: {percent} %", bar.message()));
                    }
                    Some(bar) => bar.tick(),
                    None => break,
                }
                wait = every;
            }
        });
        progress.reporter = Some(sender);
        progress
    }
}

impl Supervisor for Progress {
    fn advanced(&self, share: f64) -> bool {
        let step = (share * WHOLE as f64) as u64;
        let done = self.done.fetch_add(step, Relaxed) + step;
        if (self.reporter.is_some() || !self.bar.is_hidden()) && self.bar.elapsed() > QUIET_FOR {
            self.bar.set_position(done);
        }
        !is_interrupted()
    }
}
