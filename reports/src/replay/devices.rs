//! The results of a log's devices, side by side.

use std::cmp::Reverse;

use serde_json::Value;
use sidetwin_scenarios::replay::{Comparison, Device, Disagreement, Replay};
use sidetwin_sim_core::Duration;

use super::{Figures, counted, loss_range, verdict};
use crate::Case;
use crate::text::plain;

/// How one device compares with its twin.
pub struct DeviceResult<'a> {
    pub(crate) device: &'a Device,
    /// `None` if its uplinks make no scenario.
    pub(crate) comparison: Option<Comparison>,
    pub(crate) notices: Vec<String>,
    twin_passed: bool,
    violated: Vec<String>,
}

impl<'a> DeviceResult<'a> {
    /// The result of a device whose twin has run as `case`.
    pub fn new(
        device: &'a Device,
        replay: &Replay,
        case: &Case<'_>,
        comparison: Comparison,
    ) -> Self {
        Self {
            device,
            comparison: Some(comparison),
            notices: replay.notices.iter().chain(case.run.scenario.notices()).cloned().collect(),
            twin_passed: case.passed(),
            violated: case.run.violated().into_iter().map(str::to_owned).collect(),
        }
    }

    /// The result of a device whose uplinks make no scenario, for this `reason`.
    pub fn without_twin(device: &'a Device, reason: String) -> Self {
        let (notices, violated) = (vec![reason], Vec::new());
        Self { device, comparison: None, notices, twin_passed: true, violated }
    }

    /// Whether device and twin agree, and the twin's run passed.
    pub fn passed(&self) -> bool {
        self.twin_passed && self.comparison.as_ref().is_some_and(Comparison::agrees)
    }

    /// Sorts `results` by their disagreements, and then by their loss, with the worst first.
    pub fn sort(results: &mut [Self]) {
        results.sort_by_key(|result| {
            let Device { link, doubtful, .. } = result.device;
            let loss_ppm = link.map(|link| (link.lost + doubtful) * 1_000_000 / link.sent);
            let count = result.disagreements().len();
            Reverse((count, result.time_apart(), !result.passed(), loss_ppm))
        });
    }

    /// One line of JSON, with the fields that [`json`](super::json()) has. `log_notices` come
    /// before its own.
    pub fn json(&self, log_notices: &[String]) -> Value {
        let Device { id, rows, uplinks, link, doubtful, guesses, .. } = self.device;
        let figures = Figures {
            device: id,
            scenario: None,
            passed: self.passed(),
            rows: *rows,
            uplinks: *uplinks,
            reports: self.reports(),
            guesses: *guesses,
            link: *link,
            doubtful: *doubtful,
            violated: self.violated.iter().map(String::as_str).collect(),
            disagreements: self.disagreements(),
            notices: log_notices.iter().chain(&self.notices).collect(),
        };
        figures.json()
    }

    pub(crate) fn verdict(&self) -> String {
        let verdict = verdict(self.reports(), self.device.guesses, self.disagreements().len());
        match self.twin_failure() {
            Some(failure) => format!("{verdict}; {failure}."),
            None => format!("{verdict}."),
        }
    }

    fn twin_failure(&self) -> Option<String> {
        match self.violated.join(", ") {
            _ if self.twin_passed => None,
            names if names.is_empty() => Some("the twin's run failed".to_owned()),
            names => Some(format!("the twin broke {names}")),
        }
    }

    fn reports(&self) -> usize {
        self.comparison.as_ref().map_or(0, |comparison| comparison.reports)
    }

    fn disagreements(&self) -> &[Disagreement] {
        self.comparison.as_ref().map_or(&[], |comparison| &comparison.disagreements)
    }

    fn time_apart(&self) -> Duration {
        self.disagreements().iter().fold(Duration::ZERO, |sum, it| sum + it.length)
    }

    fn row(&self) -> Vec<String> {
        let (device, all) = (self.device, self.disagreements());
        let longest = all.iter().min_by_key(|it| Reverse(it.length));
        let remark = match longest {
            Some(it) => Some(format!("the device {}; the twin {}", it.device, it.twin)),
            None if self.reports() > 0 => None,
            None if device.guesses > 0 => Some("not compared: its readings are guesses".to_owned()),
            None => Some("not compared: its uplinks make no scenario".to_owned()),
        };
        let count = match all.len() {
            _ if self.reports() == 0 => "-".to_owned(),
            0 => "0".to_owned(),
            count => format!("{count}, for {}", self.time_apart()),
        };
        let remarks: Vec<String> = remark.into_iter().chain(self.twin_failure()).collect();
        let loss = loss_range(device.link.as_ref(), device.doubtful);
        vec![device.id.clone(), device.uplinks.to_string(), loss, count, remarks.join("; ")]
    }
}

/// A heading, and a row for each device.
pub(crate) fn device_rows(results: &[DeviceResult<'_>]) -> Vec<Vec<String>> {
    let heading = ["device", "uplinks", "loss", "disagreements", "worst finding"];
    let heading = heading.map(str::to_owned).to_vec();
    [heading].into_iter().chain(results.iter().map(DeviceResult::row)).collect()
}

pub(crate) fn summary(results: &[DeviceResult<'_>]) -> String {
    let differing = results.iter().filter(|it| !it.disagreements().is_empty()).count();
    let unknown = results.iter().filter(|it| it.reports() == 0).count();
    let (all, agreeing) = (counted(results.len(), "device"), results.len() - differing - unknown);
    let summary =
        format!("{all}: {agreeing} in agreement with the twin, {differing} in disagreement");
    if unknown == 0 { format!("{summary}.") } else { format!("{summary}, {unknown} not compared.") }
}

/// A table of the `results`, for a terminal.
pub fn devices_text(results: &[DeviceResult<'_>]) -> String {
    let safe = |row: Vec<String>| row.iter().map(|cell| plain(cell).to_string()).collect();
    let rows: Vec<Vec<String>> = device_rows(results).into_iter().map(safe).collect();
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max();
    let widths: Vec<usize> = (0..rows[0].len()).filter_map(width).collect();
    let mut text = String::new();
    for row in &rows {
        let padded = row.iter().zip(&widths).map(|(cell, &width)| {
            format!("{cell}{}", " ".repeat(width + 2 - cell.chars().count()))
        });
        text += padded.collect::<String>().trim_end();
        text.push('\n');
    }
    text += &format!("{}\n", summary(results));
    if results.iter().any(|result| result.device.doubtful > 0) {
        text += "A loss is a range where the table drops resends, whose numbers are missing too.\n";
    }
    text + "Add --device ID for one device's details, notes and scenario.\n"
}
