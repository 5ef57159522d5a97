//! Running ahead must give what one account and one clock for all homes give.

use std::collections::BTreeSet;
use std::sync::{Arc, Barrier};

use sidetwin_app::{Changed, Platform};
use sidetwin_cloud_model::Cloud;
use sidetwin_device_model::board::{App, Callback, HostLoader, Io, Loader, image};
use sidetwin_device_model::flash::Contents;
use sidetwin_platform::image::Header;
use sidetwin_sim_core::{
    Duration, Entry, Instant, Monitor, Sink, Stream, SubjectOutcome, abort_run, catch_abort,
};

use super::super::SideCharge;
use super::super::config::Config;
use super::super::signals::LEDS;
use super::super::site::{Handler, Shared, Site};
use super::peer_threads::Backoff;
use crate::system::NO_CRASH;
use crate::{Firmware, RunOptions, Scenario, Setup, Source};

fn settings(source: &Source) -> Config {
    crate::load::settings::<SideCharge>(source)
}

/// The reference: every action of every home, strictly in order, on one [`Cloud`].
struct InOrder {
    homes: Vec<(Site, Monitor)>,
    cloud: Cloud,
    shared: Shared,
    deadlines: BTreeSet<(Instant, usize)>,
}

impl InOrder {
    fn run(config: &Config, scenario: &Scenario) -> Vec<SubjectOutcome> {
        let (seed, end) = (scenario.seed, Instant::from(scenario.duration));
        let leds_watched = LEDS.into_iter().any(|led| scenario.watchlist.is_published(led));
        let home = |number| {
            let site = config.site(
                config.design(leds_watched),
                config.clouds(seed)(number, config.account(seed)),
                seed,
                number,
            );
            (site, Monitor::new(number, scenario.watchlist.clone()))
        };
        let homes: Vec<_> = (0..config.homes).map(home).collect();
        let deadlines = homes.iter().map(|(site, _)| site.deadline()).zip(0..).collect();
        let mut installs: BTreeSet<(Instant, usize)> =
            (0..config.homes).map(|number| config.install_at(seed, number)).zip(0..).collect();
        let (all, mut orders) = (0..homes.len(), config.orders.iter().peekable());
        let (cloud, shared) = (config.account(seed).unwrap(), config.shared(seed, leds_watched));
        let mut fleet = Self { homes, cloud, shared, deadlines };
        let first =
            |set: &BTreeSet<(Instant, usize)>| set.first().map_or(Instant::NEVER, |it| it.0);
        loop {
            let order_at = orders.peek().map_or(Instant::NEVER, |order| order.at);
            let outside_at = order_at.min(fleet.cloud.deadline());
            let now = outside_at.min(first(&installs)).min(first(&fleet.deadlines));
            if now > end {
                return fleet.homes.iter_mut().map(|home| home.1.finish(end, None)).collect();
            }
            while let Some(order) = orders.next_if(|order| order.at == now) {
                for home in order.homes.clone() {
                    fleet.on(home as usize, now, |handler| handler.apply_step(order));
                }
            }
            while let Some(timer_run) = fleet.cloud.pop_timer_run(now) {
                for home in all.clone() {
                    fleet.on(home, now, |handler| handler.handle_timer_run(&timer_run));
                }
            }
            while first(&installs) == now {
                fleet.on(installs.pop_first().unwrap().1, now, |handler| handler.install());
            }
            while first(&fleet.deadlines) == now {
                fleet.on(fleet.deadlines.first().unwrap().1, now, |handler| _ = handler.wake());
            }
        }
    }

