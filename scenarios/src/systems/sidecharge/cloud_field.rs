//! The `cloud` field of a SideCharge scenario.

use std::ops::Deref;
use std::sync::Arc;

use jiff::Timestamp;
use serde::Deserialize;
use sidetwin_cloud_model::{Cloud, CloudSettings, Faults, Rules, Tariff};
use sidetwin_protocol::auth::Key;

use super::place::{Holiday, Peak, Zone};

/// All that a scenario says about its cloud.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(from = "Written")]
pub(crate) struct CloudField {
    pub settings: CloudSettings,
    pub rules: Rules,
    pub tariff: Arc<Tariff>,
}

impl CloudField {
    /// The cloud of one run.
    pub fn build(&self, start: Timestamp, command_key: Option<Key>, seed: u64) -> Cloud {
        Cloud::new(self.settings.clone(), start, command_key, seed)
            .with_rules(self.rules)
            .with_tariff(self.tariff.clone())
    }
}

impl Deref for CloudField {
    type Target = CloudSettings;

    fn deref(&self) -> &CloudSettings {
        &self.settings
    }
}

/// The fields side by side, as a file has them. Serde's `flatten` would spare the list, but it
/// loses RON's enums and the advice for an unknown field. A new option goes here and in
/// [`CloudField`], since `CloudSettings` is public and cannot grow.
#[derive(Deserialize)]
#[serde(rename = "CloudSettings", default, deny_unknown_fields)]
struct Written {
    rules: Rules,
    zone: Zone,
    peak: Peak,
    holidays: Vec<Holiday>,
    scheduler: bool,
    moer_threshold: u8,
    auto_diagnostics: bool,
    latest_app_version: u8,
    ota_retries: u8,
    ota_restarts: u8,
    ota_chunk_bytes: u8,
    conditional_writes: bool,
    faults: Faults,
}

impl Default for Written {
    fn default() -> Self {
        let CloudField { settings, rules, tariff } = CloudField::default();
        Self {
            rules,
            zone: Zone(tariff.zone.clone()),
            peak: Peak(tariff.peak),
            holidays: Vec::new(),
            scheduler: settings.scheduler,
            moer_threshold: settings.moer_threshold,
            auto_diagnostics: settings.auto_diagnostics,
            latest_app_version: settings.latest_app_version,
            ota_retries: settings.ota_retries,
            ota_restarts: settings.ota_restarts,
            ota_chunk_bytes: settings.ota_chunk_bytes,
            conditional_writes: settings.conditional_writes,
            faults: settings.faults,
        }
    }
}

impl From<Written> for CloudField {
    fn from(written: Written) -> Self {
        let settings = CloudSettings {
            scheduler: written.scheduler,
            moer_threshold: written.moer_threshold,
            auto_diagnostics: written.auto_diagnostics,
            latest_app_version: written.latest_app_version,
            ota_retries: written.ota_retries,
            ota_restarts: written.ota_restarts,
            ota_chunk_bytes: written.ota_chunk_bytes,
            conditional_writes: written.conditional_writes,
            faults: written.faults,
        };
        let mut tariff = Tariff::default();
        (tariff.zone, tariff.peak) = (written.zone.0, written.peak.0);
        tariff.holidays = written.holidays.into_iter().map(|Holiday(date)| date).collect();
        Self { settings, rules: written.rules, tariff: tariff.into() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scenario::ron_options;

    #[test]
    fn it_reads_whatever_the_settings_read() {
        for text in [
            "()",
            "CloudSettings(ota_retries: 8)",
            "(scheduler: false, moer_threshold: 1, auto_diagnostics: true, latest_app_version: 2, \
             ota_retries: 4, ota_restarts: 6, ota_chunk_bytes: 7, faults: (send_quota: 8))",
            "(conditional_writes: false)",
        ] {
            let field: CloudField = ron_options().from_str(text).unwrap();
            let settings: CloudSettings = ron_options().from_str(text).unwrap();
            assert_eq!((field.settings, field.rules), (settings, Rules::Repaired));
        }
    }

    #[test]
    fn rules_stand_beside_the_settings() {
        let field: CloudField =
            ron_options().from_str("(ota_retries: 8, rules: AsDeployed)").unwrap();
        assert_eq!((field.settings.ota_retries, field.rules), (8, Rules::AsDeployed));
    }
}
