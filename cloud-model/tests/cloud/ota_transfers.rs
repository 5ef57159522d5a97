//! Whole transfers to a scripted device.

use std::collections::BTreeMap;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use sidetwin_cloud_model::{CloudEvent, CloudSettings, Faults, Operation, OtaEvent, OtaState};
use sidetwin_protocol::ota::{CRC32, Reply, Request, Start, Status};
use sidetwin_sim_core::{Agenda, Chance, Instant, Stream};

use crate::bench::*;

struct Target {
    flash: Vec<u8>,
    transfer: Option<(Start, BTreeMap<u16, Vec<u8>>)>,
    applying_until: Instant,
}

impl Target {
    fn answer(&mut self, now: Instant, frame: &[u8]) -> Option<Reply> {
        let ack = |status, count: usize| {
            Some(Reply::Ack { status, next: count as u16, received: count as u16 })
        };
        match Request::decode(frame)? {
            Request::Abort => {
                self.transfer = None;
                None
            }
            _ if now < self.applying_until => ack(Status::NoSession, 0),
            Request::Start(start) if start.crc32 == CRC32.checksum(&self.flash) => {
                Some(Reply::Complete { status: Status::Ok, crc32: start.crc32 })
            }
            Request::Start(start) => {
                self.transfer.take_if(|(open, _)| *open != start);
                ack(Status::Ok, self.transfer.get_or_insert((start, BTreeMap::new())).1.len())
            }
            Request::Chunk { index, data } => {
                let Some((start, chunks)) = &mut self.transfer else {
                    return ack(Status::NoSession, 0);
                };
                if start.chunks == 10 && usize::from(index) > chunks.len() {
                    return ack(Status::CrcError, chunks.len());
                }
                chunks.insert(index, data.to_vec());
                if chunks.len() < start.chunks.into() {
                    return ack(Status::Ok, chunks.len());
                }
                self.check(now)
            }
        }
    }

    fn check(&mut self, now: Instant) -> Option<Reply> {
        let (start, chunks) = self.transfer.take()?;
        let mut merged = self.flash.clone();
        for (index, data) in chunks {
            merged[usize::from(index) * 15..][..15].copy_from_slice(&data);
        }
        let crc32 = CRC32.checksum(&merged);
        if crc32 != start.crc32 {
            return Some(Reply::Complete { status: Status::CrcError, crc32 });
        }
        (self.flash, self.applying_until) = (merged, now + span("15s"));
        Some(Reply::Complete { status: Status::Ok, crc32 })
    }
}

#[derive(Clone, Copy, Debug, Default)]
struct Link {
    loss: Chance,
    reboots: Chance,
    extra_copies: u64,
    /// One round trip at a time behind a short queue, as on LoRa. Otherwise capacity has no limit.
    serial: bool,
    seed: u64,
}

/// Runs a deploy to its end, and gives the device's flash.
fn transfer(bench: &mut Bench, link: Link) -> Vec<u8> {
    let flash = image(1, &[]).bytes.to_vec();
    let mut target = Target { flash, transfer: None, applying_until: Instant::ZERO };
    let mut random = Stream::new(link.seed, 0, "link");
    let mut uplinks = Agenda::default();
    let mut free_at = Instant::ZERO;
    while bench.view().ota_state == OtaState::Sending {
        assert!(bench.now < at("12h"), "the deploy never ends");
        for frame in bench.take(0x20) {
            let sent_at = if link.serial { free_at.max(bench.now) } else { bench.now };
            if sent_at - bench.now > span("2m") {
                continue;
            }
            free_at = sent_at + span("15s");
            target.transfer.take_if(|_| random.happens(link.reboots));
            if !random.happens(link.loss)
                && let Some(reply) = target.answer(sent_at, &frame)
            {
                bench.seq += 1;
                for copy in 0..=link.extra_copies {
                    let delay = span("14s800ms") + random.duration(span("0s"), span("10s") * copy);
                    if !random.happens(link.loss) {
                        uplinks.push(sent_at + delay, (reply.encode(), bench.seq));
                    }
                }
            }
        }
        bench.run_to(bench.deadline().min(uplinks.deadline()));
        while let Some((frame, seq)) = uplinks.pop_due(bench.now) {
            bench.copy(&frame, seq);
        }
    }
    target.flash
}

#[test]
fn a_delta_of_three_chunks_takes_four_round_trips() {
    let mut bench = Bench::new(CloudSettings::default());
    let new = image(2, &[0, 4, 9]);
    bench.operate(Operation::Deploy { image: new.clone(), full: false });
    assert_eq!(transfer(&mut bench, Link::default()), *new.bytes);
    assert_eq!((bench.view().ota_chunks_sent, bench.view().ota_duration), (3, span("60s100ms")));
}

