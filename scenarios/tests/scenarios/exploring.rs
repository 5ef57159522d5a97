//! Sweeps and explorations, against closed forms and known flaws.

use std::sync::Arc;
use std::sync::atomic::{AtomicU8, Ordering};

use rayon::prelude::*;
use sidetwin_device_model::board::{App, HostLoader, Loader, image};
use sidetwin_device_model::flash::Contents;
use sidetwin_platform::image::Header;
use sidetwin_scenarios::campaign::{Campaign, Point, Record, Request, Summary, SweepPlan, Work};
use sidetwin_scenarios::sidecharge::Firmware;
use sidetwin_scenarios::{Exploration, RunOptions, Source};

use crate::load;

pub fn carry_out(text: &str, work: Work, firmware: Option<Firmware>) -> (Campaign, Vec<Record>) {
    let request = Request {
        source: Source::inline("test.ron", text),
        overrides: Vec::new(),
        image: None,
        abi: None,
        work,
    };
    let campaign = Campaign::new(request, firmware).unwrap();
    let records =
        (0..campaign.jobs()).into_par_iter().map(|job| campaign.run(job).unwrap()).collect();
    (campaign, records)
}

pub fn sweep(text: &str, seeds: u64, axes: &[&str], firmware: Option<Firmware>) -> Vec<Point> {
    let axes = axes.iter().map(|axis| axis.parse().unwrap()).collect();
    let plan = SweepPlan { seeds, axes, signals: Vec::new(), passed_only: false };
    let (campaign, records) = carry_out(text, Work::Sweep(plan), firmware);
    let Summary::Sweep(_, points) = campaign.summarise(&records).unwrap() else { unreachable!() };
    points
}

pub fn explore(text: &str, work: Work) -> Exploration {
    let (campaign, records) = carry_out(text, work, None);
    let Summary::Explore(exploration) = campaign.summarise(&records).unwrap() else {
        unreachable!()
    };
    exploration
}

/// A round trip works with (1-p)², and is tried six times. START and 19 chunks make 20 of them.
#[test]
fn ota_success_follows_the_closed_form() {
    let text = r#"SideCharge(duration: "3h", link: (retries: 0), cloud: (scheduler: false),
        steps: [("5m", Deploy(version: 2, changed_chunks: 19))], expect: [AtEnd("ota.state == complete")])"#;
    let points = sweep(text, 4000, &["link.loss=0,0.2,0.3,0.4,0.5"], None);
    for (point, loss) in points.iter().zip([0.0, 0.2, 0.3, 0.4, 0.5]) {
        let expected = libm::pow(1.0 - libm::pow(1.0 - (1.0 - loss) * (1.0 - loss), 6.0), 20.0);
        let measured = 1.0 - point.failing_seeds.len() as f64 / 4000.0;
        let four_sigma = 4.0 * (expected * (1.0 - expected) / 4000.0).sqrt();
        assert!(
            (measured - expected).abs() <= four_sigma,
            "loss {loss}: {measured}, not {expected}"
        );
    }
}

#[test]
fn a_sweep_catches_lost_determinism() {
    /// Every boot gets another build number.
    struct Fickle(AtomicU8);
    impl Loader for Fickle {
        fn load(&self, flash: &Contents, header: Header) -> Box<dyn App> {
            HostLoader { key: None }
                .load(flash, Header { version: self.0.fetch_add(1, Ordering::Relaxed), ..header })
        }
    }
    let firmware = Firmware {
        image: image::stand_in(100, 3, 1).into(),
        abi: 3,
        loader: Some(Arc::new(Fickle(0.into()))),
    };
    let text = r#"SideCharge(duration: "1m")"#;
    assert_eq!(sweep(text, 60, &[], Some(firmware))[0].unrepeatable_seeds, [1, 51]);
    assert_eq!(sweep(text, 60, &[], None)[0].unrepeatable_seeds, [0; 0]);
}

