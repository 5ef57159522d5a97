//! Pulls the cable while probe-rs writes to a board.
//!
//! Once the cable is out, nothing that the host does can reach the board. So one whole run shows
//! every state that a cut can leave: the flash after each of its operations, and with each torn.
//! All of those are booted and then finished. A sample of the cuts also happens for real, to show
//! that probe-rs and our code fail cleanly, and can attach again to a chip that was left midway.

use std::ops::Range;
use std::sync::Arc;

use embedded_storage::nor_flash::NorFlash;
use sidetwin_device_model::board::BoardEvent;
use sidetwin_device_model::flash::{Contents, Flash, Moment, PowerCut};
use sidetwin_firmware_bridge::AppImage;
use sidetwin_firmware_bridge::emulator::Emulator;
use sidetwin_firmware_bridge::flash::{Target, WordWriter, flash, recover};
use sidetwin_firmware_bridge::keys::{Accept, KeyBackup, restore};
use sidetwin_firmware_bridge::probe::Chip;
use sidetwin_platform::Mode;
use sidetwin_scenarios::InputError;
use sidetwin_sim_core::{Duration, Stream};

use crate::apps::{C_EXAMPLE, OURS};
use crate::boards::{boot, dump, registered, stuck};
use crate::virtual_probe::{Bench, Operation, Supply};

const APP: Range<u32> = 0x9_0000..0xC_F000;
const RECORD: Range<u32> = 0xC_FF00..0xC_FF1C;
const KEYS: Range<u32> = 0xF_4000..0x10_0000;
/// A torn erase leaves anything from a nearly intact page to a nearly blank one.
const TEARS_PER_ERASE: u64 = 40;
/// The distances between sampled cuts. They are primes, so as not to fall into step with a loop.
const STEP_STRIDE: usize = 29;
const WORD_STRIDE: usize = 1021;

