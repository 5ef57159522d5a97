//! Updates, and what an operator does to them.

use super::super::images::{Release, Signature};
use super::super::step::Step::{self, *};
use super::{Config, Incident, once};
use crate::{Dice, Faults};

/// The smallest stand-in has three chunks.
const MOST_CHANGED_CHUNKS: u32 = 3;

pub(super) fn add(faults: Faults<Step>, config: &Config) -> Faults<Step> {
    let most = Some(MOST_CHANGED_CHUNKS);
    faults
        .everyday("deploy", |dice| delta(dice, None, None))
        .unless(too_large(config, most, None))
        .fault("full-deploy", |dice| deploy(1 + dice.up_to(4), None, None, None))
        .unless(too_large(config, None, None))
        .fault("signed-deploy", |dice| delta(dice, Some(Signature::Valid), None))
        .unless(too_large(config, most, Some(Signature::Valid)))
        .fault("forged-deploy", |dice| delta(dice, Some(Signature::Forged), None))
        .unless(too_large(config, most, Some(Signature::Forged)))
        .fault("wrong-abi-deploy", |dice| delta(dice, None, Some(9)))
        .unless(too_large(config, most, None))
        .fault("abort", |dice| once(dice.choose([Abort, ClearSession])))
        .fault("baseline", |dice| once(dice.choose([Baseline, WrongBaseline])))
}

/// Why the scenario's image cannot be deployed in this way, if it cannot.
fn too_large(config: &Config, chunks: Option<u32>, signature: Option<Signature>) -> Option<String> {
    let changed_chunks = chunks.map(|chunks| chunks as usize);
    let made = Default::default();
    let release = Release { version: 2, changed_chunks, file: None, signature, abi: None, made };
    let refusal = config.images.check(&release).err().map(|invalid| invalid.message);
    refusal.or_else(|| config.images.obstacle(&release))
}

fn deploy(
    version: u32,
    chunks: Option<u32>,
    signature: Option<Signature>,
    abi: Option<u32>,
) -> Incident {
    let (version, changed_chunks) = (Some(version as u8), chunks.map(|chunks| chunks as usize));
    once(Deploy { version, changed_chunks, file: None, signature, abi, stages: None })
}

fn delta(dice: &mut Dice<'_>, signature: Option<Signature>, abi: Option<u32>) -> Incident {
    deploy(1 + dice.up_to(4), Some(dice.up_to(MOST_CHANGED_CHUNKS)), signature, abi)
}
