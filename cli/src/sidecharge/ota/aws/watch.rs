//! `--watch`: follows updates until they end, and tells how they ended.

use indicatif::{MultiProgress, ProgressBar, ProgressStyle};
use sidetwin_operator::{BASELINE_KEY, Error, MISPLACED_BASELINE_KEY, Session};
use sidetwin_scenarios::InputError;
use sidetwin_sim_core::Duration;

use super::connection::{Fleet, explain, listed};
use super::status::{heading, progress};
use super::wait;
use crate::sidecharge::ota::Place;
use crate::{Verdict, output};

/// How many intervals `status` waits for a session, in case it follows an upload at once.
const STATUS_WAIT_INTERVALS: u32 = 5;
/// How many intervals `deploy` waits for one. S3 can take a minute to tell the sender.
const UPLOAD_WAIT_INTERVALS: u32 = 60;
/// An update can last for hours, and a moment without a network must not end the watch.
const FAILURES_IN_A_ROW_MAX: u32 = 5;
/// A team's own sender may leave its session behind, with one of these as its status.
const FINAL_STATUSES: [&str; 4] = ["complete", "done", "failed", "aborted"];

struct Watch<'a> {
    place: &'a Place,
    fleet: &'a Fleet,
    interval: Duration,
}

/// Follows `sessions`, or else those that open in the next few seconds.
pub fn from_status(
    place: &Place,
    fleet: &Fleet,
    mut sessions: Vec<Session>,
    interval: Duration,
) -> Verdict {
    let watch = Watch { place, fleet, interval };
    if sessions.is_empty() {
        sessions = watch.await_sessions(STATUS_WAIT_INTERVALS)?;
    }
    if sessions.is_empty() {
        output::print(format!("No update is open for {}\n", listed(&fleet.devices)))?;
    }
    watch.follow(sessions)
}

/// Follows the sessions that the upload to `key` opens.
pub fn after_upload(place: &Place, fleet: &Fleet, key: &str, interval: Duration) -> Verdict {
    let watch = Watch { place, fleet, interval };
    let sessions = watch.await_sessions(UPLOAD_WAIT_INTERVALS)?;
    if !sessions.is_empty() {
        return watch.follow(sessions);
    }
    // A device that has the image already ends its session at once.
    if watch.accepted_copy(key, None)?.is_some() {
        return output::print("A device has accepted the image\n").map(|()| true);
    }
    output::print("No session has opened. See the sender Lambda's trigger and its log\n")?;
    Ok(false)
}

impl Watch<'_> {
    /// Waits for an interval and then reads, again after a failure that may pass.
    fn poll<T>(&self, read: impl Fn() -> Result<T, Error>) -> Result<T, InputError> {
        let mut failures = 0;
        loop {
            wait(self.interval);
            match read() {
                Err(error) if error.is_transient() && failures < FAILURES_IN_A_ROW_MAX => {
                    failures += 1;
                    output::note(format!("Warning: {}; trying again", explain(error).message));
                }
                other => return other.map_err(explain),
            }
        }
    }

    fn await_sessions(&self, intervals: u32) -> Result<Vec<Session>, InputError> {
        let Fleet { account, tables, devices } = self.fleet;
        output::note("Waiting for the sender to open a session");
        for _ in 0..intervals {
            let sessions = self.poll(|| account.sessions(tables, devices))?;
            if !sessions.is_empty() {
                return Ok(sessions);
            }
        }
        Ok(Vec::new())
    }

    /// Shows the progress until every session has ended. Tells whether all were accepted.
    fn follow(&self, mut open: Vec<Session>) -> Verdict {
        for session in &open {
            output::print(format!("{}\n", heading(session)))?;
        }
        let (mut display, mut all_accepted) = (Display::default(), true);
        while !open.is_empty() {
            display.show(&open)?;
            let found = self.poll(|| self.fleet.read_again(&open))?;
            for before in std::mem::take(&mut open) {
                match found.iter().find(|now| before.is_same_update(now)) {
                    Some(now) if !FINAL_STATUSES.contains(&now.status.as_str()) => {
                        open.push(now.clone());
                    }
                    now => {
                        display.clear();
                        all_accepted &= self.report_end(now.unwrap_or(&before))?;
                    }
                }
            }
        }
        Ok(all_accepted)
    }

    /// The sender deletes a session whatever its result, but copies only an accepted image. This
    /// gives the key of such a copy of `key`, if one was made since the upload and `started_s`.
    fn accepted_copy(
        &self,
        key: &str,
        started_s: Option<u64>,
    ) -> Result<Option<&'static str>, InputError> {
        let read = |key: &str| self.fleet.account.object(&self.place.bucket, key);
        self.poll(|| {
            let Some(image) = read(key)? else { return Ok(None) };
            let since_s = started_s.map(|started_s| started_s as i64).or(image.modified_s);
            for copy_key in [BASELINE_KEY, MISPLACED_BASELINE_KEY] {
                if read(copy_key)?
                    .is_some_and(|it| it.bytes == image.bytes && it.modified_s >= since_s)
                {
                    return Ok(Some(copy_key));
                }
            }
            Ok(None)
        })
    }

    /// Prints how the update of `last` ended, and tells whether the image was accepted.
    fn report_end(&self, last: &Session) -> Verdict {
        let copy = match &last.image_key {
            Some(key) => self.accepted_copy(key, last.started_s)?,
            None => None,
        };
        let (is_accepted, text) = match (copy, last.status.as_str()) {
            (_, status @ ("failed" | "aborted")) => {
                (false, format!("the update ended as {status}"))
            }
            (Some(BASELINE_KEY), _) => {
                (true, "the device accepted the image, which is now the baseline".to_owned())
            }
            (Some(_), _) => {
                let set = self.place.command(&["baseline", "IMAGE"]);
                (true, format!("the device accepted the image. Make it the baseline with `{set}`"))
            }
            (None, "complete" | "done") => (true, "the update is complete".to_owned()),
            (None, _) => {
                let text = format!(
                    "the session has ended, with no sign that the device accepted the image. It \
                     was aborted, or it failed; see the sender Lambda's log\n  last seen: {}",
                    progress(last)
                );
                (false, text)
            }
        };
        output::print(format!("{}: {text}\n", listed([&last.device])))?;
        Ok(is_accepted)
    }
}

/// A line for each session. On a terminal they are redrawn, and elsewhere printed as they change.
#[derive(Default)]
struct Display {
    screen: MultiProgress,
    bars: Vec<ProgressBar>,
    printed: Vec<String>,
}

impl Display {
    fn show(&mut self, sessions: &[Session]) -> Result<(), InputError> {
        let line = |session: &Session| format!("{} {}", session.device.short_id, progress(session));
        let lines: Vec<String> = sessions.iter().map(line).collect();
        if self.screen.is_hidden() {
            for line in lines.iter().filter(|line| !self.printed.contains(line)) {
                output::print(format!("{line}\n"))?;
            }
            self.printed = lines;
            return Ok(());
        }
        while self.bars.len() < lines.len() {
            let style = ProgressStyle::with_template("{wide_msg}").expect("a valid template");
            self.bars.push(self.screen.add(ProgressBar::no_length().with_style(style)));
        }
        for (bar, line) in self.bars.iter().zip(lines) {
            bar.set_message(line);
        }
        Ok(())
    }

    fn clear(&mut self) {
        for bar in self.bars.drain(..) {
            bar.finish_and_clear();
        }
    }
}
