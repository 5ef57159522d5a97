//! The devices, in IoT Wireless.

use std::collections::BTreeSet;
use std::fmt;

use aws_sdk_iotwireless::types::{
    MessageType, SidewalkSendDataToDevice, WirelessDeviceType, WirelessMetadata,
};
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use sidetwin_cloud_model::RegistryKey;
use sidetwin_protocol::ota::Request;

use crate::account::Account;
use crate::error::Error;

/// The `TransmitMode` that asks the device to acknowledge, as the Lambdas do.
const ACKNOWLEDGED: i32 = 1;

/// A Sidewalk device.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct Device {
    /// The id that the Lambdas give it, such as `SC-BA7816BF`.
    pub short_id: String,
    /// The id that IoT Wireless gave it.
    pub wireless_id: String,
    /// Its name in IoT Wireless.
    pub name: Option<String>,
}

impl Device {
    /// Whether `text` is one of the device's ids, or its name.
    pub fn is_called(&self, text: &str) -> bool {
        text.eq_ignore_ascii_case(&self.short_id)
            || text.eq_ignore_ascii_case(&self.wireless_id)
            || self.name.as_deref() == Some(text)
    }
}

impl fmt::Display for Device {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = self.name.as_ref().unwrap_or(&self.wireless_id);
        write!(f, "{} ({name})", self.short_id)
    }
}

impl Account {
    /// Every Sidewalk device, in the order of their short ids.
    pub fn devices(&self) -> Result<Vec<Device>, Error> {
        const ACTION: &str = "iotwireless:ListWirelessDevices";
        let (mut devices, mut tokens, mut token) = (BTreeSet::new(), BTreeSet::new(), None);
        loop {
            let request = self.wireless.list_wireless_devices().set_next_token(token);
            let page = self.call(ACTION, request.send())?;
            for listed in page.wireless_device_list.unwrap_or_default() {
                if let Some(wireless_id) = listed.id
                    && listed.r#type != Some(WirelessDeviceType::LoRaWan)
                {
                    let short_id = RegistryKey::new(&wireless_id).to_string();
                    let name = listed.name.filter(|name| !name.is_empty());
                    devices.insert(Device { short_id, wireless_id, name });
                }
            }
            token = page.next_token.filter(|token| !token.is_empty());
            if token.is_none() {
                return Ok(devices.into_iter().collect());
            }
            if !tokens.insert(token.clone()) {
                return Err(Error::failed(ACTION, "its pages go round in a circle"));
            }
        }
    }

    /// Queues ABORT for `device`. AWS does not tell whether it arrives.
    pub fn send_abort(&self, device: &Device) -> Result<(), Error> {
        let sidewalk =
            SidewalkSendDataToDevice::builder().message_type(MessageType::CustomCommandIdNotify);
        let request = self
            .wireless
            .send_data_to_wireless_device()
            .id(&device.wireless_id)
            .transmit_mode(ACKNOWLEDGED)
            .payload_data(STANDARD.encode(&Request::Abort.encode()[..]))
            .wireless_metadata(WirelessMetadata::builder().sidewalk(sidewalk.build()).build());
        let action = format!("iotwireless:SendDataToWirelessDevice on {}", device.wireless_id);
        self.call(&action, request.send()).map(drop)
    }
}
