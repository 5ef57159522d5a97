//! The Lambda that judges each device's health once a day.

use sidetwin_protocol::command::Command;
use sidetwin_sim_core::Duration;

use super::context::Context;
use super::effect::Effect;
use super::health::{HealthRow, Verdict};

const LOOK_BACK: Duration = Duration::from_hours(24);

pub(super) fn handle(context: &mut Context<'_>) {
    let (now, registry, settings) = (context.now, &context.store.registry, &context.cloud.settings);
    let recent = |at| now - at <= LOOK_BACK;
    let app_version = registry.app_version.map(|(_, version)| version);
    let row = HealthRow {
        number: registry.number,
        key: registry.key,
        silent_for: registry.last_seen.map(|(at, _)| now - at),
        rssi_dbm: registry.last_seen.map(|(_, rssi_dbm)| rssi_dbm),
        faults: registry.faults(recent),
        app_version,
        stale: app_version.is_some_and(|version| version < settings.latest_app_version),
        diagnostics: registry
            .diagnostics
            .and_then(|(receipt, diagnostics)| recent(receipt.received_at).then_some(diagnostics)),
    };
    let ask = settings.auto_diagnostics && row.verdict() != Verdict::Healthy;
    // Publishing comes first, so that a wait for the send quota cannot cost a device its row.
    context.then(Effect::Publish(row));
    if ask {
        context.then(Effect::SendCommand(Command::Diagnostics));
    }
}
