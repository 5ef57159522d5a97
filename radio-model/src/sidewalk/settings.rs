//! The `link` field of a scenario. `docs/reference/radio.md` gives the source of each default.

use serde::{Deserialize, Serialize};
use sidetwin_sim_core::setting::{Invalid, require};
use sidetwin_sim_core::{Chance, Duration};

use super::{GATEWAYS_MAX, Physical};

/// The finite window counts that the device's SDK offers for profile A.
const PROFILE_A_WINDOWS: [u8; 4] = [5, 10, 15, 20];

/// How a Sidewalk link behaves.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct LinkSettings {
    /// The chance that one transmission is lost, in each direction, link acks included. Each
    /// gateway loses an uplink independently.
    pub loss: Chance,
    /// Replaces `loss` for what the device transmits.
    pub up_loss: Option<Chance>,
    /// Replaces `loss` for what gateways transmit.
    pub down_loss: Option<Chance>,
    /// Losses that come in runs.
    pub burst: Option<Burst>,
    /// How often the link layer repeats a message that is not acknowledged, each way.
    pub retries: u8,
    /// Each gateway that hears an uplink transmission delivers a copy.
    pub gateways: u8,
    /// When the device listens.
    pub profile: Profile,
    /// How long the stack keeps trying an uplink.
    pub uplink_ttl: Duration,
    /// How long the network keeps trying a downlink.
    pub downlink_ttl: Duration,
    /// How many unconfirmed uplinks the stack holds.
    pub uplink_queue: u16,
    /// How many downlinks the network holds for one device.
    pub downlink_queue: u16,
    /// From a gateway to the cloud.
    pub uplink_latency: Duration,
    /// From the cloud to a gateway, where the message then waits for a window.
    pub downlink_latency: Duration,
    /// From the end of an uplink transmission to its link ack.
    pub ack_latency: Duration,
    /// Further copies of an uplink follow the first within this time.
    pub copy_spread: Duration,
    /// Between the transmissions of one uplink.
    pub retry_interval: Duration,
    /// Between receive windows.
    pub window_interval: Duration,
    /// From a boot, or the end of an outage that was noticed, to ready.
    pub join_time: Duration,
    /// How long an outage lasts before the stack notices.
    pub outage_notice: Duration,
    /// The signal strength reported without `physical`.
    pub rssi_dbm: i16,
    /// Puts all homes on one radio medium. The chances of loss above still apply.
    pub physical: Option<Physical>,
}

/// When a device listens for downlinks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub enum Profile {
    /// The device listens only after an uplink.
    A {
        /// How many receive windows follow each uplink. A real device offers 5, 10, 15 or 20.
        windows: u8,
    },
    /// The device listens in every window.
    #[default]
    B,
}

/// The Gilbert-Elliott model. Each direction is good or bad, and may change before each
/// transmission. While it is good, the link's plain loss applies.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Burst {
    /// The chance of turning bad.
    pub enter: Chance,
    /// The chance of turning good again.
    pub leave: Chance,
    /// The chance of loss while bad.
    pub loss: Chance,
}

impl Default for Burst {
    /// A tenth of transmissions are lost, four in a row on average.
    fn default() -> Self {
        Self { enter: Chance::new(0.02777), leave: Chance::new(0.25), loss: Chance::ALWAYS }
    }
}

impl Default for LinkSettings {
    fn default() -> Self {
        Self {
            loss: Chance::NEVER,
            up_loss: None,
            down_loss: None,
            burst: None,
            retries: 3,
            gateways: 1,
            profile: Profile::B,
            uplink_ttl: Duration::from_secs(60),
            downlink_ttl: Duration::from_secs(60),
            uplink_queue: 8,
            downlink_queue: 16,
            // Together two windows, so that a reply always catches the third: a 15 s round trip.
            uplink_latency: Duration::from_secs(2),
            downlink_latency: Duration::from_secs(8),
            ack_latency: Duration::from_millis(2_500),
            copy_spread: Duration::from_millis(300),
            // Under 5 s, so that three retries fit in the 15 s before an update's reboot.
            retry_interval: Duration::from_millis(4_500),
            window_interval: Duration::from_secs(5),
            join_time: Duration::from_secs(9),
            outage_notice: Duration::from_secs(60),
            rssi_dbm: -96,
            physical: None,
        }
    }
}

impl LinkSettings {
    /// Whether one home's traffic can affect another's, so that all must share an
    /// [`Air`](super::Air) and a clock.
    pub fn couples_homes(&self) -> bool {
        self.physical.is_some()
    }

    /// A warning about a setting that the model follows but no real device offers.
    pub fn notice(&self) -> Option<String> {
        match self.profile {
            Profile::A { windows } if !PROFILE_A_WINDOWS.contains(&windows) => Some(format!(
                "`link.profile.windows` is {windows}, and the run uses that; \
                 a real device offers only 5, 10, 15 or 20"
            )),
            _ => None,
        }
    }

    /// Refuses values that the link cannot work with.
    pub fn validate(&self) -> Result<(), Invalid> {
        require("gateways", usize::from(self.gateways), 1..=GATEWAYS_MAX)?;
        if let Profile::A { windows } = self.profile {
            require("windows", windows, 1..=60).map_err(|fault| fault.under("profile"))?;
        }
        require("uplink_queue", self.uplink_queue, 1..=256)?;
        require("downlink_queue", self.downlink_queue, 1..=4_096)?;
        require("rssi_dbm", self.rssi_dbm, -150..=0)?;
        let (tick, hour) = (Duration::from_millis(100), Duration::from_hours(1));
        // The longest that the device's SDK and the cloud's API accept.
        require("uplink_ttl", self.uplink_ttl, tick..=Duration::from_secs(u16::MAX.into()))?;
        require("downlink_ttl", self.downlink_ttl, tick..=Duration::from_days(7))?;
        require("retry_interval", self.retry_interval, tick..=hour)?;
        require("window_interval", self.window_interval, tick..=hour)?;
        for (field, time) in [
            ("uplink_latency", self.uplink_latency),
            ("downlink_latency", self.downlink_latency),
            ("ack_latency", self.ack_latency),
            ("copy_spread", self.copy_spread),
            ("join_time", self.join_time),
            ("outage_notice", self.outage_notice),
        ] {
            require(field, time, Duration::ZERO..=hour)?;
        }
        let Some(physical) = &self.physical else { return Ok(()) };
        physical.validate().map_err(|fault| fault.under("physical"))?;
        let (gateways, placed) = (usize::from(self.gateways), physical.gateway_positions.len());
        if gateways != 1 && placed != 0 && gateways != placed {
            let message = format!("`gateways` is {gateways}, but `gateway_positions` has {placed}");
            return Err(Invalid::new("gateways", message));
        }
        Ok(())
    }
}
