//! Each library scenario is a test: it must pass, and tell the story in its snapshot.

use libtest_mimic::{Arguments, Trial};
use sidetwin_reports::{snapshot, text};
use sidetwin_scenarios::{RunOptions, Scenario, Setup, Source, library};

/// Short enough that a person reads a changed snapshot before accepting it.
const STORY_LINES: usize = 24;

fn check(source: &Source) {
    let scenario = Scenario::load(source, &Setup::default()).unwrap();
    let run = scenario.run(RunOptions::default(), None);
    assert!(run.passed(), "{}", text::verdict(&run, &format!("sidetwin run {}", source.origin)));
    let story = snapshot::story(&run, STORY_LINES);
    insta::with_settings!({ omit_expression => true, prepend_module_to_snapshot => false }, {
        insta::assert_snapshot!(source.origin.as_str(), story);
    });
}

fn main() {
    let trial = |source: Source| {
        Trial::test(source.origin.clone(), move || {
            check(&source);
            Ok(())
        })
    };
    libtest_mimic::run(&Arguments::from_args(), library::all().into_iter().map(trial).collect())
        .exit();
}