    fn on(&mut self, home: usize, now: Instant, work: impl FnOnce(&mut Handler<'_>)) {
        let (site, monitor) = &mut self.homes[home];
        self.deadlines.remove(&(site.deadline(), home));
        std::mem::swap(&mut site.cloud.built_in_mut().unwrap().account, &mut self.cloud);
        work(&mut Handler { site, shared: &mut self.shared, probe: monitor.probe(now, None), now });
        std::mem::swap(&mut site.cloud.built_in_mut().unwrap().account, &mut self.cloud);
        self.deadlines.insert((site.deadline(), home));
    }
}

const COUPLINGS: &[&str] = &[
    "cloud: (faults: (send_quota: 1)),",
    "cloud: (rules: AsDeployed, faults: (send_quota: 7, timeouts: 0.1, duplicates: 0.3)),",
    r#"cloud: (faults: (send_quota: 40, run_time: "1ms", timer_jitter: "9s")), link: (loss: 0.2),"#,
    "link: (physical: ()),",
    r#"link: (gateways: 2, ack_latency: "0s", physical: (access_delay: "0s")),"#,
    "link: (physical: (spreading_factor: 7)), cloud: (faults: (send_quota: 2, throttles: 0.2)),",
    r#"link: (loss: 0.3, join_time: "0s", uplink_ttl: "9s", physical: (spreading_factor: 8)),"#,
    r#"link: (downlink_latency: "0s", window_interval: "300ms", physical: (channels: 2)),"#,
];

const STEPS: &[&str] = &[
    "PlugIn",
    "Unplug",
    "CoolCall(true)",
    "Press",
    "PowerOff",
    "PowerOn",
    "Moer(90)",
    "Moer(10)",
    "RegionDown",
    "RegionUp",
    "Abort",
    "Heal",
    "LinkDown",
    "LinkUp",
    r#"Shell("app sid send")"#,
    r#"Replay(message: Downlink, after: "7s")"#,
    "AwsFaults(())",
    "AwsFaults((send_quota: 3, cold_starts: 0.5))",
    "Deploy(version: 2, changed_chunks: 3)",
    r#"Deploy(version: 3, changed_chunks: 2, stages: [("0s", 30), ("100ms", 100)])"#,
];

/// Steps fall where timers fire and where their Lambdas send, since orders could differ there.
fn scenario_text(homes: u32, coupling: &str, stream: &mut Stream) -> String {
    let mut steps = String::new();
    for _ in 0..stream.below(9) {
        let at_ms = stream.pick(&[0, 1, 5, 10, 11, 15]) * 60_000
            + stream.pick(&[0, 1, 100, 100, 11_100, 31_700]);
        steps += &format!(r#"("{}", {}),"#, Duration::from_millis(at_ms), stream.pick(STEPS));
    }
    let (seed, spread) = (stream.below(1000), stream.pick(&["0s", "3m"]));
    format!(
        r#"SideCharge(seed: {seed}, duration: "22m", start: "2026-07-14T16:50:00-06:00",
        homes: {homes}, hardware: (boot_spread: "{spread}"), {coupling} steps: [{steps}])"#
    )
}

fn pool(threads: usize) -> rayon::ThreadPool {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap()
}

struct Deaf;

impl Sink for Deaf {
    fn accept(&mut self, _: Instant, _: u32, _: Entry<'_>) {}
}

#[test]
fn any_threads_slices_and_sink_give_the_result_of_strict_order() {
    let (one, three) = (pool(1), pool(3));
    let mut stream = Stream::new(1, 0, "fleets");
    // Only the largest fleets fill their batches.
    for homes in [2, 3, 9, 20, 35, 50, 70, 520] {
        for coupling in COUPLINGS {
            let text = scenario_text(homes, coupling, &mut stream);
            let source = Source::inline("fleet", &text);
            let scenario = Scenario::load(&source, &Setup::default()).expect(&text);
            let expected = InOrder::run(&settings(&source), &scenario);
            let options = RunOptions::default();
            let whole = three.install(|| scenario.run(options, None).outcome);
            assert!(whole.subjects == expected, "{text}");

            let listens = stream.below(2) == 0;
            let sliced = one.install(|| {
                let (end, mut now) = (Instant::from(scenario.duration), Instant::ZERO);
                let mut fleet =
                    scenario.twin.start(0..homes, scenario.seed, options, &scenario.watchlist);
                while now < end {
                    fleet.run_until(now, listens.then_some(&mut Deaf));
                    now += Duration::from_millis(stream.pick(&[0, 100, 59_900, 300_000]));
                }
                fleet.run_until(end, None);
                fleet.finish(None)
            });
            assert!(sliced == whole, "{text}");
        }
    }
}

/// The reference has no steps that wait. Each home takes these at a time of its own.
#[test]
fn steps_that_answer_a_lost_frame_give_the_same_result_on_any_threads() {
    for homes in [2, 60] {
        let text = format!(
            r#"SideCharge(duration: "50m", homes: {homes}, link: (loss: 0.4, physical: ()), steps: [
            ("0s", When("radio.lost >= 1", Shell("app sid send"))),
            ("5m", PlugIn), ("5m", When("radio.lost >= 3", Shell("app sid send"))),
            ("20m", Unplug), ("20m", When("radio.lost >= 6", Shell("app sid send")))])"#
        );
        let scenario = Scenario::load(&Source::inline("when", &text), &Setup::default()).unwrap();
        let [one, three] = [1, 3]
            .map(|threads| pool(threads).install(|| scenario.run(RunOptions::default(), None)));
        assert!(one.outcome == three.outcome, "{homes} homes");
    }
}

