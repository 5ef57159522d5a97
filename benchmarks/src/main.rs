//! Measures sidetwin beside other schedulers in one run. Machines are noisy, so the ratios mean
//! more than the times, and each time is the best of a few.

mod kernels;

use std::process::Command;
use std::time::Instant;

use kernels::Phasing;
use sidetwin_scenarios::{RunOptions, Scenario, Setup, Source};

const REPEATS: usize = 3;
const KERNEL_SECONDS: u64 = 1_000;
const DAY_POLLS: f64 = 86_400.0 * 2.0;
/// Keeps all homes in one kernel without slowing their sends.
const COUPLED: &str = "cloud: (faults: (send_quota: 1000000)),";

#[expect(clippy::disallowed_methods, reason = "a benchmark is about the wall clock")]
fn timed<T>(work: impl FnOnce() -> T) -> (f64, T) {
    let started = Instant::now();
    let result = work();
    (started.elapsed().as_secs_f64(), result)
}

/// Thermal houses and commuters on a link that loses a tenth.
fn fleet(homes: u32, days: u32, more: &str) -> Scenario {
    let text = format!(
        r#"SideCharge(duration: "{days}d", homes: {homes}, thermostat: House(), driver: Commuter(),
        link: (loss: 0.1), {more} expect: [Within("0s", "{days}d", "ev.charging"),
        Within("0s", "{days}d", "compressor.running"), AtEnd("cloud.events >= {days}00")])"#
    );
    Scenario::load(&Source::inline("fleet", &text), &Setup::default()).expect("a valid scenario")
}

/// The time of the fastest run, and the digest.
fn best_run(
    scenario: &Scenario,
    threads: usize,
    every_tick: bool,
    repeats: usize,
) -> (f64, String) {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().expect("threads");
    let options = RunOptions { every_tick, ..RunOptions::default() };
    let runs = (0..repeats)
        .map(|_| timed(|| pool.install(|| scenario.run(options, None).outcome.digest())));
    let (seconds, digest) = runs.min_by(|a, b| a.0.total_cmp(&b.0)).expect("a run");
    (seconds, digest.to_string())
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
    let week = fleet(1_000, 7, "");
    let [one, two] = [1, 2].map(|threads| best_run(&week, threads, false, REPEATS));
    assert_eq!(one.1, two.1, "the digest depends on the threads");
    println!("1,000 homes for a week\n  one thread   {:.2} s", one.0);
    for (phasing, peer_rate) in peer_rates {
        let polls_s = 1_000.0 * 7.0 * DAY_POLLS / peer_rate;
        println!(
            "    {:.0} times faster than the peer's {polls_s:.0} s of empty polls: {phasing:?}",
            polls_s / one.0
        );
    }
    println!("  two threads  {:.2} s, {:.2} times one", two.0, one.0 / two.0);

    // Every tick of the whole fleet would take minutes, and homes cost the same in any number.
    let few = fleet(16, 7, "");
    let (skipping, ticking) = (best_run(&few, 1, false, REPEATS), best_run(&few, 1, true, 1));
    assert_eq!(skipping.1, ticking.1, "the digest depends on the ticks");
    println!("  16 homes     {:.0} times faster than with every tick", ticking.0 / skipping.0);
}

fn scaling(name: &str, more: &str) {
    let [base, homes, days] = [(200, 2), (2_000, 2), (200, 20)]
        .map(|(homes, days)| best_run(&fleet(homes, days, more), 1, false, REPEATS).0);
    println!("{name}, from 200 homes for 2 days in {base:.2} s");
    println!(
        "  ten times the homes cost {:.1} times the time, ten times the days {:.1}",
        homes / base,
        days / base
    );
    let [none, short, long] =
        [(1, 1), (2_000, 1), (2_000, 10)].map(|(homes, days)| peak_kb(homes, days, more));
    println!(
        "  memory of 2,000 homes: {:.1} KB each for a day, {:.1} KB for ten",
        (short - none) / 2e3,
        (long - none) / 2e3
    );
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
    if let [homes, days, more] = &std::env::args().skip(1).collect::<Vec<_>>()[..] {
        let count = |text: &str| text.parse().expect("a count");
        fleet(count(homes), count(days), more).run(RunOptions::default(), None);
        return print_own_peak_kb();
    }
    fleet_week(
        [Phasing::Together, Phasing::Staggered].map(|phasing| (phasing, compare_kernels(phasing))),
    );
    scaling("Independent homes", "");
    scaling("Homes under one send quota", COUPLED);
    let (seconds, peak_kb) = timed(|| peak_kb(100_000, 1, ""));
    println!("100,000 homes for a day, on all cores: {seconds:.1} s, {:.0} MB", peak_kb / 1024.0);
}
