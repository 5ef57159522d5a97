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
    "CoordinatorOff",
    "Channel(6)",
    "Loss(0.6)",
    "Drop(Confirm, 9)",
    "Drop(message: Offer, nth: 2, count: 3)",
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

#[test]
fn a_drop_loses_the_frames_that_it_names() {
    for (drops, lost) in [
        (&["Drop(message: Advertisement)"][..], &[1][..]),
        (&["Drop(message: Advertisement, nth: 3, count: 2)"], &[3, 4]),
        (&["Drop(message: Advertisement)", "Drop(message: Advertisement, nth: 3)"], &[1, 3]),
        (&["Drop(Advertisement, 2)", "Drop(Advertisement, 1)"], &[1, 2, 3]),
    ] {
        let steps: String = drops.iter().map(|step| format!(r#"("0s", {step}),"#)).collect();
        let after = |sent| {
            let so_far = lost.iter().filter(|&&nth| nth <= sent).count();
            format!(
                r#"Within("1s", "5s", "radio.advertisements == {sent} && radio.lost == {so_far}"),"#
            )
        };
        let expect: String = (1..=6).map(after).collect();
        let scenario = load(&format!(
            r#"Pairing(duration: "5s", strict: true, nodes: 1,
                steps: [{steps} ("1s", PressPair(0))], expect: [{expect}])"#
        ));
        assert!(scenario.run(RunOptions::default(), None).passed(), "{drops:?}");
    }
}

#[test]
fn a_drop_counts_from_one() {
    for field in ["nth", "count"] {
        let step = format!("Drop(message: Offer, {field}: 0)");
        let text = format!(r#"Pairing(duration: "1m", steps: [("1s", {step})])"#);
        let error = load_with(&text, &[]).err().unwrap();
        assert!(
            error.message.starts_with("test.ron:1:") && error.message.contains(field),
            "{error}"
        );
    }
}

#[test]
fn prints_sees_what_the_coordinator_publishes() {
    for (text, is_seen) in [("bound {", true), ("binding_failed", false), ("approve {", false)] {
        let scenario = load(&format!(
            r#"Pairing(duration: "10s", nodes: 1, auto_start: true,
                steps: [("0s", PermitJoin("1m")), ("5s", Approve(0))],
                expect: [Prints("4s", "6s", "{text}")])"#
        ));
        assert_eq!(scenario.run(RunOptions::default(), None).passed(), is_seen, "{text}");
    }
}

/// Whether a node that is bound at 5 s meets `expect` under these further steps, strictly.
fn bound_node_passes(steps: &str, expect: &str) -> bool {
    let scenario = load(&format!(
        r#"Pairing(duration: "10m", strict: true, nodes: 1, auto_start: true,
            steps: [("0s", PermitJoin("5m")), ("5s", Approve(0)), {steps}], expect: [{expect}])"#
    ));
    scenario.run(RunOptions::default(), None).passed()
}

#[test]
fn a_bound_node_follows_to_every_channel_without_going_offline() {
    for channel in 2..=13 {
        let steps = format!(r#"("7s", Channel({channel})), ("5m", RestartCoordinator)"#);
        let expect = format!(
            r#"During("6s", "299s", "coordinator.online == 1"),
            During("68s", "10m", "node0.channel == {channel} && node0.state == operational")"#
        );
        assert!(bound_node_passes(&steps, &expect), "{channel}");
    }
}

#[test]
fn a_search_does_not_use_up_a_drop() {
    let steps = r#"("10s", Drop(message: Telemetry, count: 9))"#;
    assert!(bound_node_passes(steps, r#"AtEnd("node0.state == unpaired")"#));
}

#[test]
fn the_last_will_outlasts_an_outage_of_the_broker() {
    let steps = r#"("10s", BrokerDown), ("20s", CoordinatorOff), ("1m", BrokerUp)"#;
    let expect = r#"At("59s", "mqtt.retained_state == discovery_active"),
        During("1m", "10m", "mqtt.retained_state == operational && !mqtt.retained_online")"#;
    assert!(bound_node_passes(steps, expect));
}

#[test]
fn the_last_will_is_timed_from_the_last_death() {
    let steps = r#"("10s", CoordinatorOff), ("20s", CoordinatorOn), ("20s", CoordinatorOff)"#;
    let expect = r#"At("34s", "mqtt.retained_online"), At("35s", "!mqtt.retained_online")"#;
    assert!(bound_node_passes(steps, expect));
}

#[test]
fn a_channel_or_an_interval_out_of_range_is_refused() {
    for (fields, name) in [
        (r#"steps: [("1s", Channel(0))]"#, "Channel"),
        (r#"steps: [("1s", Channel(14))]"#, "Channel"),
        (r#"advertising_interval: "29ms""#, "advertising_interval"),
        (r#"advertising_interval: "6s""#, "advertising_interval"),
    ] {
        let error = load_with(&format!(r#"Pairing(duration: "1m", {fields})"#), &[]).err().unwrap();
        assert!(
            error.message.starts_with("test.ron:1:") && error.message.contains(name),
            "{error}"
        );
    }
}
