//! The columns of an uplink log, under the names that AWS, the decoder and people give them.

use crate::systems::sidecharge::data::table::Layout;

pub(super) const DEVICE: usize = 0;
/// The time of arrival, in the user's zone unless it has an offset.
pub(super) const TIME: usize = 1;
pub(super) const DATE: usize = 2;
pub(super) const UTC_TIME: usize = 3;
/// The time of arrival in the table `evse-events`, in Mountain Time.
pub(super) const MOUNTAIN_ARRIVAL: usize = 4;
/// That table's sort key, which is the device's own time once its clock is set.
pub(super) const MOUNTAIN_KEY: usize = 5;
/// Whose clock the sort key is from.
pub(super) const KEY_SOURCE: usize = 6;
/// When CloudWatch logged the event. No file names it; it is the `TIME` beside a `MESSAGE`.
pub(super) const LOG_TIME: usize = 7;
pub(super) const SEQ: usize = 8;
pub(super) const PAYLOAD: usize = 9;
pub(super) const EVENT_TYPE: usize = 10;
/// In CSV from DynamoDB's console, this cell holds others as JSON.
const NESTED: usize = 11;
/// A line of CloudWatch Logs, which may hold an event.
pub(super) const MESSAGE: usize = 12;
pub(super) const FORMAT: usize = 13;
pub(super) const PILOT: usize = 14;
pub(super) const CURRENT: usize = 15;
pub(super) const FLAGS: usize = 16;
pub(super) const DEVICE_TIME: usize = 17;
pub(super) const REASON: usize = 18;
/// A column for each flag follows, lowest bit first.
pub(super) const FIRST_FLAG: usize = 19;

/// The columns that can give a row's time, the best first.
pub(super) const TIMES: [usize; 6] =
    [UTC_TIME, MOUNTAIN_ARRIVAL, TIME, MOUNTAIN_KEY, DATE, LOG_TIME];

pub(super) const LAYOUT: Layout = Layout {
    columns: &[
        &["wirelessdeviceid", "deviceid", "device"],
        &[
            "timestampoverridems",
            "sidewalktimestamp",
            "receivedat",
            "received",
            "arrival",
            "timestampms",
            "timestamp",
            "datetime",
            "time",
            "ts",
        ],
        &["date"],
        &["timestampstr", "timeutc", "timestamputc"],
        &["cloudreceivedmt"],
        &["timestampmt"],
        &["timestampsource"],
        &[],
        &["seq", "sidewalkseq", "seqno", "sequence", "sequencenumber"],
        &["payloaddata", "payload", "rawpayload", "payloadhex", "payloadbase64"],
        &["eventtype"],
        &["data"],
        &["message"],
        &["format"],
        &["j1772", "j1772state", "pilotstate", "j1772statecode", "pilotstatecode"],
        &["currentma", "currentdrawma"],
        &["flags", "thermostatbits"],
        &["devicetimestampepoch", "evsetimestamp"],
        &["transitionreason", "reason"],
        &["thermostatheatactive", "heatcall", "heat"],
        &["thermostatcoolactive", "coolcall", "cool"],
        &["chargeallowed"],
        &["chargenow"],
        &["faultsensor"],
        &["faultclampmismatch", "faultclamp"],
        &["faultinterlock"],
        &["faultselftestfail", "faultselftest"],
    ],
    lacks: |has| {
        let has_items = has[NESTED] && (has[DEVICE] || has[TIME]);
        let has_uplinks = has[PAYLOAD] || has[PILOT] || has[MESSAGE] || has_items;
        (!has_uplinks).then_some("the payload (`payload`, `PayloadData` or `raw_payload`)")
    },
    times: &TIMES,
    shared: &[DEVICE],
    bare: &[TIME, PAYLOAD, SEQ],
    log: Some([TIME, MESSAGE]),
};
