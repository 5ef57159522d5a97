//! The second system, under the tools that know no product.

use proptest::prelude::*;
use sidetwin_scenarios::RunOptions;
use sidetwin_scenarios::campaign::Work;
use sidetwin_sim_core::Duration;

use crate::exploring::{explore, sweep};
use crate::{load, load_with};

const STEPS: &[&str] = &[
    "PressPair(0)",
    "PressPair(1)",
    r#"PermitJoin("20s")"#,
    "Approve(0)",
    "Approve(1)",
    "Reject(0)",
    "Cancel",
    "CloseJoin",
    "Unpair(0)",
    "PowerOff(1)",
    "PowerOn(1)",
    "RestartCoordinator",
    "Loss(0.6)",
    "Drop(Confirm, 9)",
    r#"Jam("2s")"#,
    "Heal",
];

proptest! {
    #![proptest_config(ProptestConfig::with_cases(64))]

    #[test]
    fn the_digest_repeats_and_survives_every_tick(
        seed: u64, steps in prop::collection::vec((0..40_000u64, prop::sample::select(STEPS)), 0..20),
    ) {
        let steps: String = steps.iter().map(|(at_ms, step)| format!("(\"{}\", {step}),", Duration::from_millis(*at_ms))).collect();
        let scenario = load(&format!(
            r#"Pairing(seed: {seed}, duration: "3m", nodes: 2, auto_start: true, steps: [("0s", PermitJoin("30s")), {steps}])"#
        ));
        let run = |every_tick| scenario.run(RunOptions { every_tick, ..RunOptions::default() }, None).outcome.subjects;
        prop_assert_eq!(run(false), run(false));
        prop_assert_eq!(run(false), run(true));
    }
}

#[test]
fn exploring_finds_nothing_and_reaches_every_state() {
    let exploration = explore(r#"Pairing(duration: "1m", nodes: 2)"#, Work::Explore(300));
    assert_eq!(exploration.findings, []);
    assert_eq!((exploration.unreached_faults, exploration.unreached_states), (vec![], vec![]));
}

#[test]
fn a_sweep_goes_from_always_to_never() {
    let text = r#"Pairing(duration: "30s", nodes: 1, auto_start: true,
        steps: [("0s", PermitJoin("1m")), ("5s", Approve(0))], expect: [AtEnd("node0.state == operational")])"#;
    let failures: Vec<usize> = sweep(text, 20, &["link.loss=0,1"], None)
        .iter()
        .map(|point| point.failing_seeds.len())
        .collect();
    assert_eq!(failures, [0, 20]);
}

#[test]
fn a_node_that_does_not_exist_is_refused_at_its_place() {
    let error =
        load_with("Pairing(duration: \"1m\", nodes: 2,\nsteps: [(\"1s\", Approve(2))])", &[])
            .err()
            .unwrap();
    assert_eq!(error.message, "test.ron:2:24: there is no node 2; they count from 0 to 1");
}
