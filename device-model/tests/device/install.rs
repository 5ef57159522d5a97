//! Power cuts and flash errors during an update.

use sidetwin_device_model::board::{Apply, BoardEvent, Design, Fault};
use sidetwin_device_model::flash::{Contents, Moment, PowerCut};
use sidetwin_platform::Mode;
use sidetwin_platform::image::Refusal;
use sidetwin_sim_core::Duration;

use crate::rig::{Rig, bytes};
use crate::sender::{Update, app, booted, keyed_design, runs, sign};

const MOMENTS: [Moment; 3] = [Moment::Before, Moment::Inside, Moment::After];
const NO_APP: Option<Mode> = Some(Mode::PlatformOnly(Refusal::BadMagic));

/// A board that will lose power for good at that operation. Each gets a tearing of its own.
fn doomed(design: Design, operation: u32, moment: Moment) -> Rig {
    let mut rig = Rig::with_seed(design, operation.into());
    rig.inject(Fault::PowerCut(PowerCut { operation, moment, off_for: Duration::LIMIT }));
    rig.run_to(1);
    rig
}

/// What flash holds after each possible cut in `work`.
fn after_each_cut(design: impl Fn() -> Design, work: impl Fn(&mut Rig)) -> Vec<Contents> {
    let mut outcomes = Vec::new();
    for operation in 1.. {
        for moment in MOMENTS {
            let mut rig = doomed(design(), operation, moment);
            work(&mut rig);
            rig.run_for(20_000);
            assert_eq!(rig.board.flash.misuses, 0, "operation {operation}, {moment:?}");
            if rig.board.is_powered() {
                return outcomes;
            }
            outcomes.push(rig.board.flash.contents);
        }
    }
    unreachable!()
}

fn boot(design: Design) -> Rig {
    let mut rig = Rig::new(design);
    rig.run_to(9_000);
    rig
}

/// Cuts at every operation of the update, and then at every operation of each recovery.
fn survives_two_cuts(old: &[u8], update: &Update) {
    let design = |flash: &Contents| Design { flash: flash.clone(), ..keyed_design(&[]) };
    let firsts = after_each_cut(|| keyed_design(old), |rig| drop(update.send(rig)));
    assert!(firsts.len() > 3 * update.indexes.len());
    let (mut olds, mut seconds) = (0, 0);
    for (first, flash) in firsts.iter().enumerate() {
        let mut rig = boot(design(flash));
        let kept_old = runs(&rig, old);
        assert!(kept_old || runs(&rig, &update.image), "cut {first}");
        olds += usize::from(kept_old);
        for flash in after_each_cut(|| design(flash), |_| ()) {
            let rig = boot(design(&flash));
            assert!(runs(&rig, if kept_old { old } else { &update.image }), "cut {first}, twice");
            assert_eq!(rig.board.flash.misuses, 0);
            seconds += 1;
        }
        // Whatever the cut left behind, the cloud's next attempt works.
        assert_eq!(update.send(&mut rig), update.complete(0));
        rig.run_for(20_000);
        assert!(runs(&rig, &update.image), "cut {first}, sent again");
        assert_eq!(rig.board.flash.misuses, 0);
    }
    assert!(0 < olds && olds < firsts.len() && seconds > 0);
}

#[test]
fn journaled_survives_any_cuts_in_a_full_update() {
    survives_two_cuts(&app(9_000, 1), &Update::full(app(4_201, 2)));
}

#[test]
fn journaled_survives_any_cuts_in_a_delta() {
    let old = app(4_201, 1);
    survives_two_cuts(&old, &Update::delta(&old, &[2_000, 4_096, 4_200]));
}

#[test]
fn journaled_survives_any_cuts_in_a_signed_update() {
    survives_two_cuts(&app(600, 1), &Update::full(sign(&app(500, 2))).marked_signed());
}

#[test]
fn the_deployed_installer_works_but_some_cuts_lose_the_app() {
    let old = app(4_201, 1);
    let design = || Design { apply: Apply::AsDeployed, ..keyed_design(&old) };
    for update in [Update::full(app(4_201, 2)), Update::delta(&old, &[2_000])] {
        let mut rig = booted(design());
        assert_eq!(update.send(&mut rig), update.complete(0));
        rig.run_for(30_000);
        assert!(runs(&rig, &update.image));

        let outcomes = after_each_cut(design, |rig| drop(update.send(rig)));
        let rigs = outcomes.into_iter().map(|flash| boot(Design { flash, ..design() }));
        assert!(rigs.filter(|rig| !runs(rig, &old) && !runs(rig, &update.image)).count() > 0);
    }
}

