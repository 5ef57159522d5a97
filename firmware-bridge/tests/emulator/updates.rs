//! What an update delivers is what boots.

use sidetwin_scenarios::RunOptions;
use sidetwin_sim_core::{Entry, Instant, Sink};

use crate::clang::{self, FAULTS, TOUR};
use crate::rig::scenario;

/// The text of every event.
#[derive(Default)]
struct Story(Vec<String>);

impl Sink for Story {
    fn accept(&mut self, _: Instant, _: u32, entry: Entry<'_>) {
        if let Entry::Event { text, .. } = entry {
            self.0.push(text.to_string());
        }
    }
}

/// The events that hold `word`, when `tour.c` is updated to `bytes`.
fn update_to(bytes: &[u8], fields: &str, later_steps: &str, word: &str) -> Vec<String> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    let text = format!(
        r#"SideCharge(duration: "3h", link: (loss: 0.2), {fields}
            steps: [("1m", Deploy(version: 2, file: {:?})), {later_steps}],
            expect: [AtEnd("device.boots == 2 && !device.app_damaged")])"#,
        file.path()
    );
    let mut story = Story::default();
    assert!(scenario(&TOUR, &text).run(RunOptions::default(), Some(&mut story)).passed());
    story.0.into_iter().filter(|line| line.contains(word)).collect()
}

#[test]
fn the_delivered_code_runs_on_zeroed_ram() {
    let second = clang::image("tour.c", &["ABI=3", r#"EDITION="second""#]);
    assert_eq!(
        update_to(&second.bytes, "", "", "edition"),
        ["first", "second"].map(|name| format!(
            "logs: {name} edition: table 0x8ff00 504c4154 v3, ticks 0, data 0"
        ))
    );
}

#[test]
fn a_fault_in_delivered_code_gets_none_of_the_old_names() {
    let step = r#"("179m", Shell("app undefined"))"#;
    let symbol = FAULTS.symbols.iter().find(|symbol| symbol.name == "undefined").unwrap();
    let pc = symbol.addresses.start + 2;
    assert_eq!(
        update_to(&FAULTS.bytes, r#"violates: ["no-crash"],"#, step, "crashes:"),
        [format!(
            "crashes: hard fault: undefined instruction, at pc {pc:#010x}, during on_shell_cmd"
        )]
    );
}
