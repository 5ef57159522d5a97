//! The LoRa layer against published figures. With `--nocapture` it prints the manual's table.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use sidetwin_radio_model::lora::{Frame, Medium, Miss, Modulation, PathLoss, Position, Radio};
use sidetwin_sim_core::{Duration, Instant, Stream};

/// The set-up of LoRaSim (Bor et al. 2016): 20 bytes at 14 dBm, every 1,000 s on average.
const PATH_LOSS: PathLoss = PathLoss { reference_m: 40.0, reference_db: 127.41, exponent: 2.08 };
const POWER_DBM: f64 = 14.0;
const RADIUS_M: f64 = 98.95;
const MEAN_GAP_S: f64 = 1_000.0;
const GATEWAY: Radio = Radio { id: u64::MAX, position: Position(0.0, 0.0) };
const SLOWEST: Modulation = Modulation::new(12, 125, 8);
const LORAWAN: Modulation = Modulation::new(12, 125, 5);

fn frame(id: u64, position: Position, modulation: Modulation) -> Frame {
    let sender = Radio { id, position };
    Frame { sender, modulation, channel: 0, power_dbm: POWER_DBM, bytes: 20, shadowing_seed: id }
}

/// The share of frames that one central gateway receives, over 20 layouts of 20,000 frames.
fn delivery(nodes: u32, capture_db: Option<f64>, choose: impl Fn(Position) -> Modulation) -> f64 {
    let (layouts, frames) = (20, 20_000);
    let mut received = 0;
    for seed in 0..layouts {
        let mut stream = Stream::new(seed, nodes, "lorasim");
        let mut medium = Medium::new(PATH_LOSS, 0.0, capture_db);
        let places: Vec<_> = (0..nodes).map(|_| Position::on_disc(RADIUS_M, &mut stream)).collect();
        let mut gap = || Duration::from_secs_f64(stream.exponential(MEAN_GAP_S));
        let mut due: BinaryHeap<_> =
            (0..places.len()).map(|node| Reverse((Instant::ZERO + gap(), node))).collect();
        let mut on_air = vec![None; places.len()];
        let mut ended = 0;
        while ended < frames {
            let Reverse((now, node)) = due.pop().unwrap();
            if let Some(id) = on_air[node].take() {
                received += u32::from(medium.receive(id, GATEWAY).is_ok());
                ended += 1;
                due.push(Reverse((now + gap(), node)));
            } else {
                let place = places[node];
                let (id, end) = medium.transmit(now, frame(node as u64, place, choose(place)));
                on_air[node] = Some(id);
                due.push(Reverse((end, node)));
            }
            assert!(medium.frames_held() < 40, "old frames must be forgotten");
        }
    }
    f64::from(received) / (layouts * frames) as f64
}

fn compare(what: &str, reference: f64, model: f64, margin: f64) {
    println!("| {what} | {reference:.3} | {model:.3} | {margin} |");
    assert!((model - reference).abs() <= margin, "{what}: {model}, not {reference}");
}

#[test]
fn airtime_matches_lora_rs_and_ns3() {
    for (spreading_factor, khz, coding_rate, bytes, force_low_data_rate, micros) in [
        (7, 250, 5, 38, false, 41_088),
        (7, 125, 5, 38, false, 82_176),
        (8, 125, 5, 38, false, 143_872),
        (9, 125, 5, 38, false, 267_264),
        (10, 125, 5, 38, false, 493_568),
        (11, 125, 5, 38, false, 1_069_056),
        (12, 125, 5, 38, false, 1_974_272),
        (7, 125, 5, 10, false, 41_216),
        (12, 500, 6, 10, true, 264_192),
        (12, 500, 6, 50, true, 657_408),
    ] {
        let usual = Modulation::new(spreading_factor, khz, coding_rate);
        let model = Modulation { force_low_data_rate, ..usual }.airtime(bytes).as_micros();
        let what = format!("SF{spreading_factor}, {khz} kHz, 4/{coding_rate}, {bytes} B");
        println!("| Airtime in µs: {what} | {micros} | {model} | 0 |");
        assert_eq!(model, micros, "{what}");
    }
}

#[test]
fn delivery_without_capture_is_pure_aloha() {
    for nodes in [64, 100, 200, 500, 1_000] {
        let aloha = libm::exp(-2.0 * f64::from(nodes) * 1.712_13 / MEAN_GAP_S);
        let model = delivery(nodes, None, |_| SLOWEST);
        compare(&format!("Pure ALOHA, {nodes} nodes"), aloha, model, 0.02);
    }
}

