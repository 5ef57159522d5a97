//! The cloud as one home sees it: our model of the Lambdas, or the team's own.

mod built_in;
mod controls;
mod lambdas_file;
mod observer;
mod team;
mod team_account;

use std::ops::{Deref, DerefMut};

use sidetwin_cloud_model::{CloudEvent, Image, Lambda, Operation, View};
use sidetwin_sim_core::{Instant, Probe};

pub(super) use built_in::BuiltIn;
pub(super) use controls::apply_to_cloud;
pub(super) use lambdas_file::LambdasFile;
pub(super) use sidetwin_cloud_model::sidecharge::OPERATOR;
pub(super) use team::Team;
pub(super) use team_account::TeamAccount;

use super::step::Effect;
use crate::live::Table;

/// What a home needs of a cloud. The invariants see only what comes out here, so they hold every
/// implementation to the same standard.
pub(super) trait Backend {
    /// When [`Self::advance`] next has work.
    fn deadline(&self) -> Instant;

    /// Does work that is due. What only this cloud can tell goes straight to `probe`.
    fn advance(&mut self, now: Instant, out: &mut Output, probe: &mut Probe<'_>);

    /// Takes one gateway's copy of an uplink.
    fn uplink(&mut self, now: Instant, copy: (&[u8], u16, i16), out: &mut Output);

    /// Carries out an operator's command.
    fn operate(&mut self, now: Instant, operation: Operation, out: &mut Output);

    /// Makes the change that `effect` has on the AWS account, if it has one.
    fn apply(&mut self, effect: &Effect);

    fn view(&self) -> &View;

    /// The image that deltas are made against.
    fn baseline(&self) -> &Image;

    /// How many chunks the open update moves.
    fn ota_chunks(&self) -> Option<u16>;

    /// What a live session shows of the database.
    fn tables(&self) -> Vec<Table>;
}

/// What a cloud has done.
#[derive(Default)]
pub(super) struct Output {
    pub events: Vec<CloudEvent>,
    /// Trouble that no event tells of.
    pub trouble: Option<Trouble>,
}

/// A fault of AWS, for which neither the firmware nor the functions are to blame.
#[derive(Clone, Copy)]
pub(super) enum Trouble {
    /// Work is held up until then.
    Delay(Instant),
    /// Lambda has given up on an uplink.
    UplinkLost,
}

impl Trouble {
    pub fn of(now: Instant, event: &CloudEvent) -> Option<Self> {
        match *event {
            CloudEvent::Deferred { wait, .. } => Some(Self::Delay(now + wait)),
            CloudEvent::TimedOut(_) | CloudEvent::OverQuota { .. } => Some(Self::Delay(now)),
            CloudEvent::Discarded(Lambda::Decoder) => Some(Self::UplinkLost),
            _ => None,
        }
    }
}

/// Either [`Backend`]. A box for both would cost a large fleet a cache miss for every event.
#[expect(clippy::large_enum_variant, reason = "fleets use the large one")]
pub(super) enum AnyBackend {
    BuiltIn(BuiltIn),
    Team(Box<Team>),
}

impl AnyBackend {
    /// This is asked at every tick, so it avoids the trait object.
    #[inline]
    pub fn deadline(&self) -> Instant {
        match self {
            Self::BuiltIn(cloud) => cloud.deadline(),
            Self::Team(cloud) => cloud.deadline(),
        }
    }

    /// Our model leaves its timers and its quota to its driver, so that a fleet can run ahead.
    #[inline]
    pub fn built_in(&self) -> Option<&BuiltIn> {
        if let Self::BuiltIn(cloud) = self { Some(cloud) } else { None }
    }

    #[inline]
    pub fn built_in_mut(&mut self) -> Option<&mut BuiltIn> {
        if let Self::BuiltIn(cloud) = self { Some(cloud) } else { None }
    }
}

impl Deref for AnyBackend {
    type Target = dyn Backend;

    #[inline]
    fn deref(&self) -> &Self::Target {
        match self {
            Self::BuiltIn(cloud) => cloud,
            Self::Team(cloud) => &**cloud,
        }
    }
}

impl DerefMut for AnyBackend {
    #[inline]
    fn deref_mut(&mut self) -> &mut Self::Target {
        match self {
            Self::BuiltIn(cloud) => cloud,
            Self::Team(cloud) => &mut **cloud,
        }
    }
}
