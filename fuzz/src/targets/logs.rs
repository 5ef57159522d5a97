//! Uplink logs.

use sidetwin_scenarios::replay::{Log, LogOptions};
use sidetwin_scenarios::{Scenario, Setup, Source};

use crate::files::{SAMPLES, read_all};

pub fn seeds() -> Vec<Vec<u8>> {
    let folders = [SAMPLES, &format!("{SAMPLES}/cloudwatch"), "fuzz/seeds/logs"];
    folders.into_iter().flat_map(read_all).collect()
}

pub fn check(input: &[u8]) {
    let mut options = LogOptions::default();
    options.zone = Some("America/Denver".to_owned());
    let log = match Log::parse("log", &String::from_utf8_lossy(input), &options) {
        Ok(log) => log,
        Err(error) => return assert!(error.message.starts_with("log:"), "{error}"),
    };
    for device in &log.devices {
        if let Some(link) = device.link {
            assert!(link.bursts <= link.lost && link.lost + device.doubtful < link.sent);
        }
        let Ok(replay) = log.replay(device) else { continue };
        let loaded = Scenario::load(&Source::inline("made", &replay.scenario), &Setup::default());
        if let Err(error) = loaded {
            panic!("{error}\n{}", replay.scenario);
        }
    }
}
