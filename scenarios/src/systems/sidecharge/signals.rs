//! The signals of one home. `docs/reference/scenarios.md` says what each means.

use sidetwin_cloud_model::{OtaState, Verdict, View};
use sidetwin_device_model::board::Board;
use sidetwin_device_model::home::Home;
use sidetwin_platform::Mode;
use sidetwin_protocol::ota::Phase;
use sidetwin_protocol::telemetry::{Pilot, Reason, flag};
use sidetwin_sim_core::{Instant, Probe, Signal};

use super::config::Config;
use super::step::Effect;
use crate::{SignalNotes, signals};

signals! {
    pub(super) enum Id {
        Plugged "ev.plugged" Flag,
        Charging "ev.charging" Flag,
        PilotState "ev.pilot" State(&Pilot::NAMES),
        Battery "ev.battery_percent" Number,
        Cool "thermostat.cool" Flag,
        Heat "thermostat.heat" Flag,
        Button "button.pressed" Flag,
        Compressor "compressor.running" Flag,
        Amps "circuit.amps" Number,
        Tripped "breaker.tripped" Flag,
        Indoor "house.indoor_c" Number,
        Outdoor "house.outdoor_c" Number,
        Powered "device.powered" Flag,
        Blocking "device.blocking" Flag,
        AppRunning "device.app_running" Flag,
        AppVersion "device.app_version" Number,
        AppDamaged "device.app_damaged" Flag,
        Resetting "device.resetting" Flag,
        Boots "device.boots" Number,
        Crashes "device.crashes" Number,
        OtaPhase "device.ota_phase" State(&Phase::NAMES),
        ShellErrors "device.shell_errors" Number,
        FlashOperations "flash.operations" Number,
        FlashMisuses "flash.misuses" Number,
        LedGreen "led.green" Flag,
        LedRed "led.red" Flag,
        Ready "radio.ready" Flag,
        Uplinks "radio.uplinks" Number,
        Downlinks "radio.downlinks" Number,
        Lost "radio.lost" Number,
        Events "cloud.events" Number,
        Duplicates "cloud.duplicates" Number,
        Faults "cloud.faults" Number,
        CloudPilot "cloud.pilot" State(&Pilot::NAMES),
        CloudAllowed "cloud.charge_allowed" Flag,
        CloudChargeNow "cloud.charge_now" Flag,
        CloudReason "cloud.reason" State(&Reason::NAMES),
        CloudVersion "cloud.app_version" Number,
        TimeSyncs "cloud.time_syncs" Number,
        Windows "cloud.windows" Number,
        Divergences "cloud.divergences" Number,
        OptedOut "cloud.opted_out" Flag,
        Diagnostics "cloud.diagnostics" Number,
        Health "cloud.health" State(&Verdict::NAMES),
        LambdaFailures "cloud.lambda_failures" Number,
        Ota "ota.state" State(&OtaState::NAMES),
        Updated "ota.updated" Flag,
        ChunksSent "ota.chunks_sent" Number,
        ChunksAcked "ota.chunks_acked" Number,
        Retries "ota.retries" Number,
        Restarts "ota.restarts" Number,
        Seconds "ota.seconds" Number,
        BaselineVersion "ota.baseline_version" Number,
        Healed "recovery.healed" Flag,
        Reports "recovery.reports" Number,
        Missing "recovery.missing_reports" Number,
        HoldUntil "recovery.hold_until_s" Number,
        Interruptions "ev.interruptions" Number,
        CompressorStarts "compressor.starts" Number,
        RelayMoves "device.relay_moves" Number,
    }
}

pub(super) const LEDS: [Id; 2] = [Id::LedGreen, Id::LedRed];

pub(super) fn all() -> Vec<Signal> {
    Id::signals().into_iter().map(describe).collect()
}

pub(super) fn notes(config: &Config) -> SignalNotes {
    // The modelled car and charger have no other states; only a device's reading can show them.
    let mut notes = SignalNotes::new()
        .is_bit_field(Id::Faults)
        .never_takes(Id::PilotState, &["D", "F", "UNKNOWN"]);
    if config.engine.is_none() {
        // The built-in engine validates an image within the handling of its last chunk.
        notes = notes.never_takes(Id::OtaPhase, &["validating"]);
    }
    if config.cloud.latest_app_version == 0 {
        notes = notes.never_takes(Id::Health, &["stale"]);
    }
    for id in [Id::CloudPilot, Id::CloudAllowed] {
        notes = notes.has_value_when(id, "cloud.events > 0", "no report has reached the cloud");
    }
    if config.lambdas.is_some() {
        for id in [Id::Divergences, Id::OptedOut, Id::Health] {
            notes = notes.has_no_value(id, "only the built-in cloud publishes it");
        }
    }
    if !config.sees_history() {
        use Id::*;
        let stored = [Events, Duplicates, Faults, Diagnostics, Missing];
        for id in stored.into_iter().chain([CloudChargeNow, CloudReason, CloudVersion]) {
            notes = notes.has_no_value(id, "no table of the Lambdas keeps a history");
        }
    }
    if config.plan.house.is_none() {
        for id in [Id::Indoor, Id::Outdoor] {
            notes = notes.has_no_value(id, "there is no `thermostat: House()`");
        }
    }
    if !config.heals {
        for id in [Id::Reports, Id::Missing, Id::HoldUntil] {
            notes = notes.has_no_value(id, "there is no `Heal` step");
        }
    }
    if config.orders.iter().any(|order| matches!(order.effect, Effect::Deploy(_))) {
        let has_ended = "ota.state == complete || ota.state == aborted";
        notes.is_result_when(Id::Seconds, has_ended, "no update has ended")
    } else {
        notes.has_no_value(Id::Seconds, "there is no `Deploy` step")
    }
}

