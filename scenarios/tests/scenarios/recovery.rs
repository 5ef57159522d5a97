//! Each recovery invariant fires, and only in a scenario that heals.

use std::sync::Arc;

use sidetwin_device_model::board::{App, Callback, HostLoader, Io, Loader, image};
use sidetwin_device_model::flash::Contents;
use sidetwin_platform::image::Header;
use sidetwin_scenarios::sidecharge::Firmware;
use sidetwin_scenarios::{RunOptions, Scenario, Setup, Source};

/// Stands between the platform and the real app.
type Meddle = fn(&mut dyn App, Callback<'_>, &mut Io<'_>) -> Result<i32, String>;

struct Meddler(Meddle);
struct Meddled(Meddle, Box<dyn App>);

impl Loader for Meddler {
    fn load(&self, flash: &Contents, header: Header) -> Box<dyn App> {
        Box::new(Meddled(self.0, HostLoader { key: None }.load(flash, header)))
    }
}

impl App for Meddled {
    fn call(&mut self, callback: Callback<'_>, io: &mut Io<'_>) -> Result<i32, String> {
        self.0(&mut *self.1, callback, io)
    }
}

const HONEST: Meddle = |app, callback, io| app.call(callback, io);

fn breaches(meddle: Meddle, fields: &str) -> Vec<String> {
    let firmware = Firmware {
        image: image::stand_in(100, 3, 1).into(),
        abi: 3,
        loader: Some(Arc::new(Meddler(meddle))),
    };
    let source = Source::inline("meddled", &format!(r#"SideCharge(duration: "90m", {fields})"#));
    let scenario =
        Scenario::load(&source, &Setup { firmware: Some(firmware), ..Setup::default() }).unwrap();
    let run = scenario.run(RunOptions::default(), None);
    run.failures()
        .map(|(_, failure)| format!("{} at {}", run.check(failure).name, failure.at))
        .collect()
}

#[test]
fn ota_ends_fires_for_an_update_that_never_begins() {
    // Seven chunks at 20 s, and half an hour.
    let fields =
        r#"cloud: (faults: (s3_delay: "6h")), steps: [("1m", Deploy(version: 2)), ("2m", Heal)]"#;
    assert_eq!(breaches(HONEST, fields), ["ota-ends at 34m20s"]);
}

#[test]
fn cloud_converges_fires_for_an_app_that_never_reports() {
    let mute: Meddle = |app, callback, io| {
        if let Callback::Ready(_) = callback { Ok(0) } else { app.call(callback, io) }
    };
    assert_eq!(
        breaches(mute, r#"steps: [("1m", PlugIn), ("2m", Heal)]"#),
        ["cloud-converges at 22m"]
    );
    assert_eq!(breaches(mute, r#"steps: [("1m", PlugIn)]"#), [""; 0]);
    assert_eq!(
        breaches(mute, r#"steps: [("1m", PlugIn), ("2m", Heal), ("3m", LinkDown)]"#),
        [""; 0]
    );
}

#[test]
fn history_kept_fires_when_lambda_discards_a_confirmed_uplink() {
    // Lambda gives up on an event after six hours.
    let text = r#"SideCharge(duration: "8h", steps: [("1m", RegionDown), ("7h", Heal)], violates: ["history-kept"])"#;
    assert!(crate::load(text).run(RunOptions::default(), None).passed());
    let short = text.replace("7h", "5h").replace(r#""history-kept""#, "");
    assert!(crate::load(&short).run(RunOptions::default(), None).passed());
}

#[test]
fn charging_resumes_fires_once_a_timed_pause_has_run_out() {
    let endless: Meddle = |app, callback, io| match callback {
        Callback::Message([0x10, 0, ..]) => app.call(Callback::Message(&[0x10, 0, 0, 0]), io),
        _ => app.call(callback, io),
    };
    let fields = r#"steps: [("1m", PlugIn), ("2m", Downlink("10 00 1E00")), ("3m", Heal)]"#;
    assert_eq!(breaches(endless, fields), ["charging-resumes at 52m10s"]);
    assert_eq!(breaches(HONEST, fields), [""; 0]);
}

#[test]
fn uplink_budget_fires_for_an_app_that_keeps_talking() {
    let chatty: Meddle = |app, callback, io| {
        if let Callback::Sent(_) = callback {
            app.call(Callback::Shell { command: "sid", args: Some("send") }, io)?;
        }
        app.call(callback, io)
    };
    // Twenty-one reports, 5 s apart, after the 20 minutes to settle.
    assert_eq!(breaches(chatty, r#"steps: [("1m", Heal)]"#), ["uplink-budget at 22m40s"]);
}
