//! Measures sidetwin beside other schedulers in one run. Machines are noisy, so the ratios mean
//! more than the times, and each time is the best of a few. The argument `kernels` or `fleets`
//! chooses one part.

mod kernels;

use std::process::Command;
use std::time::Instant;

use kernels::Phasing;
use sidetwin_scenarios::{RunOptions, Scenario, Setup, Source};

const REPEATS: usize = 3;
/// Ratios between fleets have targets, so they get more tries.
const SCALING_REPEATS: usize = 7;
const KERNEL_SECONDS: u64 = 1_000;
const DAY_POLLS: f64 = 86_400.0 * 2.0;
const INDEPENDENT: &str = "link: (loss: 0.1),";
/// Couples the homes, and hardly delays their sends.
const QUOTA: &str = "link: (loss: 0.1), cloud: (faults: (send_quota: 1000000)),";
/// Short frames leave room for 2,000 homes, except while the cloud sends to all of them at once.
const RADIO: &str = r#"link: (loss: 0.1, physical: (spreading_factor: 7)),
    hardware: (boot_spread: "15m"),"#;
/// The default band, which 2,000 homes overload. They then repeat most of their frames.
const CROWDED_RADIO: &str = "link: (loss: 0.1, physical: ()),";

#[expect(clippy::disallowed_methods, reason = "a benchmark is about the wall clock")]
fn timed<T>(work: impl FnOnce() -> T) -> (f64, T) {
    let started = Instant::now();
    let result = work();
    (started.elapsed().as_secs_f64(), result)
}

/// Thermal houses and commuters. `more` gives their link and their cloud.
fn fleet(homes: u32, days: u32, more: &str) -> Scenario {
    let text = format!(
        r#"SideCharge(duration: "{days}d", homes: {homes}, thermostat: House(), driver: Commuter(),
        {more} expect: [Within("0s", "{days}d", "ev.charging"),
        Within("0s", "{days}d", "compressor.running"), AtEnd("cloud.events >= {days}00")])"#
    );
    Scenario::load(&Source::inline("fleet", &text), &Setup::default()).expect("a valid scenario")
}

struct Measured {
    seconds: f64,
    digest: String,
    events: u64,
}

/// A scenario and how to run it.
#[derive(Clone, Copy)]
struct Case<'a> {
    scenario: &'a Scenario,
    threads: usize,
    every_tick: bool,
    /// It is run this many times in a row, and the mean counts.
    runs: u32,
}

impl<'a> Case<'a> {
    fn new(scenario: &'a Scenario, threads: usize) -> Self {
        Self { scenario, threads, every_tick: false, runs: 1 }
    }

    fn measure(self) -> Measured {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(self.threads).build();
        let options = RunOptions { every_tick: self.every_tick, ..RunOptions::default() };
        let run = || {
            (0..self.runs).map(|_| self.scenario.run(options, None).outcome).reduce(|_, last| last)
        };
        let (seconds, outcome) = timed(|| pool.expect("threads").install(run).expect("a run"));
        let seconds = seconds / f64::from(self.runs);
        Measured { seconds, digest: outcome.digest().to_string(), events: outcome.events }
    }
}

