//! Every LED pattern, one character a tick: `#` green, `R` red, `.` dark.

use sidetwin_device_model::board::{Channel, Design, Fault, Pin, Variant};

use crate::rig::{B_MV, Rig, design};

fn watched() -> Rig {
    Rig::new(Design { every_tick: true, ..design() })
}

fn film(rig: &mut Rig, ticks: usize) -> String {
    let frames = (0..ticks).map(|_| {
        rig.run_for(100);
        match rig.board.leds() {
            [false, false, false, false] => '.',
            [true, false, false, false] => '#',
            [false, false, true, false] => 'R',
            _ => '?',
        }
    });
    frames.collect()
}

#[track_caller]
fn expect(rig: &mut Rig, frames: &str) {
    assert_eq!(film(rig, frames.len()), frames);
}

#[test]
fn commissioning_gives_way_to_disconnected_at_5_minutes_and_error_after_10() {
    let mut rig = watched();
    rig.run_to(10_000);
    expect(&mut rig, &"#####.....".repeat(290));
    expect(&mut rig, &"#.#.#...............".repeat(155));
    expect(&mut rig, "##.#.#.#.#.");
}

#[test]
fn the_first_confirmation_ends_commissioning_and_idle_blinks_every_10_s() {
    let mut rig = watched();
    rig.run_to(10_000);
    rig.link(true);
    expect(&mut rig, "#");
    expect(&mut rig, &format!("{:.<100}", "#").repeat(3));
}

#[test]
fn charging_is_solid_and_each_higher_state_covers_the_one_below() {
    let mut rig = watched().settle();
    rig.draw_current();
    rig.run_for(500);
    expect(&mut rig, &"#".repeat(30));
    rig.cool(true);
    expect(&mut rig, &"##..................".repeat(2));
    rig.press(600, 900);
    expect(&mut rig, "#.#.#.");
    expect(&mut rig, &"##########..........".repeat(2));
    rig.link(false);
    expect(&mut rig, &"#.#.#...............".repeat(2));
}

#[test]
fn the_third_failed_adc_read_shows_the_error() {
    let mut rig = watched().settle();
    rig.run_to(21_000);
    rig.inject(Fault::AdcFail(Channel::Pilot));
    expect(&mut rig, "..........#.#.#.#.");
}

#[test]
fn a_fault_shows_the_error_and_hides_the_acknowledgement() {
    let mut rig = watched().settle();
    rig.wires(|wires| (wires.pilot_mv, wires.clamp_mv) = (B_MV, 3300));
    rig.run_to(31_000);
    expect(&mut rig, "#.#.#.");
    rig.press(600, 900);
    expect(&mut rig, &"#.".repeat(10));
}

#[test]
fn blink_codes_count_passes_in_green_and_failures_in_red() {
    let pins = [Pin::Cool, Pin::Heat, Pin::Block].map(Fault::PinFail);
    let faults = [&pins[..], &[Channel::Pilot, Channel::Clamp].map(Fault::AdcFail)].concat();
    for (failed, pause) in [(0, ""), (2, ".........."), (5, "")] {
        let mut rig = watched().settle();
        for &fault in &faults[..failed] {
            rig.inject(fault);
        }
        for _ in 0..4 {
            rig.press(200, 200);
        }
        rig.wires(|wires| wires.button = true);
        expect(&mut rig, if failed == 5 { "R" } else { "#" });
        rig.wires(|wires| wires.button = false);
        let code = "#####.....".repeat(5 - failed) + pause + &"RRRRR.....".repeat(failed);
        expect(&mut rig, &code[1..]);
        expect(&mut rig, if failed == 0 { "#....." } else { "#.#.#." });
    }
}

#[test]
fn the_missing_parts_of_a_wisblock_show_no_error() {
    let mut rig =
        Rig::new(Design { variant: Variant::WisBlock, every_tick: true, ..design() }).settle();
    rig.draw_current();
    rig.run_for(500);
    expect(&mut rig, &"#".repeat(600));
}
