//! The scenario reference lists everything, and its examples run.

use std::fs;
use std::path::{Path, PathBuf};

use sidetwin_scenarios::{RunOptions, Scenario, Setup, Source};
use sidetwin_sim_core::SignalKind;

use crate::{load, load_with};

const REFERENCE: &str = include_str!("../../../docs/reference/scenarios.md");
const PAIRING: &str = include_str!("../../../docs/reference/pairing.md");
const BILATERAL: &str = include_str!("../../../docs/reference/bilateral.md");

/// The advice for a hopeless word lists every choice at that place.
fn choices(head: &str, fields: &str) -> Vec<String> {
    let error = load_with(&format!(r#"{head} duration: "1h", {fields})"#), &[]).err().unwrap();
    error
        .help
        .unwrap()
        .strip_prefix("choose from: ")
        .unwrap()
        .split(", ")
        .map(str::to_owned)
        .collect()
}

#[test]
fn every_field_step_signal_and_invariant_is_listed() {
    let (radio, cloud) = (
        include_str!("../../../docs/reference/radio.md"),
        include_str!("../../../docs/reference/cloud.md"),
    );
    for (page, fields) in [
        (REFERENCE, "qqqqq: 1"),
        (REFERENCE, "hardware: (qqqqq: 1)"),
        (REFERENCE, "loads: (qqqqq: 1)"),
        (REFERENCE, r#"steps: [("1m", Qqqqq)]"#),
        (REFERENCE, r#"steps: [("1m", Drop(message: Qqqqq))]"#),
        (REFERENCE, "expect: [Qqqqq]"),
        (REFERENCE, "thermostat: Qqqqq"),
        (REFERENCE, "carbon: Qqqqq"),
        (REFERENCE, "driver: Qqqqq"),
        (REFERENCE, "wiring: Qqqqq"),
        (REFERENCE, r#"expect: [Always("qqqqq")]"#),
        (REFERENCE, r#"steps: [("1m", Heal)], violates: ["qqqqq"]"#),
        (radio, "link: (qqqqq: 1)"),
        (radio, "link: (physical: (qqqqq: 1))"),
        (cloud, "cloud: (qqqqq: 1)"),
        (cloud, "cloud: (faults: (qqqqq: 1))"),
    ] {
        assert_listed(page, "SideCharge(", fields);
    }
    for (page, fields) in [
        (PAIRING, "qqqqq: 1"),
        (PAIRING, r#"steps: [("1m", Qqqqq)]"#),
        (PAIRING, r#"expect: [Always("qqqqq")]"#),
        (PAIRING, r#"violates: ["qqqqq"]"#),
        (include_str!("../../../docs/reference/espnow.md"), "link: (qqqqq: 1)"),
    ] {
        assert_listed(page, "Pairing(nodes: 1,", fields);
    }
    for (page, fields) in [
        (BILATERAL, "qqqqq: 1"),
        (BILATERAL, "versions: ((qqqqq: 1), ())"),
        (BILATERAL, r#"steps: [("1m", Qqqqq)]"#),
        (BILATERAL, r#"expect: [Always("qqqqq")]"#),
        (BILATERAL, r#"violates: ["qqqqq"]"#),
        (
            include_str!("../../../docs/reference/bilateral-protocol.md"),
            r#"steps: [("1m", Read(0, Qqqqq))]"#,
        ),
        (include_str!("../../../docs/reference/ble.md"), "link: (qqqqq: 1)"),
    ] {
        assert_listed(page, "Bilateral(", fields);
    }
}

fn assert_listed(page: &str, head: &str, fields: &str) {
    for name in choices(head, fields) {
        let name = name.replace("unit1.", "unit0.");
        let is_listed = ["`", "(", "."].iter().any(|end| page.contains(&format!("`{name}{end}")));
        assert!(is_listed, "{name} is missing");
    }
}

#[test]
fn the_row_of_each_signal_has_all_its_states() {
    let mut count = 0;
    for (page, head) in
        [(REFERENCE, "SideCharge("), (PAIRING, "Pairing(nodes: 1,"), (BILATERAL, "Bilateral(")]
    {
        let table = page.split("\n## ").find(|section| section.starts_with("Signals\n")).unwrap();
        let mut watchlist = load(&format!(r#"{head} duration: "1h")"#)).watchlist;
        std::sync::Arc::get_mut(&mut watchlist).unwrap().publish_all();
        for (_, signal) in watchlist.published() {
            let SignalKind::State(states) = signal.kind else { continue };
            let name = format!("`{}`", signal.name.replace("unit1.", "unit0."));
            let mut rows = table.lines().filter_map(|line| line.split_once(" | "));
            let (_, meaning) = rows.find(|(names, _)| names.contains(&name)).expect(&name);
            for state in states {
                assert!(meaning.contains(&format!("`{state}`")), "{name} lacks `{state}`");
            }
            count += 1;
        }
    }
    assert!(count >= 20, "{count}");
}

fn pages_below(folder: &Path) -> Vec<PathBuf> {
    let mut pages = Vec::new();
    for entry in fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        if path.is_dir() {
            pages.extend(pages_below(&path));
        } else if path.extension().is_some_and(|ending| ending == "md") {
            pages.push(path);
        }
    }
    pages
}

#[test]
fn the_examples_of_every_page_pass() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let pages = pages_below(&root.join("../docs")).into_iter();
    // That guide has a system of its own, which `scripts/test-examples` builds.
    let pages = pages.filter(|path| !path.ends_with("adding-a-system.md"));
    let mut count = 0;
    for path in pages.chain([root.join("../README.md")]) {
        for rest in fs::read_to_string(&path).unwrap().split("```ron\n").skip(1) {
            let block = rest.split("```").next().unwrap();
            if block.starts_with("Lambdas(") {
                let options = ron::Options::default()
                    .with_default_extension(ron::extensions::Extensions::IMPLICIT_SOME);
                options.from_str::<sidetwin_cloud_model::python::Lambdas>(block).unwrap();
                continue;
            }
            // A block without a system's name has one field of SideCharge on each line.
            let texts = match block.starts_with(char::is_uppercase) {
                true => vec![block.to_owned()],
                false => block
                    .lines()
                    .map(|field| format!("SideCharge(duration: \"1h\", {field})"))
                    .collect(),
            };
            for text in texts {
                let folder = root.join("tests/scenarios/samples");
                let source =
                    Source { folder, ..Source::inline(&path.display().to_string(), &text) };
                let scenario = Scenario::load(&source, &Setup::default()).unwrap();
                assert!(scenario.run(RunOptions::default(), None).passed(), "{text}");
                count += 1;
            }
        }
    }
    assert!(count >= 9);
}
