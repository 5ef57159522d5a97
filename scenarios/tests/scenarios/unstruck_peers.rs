//! Which fault steps of Pairing and Bilateral get the warning `unstruck`.

use sidetwin_scenarios::{RunOptions, WarningKind};

use crate::load;

/// Each script is a list of times and steps. A `!` marks the steps that never take effect.
fn assert_unstruck(head: &str, scripts: &[&str]) {
    for script in scripts {
        let (mut steps, mut expected) = (String::new(), Vec::new());
        for entry in script.split("; ") {
            let (at, step) = entry.trim_start_matches('!').split_once(' ').unwrap();
            steps += &format!("({at:?}, {step}),");
            if entry.starts_with('!') {
                let text = format!("the step {step} at {at} never took effect");
                expected.push((WarningKind::Unstruck, text));
            }
        }
        let scenario = load(&format!("{head} {steps}])"));
        for every_tick in [false, true] {
            let run = scenario.run(RunOptions { every_tick, ..RunOptions::default() }, None);
            let found: Vec<_> = run.warnings().into_iter().map(|it| (it.kind, it.text)).collect();
            assert_eq!(found, expected, "{script}");
        }
    }
}

#[test]
fn in_pairing() {
    // The air is silent until 10 s. Node 0 then advertises, and is bound at 12 s.
    let head = r#"Pairing(duration: "20s", nodes: 2, steps: [
        ("10s", PressPair(0)), ("10s", PermitJoin("1m")), ("12s", Approve(0)),"#;
    let scripts = [
        "1s Drop(message: Offer)",
        "1s Drop(message: Offer); 1s Drop(message: Offer, count: 9)",
        "1s Drop(message: Advertisement, nth: 5)",
        "!1s Drop(message: Abort)",
        "!1s Drop(message: Offer, nth: 2)",
        "!1s Drop(message: Offer); 2s Heal",
        "1s Drop(Offer, 99); !2s Drop(Offer, 1)",
        "1s SaveErrors(0, 1); !1s SaveErrors(1, 1)",
        "!1s SaveErrors(0, 1); 2s SaveErrors(0, 0)",
        "1s CoordinatorSaveErrors(1)",
        "!15s CoordinatorSaveErrors(1)",
        "!1s LinkDown; 2s LinkUp; 3s LinkDown",
        "!1s Loss(0.5); 2s Loss(0.0); 3s Loss(0.1)",
        r#"!1s Jam("9s"); 2s Jam("9s")"#,
        "1s BrokerDown",
        "1s BrokerDown; 2s BrokerUp",
        "!19s BrokerDown",
        "1s PowerOff(1); !2s PowerOff(1); !3s FactoryReset(1); !4s LegacyJoin(1)",
        "1s FactoryReset(1); 2s LegacyJoin(1)",
        "1s CoordinatorOff; !2s CoordinatorOff",
        "1s Heal",
    ];
    assert_unstruck(head, &scripts);
}

#[test]
fn in_bilateral() {
    let scripts = [
        "10s Drop(message: Start)",
        "!10s Drop(message: Hello)",
        "!10s Drop(message: Start, nth: 100)",
        "!10s Drop(message: Start, nth: 5); 11s Heal",
        "0s LinkDown",
        "10s LinkDown; 11s LinkUp",
        "0s PowerOff(1); !1s LinkDown; 2s LinkUp; 3s PowerOn(1)",
        "10s Loss(0.1)",
        "0s PowerOff(1); !1s Loss(0.5); 2s Heal",
        r#"10s Latency("50ms")"#,
        r#"0s PowerOff(1); !1s Latency("50ms"); 2s Latency("0s")"#,
        "10s Stall(0, true); 10s SenseFault(1, true)",
        "0s PowerOff(1); !1s Stall(1, true); !1s SenseFault(1, true); 2s Heal",
        r#"!0s Hang(0, "100ms"); 10s Hang(0, "100ms")"#,
        "10s CorruptStore(0); 11s PowerOff(0); 12s PowerOn(0)",
        "10s PowerOff(0); !11s CorruptStore(0); !12s PowerOff(0)",
        "10s StrangerWrite(0, Pwm, 80)",
        "0s PowerOff(0); !10s StrangerWrite(0, Pwm, 80)",
        "10s Heal",
    ];
    assert_unstruck(r#"Bilateral(duration: "30s", steps: ["#, &scripts);
}