#[test]
fn the_installed_image_ends_without_a_chunk() {
    let mut bench = Bench::new(CloudSettings::default());
    bench.deploy(image(1, &[]), false);
    transfer(&mut bench, Link::default());
    assert_eq!((bench.view().ota_state, bench.view().ota_chunks_sent), (OtaState::Complete, 0));
}

#[test]
fn a_delta_against_the_wrong_baseline_falls_back_to_the_full_image() {
    for new in [image(2, &[3, 5]), image(2, &[3])] {
        let mut bench = Bench::new(CloudSettings::default());
        bench.operate(Operation::Baseline(image(2, &[3])));
        bench.deploy(new.clone(), false);
        assert_eq!(transfer(&mut bench, Link::default()), *new.bytes);
        let view = bench.view();
        assert_eq!(
            (view.ota_state, view.ota_chunks_sent, view.ota_restarts),
            (OtaState::Complete, 11, 0)
        );
    }
}

fn chance(max: f64) -> impl Strategy<Value = Chance> {
    prop_oneof![Just(0.0), 0.0..max].prop_map(Chance::new)
}

prop_compose! {
    fn faults()(
        [cold_starts, timeouts, duplicates, throttles, stale_reads, s3_repeats] in
            std::array::from_fn::<_, 6, _>(|_| chance(0.7)),
        run_time in prop::sample::select(&["1ms", "100ms", "25s"]),
        late in prop::sample::select(&["0s", "90s"]),
        send_quota in prop::option::of(1..3u32),
    ) -> Faults {
        let (run_time, timer_jitter, s3_delay) = (span(run_time), span(late), span(late));
        Faults {
            cold_starts, timeouts, duplicates, throttles, stale_reads, s3_repeats,
            run_time, timer_jitter, s3_delay, send_quota,
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 500,
        max_shrink_iters: 50,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_deploy_always_ends_and_complete_means_installed(
        faults in faults(),
        (loss, reboots, extra_copies) in (chance(0.7), chance(0.2), 0..4u64),
        (seed, full, conditional_writes) in any::<(u64, bool, bool)>(),
    ) {
        let settings = CloudSettings { conditional_writes, ..with_faults(faults) };
        let mut bench = Bench::starting(MORNING, settings, seed);
        let new = image(2, &[0, 4, 9]);
        bench.deploy(new.clone(), full);
        // Racing copies each send a chunk, and only the link's capacity stops them multiplying.
        let serial = !conditional_writes || seed % 2 == 0;
        let flash = transfer(&mut bench, Link { loss, reboots, extra_copies, serial, seed });
        prop_assert!(bench.view().ota_state == OtaState::Aborted || flash == *new.bytes);
        prop_assert!(bench.view().ota_restarts <= 3);
    }

    #[test]
    fn a_deploy_ends_under_the_deployed_rules_too(
        faults in faults(),
        (loss, reboots, extra_copies) in (chance(0.7), chance(0.2), 0..4u64),
        (seed, full) in any::<(u64, bool)>(),
    ) {
        let bench = Bench::starting(MORNING, with_faults(faults), seed);
        let mut bench = bench.with_rules(sidetwin_cloud_model::Rules::AsDeployed);
        bench.deploy(image(2, &[0, 4, 9]), full);
        transfer(&mut bench, Link { loss, reboots, extra_copies, serial: true, seed });
        // A repeated S3 event may yet open another session.
        bench.wait("1d");
        prop_assert_ne!(bench.view().ota_state, OtaState::Sending);
    }

    #[test]
    fn under_any_faults_copies_store_one_row(faults in faults(), seed in any::<u64>()) {
        let mut bench = Bench::starting(MORNING, with_faults(faults), seed);
        bench.send_copies(&telemetry(ALLOWED, 0, 1), 6);
        bench.wait("20s");
        bench.cloud.set_faults(Faults::default());
        bench.wait("10m");
        prop_assert_eq!(bench.view().events, 1);
    }

    #[test]
    fn under_any_faults_copies_of_an_error_act_once(
        faults in faults(),
        seed in any::<u64>(),
        status in 1..4u8,
    ) {
        let mut bench = Bench::starting(MORNING, CloudSettings::default(), seed);
        bench.deploy(image(2, &[0]), true);
        bench.send(&ack(0, 0));
        bench.cloud.set_faults(faults);
        bench.send_copies(&ack(status, 0), 6);
        bench.wait("20m");
        let reactions = bench.log.iter().filter(|(_, event)| matches!(event, CloudEvent::Ota(
            OtaEvent::Restarted { .. } | OtaEvent::Retried { refusal: Some(_), .. }
        )));
        prop_assert!(reactions.count() <= 1);
    }
}