enum Command {
    Flash(&'static AppImage),
    Recover(&'static AppImage),
    RestoreKeys(KeyBackup),
}

/// A command, and the flash before and after it.
struct Job {
    command: Command,
    before: Contents,
    after: Contents,
    emulator: Arc<Emulator>,
}

impl Job {
    fn new(command: Command, before: Contents, after: Contents) -> Self {
        Self { command, before, after, emulator: Arc::new(Emulator::new(&OURS)) }
    }

    fn flash(old: &AppImage, new: &'static AppImage) -> Self {
        Self::new(Command::Flash(new), registered(old, 1), registered(new, 1))
    }

    fn recover() -> Self {
        let (before, mut after) = (stuck(&C_EXAMPLE), registered(&OURS, 1));
        after.program(0xD_1000, &before.to_vec(0xD_1000..0xD_2000));
        Self::new(Command::Recover(&OURS), before, after)
    }

    /// The board has lost its credentials, and has other settings than those in the backup.
    fn restore_keys() -> Self {
        let (mut before, after) = (registered(&OURS, 2), registered(&OURS, 1));
        before.erase(0xF_F000..0x10_0000);
        before.program(0xF_6000, b"later settings..");
        let backup = KeyBackup::parse("backup", &after.to_vec(KEYS)).unwrap();
        Self::new(Command::RestoreKeys(backup), before, after)
    }

    fn run(&self, target: &mut dyn Target) -> Result<(), InputError> {
        match &self.command {
            Command::Flash(image) => flash(target, image, |_| Ok(())).map(drop),
            Command::Recover(image) => recover(target, image, |_| Ok(())).map(drop),
            Command::RestoreKeys(keys) => {
                restore(target, keys, Accept::SameBoard, |_| Ok(())).map(drop)
            }
        }
    }

    fn run_on(&self, bench: &Bench) -> Result<(), InputError> {
        self.run(&mut Chip::attach(bench.probe())?)
    }

    /// The only flash that the command may touch.
    fn scope(&self) -> Range<u32> {
        match self.command {
            Command::Flash(_) => APP,
            Command::Recover(_) => APP.start..0xD_0000,
            Command::RestoreKeys(_) => KEYS,
        }
    }

    /// Boots `flash` in the twin, and tells what is wrong with the board, if anything is.
    fn harm(&self, flash: &Contents) -> Option<&'static str> {
        let same = |other: &Contents, range: Range<u32>| {
            flash.to_vec(range.clone()) == other.to_vec(range)
        };
        let (board, events) = boot(flash, self.emulator.clone());
        let restores_keys = self.scope() == KEYS;
        if !restores_keys && (!same(&self.before, KEYS) || !board.has_keys()) {
            return Some("its keys have changed");
        }
        match board.mode() {
            Some(Mode::App(_)) if same(&self.before, APP) || same(&self.after, APP) => None,
            Some(Mode::PlatformOnly(_)) if events.contains(&BoardEvent::RadioStarted) => None,
            // It is stuck as it was, and its record has not turned into a worse one.
            Some(Mode::Halted) if same(&self.before, RECORD) => None,
            _ => Some("it runs neither the old app, nor the new one, nor the platform alone"),
        }
    }

    /// Runs the command without a cut, and gives its number of steps and its flash operations.
    fn record(&self) -> (usize, Vec<Operation>) {
        let bench = Bench::new(self.before.clone(), 0);
        self.run_on(&bench).unwrap();
        self.assert_finished(&bench, "no cut");
        let hardware = bench.hardware();
        (hardware.steps, hardware.processor.memory.operations.clone())
    }

    fn assert_finished(&self, bench: &Bench, cut: &str) {
        assert!(dump(&bench.contents()) == dump(&self.after), "{cut}");
        let mut hardware = bench.hardware();
        assert_eq!(hardware.flash().misuses, 0, "{cut}");
        assert!(hardware.processor.runs_platform_undisturbed(), "{cut}");
    }

    /// Checks, finishes and counts every state that a cut can leave.
    fn try_every_state(&self) -> usize {
        let (_, operations) = self.record();
        let (scope, wanted) = (self.scope(), self.after.to_vec(self.scope()));
        let mut states = 0;
        for_each_state(&self.before, &operations, |contents, operation| {
            let (Operation::ErasePage { address } | Operation::WriteWord { address, .. }) =
                operation;
            assert!(scope.contains(&address), "{operation:x?}");
            assert_eq!(self.harm(contents), None, "{operation:x?}");
            let mut board = Direct(Flash::new(contents.clone(), Stream::new(0, 0, "unused")));
            self.run(&mut board).unwrap_or_else(|error| panic!("{operation:x?}: {error}"));
            assert!(board.0.contents.to_vec(scope.clone()) == wanted, "{operation:x?}");
            states += 1;
        });
        states
    }

    /// Pulls the cable before every `stride`th request to the probe.
    fn pull_between_steps(&self, stride: usize) {
        let (steps, _) = self.record();
        let supplies = [Supply::Own, Supply::Probe].into_iter().cycle();
        for (step, supply) in (0..steps).step_by(stride).zip(supplies) {
            let bench = Bench::new(self.before.clone(), 0);
            bench.hardware().pull = Some((step, supply));
            self.survive(&bench, &format!("step {step} of {steps}, {supply:?}"));
        }
    }

    /// Cuts the power inside every erase, every word that is written alone, and a sample of the rest.
    fn pull_inside_operations(&self) {
        let (_, operations) = self.record();
        for (index, &operation) in operations.iter().enumerate() {
            let is_sampled = match operation {
                Operation::WriteWord { address, .. } => {
                    [APP.start, APP.start + 4, RECORD.start].contains(&address)
                        || index.is_multiple_of(WORD_STRIDE)
                }
                Operation::ErasePage { .. } => true,
            };
            if is_sampled {
                let bench = Bench::new(self.before.clone(), index as u64);
                bench.hardware().flash().arm(cut_inside(index as u32 + 1));
                self.survive(&bench, &format!("{operation:x?}"));
            }
        }
    }

    fn survive(&self, bench: &Bench, cut: &str) {
        match self.run_on(bench) {
            // The cable came out only as probe-rs was leaving.
            Ok(()) => assert!(dump(&bench.contents()) == dump(&self.after), "{cut}: false success"),
            Err(error) => assert!(error.help.is_some(), "{cut}: {error}"),
        }
        assert_eq!(self.harm(&bench.contents()), None, "{cut}");
        bench.plug_in();
        self.run_on(bench).unwrap_or_else(|error| panic!("{cut}: {error}"));
        self.assert_finished(bench, cut);
    }

    fn try_cuts(&self, least_states: usize) {
        let states = self.try_every_state();
        assert!(states >= least_states, "{states}");
        self.pull_between_steps(STEP_STRIDE);
        self.pull_inside_operations();
    }
}

fn cut_inside(operation: u32) -> PowerCut {
    PowerCut { operation, moment: Moment::Inside, off_for: Duration::ZERO }
}

/// Shows `visit` the flash with each of `operations` torn, and after it.
fn for_each_state(
    before: &Contents,
    operations: &[Operation],
    mut visit: impl FnMut(&Contents, Operation),
) {
    let mut flash = Flash::new(before.clone(), Stream::new(0, 0, "unused"));
    for (index, &operation) in (0..).zip(operations) {
        let tears = match operation {
            Operation::ErasePage { .. } => TEARS_PER_ERASE,
            // It changes no bit, whole or torn.
            Operation::WriteWord { word: u32::MAX, .. } => 0,
            Operation::WriteWord { .. } => 1,
        };
        for seed in 0..tears {
            let mut torn = Flash::new(flash.contents.clone(), Stream::new(seed, index, "tear"));
            torn.arm(cut_inside(1));
            operation.apply(&mut torn);
            visit(&torn.contents, operation);
        }
        assert!(operation.apply(&mut flash), "{operation:x?}");
        if tears > 0 {
            visit(&flash.contents, operation);
        }
    }
}

/// The strict flash without a probe before it, which is quick enough for thousands of runs.
struct Direct(Flash);

impl Target for Direct {
    fn read(&mut self, range: Range<u32>) -> Result<Vec<u8>, InputError> {
        Ok(self.0.contents.to_vec(range))
    }

