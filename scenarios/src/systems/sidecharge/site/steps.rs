//! What the steps of a scenario do to a site.

use std::sync::Arc;

use sidetwin_cloud_model::Operation;
use sidetwin_device_model::board::Fault;
use sidetwin_device_model::home::{Action, CarAction};
use sidetwin_radio_model::sidewalk::LinkSettings;
use sidetwin_sim_core::Level;

use super::super::images::{Images, Release};
use super::super::signals::Id;
use super::super::step::{Effect, Order, Origin};
use super::Handler;

impl Handler<'_> {
    pub fn apply_step(&mut self, order: &Order) {
        let (source, level) = match order.origin {
            Origin::Step(_) => ("step", Level::Key),
            Origin::Ecobee => ("ecobee", Level::Key),
            Origin::WattTime => ("watttime", Level::Detail),
        };
        self.probe.record(source, level, &order.text);
        // Recorded weather goes on during a recovery, as modelled weather does.
        if order.step_index().is_some() {
            self.probe.set(Id::Healed, matches!(order.effect, Effect::Heal(_)));
        }
        let tamper = match &order.effect {
            Effect::Tamper(tamper, count) => {
                Some(self.site.link.tamper_in_a_row(tamper.clone(), *count))
            }
            _ => None,
        };
        if let Some(step) = order.step_index() {
            self.site.arm(self.now, (step, &order.effect), tamper, &mut self.probe);
        }
        self.site.cloud.apply(&order.effect);
        self.apply(&order.effect);
        self.site.judge(self.now, &mut self.probe);
        self.site.note_strikes(&mut self.probe);
    }

    fn heal(&mut self, link: &Arc<LinkSettings>) {
        self.site.link.forget_tampers();
        let provision = (!self.site.board.has_keys()).then_some(Effect::Board(Fault::Provision));
        if self.site.board.is_hung() {
            self.set_power(false);
        }
        self.site.home.act_on_car(self.now, CarAction::Reset);
        let effects = [
            Effect::Repair,
            Effect::Power(true),
            Effect::Home(Action::ResetBreaker),
            Effect::Outage(false),
            Effect::Link(link.clone()),
        ];
        effects.into_iter().chain(provision).for_each(|effect| self.apply(&effect));
    }

    fn apply(&mut self, effect: &Effect) {
        let (now, site, shared) = (self.now, &mut *self.site, &mut *self.shared);
        site.judge.on_step(now, effect);
        match effect {
            Effect::Heal(link) => self.heal(link),
            Effect::Home(action) => self.act(*action),
            Effect::Car(action) => {
                site.home.act_on_car(now, *action);
                self.advance_home();
            }
            Effect::Power(on) => self.set_power(*on),
            Effect::Shell(line) => {
                site.board.shell(now, line, &mut shared.outputs.board);
                site.ledger.iter_mut().for_each(|ledger| ledger.on_shell(line, &mut self.probe));
            }
            Effect::Board(fault) => site.board.inject(now, *fault, &mut shared.outputs.board),
            Effect::Defect(defect) => site.board.inflict(now, *defect, &mut shared.outputs.board),
            Effect::Repair => {
                site.board.inject(now, Fault::Repair, &mut shared.outputs.board);
                self.act(Action::Repair);
            }
            Effect::Outage(down) => site.link.set_outage(now, *down),
            Effect::Link(settings) => site.link.reconfigure(settings.clone()),
            Effect::Tamper(..)
            | Effect::Moer(_)
            | Effect::WattTimeDown(_)
            | Effect::RegionDown(_)
            | Effect::AwsFaults(_) => {}
            Effect::RogueDownlink(frame) => site.link.send_downlink(now, frame),
            Effect::Operate(operation) => self.operate(operation.clone()),
            Effect::Deploy(release) => self.deploy(release),
            Effect::Baseline => {
                let mut baseline = Images::read_back(&site.board.flash.contents);
                baseline.version = site.build_number(baseline.version);
                self.operate(Operation::Baseline(baseline));
            }
            Effect::WrongBaseline => {
                let baseline = shared.images.mistaken(site.cloud.baseline());
                self.operate(Operation::Baseline(baseline));
            }
        }
        self.carry_from_board();
    }

    fn act(&mut self, action: Action) {
        self.site.home.act(self.now, action, &mut self.shared.outputs.home);
        self.advance_home();
    }

    fn operate(&mut self, operation: Operation) {
        self.site.strikes.lambda_calls += 1;
        self.site.cloud.operate(self.now, operation, &mut self.shared.outputs.cloud);
        self.carry_from_cloud();
    }

    fn deploy(&mut self, release: &Release) {
        let image = self.shared.images.for_release(release, self.site.cloud.baseline());
        self.site.whole_images.push(image.clone());
        self.probe.set(Id::Updated, self.site.is_updated());
        let full = release.file.is_none() && release.changed_chunks.is_none();
        self.operate(Operation::Deploy { image, full });
    }
}
