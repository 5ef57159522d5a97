//! Carries out a scenario's steps.

use serde_json::json;
use sidetwin_cloud_model::mqtt::Message;
use sidetwin_pairing::{BROADCAST, MacText};
use sidetwin_sim_core::{Chance, Instant, Level};

use super::Handler;
use crate::scenario::step_text;
use crate::systems::pairing::step::{Fault, Step};
use crate::systems::pairing::{COORDINATOR, mac};

/// What firmware from before permit-join broadcasts.
const LEGACY_JOIN: &[u8] = br#"{"msg":"join_request"}"#;

impl Handler<'_> {
    /// Switches everything on.
    pub fn start(&mut self) {
        self.power_coordinator(true);
        (0..self.farm.settings.nodes).for_each(|node| self.power_node(node, true));
    }

    /// Takes the step at this position of the scenario.
    pub fn apply_step(&mut self, index: usize, step: &Step) {
        self.probe.record("step", Level::Key, &step_text(step));
        self.apply(index, step);
        self.audit();
        self.farm.pending.report(&mut self.probe);
    }

    /// Arms a step whose fault may never take effect, and ends the faults that it replaces.
    fn arm(&mut self, index: usize, step: &Step) {
        let (farm, probe) = (&mut *self.farm, &mut self.probe);
        let pending = &mut farm.pending;
        let mut replace = |fault, is_fault| {
            pending.end(fault);
            if is_fault {
                pending.arm(index, fault, probe);
            }
        };
        match *step {
            Step::SaveErrors(node, count) => {
                replace(Fault::SaveErrors { station: node + 1 }, count > 0)
            }
            Step::CoordinatorSaveErrors(count) => {
                replace(Fault::SaveErrors { station: COORDINATOR }, count > 0)
            }
            Step::Loss(loss) => replace(Fault::Loss, loss != Chance::NEVER),
            Step::LinkDown => pending.arm(index, Fault::Outage, probe),
            Step::LinkUp => pending.end(Fault::Outage),
            // These two strike at once if something is on its way.
            Step::Jam(time) if farm.medium.deadline() == Instant::NEVER => {
                pending.arm(index, Fault::Jam { until: self.now + time }, probe)
            }
            Step::BrokerDown if farm.broker.deadline() == Instant::NEVER => {
                pending.arm(index, Fault::BrokerDown, probe)
            }
            Step::PowerOff(node) | Step::FactoryReset(node)
                if farm.units[node].firmware.is_none() =>
            {
                probe.arm(index)
            }
            Step::CoordinatorOff if farm.coordinator.is_none() => probe.arm(index),
            Step::Channel(channel) if channel == farm.router_channel => probe.arm(index),
            _ => {}
        }
    }

    fn apply(&mut self, index: usize, step: &Step) {
        self.arm(index, step);
        let (now, farm) = (self.now, &mut *self.farm);
        let address = |node: usize| json!({ "mac": MacText(mac(node + 1)).to_string() });
        farm.disturbed |=
            matches!(step, Step::Move(..) | Step::Jam(_) | Step::Drop { .. } | Step::DropMore(..));
        match *step {
            Step::PressPair(node) => {
                self.at_node(node, |firmware, now_ms, port| firmware.press(now_ms, port))
            }
            Step::FactoryReset(node) => {
                self.at_node(node, |firmware, now_ms, port| firmware.factory_reset(now_ms, port))
            }
            Step::PowerOff(node) => self.power_node(node, false),
            Step::PowerOn(node) => self.power_node(node, true),
            Step::Move(node, distance_m) => farm.medium.set_distance(node + 1, distance_m),
            Step::LegacyJoin(node) => {
                farm.pending.strike(|fault| matches!(*fault, Fault::Jam { until } if now < until));
                if farm.medium.send(now, node + 1, BROADCAST, LEGACY_JOIN).is_err() {
                    self.probe.arm(index);
                }
            }
            Step::SaveErrors(node, count) => farm.units[node].hardware.save_errors = count,

            Step::PermitJoin(time) => self
                .command("permit_join", json!({ "enable": true, "duration_ms": time.as_millis() })),
            Step::CloseJoin => self.command("permit_join", json!({ "enable": false })),
            Step::Approve(node) => self.command("approve", address(node)),
            Step::Reject(node) => self.command("reject", address(node)),
            Step::Cancel => self.command("cancel", json!({})),
            Step::Unpair(node) => {
                // No node has id 0, so the coordinator refuses to unpair one that it does not know.
                let binding = farm.registered.iter().find(|(other, _)| *other == node);
                let tower_id = binding.map_or(0, |(_, tower_id)| *tower_id);
                self.command("unpair", json!({ "tower_id": tower_id }));
            }
            Step::Publish(ref name, ref payload) => self.command(name, payload),

            Step::RestartCoordinator => {
                [false, true].into_iter().for_each(|on| self.power_coordinator(on))
            }
            Step::CoordinatorOff => self.power_coordinator(false),
            Step::CoordinatorOn => self.power_coordinator(true),
            Step::CoordinatorSaveErrors(count) => farm.hardware.save_errors = count,
            Step::Channel(channel) => {
                farm.router_channel = channel;
                self.at_coordinator(|firmware, _, port| firmware.on_channel_changed(channel, port));
            }

            Step::LinkDown | Step::LinkUp => {
                farm.link_down = matches!(step, Step::LinkDown);
                farm.medium.set_outage(farm.link_down);
            }
            Step::Loss(loss) => {
                farm.loss = loss;
                farm.medium.set_loss(loss);
            }
            Step::Jam(time) => {
                farm.jammed_until = farm.jammed_until.max(now + time);
                farm.medium.jam(farm.jammed_until);
            }
            Step::Drop { message, nth, count } => {
                let (to_spare, to_lose) = (u64::from(nth.unwrap_or(1) - 1), count.unwrap_or(1));
                farm.pending.arm_drop(index, message as u8, to_spare, to_lose, &mut self.probe);
            }
            Step::DropMore(message, count) => {
                let earlier = farm.pending.drops_of(message as u8);
                let ends = earlier.map(|(to_spare, to_lose)| to_spare + u64::from(to_lose));
                let to_spare = ends.max().unwrap_or(0);
                farm.pending.arm_drop(index, message as u8, to_spare, count, &mut self.probe);
            }
            Step::BrokerDown => farm.broker.set_down(now, true),
            Step::BrokerUp => {
                farm.broker.set_down(now, false);
                // Holding back a last will is an effect of the outage too.
                if farm.broker.will_deadline() <= now {
                    farm.pending.strike(|fault| *fault == Fault::BrokerDown);
                }
            }
            Step::Heal => self.heal(index),
        }
    }

    fn heal(&mut self, index: usize) {
        self.farm.pending.end_drops();
        for node in 0..self.farm.settings.nodes {
            let home = Step::Move(node, self.farm.settings.distance_m);
            [home, Step::SaveErrors(node, 0), Step::PowerOn(node)]
                .iter()
                .for_each(|step| self.apply(index, step));
        }
        let steps = [
            Step::LinkUp,
            Step::Loss(Chance::NEVER),
            Step::BrokerUp,
            Step::CoordinatorSaveErrors(0),
            Step::CoordinatorOn,
        ];
        steps.iter().for_each(|step| self.apply(index, step));
        self.farm.disturbed = self.now < self.farm.jammed_until;
    }

    /// Publishes a command as a front end would.
    fn command(&mut self, name: &str, payload: impl ToString) {
        let message =
            Message { topic: name.to_owned(), payload: payload.to_string(), retain: false };
        let arrives = self.farm.broker.publish_to_device(self.now, message.clone());
        self.record_publication(&message, false, arrives);
    }
}
