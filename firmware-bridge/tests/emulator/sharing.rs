//! Boards that share an emulator, or a process, do not notice one another.

use rayon::ThreadPoolBuilder;
use rayon::prelude::*;
use sidetwin_scenarios::RunOptions;
use sidetwin_sim_core::Digest;

use crate::clang::{FAULTS, TOUR};
use crate::rig::{Rig, scenario};

#[test]
fn boards_keep_their_ram_and_heap_while_they_take_turns() {
    // Each pair has the same code.
    let boot = |number: u16| {
        let mut rig = Rig::boot_bytes(&[&TOUR.bytes[..], &[number as u8 / 2]].concat(), &TOUR);
        rig.set_pilot_mv(number);
        rig.wait_ms(9900);
        rig
    };
    let mut rigs: Vec<Rig> = (0..24).map(boot).collect();
    for _ in 0..3 {
        for rig in &mut rigs {
            rig.wait_ms(100);
        }
    }
    for (number, rig) in rigs.iter_mut().enumerate() {
        assert_eq!(rig.ask("count"), [format!("3 ticks, {} mV, up 10200 ms", 3 * number)]);
    }
}

#[test]
fn registers_and_stack_do_not_pass_between_boards() {
    let (mut first, mut second) = (Rig::boot(&TOUR), Rig::boot(&TOUR));
    assert_eq!(first.ask("leftovers 1"), ["s15 0, primask 0, stack 0"]);
    assert_eq!(second.ask("leftovers 2"), ["s15 0, primask 0, stack 0"]);
    assert_eq!(first.ask("leftovers 3"), ["s15 0, primask 0, stack 1"]);
}

#[test]
fn a_crash_leaves_the_neighbour_running() {
    let (mut first, mut second) = (Rig::boot(&FAULTS), Rig::boot(&FAULTS));
    first.ask("recurse");
    assert!(first.crash().is_some());
    second.ask("send_nowhere");
    assert!(second.crash().unwrap().starts_with("bad pointer 0x30000000 given to send_msg"));
}

#[test]
fn a_running_board_may_change_threads() {
    let mut rig = Rig::boot(&TOUR);
    rig.wait_ms(10_000);
    let printed = std::thread::scope(|scope| scope.spawn(|| rig.ask("count")).join().unwrap());
    assert_eq!(printed, ["1 ticks, 0 mV, up 10000 ms"]);
}

#[test]
fn fleets_give_one_digest_on_any_number_of_threads() {
    let fleet = |homes: u32| {
        let text = format!(
            r#"SideCharge(duration: "30s", homes: {homes},
                steps: [("0s", AdcNoise(50)), ("30s", Shell("app count"))])"#
        );
        scenario(&TOUR, &text)
    };
    let fleets = [fleet(40), fleet(20), fleet(1)];
    let digests_on = |threads: usize| -> Vec<Vec<Digest>> {
        let runs = fleets.par_iter().map(|fleet| {
            let run = fleet.run(RunOptions::default(), None);
            assert!(run.passed());
            run.outcome.subjects.iter().map(|home| home.digest).collect()
        });
        ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| runs.collect())
    };
    let digests = digests_on(1);
    assert_eq!(digests, digests_on(4));
    assert_eq!(digests[0][..20], digests[1]);
    assert_eq!(digests[0][..1], digests[2]);
    assert_ne!(digests[0][0], digests[0][1], "each home sums its own noise");
}
