//! A run as lines of text, so that two runs can be compared.

use sidetwin_scenarios::{RunOptions, Scenario};
use sidetwin_sim_core::{Entry, Instant, Sink};

struct Lines(Vec<String>);

impl Sink for Lines {
    fn accept(&mut self, at: Instant, _: u32, entry: Entry<'_>) {
        self.0.push(line(at, entry));
    }
}

pub(super) fn line(at: Instant, entry: Entry<'_>) -> String {
    match entry {
        Entry::Event { source, text, .. } => format!("{at}  {source}: {text}"),
        Entry::Change { signal, value, .. } => {
            format!("{at}  {} = {}", signal.name, signal.show(value))
        }
    }
}

/// Every event and signal change of a run.
pub(super) fn whole(scenario: &Scenario) -> Vec<String> {
    let mut lines = Lines(Vec::new());
    scenario.run(RunOptions::default(), Some(&mut lines));
    lines.0
}

/// The line of each story at the first place where they differ.
pub(super) fn first_difference(stories: &[Vec<String>; 2]) -> Option<[String; 2]> {
    let [first, second] = stories;
    let agreed = first.iter().zip(second).take_while(|(one, other)| one == other).count();
    let line =
        |story: &Vec<String>| story.get(agreed).map_or("nothing more", |line| line).to_owned();
    (first != second).then(|| stories.each_ref().map(line))
}