#[test]
fn a_thread_stands_in_for_those_that_are_busy() {
    let text = r#"SideCharge(duration: "10m", homes: 700, link: (physical: ()))"#;
    let source = Source::inline("busy", text);
    let scenario = Scenario::load(&source, &Setup::default()).unwrap();
    let all_busy = Barrier::new(3);
    let outcomes = pool(3).broadcast(|thread| {
        all_busy.wait();
        let run = (thread.index() == 0).then(|| scenario.run(RunOptions::default(), None));
        all_busy.wait();
        run.map(|run| run.outcome.subjects)
    });
    assert!(outcomes[0] == Some(InOrder::run(&settings(&source), &scenario)));
}

#[test]
fn threads_that_do_not_pay_are_tried_ever_more_seldom() {
    let tries = |events, absences| {
        let mut backoff = Backoff::default();
        let mut try_threads = |_: &u32| {
            let is_due = backoff.is_due();
            if is_due {
                backoff.note(Duration::from_hours(1), events, absences);
            }
            is_due
        };
        (0..100).filter(&mut try_threads).collect::<Vec<_>>()
    };
    assert_eq!(tries(100_000, 20), (0..100).collect::<Vec<_>>());
    assert_eq!(tries(100_000, 21), [0, 1, 3, 7, 15, 31, 63, 96]);
    assert_eq!(tries(35_000, 0), [0, 1, 3, 7, 15, 31, 63, 96]);
}

/// A watched LED brings every tick. The reference has a wake for each, and the runner does not.
#[test]
fn runs_of_ticks_give_the_result_of_a_wake_for_each() {
    let expect = r#"expect: [Holds("led.green", "150ms", "led.green"),
        Whenever("led.green", "450ms", "!led.green"), Within("9m", "22m", "led.red")],"#;
    let mut stream = Stream::new(1, 0, "ticks");
    for (homes, coupling) in [1, 1, 3].into_iter().cycle().zip(COUPLINGS.repeat(3)) {
        let text = scenario_text(homes, &format!("{coupling} {expect}"), &mut stream);
        let source = Source::inline("ticks", &text);
        let scenario = Scenario::load(&source, &Setup::default()).expect(&text);
        let outcome = scenario.run(RunOptions::default(), None).outcome;
        assert!(outcome.subjects == InOrder::run(&settings(&source), &scenario), "{text}");
    }
}

#[test]
fn each_tick_of_a_run_of_ticks_counts_as_an_event() {
    let options = RunOptions { every_tick: true, ..RunOptions::default() };
    for homes in [1, 3] {
        let events = |duration: &str| {
            let text = format!(r#"SideCharge(duration: "{duration}", homes: {homes})"#);
            let scenario = Scenario::load(&Source::inline("idle", &text), &Setup::default());
            scenario.unwrap().run(options, None).outcome.events
        };
        // An idle home has nothing but ticks in its fourth minute.
        assert_eq!(events("4m") - events("3m"), 600 * homes);
    }
}

#[test]
fn a_stretch_longer_than_one_schedule_gives_the_result_of_strict_order() {
    let text = r#"SideCharge(duration: "7d", homes: 3, cloud: (faults: (send_quota: 1)),
        steps: [("1m", Deploy(version: 2, changed_chunks: 3)), ("6d", Deploy(version: 3))])"#;
    let source = Source::inline("week", text);
    let scenario = Scenario::load(&source, &Setup::default()).unwrap();
    let (seed, options) = (scenario.seed, RunOptions::default());
    let mut fleet = scenario.twin.start(0..3, seed, options, &scenario.watchlist);
    fleet.run_until(scenario.duration.into(), None);
    assert!(fleet.finish(None).subjects == InOrder::run(&settings(&source), &scenario));
}

