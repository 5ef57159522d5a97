//! The faults that wait for something to strike, in Pairing and Bilateral.

use sidetwin_sim_core::Probe;
use sidetwin_sim_core::setting::{Invalid, require};

/// A `Drop` step with messages still to lose.
struct PendingDrop<Message> {
    step: usize,
    message: Message,
    to_spare: u64,
    to_lose: u32,
}

/// The steps whose faults are in force and have not struck yet, and the unfinished `Drop` steps.
///
/// A step that is forgotten here stays armed in the probe, so the run warns of it.
pub(super) struct Pending<Fault, Message> {
    faults: Vec<(usize, Fault)>,
    drops: Vec<PendingDrop<Message>>,
    /// The steps that have struck since the last report.
    struck: Vec<usize>,
}

/// Checks the numbers of a `Drop` step.
pub(super) fn validate_drop(nth: Option<u32>, count: Option<u32>) -> Result<(), Invalid> {
    require("nth", nth.unwrap_or(1), 1..=u32::MAX)?;
    require("count", count.unwrap_or(1), 1..=u32::MAX)
}

impl<Fault: PartialEq, Message: PartialEq> Pending<Fault, Message> {
    pub fn new() -> Self {
        Self { faults: Vec::new(), drops: Vec::new(), struck: Vec::new() }
    }

    /// Arms `step` until its fault strikes.
    pub fn arm(&mut self, step: usize, fault: Fault, probe: &mut Probe<'_>) {
        probe.arm(step);
        self.faults.push((step, fault));
    }

    /// Forgets a fault that is no longer in force.
    pub fn end(&mut self, fault: Fault) {
        self.faults.retain(|(_, other)| *other != fault);
    }

    /// Notes that the faults for which `strikes` holds have taken effect.
    pub fn strike(&mut self, strikes: impl Fn(&Fault) -> bool) {
        let struck = self.faults.extract_if(.., |(_, fault)| strikes(fault));
        self.struck.extend(struck.map(|(step, _)| step));
    }

    /// Arms `step`, which spares `to_spare` such messages and then loses `to_lose`.
    pub fn arm_drop(
        &mut self,
        step: usize,
        message: Message,
        to_spare: u64,
        to_lose: u32,
        probe: &mut Probe<'_>,
    ) {
        probe.arm(step);
        if to_lose > 0 {
            self.drops.push(PendingDrop { step, message, to_spare, to_lose });
        }
    }

    pub fn end_drops(&mut self) {
        self.drops.clear();
    }

    /// For each unfinished drop of `message`, how many it will still spare, and then lose.
    pub fn drops_of(&self, message: Message) -> impl Iterator<Item = (u64, u32)> {
        let matching = self.drops.iter().filter(move |drop| drop.message == message);
        matching.map(|drop| (drop.to_spare, drop.to_lose))
    }

    /// Whether the next such message is to be lost.
    pub fn loses_next(&self, message: Message) -> bool {
        self.drops_of(message).any(|(to_spare, _)| to_spare == 0)
    }

    /// Counts a message that was sent, whether it was lost or not. Each drop counts for itself.
    pub fn count(&mut self, message: Message) {
        for drop in self.drops.iter_mut().filter(|drop| drop.message == message) {
            if drop.to_spare > 0 {
                drop.to_spare -= 1;
            } else {
                drop.to_lose -= 1;
                self.struck.push(drop.step);
            }
        }
        self.drops.retain(|drop| drop.to_lose > 0);
    }

    /// Tells the probe of the steps that have struck. Each handler ends here.
    pub fn report(&mut self, probe: &mut Probe<'_>) {
        for step in self.struck.drain(..) {
            probe.strike(step);
        }
    }
}