/// The fastest of `repeats` tries of each case. The cases take turns, so that a slow minute of the
/// machine hits them all. Cases of one scenario must give one digest.
fn fastest<const N: usize>(cases: [Case<'_>; N], repeats: usize) -> [Measured; N] {
    let mut best = cases.map(Case::measure);
    for _ in 1..repeats {
        for (best, case) in best.iter_mut().zip(cases) {
            let measured = case.measure();
            assert_eq!(measured.digest, best.digest, "the digest differs between runs");
            best.seconds = best.seconds.min(measured.seconds);
        }
    }
    for (case, measured) in cases.iter().zip(&best) {
        let same = cases.iter().position(|it| std::ptr::eq(it.scenario, case.scenario));
        let first = &best[same.expect("the case itself")];
        assert_eq!(measured.digest, first.digest, "the digest depends on threads or ticks");
    }
    best
}

/// Prints each scheduler's rate, and returns the faster peer's in events a second.
fn compare_kernels(phasing: Phasing) -> f64 {
    type Workload = fn(u64, Phasing) -> u64;
    let contenders: [(&str, Workload); 4] = [
        ("tokio, paused", kernels::tokio_paused),
        ("NeXosim", kernels::nexosim),
        ("bare BinaryHeap", kernels::bare_heap),
        ("sidetwin", kernels::sidetwin),
    ];
    let mut rates = [0f64; 4];
    for _ in 0..REPEATS {
        for (rate, (name, run)) in rates.iter_mut().zip(contenders) {
            let (seconds, events) = timed(|| run(KERNEL_SECONDS, phasing));
            assert_eq!(events, kernels::expected_events(KERNEL_SECONDS), "{name} did other work");
            *rate = rate.max(events as f64 / seconds);
        }
    }
    let peer_rate = rates[0].max(rates[1]);
    println!("1,000 actors with empty 500 ms timers: {phasing:?}");
    for (rate, (name, _)) in rates.iter().zip(contenders) {
        println!(
            "  {name:<16} {:>6.1} million events a second, {:>4.1} times the faster peer",
            rate / 1e6,
            rate / peer_rate
        );
    }
    peer_rate
}

fn fleet_week(peer_rates: [(Phasing, f64); 2]) {
    let week = fleet(1_000, 7, INDEPENDENT);
    let [one, two] =
        fastest([1, 2].map(|threads| Case::new(&week, threads)), REPEATS).map(|run| run.seconds);
    println!("1,000 homes for a week\n  one thread   {one:.2} s");
    for (phasing, peer_rate) in peer_rates {
        let polls_s = 1_000.0 * 7.0 * DAY_POLLS / peer_rate;
        println!(
            "    {:.0} times faster than the peer's {polls_s:.0} s of empty polls: {phasing:?}",
            polls_s / one
        );
    }
    println!("  two threads  {two:.2} s, {:.2} times one", one / two);

    // Every tick of the whole fleet would take minutes, and homes cost the same in any number.
    let few = fleet(16, 7, INDEPENDENT);
    let case = Case::new(&few, 1);
    let [skipping, ticking] =
        fastest([Case { runs: 10, ..case }, Case { every_tick: true, ..case }], 1);
    let gain = ticking.seconds / skipping.seconds;
    println!("  16 homes     {gain:.0} times faster than with every tick");
    println!("  a tick       {:.0} ns", ticking.seconds * 1e9 / ticking.events as f64);
}

/// Prints how a fleet's cost grows with its homes, and falls with its threads.
fn scaling(name: &str, days: u32, more: &str) {
    let [few, many] = [200, 2_000].map(|homes| fleet(homes, days, more));
    // A short run would find a quiet moment more easily than a long one.
    let cases = [Case { runs: 10, ..Case::new(&few, 1) }, Case::new(&many, 1), Case::new(&many, 2)];
    let [base, one, two] = fastest(cases, SCALING_REPEATS);
    println!(
        "{name}, for {days} d: 200 take {:.2} s, and 2,000 take {:.2} s",
        base.seconds, one.seconds
    );
    println!(
        "  ten times the homes: {:.1} times the time, for {:.1} times the events",
        one.seconds / base.seconds,
        one.events as f64 / base.events as f64
    );
    let [few_ns, many_ns] = [&base, &one].map(|run| run.seconds * 1e9 / run.events as f64);
    println!("  an event: {few_ns:.0} ns among 200 homes, and {many_ns:.0} ns among 2,000");
    println!("  2,000 homes on two threads: {:.2} times as fast", one.seconds / two.seconds);
    let [none, day] = [1, 2_000].map(|homes| peak_kb(homes, 1, more));
    println!("  memory of 2,000 homes for a day: {:.1} KB each", (day - none) / 2e3);
}

fn quota_cost(homes: u32, repeats: usize) {
    let [independent, quota] = [INDEPENDENT, QUOTA].map(|more| fleet(homes, 2, more));
    let cases = [Case::new(&independent, 1), Case::new(&quota, 1), Case::new(&quota, 2)];
    let [independent, one, two] = fastest(cases, repeats).map(|run| run.seconds);
    println!("{homes} homes under one send quota, for 2 d: {one:.2} s");
    println!("  {:.2} times the time of independent homes", one / independent);
    println!("  on two threads: {:.2} times as fast", one / two);
}

fn fleets() {
    scaling("Independent homes", 2, INDEPENDENT);
    scaling("Homes under one send quota", 2, QUOTA);
    scaling("Homes on one radio", 1, RADIO);
    scaling("Homes on one crowded radio", 1, CROWDED_RADIO);
    quota_cost(2_000, SCALING_REPEATS);
    quota_cost(20_000, REPEATS);
}

/// A process's peak never falls, so each is measured in a new one.
fn peak_kb(homes: u32, days: u32, more: &str) -> f64 {
    let mut child = Command::new(std::env::current_exe().expect("this program"));
    let output =
        child.args([&homes.to_string(), &days.to_string(), more]).output().expect("a child");
    String::from_utf8_lossy(&output.stdout).trim().parse().unwrap_or(f64::NAN)
}

/// Prints nothing where there is no `/proc`.
fn print_own_peak_kb() {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.strip_suffix("kB"));
    println!("{}", peak.unwrap_or_default());
}

fn main() {
    match &std::env::args().skip(1).collect::<Vec<_>>()[..] {
        [] => everything(),
        [part] if part == "fleets" => fleets(),
        [part] if part == "kernels" => kernels_and_week(),
        [homes, days, more] => {
            let count = |text: &str| text.parse().expect("a count");
            fleet(count(homes), count(days), more).run(RunOptions::default(), None);
            print_own_peak_kb();
        }
        _ => {
            eprintln!("give no argument, `kernels` or `fleets`");
            std::process::exit(2);
        }
    }
}

fn kernels_and_week() {
    fleet_week(
        [Phasing::Together, Phasing::Staggered].map(|phasing| (phasing, compare_kernels(phasing))),
    );
}

fn everything() {
    kernels_and_week();
    fleets();
    let (seconds, peak_kb) = timed(|| peak_kb(100_000, 1, INDEPENDENT));
    println!("100,000 homes for a day, on all cores: {seconds:.1} s, {:.0} MB", peak_kb / 1024.0);
}