#[test]
fn our_firmware_and_cloud_survive_every_kind_of_fault() {
    let exploration =
        explore(r#"SideCharge(duration: "1h", expect: [Always("false")])"#, Work::Explore(3000));
    assert_eq!((exploration.runs, exploration.findings), (3000, vec![]));
    assert_eq!((exploration.unreached_faults, exploration.unrepeatable_jobs), (vec![], vec![]));
    // The health digest runs at 08:00 UTC, which is 16 hours after the default start.
    assert_eq!(
        exploration.unreached_states,
        ["cloud.health == offline", "cloud.health == faulted"]
    );
}

#[test]
fn a_state_is_listed_as_unreached_only_if_the_settings_allow_it() {
    let lists_stale = |cloud: &str| {
        let text = format!(r#"SideCharge(duration: "1m", cloud: ({cloud}))"#);
        explore(&text, Work::Explore(1)).unreached_states.contains(&"cloud.health == stale".into())
    };
    assert!(lists_stale("latest_app_version: 9") && !lists_stale("latest_app_version: 0"));
}

#[test]
fn runs_that_meet_the_health_digest_reach_its_verdicts() {
    let text = r#"SideCharge(duration: "1h", start: "2026-07-14T07:20Z",
        cloud: (latest_app_version: 9))"#;
    let unreached = explore(text, Work::Explore(300)).unreached_states;
    assert!(!unreached.iter().any(|state| state.starts_with("cloud.health")), "{unreached:?}");
}

#[test]
fn the_deployed_cloud_has_faults_in_updates_orders_and_time_syncs() {
    let text = r#"SideCharge(duration: "1h", cloud: (rules: AsDeployed))"#;
    let findings = explore(text, Work::Explore(1000)).findings;
    for (invariant, step) in [
        ("ota-ends", "Deploy("),
        ("update-truthful", "Deploy("),
        ("orders-obeyed", "Drop(message: Allow"),
        ("orders-obeyed", "Delay(message: Window"),
        ("changes-reported", "message: TimeSync"),
    ] {
        let finding =
            findings.iter().find(|it| it.invariant == invariant && it.text.contains(step));
        let text = &finding.unwrap_or_else(|| panic!("{step} does not break {invariant}")).text;
        let repaired = load(&text.replace("AsDeployed", "Repaired"));
        assert!(
            !repaired.run(RunOptions::default(), None).violated().contains(&invariant),
            "{text}"
        );
    }
}

#[test]
fn a_flaw_is_shrunk_to_a_scenario_that_fails_the_same_way() {
    let text = r#"SideCharge(duration: "1h", wiring: PilotOnly, link: (loss: 0.1))"#;
    let exploration = explore(text, Work::Explore(200));
    let overlap =
        exploration.findings.iter().find(|finding| finding.invariant == "no-overlap").unwrap();
    assert!(
        overlap.steps.len() == 2
            && overlap.text.contains("PilotOnly")
            && !overlap.text.contains("loss"),
        "{}",
        overlap.text
    );
    for finding in &exploration.findings {
        let scenario = load(&finding.text);
        let run = scenario.run(RunOptions::default(), None);
        assert!(
            !run.passed() && run.violated().contains(&finding.invariant.as_str()),
            "{}",
            finding.text
        );
    }
    let known = text.replace("link", r#"violates: ["no-overlap", "breaker-holds"], link"#);
    assert_eq!(explore(&known, Work::Explore(200)).failed, 0);
}

#[test]
fn power_cuts_break_only_the_deployed_installer() {
    // The delta's image has two pages. A full one that large would take too many runs.
    for (app_bytes, more) in
        [(300, ""), (4200, ", changed_chunks: 3"), (600, ", changed_chunks: 2, signature: Valid")]
    {
        for (apply, breaks) in [("Journaled", false), ("AsDeployed", true)] {
            let text = format!(
                r#"SideCharge(duration: "10m", apply: {apply}, app_bytes: {app_bytes}, steps: [("1m", Deploy(version: 2{more}))])"#
            );
            let exploration = explore(&text, Work::PowerCuts);
            assert_eq!(exploration.failed > 0, breaks, "{text}: {:?}", exploration.findings);
            assert!(exploration.runs > 200, "the recovery was not cut: {text}");
        }
    }
}
