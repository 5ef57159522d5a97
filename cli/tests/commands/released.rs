//! Files that a release wrote must open in every later one. They are kept by commit, and never
//! edited.

use serde_json::json;

use crate::{Desk, json_lines};

/// A folder with a copy of what commit 9a12b4f wrote.
fn first_release() -> Desk {
    let desk = Desk::new();
    let files = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/released/9a12b4f");
    assert_eq!(desk.shell(&format!("cp -R '{files}'/. .")).status, 0);
    desk
}

#[test]
fn a_scenario_still_matches_its_snapshot() {
    let output = first_release().shell("sidetwin run update.ron --snapshots snapshots");
    assert_eq!(output.status, 0, "{}", output.stdout);
}

#[test]
fn the_shards_of_a_sweep_merge_to_every_figure_that_they_gave() {
    let desk = first_release();
    let output = desk.shell("sidetwin merge sweep-1.jsonl sweep-2.jsonl --json");
    assert_eq!(output.status, 1, "{}", output.stderr);
    let (merged, stored) =
        (json_lines(&output.stdout), json_lines(&desk.read("sweep-merged.jsonl")));
    assert_eq!(merged.len(), 2);
    for (merged, stored) in merged.iter().zip(&stored) {
        for (field, value) in stored.as_object().unwrap() {
            assert_eq!(&merged[field], value, "{field}");
        }
    }
}

#[test]
fn the_shards_of_an_exploration_give_their_counts() {
    let desk = first_release();
    for (files, status, counts) in
        [("explore-1.jsonl explore-2.jsonl", 0, [6, 0, 1]), ("explore-failed.jsonl", 1, [8, 5, 1])]
    {
        let output = desk.shell(&format!("sidetwin merge {files} --json"));
        assert_eq!(output.status, status, "{}", output.stderr);
        let result = &json_lines(&output.stdout)[0];
        assert_eq!(json!([result["runs"], result["failed"], result["rechecked"]]), json!(counts));
        assert!(output.stderr.contains("sidetwin 0.1.0 made these shards, and shrinking"));
    }
    assert_eq!(
        desk.shell("sidetwin merge explore-failed.jsonl").stdout,
        "BROKE  breaker-holds in 1 of 8 jobs\nBROKE  no-overlap in 5 of 8 jobs\n8 runs, 5 failed, 0 findings\n"
    );
}

#[test]
fn a_manifest_vouches_for_its_image() {
    let output = first_release().shell("sidetwin firmware flash app.bin --dry-run");
    assert_eq!(output.status, 0, "{}", output.stderr);
    assert!(output.stdout.contains("write 10112 bytes"));
}

#[test]
fn an_image_runs_and_takes_an_update() {
    let output = first_release().shell("sidetwin run update.ron --image app.bin");
    assert_eq!(output.status, 0, "{}{}", output.stdout, output.stderr);
}

#[test]
fn a_log_of_uplinks_is_replayed() {
    let output = first_release().shell("sidetwin replay uplinks.jsonl");
    assert_eq!(output.status, 0, "{}", output.stderr);
    assert!(output.stdout.contains("14 in 21 rows, 7 of them copies"), "{}", output.stdout);
    assert!(output.stdout.contains("The device and the twin agree"));
}
