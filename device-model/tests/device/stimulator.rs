//! The stimulator's board against closed forms.

use sidetwin_bilateral::{Direction, Drive};
use sidetwin_device_model::stimulator::{Board, Power};
use sidetwin_sim_core::{Duration, Instant};

fn at(time_ms: u64) -> Instant {
    Duration::from_millis(time_ms).into()
}

fn driven(direction: Direction, drift_ppm: i32) -> Board {
    let mut board = Board::new(Vec::new(), 700, 50.0, drift_ppm);
    board.reset(Power::Awake);
    board.drive(Drive { direction, compare: 767, until_us: 1_000_000 });
    board
}

#[test]
fn the_bridge_stops_by_the_boards_own_crystal() {
    assert_eq!(driven(Direction::Forward, 10).deadline().as_micros(), 999_991);
    assert_eq!(driven(Direction::Forward, -10).deadline().as_micros(), 1_000_011);
}

#[test]
fn the_adc_reads_the_bias_plus_half_the_back_emf() {
    // 2,099 mV at 75 %, and e^(-10/80) of that 10 ms into the coast.
    for (direction, expected_mv) in [(Direction::Forward, 2576), (Direction::Reverse, 724)] {
        let mut board = driven(direction, 0);
        board.advance(at(1000));
        board.advance(at(1010));
        assert_eq!((board.bridge(), board.back_emf_adc_mv()), (None, Some(expected_mv)));
    }
}

#[test]
fn a_stalled_motor_has_no_back_emf_and_pulls_the_battery_down() {
    let mut board = driven(Direction::Forward, 0);
    board.advance(at(100));
    assert_eq!(board.battery_mv(), 3600 - 252);
    board.set_jammed(true);
    assert_eq!((board.battery_mv(), board.back_emf_adc_mv()), (3600 - 336, Some(1650)));
}

#[test]
fn a_percent_lasts_by_the_power_state() {
    // 7 mAh at 0.2, 27.5 and 50 mA.
    for (power, scanning, expected_s) in
        [(Power::DeepSleep, false, 126_000), (Power::Awake, false, 916), (Power::Awake, true, 504)]
    {
        let mut board = Board::new(Vec::new(), 700, 50.0, 0);
        board.reset(power);
        board.set_scanning(scanning);
        let mut now = Instant::ZERO;
        while board.battery_percent() == 50 {
            now = board.deadline();
            board.advance(now);
            board.feed_watchdog();
        }
        assert_eq!(now.elapsed().as_secs(), expected_s);
    }
}