fn describe(signal: Signal) -> Signal {
    let name = signal.name.as_str();
    let headlines = [
        "radio.uplinks",
        "radio.lost",
        "cloud.events",
        "ota.updated",
        "ota.retries",
        "ota.seconds",
    ];
    // An LED's edges need every tick, and the signals of recovery need a ledger.
    Signal {
        on_demand: name.starts_with("led.") || name.starts_with("recovery."),
        headline: headlines.contains(&name),
        ..signal
    }
}

fn tenths(value: f64) -> f64 {
    (value * 10.0).round() / 10.0
}

pub(super) fn publish_home(probe: &mut Probe<'_>, home: &Home) {
    let inputs = home.inputs();
    probe.set(Id::Plugged, home.is_plugged());
    probe.set(Id::Charging, home.is_charging());
    probe.set(Id::PilotState, home.pilot() as u8);
    probe.set(Id::Battery, tenths(home.battery_percent()));
    probe.set(Id::Cool, inputs.cool);
    probe.set(Id::Heat, inputs.heat);
    probe.set(Id::Button, inputs.button);
    probe.set(Id::Compressor, home.is_compressor_running());
    probe.set(Id::Interruptions, home.interruptions());
    probe.set(Id::CompressorStarts, home.compressor_starts());
    probe.set(Id::Amps, home.amps());
    probe.set(Id::Tripped, home.is_tripped());
    if let Some((indoor_c, outdoor_c)) = home.temperatures_c() {
        probe.set(Id::Indoor, tenths(indoor_c));
        probe.set(Id::Outdoor, tenths(outdoor_c));
    }
}

pub(super) fn publish_board(probe: &mut Probe<'_>, now: Instant, board: &Board, with_leds: bool) {
    probe.set(Id::Powered, board.is_powered());
    probe.set(Id::Resetting, board.is_resetting(now));
    probe.set(Id::Blocking, board.is_blocking());
    probe.set(Id::RelayMoves, board.relay_moves());
    probe.set(Id::AppRunning, matches!(board.mode(), Some(Mode::App(_))));
    probe.set(Id::OtaPhase, board.ota_phase() as u8);
    probe.set(Id::FlashOperations, board.flash.operations);
    probe.set(Id::FlashMisuses, board.flash.misuses);
    if with_leds {
        let [green, _, red, _] = board.leds();
        probe.set(Id::LedGreen, green);
        probe.set(Id::LedRed, red);
    }
}

pub(super) fn publish_cloud(probe: &mut Probe<'_>, view: &View) {
    probe.set(Id::Events, view.events);
    probe.set(Id::Duplicates, view.duplicates);
    probe.set(Id::Faults, view.faults);
    if let Some(telemetry) = view.telemetry {
        let reason = telemetry.reason.filter(|&code| usize::from(code) < Reason::NAMES.len());
        probe.set(Id::CloudPilot, telemetry.pilot as u8);
        probe.set(Id::CloudAllowed, telemetry.flags & flag::CHARGE_ALLOWED != 0);
        probe.set(Id::CloudChargeNow, telemetry.flags & flag::CHARGE_NOW != 0);
        probe.set(Id::CloudReason, reason.unwrap_or(0));
    }
    probe.set(Id::CloudVersion, view.app_version);
    probe.set(Id::TimeSyncs, view.time_syncs);
    probe.set(Id::Windows, view.windows_sent);
    probe.set(Id::Divergences, view.divergences);
    probe.set(Id::OptedOut, view.opted_out);
    probe.set(Id::Diagnostics, view.diagnostics);
    probe.set(Id::Health, view.verdict as u8);
    probe.set(Id::LambdaFailures, view.lambda_failures);
    probe.set(Id::Ota, view.ota_state as u8);
    probe.set(Id::ChunksSent, view.ota_chunks_sent);
    probe.set(Id::ChunksAcked, view.ota_chunks_acked);
    probe.set(Id::Retries, view.ota_retries);
    probe.set(Id::Restarts, view.ota_restarts);
    probe.set(Id::Seconds, view.ota_duration.as_secs_f64());
    probe.set(Id::BaselineVersion, view.baseline_version);
}
