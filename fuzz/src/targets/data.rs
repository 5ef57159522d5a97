//! Thermostat exports, carbon signals and uplink logs. Every reader gets every input.

use std::path::Path;
use std::{env, fs, process};

use sidetwin_scenarios::replay::Replay;
use sidetwin_scenarios::{Scenario, Setup, Source};

pub fn seeds() -> Vec<Vec<u8>> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../scenarios/tests/scenarios/samples");
    let samples =
        fs::read_dir(folder).unwrap().map(|entry| fs::read(entry.unwrap().path()).unwrap());
    let small = [
        "Date;Time;Cool Stage 1\n1/11/26;1:55 AM;1,0\n1 Nov 2026;01:55;3e2\n",
        "timestamp,MOER\n1784044800,\"1,234.5\"\n46217.7,9\n",
        "14.07.2026 16:00 +0530,e50902d105c05d0e4ca6000101,7\n",
    ];
    samples.chain(small.map(Vec::from)).collect()
}

pub fn check(input: &[u8]) {
    if let Ok(text) = str::from_utf8(input) {
        log(text);
    }
    let path = env::temp_dir().join(format!("sidetwin-fuzz-{}", process::id()));
    fs::write(&path, input).unwrap();
    for field in ["thermostat: Ecobee", "carbon: WattTime"] {
        let text = format!("SideCharge(duration: \"30d\", {field}({path:?}))");
        if let Err(error) = Scenario::load(&Source::inline("fuzz", &text), &Setup::default()) {
            assert!(error.message.contains("sidetwin-fuzz-"), "{error}");
        }
    }
    fs::remove_file(path).unwrap();
}

fn log(text: &str) {
    match Replay::parse("log", text, None, Some("America/Denver")) {
        Err(error) => assert!(error.message.starts_with("log:"), "{error}"),
        Ok(replay) => {
            assert!(
                replay.link.is_none_or(|link| link.bursts <= link.lost && link.lost < link.sent)
            );
            let loaded =
                Scenario::load(&Source::inline("made", &replay.scenario), &Setup::default());
            assert!(
                loaded.is_ok(),
                "{:?}\n{}",
                loaded.err().map(|error| error.message),
                replay.scenario
            );
        }
    }
}
