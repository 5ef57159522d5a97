//! A SideCharge fault that nothing met gives the warning `unstruck`, and no other fault does.

use sidetwin_scenarios::{RunOptions, WarningKind, library};

use crate::load;

const DEPLOY: &str = "2m Deploy(version: 2, changed_chunks: 2)";
const NO_SCHEDULER: &str = "cloud: (scheduler: false),";

/// Fields, steps as `time step` apart by semicolons, and the step that must be unstruck, if any.
/// Runs take 14 minutes, and an idle device is silent from the first minute on.
const CASES: &[(&str, &[&str], &str)] = &[
    ("", &["1m Drop(message: Ack)"], "Drop"),
    ("", &["1m Drop(message: Ack)", DEPLOY], ""),
    ("", &["1m Drop(message: Ack, nth: 90)", DEPLOY], "Drop"),
    ("", &["1m Drop(message: Telemetry, count: 900)", "2m PlugIn"], ""),
    ("", &["1m Drop(message: Telemetry)", "2m Heal", "3m PlugIn"], "Drop"),
    ("", &["1m Drop(message: Telemetry)", "2m Repair", "3m PlugIn"], ""),
    ("", &[r#"1m Delay(message: Pause, by: "9s")"#], "Delay"),
    ("", &["1m Duplicate(message: Chunk)"], "Duplicate"),
    ("", &["1m Truncate(message: Allow, to: 3)", r#"2m Command("10010000")"#], ""),
    ("", &["1m Truncate(message: Allow, to: 4)", r#"2m Command("10010000")"#], "Truncate"),
    ("", &[r#"1m Replay(message: Chunk, after: "9s")"#, DEPLOY], ""),
    ("", &["1m CutPower(operation: 300)", DEPLOY], "CutPower"),
    ("", &["1m CutPower(operation: 2)", DEPLOY], ""),
    ("", &["1m CutPower(operation: 300)", "1m CutPower(operation: 1)", DEPLOY], "Cut Cut"),
    ("", &["1m CutPower(operation: 2)", "90s Repair", DEPLOY], "CutPower"),
    ("", &["1m FlashErrors(2)"], "FlashErrors"),
    ("", &["1m FlashErrors(1)", DEPLOY], ""),
    ("", &["1m FlashErrors(0)", "1m AdcNoise(0)", "1m Loss(0)", "1m AwsFaults(())"], ""),
    ("", &[r#"1m Wiggle(times: 1, every: "1s")"#, "2m PlugIn"], "Wiggle"),
    ("", &["1m PlugIn", r#"2m Wiggle(times: 1, every: "1s")"#], ""),
    ("", &["1m CarSleeps", r#"1m CarPause("9s")"#], "CarSleeps CarPause"),
    ("", &["1m PlugIn", "2m CarSleeps", r#"2m CarPause("9s")"#], ""),
    ("", &["1m PowerOff", "2m Hang"], "Hang"),
    ("", &["2m Hang"], ""),
    ("board: WisBlock,", &["1m AdcFail(Clamp)", "1m PinFail(Button)"], "AdcFail PinFail"),
    ("", &["1m AdcFail(Clamp)", "1m PinFail(Button)", "1m PinFail(Block)"], ""),
    ("", &["60.1s AdcStuck(Pilot, 9)", "60.3s Repair"], "AdcStuck"),
    ("", &["60.1s AdcStuck(Pilot, 9)", "60.6s Repair"], ""),
    ("", &["60.1s AdcNoise(9)", "60.3s AdcNoise(0)"], "AdcNoise"),
    ("", &["1m PowerOff", "2m AdcOffset(Pilot, 9)"], "AdcOffset"),
    ("", &["2m AdcOffset(Pilot, 9)", "2m AdcNoise(9)"], ""),
    ("wiring: PilotOnly,", &["1m RelayStuck(Compressor, Passing)", "2m CoolCall(true)"], "Relay"),
    ("", &["1m RelayStuck(Compressor, Passing)", "2m CoolCall(true)"], ""),
    ("", &["1m RelayStuck(Contactor, Passing)"], "RelayStuck"),
    ("", &["1m RelayStuck(Contactor, Passing)", "2m PlugIn"], ""),
    ("", &["1m InputRipple(Cool)", "2m HeatCall(true)"], "InputRipple"),
    ("", &["1m InputRipple(Cool)", "2m CoolCall(true)"], ""),
    ("board: WisBlock,", &["1m InputRipple(Heat)", "2m HeatCall(true)"], "InputRipple"),
    ("", &["2m Loss(0.5)"], "Loss"),
    ("", &["2m Loss(0.001)", "3m PlugIn"], ""),
    ("", &["2m LinkDown", "150s LinkUp", "3m PlugIn"], "LinkDown"),
    ("", &["2m LinkDown", "4m LinkUp"], ""),
    ("", &["2m LinkDown", "121s PlugIn", "130s LinkUp"], ""),
    ("", &["2m LinkDown", r#"121s Downlink("40")"#, "130s LinkUp"], ""),
    ("", &["2m RegionDown", "4m RegionUp"], "RegionDown"),
    ("", &["2m RegionDown", "3m PlugIn", "4m RegionUp"], ""),
    ("", &["2m RegionDown", "6m RegionUp"], ""),
    ("", &["2m RegionDown"], ""),
    ("", &["11m RegionDown"], "RegionDown"),
    (NO_SCHEDULER, &["2m RegionDown"], "RegionDown"),
    (r#"cloud: (scheduler: false), start: "2026-07-14T07:53:00Z","#, &["2m RegionDown"], ""),
    ("", &["2m WattTimeDown", "4m WattTimeUp"], "WattTimeDown"),
    ("", &["2m WattTimeDown", "6m WattTimeUp"], ""),
    (NO_SCHEDULER, &["2m WattTimeDown", "3m PlugIn"], "WattTimeDown"),
    ("", &["2m AwsFaults((timeouts: 0.5))", "4m Heal"], "AwsFaults"),
    (NO_SCHEDULER, &["2m AwsFaults((timeouts: 0.5))", "3m PlugIn"], ""),
];

#[test]
fn only_faults_that_nothing_met_are_unstruck() {
    let coupled = "homes: 3, link: (physical: (radius_m: 100)),";
    for &(fields, steps, unstruck) in CASES {
        let steps = steps.iter().filter_map(|step| step.split_once(' '));
        let steps: String = steps.map(|(at, step)| format!("({at:?}, {step}),")).collect();
        for (fleet, every_tick) in [("", false), ("", true), (coupled, false)] {
            let text = format!(r#"SideCharge(duration: "14m", {fleet} {fields} steps: [{steps}])"#);
            let scenario = load(&text);
            let warnings =
                scenario.run(RunOptions { every_tick, ..RunOptions::default() }, None).warnings();
            let wanted: Vec<&str> = unstruck.split_whitespace().collect();
            assert_eq!(warnings.len(), wanted.len(), "{text}\n{warnings:?}");
            for (warning, step) in warnings.iter().zip(wanted) {
                assert_eq!(warning.kind, WarningKind::Unstruck);
                assert!(warning.text.starts_with(&format!("the step {step}")), "{text}\n{warning}");
            }
        }
    }
}

#[test]
fn the_short_scenarios_of_the_library_give_no_warning() {
    for source in library::for_images() {
        let scenario = load(&source.text);
        if scenario.subjects().1 == 1 {
            let warnings = scenario.run(RunOptions::default(), None).warnings();
            assert_eq!(warnings, [], "{}", source.origin);
        }
    }
}