#[test]
fn a_deployed_platform_that_fails_to_recover_answers_nothing() {
    let old = app(600, 1);
    let mut rig = booted(Design { apply: Apply::AsDeployed, ..keyed_design(&old) });
    let update = Update::delta(&old, &[]);
    update.send(&mut rig);
    // The record's erase and write come first, then the erase of the app's page.
    let cut = PowerCut { operation: 3, moment: Moment::After, off_for: Duration::from_secs(1) };
    rig.inject(Fault::PowerCut(cut));
    rig.run_for(60_000);
    assert!(rig.saw(&BoardEvent::PowerCut(Moment::After)));
    assert_eq!(rig.board.mode(), Some(Mode::Halted));
    assert_eq!(rig.send(&update.start()), []);
    assert_eq!(rig.shell("sid status"), ["refused"]);
}

/// A board that has validated build 2, and begins to install it at 16 s.
fn validated() -> (Rig, Update) {
    let (mut rig, update) = (booted(keyed_design(&app(600, 1))), Update::full(app(4_201, 2)));
    assert_eq!(update.send(&mut rig), update.complete(0));
    (rig, update)
}

/// The same, with the record written and the app's first page erased: two erases of 85 ms.
fn half_way() -> (Rig, Update) {
    let (mut rig, update) = validated();
    rig.run_to(16_100);
    (rig, update)
}

#[test]
fn the_record_has_the_deployed_layout() {
    let (rig, update) = half_way();
    let crc = hex::encode(update.crc32.to_le_bytes());
    let record = format!("5541544f 02000000 69100000 {crc} 02000000 00000000 02000000 ffffffff");
    assert_eq!(rig.board.flash.contents.to_vec(0xC_FF00..0xC_FF20), bytes(&record));
}

#[test]
fn a_few_flash_errors_only_delay_the_installation() {
    let (mut rig, update) = half_way();
    rig.inject(Fault::FlashErrors(7));
    rig.run_for(10_000);
    assert!(runs(&rig, &update.image));
}

#[test]
fn flash_that_fails_from_the_start_keeps_the_old_app() {
    let (mut rig, _) = validated();
    rig.inject(Fault::FlashErrors(1_000));
    rig.run_for(30_000);
    assert!(runs(&rig, &app(600, 1)));
    assert_eq!(rig.shell("sid ota status"), ["OTA: error"]);
}

fn failed_half_way() -> (Rig, Update) {
    let (mut rig, update) = half_way();
    rig.inject(Fault::FlashErrors(1_000));
    rig.run_for(10_000);
    assert_eq!(rig.board.mode(), NO_APP);
    rig.inject(Fault::Repair);
    (rig, update)
}

#[test]
fn flash_that_fails_half_way_runs_no_app_until_a_boot_finishes_the_job() {
    let (mut rig, update) = failed_half_way();
    rig.power_cycle();
    rig.run_for(10_000);
    assert!(runs(&rig, &update.image));
}

#[test]
fn a_failed_installation_does_not_vouch_for_the_next_transfer() {
    let (mut rig, update) = failed_half_way();
    // The same size and checksum as in the record, but no valid signature.
    let refused = update.marked_signed();
    assert_eq!(refused.send(&mut rig), refused.complete(5));
    rig.power_cycle();
    rig.run_for(10_000);
    assert_eq!(rig.board.mode(), NO_APP);
}

#[test]
fn staging_that_decays_before_the_copy_keeps_the_old_app() {
    let (mut rig, _) = validated();
    rig.board.flash.contents.program(0xD_0100, &[0; 4]);
    rig.run_for(30_000);
    assert!(runs(&rig, &app(600, 1)));
}

#[test]
fn a_copy_that_never_gets_its_checksum_right_does_not_run() {
    let (mut rig, _) = half_way();
    rig.board.flash.contents.program(0xD_0100, &[0; 4]);
    rig.run_for(30_000);
    assert_eq!(rig.board.mode(), NO_APP);
}

#[test]
fn a_start_during_recovery_cannot_erase_staging() {
    let (mut rig, update) = half_way();
    rig.power_cycle();
    rig.run_for(1);
    assert_eq!(rig.send(&Update::full(app(100, 3)).start()), bytes("2080 03 0000 0000"));
    rig.run_for(10_000);
    assert!(runs(&rig, &update.image));
}
