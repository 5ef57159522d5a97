//! The sender Lambda's record of an open update, in either layout.

use aws_sdk_dynamodb::types::AttributeValue;

use crate::devices::Device;

#[expect(clippy::disallowed_types, reason = "the SDK's items are hash maps, and enter no run")]
pub(crate) type Item = std::collections::HashMap<String, AttributeValue>;

pub(crate) const PARTITION_KEY: &str = "device_id";
pub(crate) const SORT_KEY: &str = "timestamp";
const SESSION_TIMESTAMP: &str = "-1";
/// The fields that stay the same for as long as one update lasts.
const IDENTITY_FIELDS: [&str; 3] = ["s3_key", "fw_crc32", "started_at"];

/// How a table holds sessions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Layout {
    /// A session is an item among the device's events, with the `timestamp` -1.
    Abi3,
    /// A session is the `ota_` fields of the device's one item, which holds other state too.
    Abi4,
}

impl Layout {
    /// The table that the deployed Lambdas use.
    pub fn usual_table(self) -> &'static str {
        match self {
            Self::Abi3 => "sidewalk-v1-device_events_v2",
            Self::Abi4 => "evse-device-state",
        }
    }

    /// What the names of a session's fields begin with.
    pub(crate) fn prefix(self) -> &'static str {
        match self {
            Self::Abi3 => "",
            Self::Abi4 => "ota_",
        }
    }

    /// The values of the partition key under which `device` may have its session.
    pub(crate) fn partitions(self, device: &Device) -> Vec<&str> {
        match self {
            Self::Abi3 => vec![&device.wireless_id],
            // The deployed Lambdas use the short id, and those of `examples/lambdas` the other.
            Self::Abi4 => vec![&device.short_id, &device.wireless_id],
        }
    }

    pub(crate) fn key(self, partition: &str) -> Item {
        let mut key = Item::from([(PARTITION_KEY.into(), AttributeValue::S(partition.into()))]);
        if self == Self::Abi3 {
            key.insert(SORT_KEY.into(), AttributeValue::N(SESSION_TIMESTAMP.into()));
        }
        key
    }
}

/// A table that holds sessions.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SessionTable {
    /// The table's name.
    pub name: String,
    /// How it holds them.
    pub layout: Layout,
}

/// An open update. What the item lacks is `None`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Session {
    /// The device that gets the update.
    pub device: Device,
    /// The table that holds the session.
    pub table: SessionTable,
    /// The sender's word for its state, such as `sending` or `retrying`.
    pub status: String,
    /// The image's key in the bucket.
    pub image_key: Option<String>,
    /// The image's version.
    pub version: Option<u64>,
    /// Whether only the changed chunks are sent.
    pub is_delta: bool,
    /// How many chunks the device has acknowledged.
    pub chunks_acked: u64,
    /// How many chunks it is to get.
    pub chunks: Option<u64>,
    /// How often the current request has been sent again.
    pub retries: u64,
    /// How often the transfer has begun again.
    pub restarts: u64,
    /// When it began, in Unix seconds.
    pub started_s: Option<u64>,
    /// When the sender last wrote it, in Unix seconds.
    pub updated_s: Option<u64>,
    pub(crate) partition: String,
    pub(crate) item: Item,
}

impl Session {
    /// The session that `item` holds, if it holds one.
    pub(crate) fn read(
        table: &SessionTable,
        device: &Device,
        partition: &str,
        item: Item,
    ) -> Option<Self> {
        let field = |name: &str| item.get(&format!("{}{name}", table.layout.prefix()));
        let text = |name: &str| field(name)?.as_s().ok().cloned();
        let number = |name: &str| match field(name)? {
            AttributeValue::N(digits) | AttributeValue::S(digits) => {
                digits.parse().ok().map(|value: f64| value as u64)
            }
            _ => None,
        };
        if table.layout == Layout::Abi4 && field("status").is_none() {
            return None;
        }
        // In a delta, `next_chunk` is an index into the image and tells nothing of the progress.
        let delta_chunks = field("delta_chunks").and_then(list_length);
        let cursor = if delta_chunks.is_some() { "delta_cursor" } else { "next_chunk" };
        Some(Self {
            device: device.clone(),
            table: table.clone(),
            status: text("status").unwrap_or_else(|| "unknown".to_owned()),
            image_key: text("s3_key"),
            version: number("version"),
            is_delta: delta_chunks.is_some(),
            chunks_acked: number(cursor).or_else(|| number("highest_acked")).unwrap_or(0),
            chunks: delta_chunks.or_else(|| number("total_chunks")),
            retries: number("retries").unwrap_or(0),
            restarts: number("restarts").unwrap_or(0),
            started_s: number("started_at"),
            updated_s: number("updated_at"),
            partition: partition.to_owned(),
            item,
        })
    }

    /// Whether `other` is a reading of the same update, however far that has got.
    pub fn is_same_update(&self, other: &Self) -> bool {
        (&self.table, &self.partition) == (&other.table, &other.partition)
            && self.identity().all(|(name, value)| other.item.get(name) == Some(value))
    }

    /// The attributes that tell this update from the next.
    pub(crate) fn identity(&self) -> impl Iterator<Item = (&String, &AttributeValue)> {
        let prefix = self.table.layout.prefix();
        let attribute = move |name| self.item.get_key_value(&format!("{prefix}{name}"));
        IDENTITY_FIELDS.into_iter().filter_map(attribute)
    }
}

/// The deployed sender stores its list as JSON text.
fn list_length(value: &AttributeValue) -> Option<u64> {
    let length = match value {
        AttributeValue::S(json) => serde_json::from_str::<Vec<u64>>(json).ok()?.len(),
        AttributeValue::L(list) => list.len(),
        _ => return None,
    };
    Some(length as u64)
}