/// Fails in the simulator itself, where the board cannot catch it, when build 2 boots.
struct Fragile(fn());

impl Loader for Fragile {
    fn load(&self, flash: &Contents, header: Header) -> Box<dyn App> {
        if header.version == 2 {
            self.0();
        }
        HostLoader { key: None }.load(flash, header)
    }
}

/// Updates the first four of 40 homes.
fn fragile_fleet(coupling: &str, fail: fn()) -> Scenario {
    let image = image::stand_in(4096, 3, 1).into();
    let firmware = Some(Firmware { image, abi: 3, loader: Some(Arc::new(Fragile(fail))) });
    let text = format!(
        r#"SideCharge(duration: "30m", homes: 40, {coupling}
        steps: [("1m", Deploy(version: 2, changed_chunks: 2, stages: [("0s", 10)]))])"#
    );
    let setup = Setup { firmware, ..Setup::default() };
    Scenario::load(&Source::inline("fragile", &text), &setup).unwrap()
}

const PLAIN_COUPLINGS: [&str; 3] =
    ["", "cloud: (faults: (send_quota: 9)),", "link: (physical: (spreading_factor: 7)),"];

#[test]
fn a_home_that_gives_up_the_run_stops_every_thread() {
    for coupling in PLAIN_COUPLINGS {
        let scenario = fragile_fleet(coupling, || abort_run("app.bin", "no room"));
        let run = || pool(3).install(|| scenario.run(RunOptions::default(), None).outcome);
        assert_eq!(catch_abort(run).unwrap_err().cause, "no room");
    }
}

#[test]
fn a_panic_breaks_no_crash_in_its_own_home_on_any_thread() {
    for coupling in PLAIN_COUPLINGS {
        let scenario = fragile_fleet(coupling, || panic!("build 2 cannot be loaded"));
        let [run, threaded] = [1, 3]
            .map(|threads| pool(threads).install(|| scenario.run(RunOptions::default(), None)));
        assert_eq!(run.outcome, threaded.outcome);
        assert_eq!(run.violated(), [NO_CRASH]);
        let failed = run.outcome.subjects.iter().filter(|home| !home.failures.is_empty());
        assert_eq!(failed.map(|home| home.number).collect::<Vec<_>>(), [0, 1, 2, 3]);
    }
}

/// Wants every tick, until asking it that fails.
struct Restless;

impl App for Restless {
    fn call(&mut self, _: Callback<'_>, io: &mut Io<'_>) -> Result<i32, String> {
        Ok(io.set_timer_interval(100))
    }

    fn idle_ms(&self, uptime_ms: u32, _: Changed) -> u32 {
        assert!(uptime_ms < 123_000, "too late");
        0
    }
}

impl Loader for Restless {
    fn load(&self, _: &Contents, _: Header) -> Box<dyn App> {
        Box::new(Self)
    }
}

#[test]
fn a_panic_in_a_run_of_ticks_has_the_time_of_its_tick() {
    let image = image::stand_in(4096, 3, 1).into();
    let firmware = Some(Firmware { image, abi: 3, loader: Some(Arc::new(Restless)) });
    let text = r#"SideCharge(duration: "5m", homes: 2, link: (physical: ()))"#;
    let setup = Setup { firmware, ..Setup::default() };
    let scenario = Scenario::load(&Source::inline("restless", text), &setup).unwrap();
    let [one, two] = [1, 2].map(|threads| {
        pool(threads).install(|| scenario.run(RunOptions::default(), None)).outcome.subjects
    });
    assert_eq!(one, two);
    assert_eq!(one[0].failures[0].at, Duration::from_secs(123).into());
}
