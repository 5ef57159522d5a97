//! Faults that the defaults hide are found, and shrink to the field that shows them.

use std::sync::Arc;

use rayon::prelude::*;
use sidetwin_app::{Changed, Platform};
use sidetwin_device_model::board::{App, Callback, HostLoader, Io, Loader, image};
use sidetwin_device_model::flash::Contents;
use sidetwin_platform::image::Header;
use sidetwin_platform::layout::APP;
use sidetwin_scenarios::campaign::{Campaign, Record, Request, Summary, Work};
use sidetwin_scenarios::sidecharge::Firmware;
use sidetwin_scenarios::{Finding, RunOptions, Scenario, Setup, Source};

const RUNS: u64 = 60;

/// What an app cannot bear.
#[derive(Clone, Copy, Debug)]
enum Weakness {
    UptimeAtInit,
    UptimeWrap,
    AbsentClamp,
    Key,
}

/// Our app, but it crashes on its weakness.
struct Brittle {
    app: Box<dyn App>,
    weakness: Weakness,
    has_key: bool,
    last_ms: u32,
}

impl Loader for Weakness {
    fn load(&self, flash: &Contents, header: Header) -> Box<dyn App> {
        let key = image::command_key(&flash.to_vec(APP.start..APP.start + 4096));
        let app = HostLoader { key }.load(flash, header);
        Box::new(Brittle { app, weakness: *self, has_key: key.is_some(), last_ms: 0 })
    }
}

impl App for Brittle {
    fn call(&mut self, callback: Callback<'_>, io: &mut Io<'_>) -> Result<i32, String> {
        let (now_ms, in_init) = (io.uptime_ms(), callback == Callback::Init);
        let crashes = match self.weakness {
            Weakness::UptimeAtInit => in_init && now_ms > 0,
            Weakness::UptimeWrap => now_ms < self.last_ms,
            Weakness::AbsentClamp => in_init && io.adc_read_mv(1) == -22,
            Weakness::Key => in_init && self.has_key,
        };
        self.last_ms = now_ms;
        if crashes { Err(format!("{:?}", self.weakness)) } else { self.app.call(callback, io) }
    }

    fn idle_ms(&self, now_ms: u32, changed: Changed) -> u32 {
        self.app.idle_ms(now_ms, changed)
    }
}

fn firmware(weakness: Weakness) -> Option<Firmware> {
    let image = image::stand_in(4096, 3, 1).into();
    Some(Firmware { image, abi: 3, loader: Some(Arc::new(weakness)) })
}

/// What exploring finds under `no-crash`.
fn crashes(fields: &str, weakness: Weakness) -> Vec<Finding> {
    let source = Source::inline("test.ron", &format!(r#"SideCharge(duration: "1h", {fields})"#));
    let work = Work::Explore(RUNS);
    let request = Request { source, overrides: Vec::new(), image: None, abi: None, work };
    let campaign = Campaign::new(request, firmware(weakness)).unwrap();
    let records: Vec<Record> =
        (0..RUNS).into_par_iter().map(|job| campaign.run(job).unwrap()).collect();
    let Summary::Explore(mut exploration) = campaign.summarise(&records).unwrap() else {
        unreachable!()
    };
    exploration.findings.retain(|finding| finding.invariant == "no-crash");
    exploration.findings
}

#[test]
fn a_finding_keeps_the_one_field_that_it_needs_and_repeats_as_a_file() {
    let drawn =
        ["uptime_at_boot", "boot_time", "drift_ppm", "adc_noise_mv", "board", "command_key"];
    for (weakness, needed) in [
        (Weakness::UptimeAtInit, "uptime_at_boot: "),
        (Weakness::UptimeWrap, "uptime_at_boot: \"49d1"),
        (Weakness::AbsentClamp, "board: WisBlock"),
        (Weakness::Key, "command_key: "),
    ] {
        // The drawn fields of `hardware` must join the one that is stated.
        let findings = crashes("hardware: (installed: App)", weakness);
        let text = &findings.first().unwrap_or_else(|| panic!("{weakness:?} was missed")).text;
        let kept = drawn.iter().filter(|field| text.contains(&format!("{field}: ")));
        assert!(text.contains(needed) && kept.count() == 1, "{text}");

        let setup = Setup { firmware: firmware(weakness), ..Setup::default() };
        let scenario = Scenario::load(&Source::inline("finding.ron", text), &setup).unwrap();
        assert!(scenario.run(RunOptions::default(), None).violated().contains(&"no-crash"));
    }
}

#[test]
fn what_a_scenario_states_is_not_drawn_even_if_it_is_the_default() {
    assert_eq!(crashes(r#"hardware: (uptime_at_boot: "0s")"#, Weakness::UptimeAtInit), []);
    assert_eq!(crashes("board: Production", Weakness::AbsentClamp), []);
}
