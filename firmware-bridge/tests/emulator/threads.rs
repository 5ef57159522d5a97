//! Callbacks that overlap, as an app sees them.

use std::collections::BTreeSet;

use sidetwin_device_model::board::{BoardEvent, Imperfections};
use sidetwin_firmware_bridge::AppImage;
use sidetwin_sim_core::Chance;

use crate::clang::image;
use crate::rig::Rig;

/// A board that was given 200 numbered downlinks and shell lines.
fn busy_board(app: &AppImage, overlap: f64) -> Rig {
    let mut imperfections = Imperfections::default();
    imperfections.overlap = Chance::new(overlap);
    let mut rig = Rig::boot(app);
    rig.board = rig.board.with_imperfections(imperfections);
    rig.wait_ms(10_000);
    for number in 0..200 {
        rig.board.on_downlink(rig.now, &[0x10, number], &mut rig.events);
        rig.wait_ms(u64::from(number % 7) * 30);
        rig.ask(&number.to_string());
        rig.wait_ms(u64::from(number % 5) * 40);
    }
    rig.wait_ms(500);
    rig
}

fn overlaps(rig: &Rig) -> Vec<&str> {
    let lines = rig.log().into_iter().filter(|line| !line.starts_with("got "));
    lines.collect::<BTreeSet<_>>().into_iter().collect()
}

#[test]
fn each_thread_overlaps_the_others_and_keeps_its_order_and_its_stack() {
    let app = image("threads.c", &["ABI=3"]);
    let rig = busy_board(&app, 0.7);
    let pairs = [
        "shell in sidewalk",
        "shell in timer",
        "sidewalk in shell",
        "sidewalk in timer",
        "timer in shell",
        "timer in sidewalk",
    ];
    assert_eq!(overlaps(&rig), pairs);

    let numbers: Vec<String> = (0..200).map(|number| number.to_string()).collect();
    let got: Vec<&str> = rig.log().iter().filter_map(|line| line.strip_prefix("got ")).collect();
    let printed = rig.events.iter().filter_map(|event| match event {
        BoardEvent::Console(line) => Some(line.as_str()),
        _ => None,
    });
    assert_eq!(got, numbers);
    assert_eq!(printed.collect::<Vec<_>>(), numbers);

    assert_eq!(busy_board(&app, 0.7).events, rig.events);
    assert_eq!(overlaps(&busy_board(&app, 0.0)), [""; 0]);
}
