//! The published crate `sequential-storage`, unchanged, on a flash that loses power.
//!
//! A plain array is the reference. After each change, every key must hold what the array says. A
//! change that a power cut interrupted may have happened or not.

use std::ops::Range;

use embassy_futures::block_on;
use sequential_storage::cache::Cache;
use sequential_storage::map::{MapConfig, MapStorage};
use serde::{Deserialize, Serialize};
use sidetwin::flash::{Contents, Flash, Moment, PowerCut};
use sidetwin::{Context, Duration, Faults, Incident, Instant, Invalid, Invariant, Signal, System};

const PAGES: Range<u32> = 0x1000..0x4000;
const KEYS: u8 = 4;
/// Seven values fill a page, so a short scenario makes the store collect its garbage.
const VALUE_BYTES: usize = 500;

type Value = [u8; VALUE_BYTES];

#[derive(Serialize, Deserialize)]
pub enum Step {
    /// Stores so many new values under a key, one after another.
    Store {
        key: u8,
        times: u8,
    },
    Remove(u8),
    CutPower(u32, Moment),
}

sidetwin::signals! {
    enum Id {
        Changes "store.changes" Number,
        Wrong "store.wrong_values" Number,
        Errors "store.errors" Number,
        Boots "device.boots" Number,
        Operations "flash.operations" Number,
        Misuses "flash.misuses" Number,
    }
}

pub struct Store {
    flash: Flash,
    expected: [Option<Value>; KEYS as usize],
    serial: u8,
    /// The steps whose power cuts are still to come. The flash takes them in this order.
    cut_steps: Vec<usize>,
}

impl Store {
    /// Stores `value`, or removes the key. The map keeps nothing in RAM, so each call opens it.
    fn write(&mut self, key: u8, value: Option<Value>) -> Result<(), String> {
        let mut map =
            MapStorage::new(&mut self.flash, MapConfig::new(PAGES), Cache::new_uncached());
        let buffer = &mut [0; 2 * VALUE_BYTES];
        let result = match value {
            Some(value) => block_on(map.store_item(buffer, &key, &value)),
            None => block_on(map.remove_item(buffer, &key)),
        };
        result.map_err(|error| format!("{error:?}"))
    }

    fn read(&mut self, key: u8) -> Result<Option<Value>, String> {
        let mut map =
            MapStorage::new(&mut self.flash, MapConfig::new(PAGES), Cache::new_uncached());
        block_on(map.fetch_item(&mut [0; 2 * VALUE_BYTES], &key))
            .map_err(|error| format!("{error:?}"))
    }

    /// Tells whether the power has failed, and boots again if so.
    fn reboots(&mut self, context: &mut Context<'_>) -> bool {
        context.set(Id::Operations, self.flash.operations);
        context.set(Id::Misuses, self.flash.misuses);
        let cut = self.flash.take_cut();
        if let Some(cut) = cut {
            context.log("device", format!("loses power {:?} a flash operation", cut.moment));
            context.count(Id::Boots);
            context.strike(self.cut_steps.remove(0));
        }
        cut.is_some()
    }

    fn change(&mut self, key: u8, value: Option<Value>, context: &mut Context<'_>) {
        let written = self.write(key, value);
        let was_cut = self.reboots(context);
        match &written {
            Ok(()) => self.expected[usize::from(key)] = value,
            Err(_) if was_cut => {}
            Err(error) => {
                context.log("store", format!("cannot change key {key}: {error}"));
                context.count(Id::Errors);
            }
        }
        context.count(Id::Changes);
        for other in 0..KEYS {
            // Reading repairs the flash, so it can meet a power cut too.
            let mut found = self.read(other);
            while self.reboots(context) {
                found = self.read(other);
            }
            let expected = &mut self.expected[usize::from(other)];
            if other == key && found == Ok(value) {
                *expected = value;
            } else if found != Ok(*expected) {
                let serial = |value: Option<Value>| value.map(|bytes| bytes[0]);
                let (found, expected) = (found.map(serial), serial(*expected));
                context.log("store", format!("key {other} gives {found:?}, not {expected:?}"));
                context.count(Id::Wrong);
            }
        }
    }
}

impl System for Store {
    const NAME: &'static str = "Store";
    type Settings = ();
    type Step = Step;

    fn signals(_: &()) -> Vec<Signal> {
        Id::signals()
    }

    fn validate_step(_: &(), step: &Step) -> Result<(), Invalid> {
        match *step {
            Step::Store { key, .. } | Step::Remove(key) => {
                sidetwin::require("key", key, 0..=KEYS - 1)
            }
            Step::CutPower(..) => Ok(()),
        }
    }

    fn start(_: &(), context: &mut Context<'_>) -> Self {
        let flash = Flash::new(Contents::default(), context.stream("flash"));
        Store { flash, expected: [None; _], serial: 0, cut_steps: Vec::new() }
    }

    fn step(&mut self, step: &Step, context: &mut Context<'_>) {
        match *step {
            Step::Store { key, times } => {
                for _ in 0..times {
                    self.serial = self.serial.wrapping_add(1);
                    self.change(key, Some([self.serial; _]), context);
                }
            }
            Step::Remove(key) => self.change(key, None, context),
            Step::CutPower(operation, moment) => {
                self.cut_steps.push(context.arm_step());
                self.flash.arm(PowerCut { operation, moment, off_for: Duration::ZERO })
            }
        }
    }

    fn deadline(&self) -> Instant {
        Instant::NEVER
    }

    fn advance(&mut self, _: &mut Context<'_>) {}

    fn invariants(_: &()) -> Vec<Invariant> {
        vec![
            Invariant::always(
                "keeps-values",
                "each key holds its last value",
                "store.wrong_values == 0",
            ),
            Invariant::always("stays-usable", "with power, a change succeeds", "store.errors == 0"),
        ]
    }

    fn faults(_: &()) -> Faults<Step> {
        let key = |dice: &mut sidetwin::Dice<'_>| dice.below(KEYS.into()) as u8;
        Faults::new()
            .everyday("store", move |dice| {
                Incident::once(Step::Store { key: key(dice), times: dice.up_to(10) as u8 })
            })
            .everyday("remove", move |dice| Incident::once(Step::Remove(key(dice))))
            .fault("power-cut", |dice| {
                Incident::once(Step::CutPower(dice.up_to(20), Moment::Inside))
            })
            .power_cuts(Id::Operations, Id::Boots, Step::CutPower)
    }
}
