//! A scenario taken apart as text, so that steps can be added and removed for any system.

use std::fmt::Write;
use std::path::{Path, PathBuf};

use sidetwin_sim_core::{Duration, Instant};

use crate::fields::COMMON_FIELDS;
use crate::scenario::ron_options;
use crate::{Scenario, outline};

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Draft {
    pub system: String,
    pub seed: u64,
    pub duration: Duration,
    pub strict: bool,
    /// The other fields, each with its value as written.
    pub fields: Vec<(String, String)>,
    /// In time order.
    pub steps: Vec<(Instant, String)>,
    pub violates: Vec<String>,
}

impl Draft {
    pub fn of(scenario: &Scenario) -> Self {
        let text = &scenario.source.text;
        let items = |range| outline::group(text, range).map_or_else(Vec::new, |group| group.items);
        let top = items(0..text.len());
        let step = |item: outline::Item<'_>| {
            let [at, step] = &items(item.value)[..] else { return None };
            Some((
                ron_options().from_str(&text[at.value.clone()]).ok()?,
                text[step.value.clone()].to_owned(),
            ))
        };
        let steps = top
            .iter()
            .filter(|item| item.key == Some("steps"))
            .flat_map(|list| items(list.value.clone()));
        let fields = top
            .iter()
            .filter_map(|item| Some((item.key?.to_owned(), text[item.value.clone()].to_owned())));
        let mut draft = Self {
            system: text[outline::head(text).unwrap_or_default()].to_owned(),
            seed: scenario.seed,
            duration: scenario.duration,
            strict: scenario.strict,
            fields: fields.filter(|(key, _)| !COMMON_FIELDS.contains(&key.as_str())).collect(),
            steps: Vec::new(),
            violates: Vec::new(),
        };
        draft.fields.extend_from_slice(&scenario.notes.pinned_fields);
        for (at, step) in steps.filter_map(step) {
            draft.add(at, step);
        }
        draft
    }

    /// When its last step happens.
    pub fn last_step(&self) -> Instant {
        self.steps.last().map_or(Instant::ZERO, |(at, _)| *at)
    }

    /// Adds a step after the others of its time, and gives its position.
    pub fn add(&mut self, at: Instant, step: String) -> usize {
        let index = self.steps.partition_point(|(other, _)| *other <= at);
        self.steps.insert(index, (at, step));
        index
    }

    /// Makes the paths in it independent of the scenario's `folder`: each step's `file`, and any
    /// text that names one of the files `read`.
    pub fn anchor_files(&mut self, folder: &Path, read: &[PathBuf]) {
        let steps = self.steps.iter_mut().map(|(_, step)| step);
        for text in steps.chain(self.fields.iter_mut().map(|(_, value)| value)) {
            let file = outline::group(text, 0..text.len()).and_then(|group| group.get("file"));
            // From the end, so that the earlier places stay where they are.
            for literal in outline::strings(text).into_iter().rev() {
                let Ok(name) = ron::from_str::<String>(&text[literal.clone()]) else { continue };
                let path = folder.join(name);
                let is_file = file.as_ref().is_some_and(|file| file.contains(&literal.start));
                if (is_file || read.contains(&path))
                    && let Ok(path) = std::path::absolute(path)
                    && let Ok(quoted) = ron::to_string(&path.to_string_lossy())
                {
                    text.replace_range(literal, &quoted);
                }
            }
        }
    }

    /// As a scenario file.
    pub fn text(&self, name: &str) -> String {
        let Self { system, seed, duration, .. } = self;
        let mut text = format!("{system}(\n    name: {name:?},\n    duration: \"{duration}\",\n");
        let mut line = |line: std::fmt::Arguments<'_>| writeln!(text, "    {line}").ok();
        if self.strict {
            line(format_args!("strict: true,"));
        }
        if *seed != 1 {
            line(format_args!("seed: {seed},"));
        }
        for (key, value) in &self.fields {
            line(format_args!("{key}: {value},"));
        }
        line(format_args!("steps: ["));
        for (at, step) in &self.steps {
            line(format_args!("    (\"{at}\", {step}),"));
        }
        line(format_args!("],"));
        if !self.violates.is_empty() {
            line(format_args!("violates: {:?},", self.violates));
        }
        text + ")\n"
    }
}
