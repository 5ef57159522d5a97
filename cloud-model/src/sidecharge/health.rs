//! What the daily health digest says about a device, and about a fleet.

use std::collections::BTreeMap;
use std::fmt;

use sidetwin_protocol::diagnostics::Diagnostics;
use sidetwin_protocol::telemetry::flag;
use sidetwin_sim_core::Duration;

use super::registry::RegistryKey;
use crate::decode::{Message, bit_names};

/// Two heartbeats.
pub(super) const OFFLINE_AFTER: Duration = Duration::from_mins(30);

/// The most serious thing that a digest found wrong with a device.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Verdict {
    /// The digest found nothing wrong.
    #[default]
    Healthy,
    /// The device missed two heartbeats.
    Offline,
    /// The device reported a fault in the last day.
    Faulted,
    /// The device runs an old app.
    Stale,
}

impl Verdict {
    /// The name of each verdict, in order.
    pub const NAMES: [&str; 4] = ["healthy", "offline", "faulted", "stale"];

    /// The verdict's name in signals and traces.
    pub fn name(self) -> &'static str {
        Self::NAMES[self as usize]
    }
}

/// What one digest says about one device.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct HealthRow {
    /// The device's number in the fleet.
    pub number: u32,
    /// The device's name in the registry.
    pub key: RegistryKey,
    /// The time since its last uplink, if there was one.
    pub silent_for: Option<Duration>,
    /// The strength of that uplink.
    pub rssi_dbm: Option<i16>,
    /// The fault flags of the last day's uplinks.
    pub faults: u8,
    /// The device's app's build, if it has reported one.
    pub app_version: Option<u8>,
    /// Whether that is older than the latest.
    pub stale: bool,
    /// The device's newest diagnostics, if they came in the last day.
    pub diagnostics: Option<Diagnostics>,
}

impl HealthRow {
    /// Whether the device missed two heartbeats.
    pub fn offline(&self) -> bool {
        self.silent_for.is_none_or(|silence| silence > OFFLINE_AFTER)
    }

    /// The most serious finding.
    pub fn verdict(&self) -> Verdict {
        match self {
            _ if self.offline() => Verdict::Offline,
            Self { faults: 1.., .. } => Verdict::Faulted,
            Self { stale: true, .. } => Verdict::Stale,
            _ => Verdict::Healthy,
        }
    }
}

impl fmt::Display for HealthRow {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} is {}", self.key, self.verdict().name())?;
        match self.silent_for.zip(self.rssi_dbm) {
            None => write!(f, ", never heard")?,
            Some((silence, rssi_dbm)) if self.offline() => {
                let silence = Duration::from_secs(silence.as_secs());
                write!(f, ", last heard {silence} ago at {rssi_dbm} dBm")?;
            }
            Some(_) => {}
        }
        bit_names(self.faults, &flag::NAMES).try_for_each(|name| write!(f, ", {name}"))?;
        match self.app_version {
            Some(version) if self.stale => write!(f, ", old app v{version}"),
            _ => Ok(()),
        }
    }
}

/// The digest of a fleet. Collect it from [`HealthRow`]s, in any order.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct FleetDigest {
    /// All devices.
    pub devices: u32,
    /// The devices that missed two heartbeats.
    pub offline: u32,
    /// The devices that reported a fault, offline or not.
    pub faulted: u32,
    /// The devices with an old app, whatever else is wrong.
    pub stale: u32,
    /// How many run each build. `None` counts those that never said.
    pub versions: BTreeMap<Option<u8>, u32>,
    /// The rows of devices that are unhealthy or sent diagnostics, by number.
    pub details: BTreeMap<u32, HealthRow>,
}

impl FleetDigest {
    /// Adds the digest of another group of devices.
    pub fn merge(&mut self, other: Self) {
        self.devices += other.devices;
        self.offline += other.offline;
        self.faulted += other.faulted;
        self.stale += other.stale;
        for (version, count) in other.versions {
            *self.versions.entry(version).or_default() += count;
        }
        self.details.extend(other.details);
    }
}

impl FromIterator<HealthRow> for FleetDigest {
    fn from_iter<I: IntoIterator<Item = HealthRow>>(rows: I) -> Self {
        let mut digest = Self::default();
        for row in rows {
            digest.devices += 1;
            digest.offline += u32::from(row.offline());
            digest.faulted += u32::from(row.faults != 0);
            digest.stale += u32::from(row.stale);
            *digest.versions.entry(row.app_version).or_default() += 1;
            if row.verdict() != Verdict::Healthy || row.diagnostics.is_some() {
                digest.details.insert(row.number, row);
            }
        }
        digest
    }
}

impl<'a> FromIterator<&'a HealthRow> for FleetDigest {
    fn from_iter<I: IntoIterator<Item = &'a HealthRow>>(rows: I) -> Self {
        rows.into_iter().copied().collect()
    }
}

impl fmt::Display for FleetDigest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { devices, offline, faulted, stale, .. } = self;
        let online = devices.saturating_sub(*offline);
        write!(f, "{online} of {devices} online, {offline} offline, ")?;
        write!(f, "{faulted} faulted, {stale} stale")?;
        for (version, count) in &self.versions {
            match version {
                Some(version) => write!(f, "\napp v{version}: {count}")?,
                None => write!(f, "\napp unknown: {count}")?,
            }
        }
        for row in self.details.values() {
            write!(f, "\n{row}")?;
            if let Some(diagnostics) = row.diagnostics {
                write!(f, "\n  {}", Message::Diagnostics(diagnostics))?;
            }
        }
        Ok(())
    }
}