#[test]
fn delivery_is_near_the_corrected_figures_of_bor() {
    compare("Bor, 4/8, 200 nodes, no capture", 0.51, delivery(200, None, |_| SLOWEST), 0.02);
    compare("Bor, 4/8, 200 nodes, capture", 0.64, delivery(200, Some(6.0), |_| SLOWEST), 0.06);
    compare("Bor, 4/5, 64 nodes, capture", 0.9, delivery(64, Some(6.0), |_| LORAWAN), 0.06);
}

#[test]
fn the_fastest_setting_for_each_node_carries_1100_nodes() {
    let fastest = |place: Position| {
        let rssi_dbm = POWER_DBM - PATH_LOSS.loss_db(place.distance_m(GATEWAY.position));
        (7..=12)
            .flat_map(|factor| [125, 250, 500].map(|khz| Modulation::new(factor, khz, 5)))
            .filter(|modulation| modulation.sensitivity_dbm() < rssi_dbm)
            .min_by_key(|modulation| modulation.airtime(20))
            .unwrap()
    };
    let model = delivery(1_100, Some(6.0), fastest);
    println!("| Bor, fastest setting, 1100 nodes | over 0.9 | {model:.3} | 0 |");
    assert!(model > 0.9);
}

#[test]
fn capture_matches_a_separate_implementation_of_the_same_rules() {
    for (nodes, slowest, lorawan) in [
        (64, 0.842, 0.878),
        (100, 0.763, 0.813),
        (200, 0.585, 0.664),
        (500, 0.281, 0.374),
        (1_000, 0.111, 0.166),
    ] {
        for (modulation, reference) in [(SLOWEST, slowest), (LORAWAN, lorawan)] {
            let what = format!("Capture, 4/{}, {nodes} nodes", modulation.coding_rate);
            compare(&what, reference, delivery(nodes, Some(6.0), |_| modulation), 0.02);
        }
    }
}

#[test]
fn sensitivity_matches_the_datasheet() {
    for (factor, khz, dbm) in [(7, 125, -124), (12, 125, -137), (7, 500, -117), (12, 500, -129)] {
        assert_eq!(Modulation::new(factor, khz, 5).sensitivity_dbm(), f64::from(dbm));
    }
}

/// What the gateway makes of two frames, the second starting `gap` after the first.
fn outcomes(first: Frame, gap: Duration, second: Frame) -> [Result<(), Miss>; 2] {
    let mut medium = Medium::new(PATH_LOSS, 0.0, Some(6.0));
    let ids = [(Duration::ZERO, first), (gap, second)]
        .map(|(start, frame)| medium.transmit(start.into(), frame).0);
    ids.map(|id| medium.receive(id, GATEWAY).map(|_| ()))
}

#[test]
fn an_overlap_is_decided_by_power_timing_channel_and_spreading_factor() {
    let at = |id, east_m| frame(id, Position(east_m, 0.0), SLOWEST);
    let (hit, together) = (Err(Miss::Collision), Duration::ZERO);
    // Six decibels are 1.94 times the distance.
    assert_eq!(outcomes(at(0, 40.0), together, at(1, 76.0)), [hit, hit]);
    assert_eq!(outcomes(at(0, 40.0), together, at(1, 80.0)), [Ok(()), hit]);
    let three_symbols_early = 1_712_128 - 3 * 32_768;
    let gap = Duration::from_micros;
    assert_eq!(outcomes(at(0, 40.0), gap(three_symbols_early), at(1, 40.0)), [Ok(()); 2]);
    assert_eq!(outcomes(at(0, 40.0), gap(three_symbols_early - 1), at(1, 40.0)), [hit; 2]);
    for other in [
        Frame { channel: 1, ..at(1, 40.0) },
        Frame { modulation: Modulation::new(11, 125, 8), ..at(1, 40.0) },
    ] {
        assert_eq!(outcomes(at(0, 40.0), together, other), [Ok(()); 2]);
    }
    let own = Frame { sender: GATEWAY, channel: 1, ..at(1, 0.0) };
    assert_eq!(outcomes(at(0, 40.0), together, own)[0], Err(Miss::HalfDuplex));
}

#[test]
fn shadowing_is_normal_around_the_path_loss() {
    // One deviation above the sensitivity of -137 dBm, 84.1 % of frames arrive.
    let mut medium = Medium::new(PATH_LOSS, 3.57, Some(6.0));
    let power_dbm = -137.0 + 3.57 + 127.41;
    let heard = (0..20_000).filter(|&index| {
        let frame = Frame { power_dbm, ..frame(index, Position(0.0, 40.0), SLOWEST) };
        let (id, _) = medium.transmit(Duration::from_secs(2 * index).into(), frame);
        medium.receive(id, GATEWAY).is_ok()
    });
    compare("Shadowing, one deviation of margin", 0.8413, heard.count() as f64 / 20_000.0, 0.01);
}