    fn program(&mut self, pages: &[(u32, &[u8])]) -> Result<(), InputError> {
        for &(address, bytes) in pages {
            self.0.erase(address, address + 4096).unwrap();
            self.0.write(address, bytes).unwrap();
        }
        Ok(())
    }

    fn reset(&mut self) -> Result<(), InputError> {
        Ok(())
    }

    fn word_writer(&mut self) -> Option<&mut dyn WordWriter> {
        Some(self)
    }
}

impl WordWriter for Direct {
    fn write_word(&mut self, address: u32, word: u32) -> Result<(), InputError> {
        self.0.write(address, &word.to_le_bytes()).unwrap();
        Ok(())
    }
}

#[test]
fn our_image_replaces_the_c_example_whenever_the_cable_is_pulled() {
    Job::flash(&C_EXAMPLE, &OURS).try_cuts(OURS.bytes.len() / 4);
}

#[test]
fn the_c_example_replaces_our_image_whenever_the_cable_is_pulled() {
    Job::flash(&OURS, &C_EXAMPLE).try_cuts(C_EXAMPLE.bytes.len() / 4);
}

#[test]
fn a_stuck_board_is_rescued_whenever_the_cable_is_pulled() {
    Job::recover().try_cuts(OURS.bytes.len() / 4);
}

#[test]
fn keys_are_restored_whenever_the_cable_is_pulled() {
    Job::restore_keys().try_cuts(5 * TEARS_PER_ERASE as usize);
}

#[test]
#[ignore = "takes minutes"]
fn the_cable_is_pulled_before_every_request() {
    Job::flash(&C_EXAMPLE, &OURS).pull_between_steps(1);
}

/// This shows that the cable test can fail, and why `flash` writes two words on their own.
#[test]
fn whole_pages_alone_would_let_a_broken_app_start() {
    let job = Job::flash(&C_EXAMPLE, &OURS);
    let (_, operations) = job.record();
    let erase = Operation::ErasePage { address: APP.start };
    let head = (APP.start..).step_by(4).zip(OURS.bytes[..40].as_chunks::<4>().0);
    let head = head
        .map(|(address, word)| Operation::WriteWord { address, word: u32::from_le_bytes(*word) });
    assert_eq!(operations[..2], [Operation::WriteWord { address: APP.start, word: 0 }, erase]);
    let mut erased = job.before.clone();
    erased.erase(APP);
    for (before, operations) in [(&job.before, vec![erase]), (&erased, head.collect())] {
        let mut is_harmed = false;
        for_each_state(before, &operations, |flash, _| {
            is_harmed = is_harmed || job.harm(flash).is_some();
        });
        assert!(is_harmed, "{operations:x?}");
    }
}
