//! The released API of `sidetwin-radio-model`.

use serde::Serialize;
use serde::de::DeserializeOwned;
use sidetwin_radio_model::ble::{BleSettings, Key, Offer, Parting};
use sidetwin_radio_model::espnow::{BROADCAST, EspNowSettings, Mac, PAYLOAD_MAX_BYTES, QUEUE_MAX,
    SendError};
use sidetwin_radio_model::lora::{Frame, FrameId, Miss, Modulation, PathLoss, Position, Radio};
use sidetwin_radio_model::sidewalk::{Action, Air, Burst, Direction, GATEWAYS_MAX, Link, LinkEvent,
    LinkSettings, MTU_BYTES, Payload, Physical, Profile, Tamper};
use sidetwin_sim_core::{Chance, Duration, Instant, Stream};
use sidetwin_sim_core::setting::Invalid;
use std::error::Error;
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::sync::Arc;

use crate::is;

fn f1(loss: Chance, interval: Duration, latency: Duration, supervision: Duration,
    advertising_interval: Duration) -> BleSettings { BleSettings { loss, interval, latency,
    supervision, advertising_interval } }
implements!(BleSettings: Send + Sync + Clone + Copy + Debug + PartialEq + Serialize +
    DeserializeOwned + Default);
const _: fn(&BleSettings) -> Result<(), Invalid> = BleSettings::validate;
fn f2(v: sidetwin_radio_model::ble::Event) { match v {
    sidetwin_radio_model::ble::Event::Advert(v0) => is::<Vec<u8>>(v0),
    sidetwin_radio_model::ble::Event::Connected { central, raced } => is::<(bool, bool)>((central,
        raced)),
    sidetwin_radio_model::ble::Event::Disconnected(v0) => is::<Parting>(v0),
    sidetwin_radio_model::ble::Event::Secured(v0) => is::<Option<Key>>(v0),
    sidetwin_radio_model::ble::Event::Received(v0) => is::<Vec<u8>>(v0),
    sidetwin_radio_model::ble::Event::Lost(v0) => is::<Vec<u8>>(v0),
    sidetwin_radio_model::ble::Event::BondRequested => {}
} }
implements!(sidetwin_radio_model::ble::Event: Send + Sync + Clone + Debug + PartialEq + Eq + Hash);
fn f3(v: Key) -> [u8; 16] { v }
implements!(sidetwin_radio_model::ble::Medium: Send + Sync + Debug);
const _: fn(BleSettings, u64, usize) -> sidetwin_radio_model::ble::Medium =
    sidetwin_radio_model::ble::Medium::new;
const _: fn(&sidetwin_radio_model::ble::Medium) -> &BleSettings =
    sidetwin_radio_model::ble::Medium::settings;
const _: fn(&sidetwin_radio_model::ble::Medium) -> bool =
    sidetwin_radio_model::ble::Medium::is_down;
const _: fn(&mut sidetwin_radio_model::ble::Medium, Instant, bool) =
    sidetwin_radio_model::ble::Medium::set_down;
const _: fn(&mut sidetwin_radio_model::ble::Medium, Instant, Chance) =
    sidetwin_radio_model::ble::Medium::set_loss;
const _: fn(&mut sidetwin_radio_model::ble::Medium, Duration) =
    sidetwin_radio_model::ble::Medium::set_latency;
const _: fn(&mut sidetwin_radio_model::ble::Medium, Instant, usize, Option<&[u8]>) =
    sidetwin_radio_model::ble::Medium::advertise;
const _: fn(&mut sidetwin_radio_model::ble::Medium, Instant, usize, bool) =
    sidetwin_radio_model::ble::Medium::scan;
const _: fn(&mut sidetwin_radio_model::ble::Medium, Instant, usize, Option<usize>) =
    sidetwin_radio_model::ble::Medium::connect;
const _: fn(&mut sidetwin_radio_model::ble::Medium, Instant, usize, usize) =
    sidetwin_radio_model::ble::Medium::disconnect;
const _: fn(&mut sidetwin_radio_model::ble::Medium, Instant, usize, usize, Offer) =
    sidetwin_radio_model::ble::Medium::offer;
const _: fn(&mut sidetwin_radio_model::ble::Medium, Instant, usize, usize, &[u8]) =
    sidetwin_radio_model::ble::Medium::send;
const _: fn(&mut sidetwin_radio_model::ble::Medium, Instant, usize) =
    sidetwin_radio_model::ble::Medium::power_off;
const _: fn(&sidetwin_radio_model::ble::Medium, usize, usize) -> usize =
    sidetwin_radio_model::ble::Medium::backlog;
const _: fn(&sidetwin_radio_model::ble::Medium, usize, usize) -> Option<bool> =
    sidetwin_radio_model::ble::Medium::security;
const _: fn(&sidetwin_radio_model::ble::Medium) -> Instant =
    sidetwin_radio_model::ble::Medium::deadline;
const _: fn(&mut sidetwin_radio_model::ble::Medium, Instant) -> Option<(usize, usize,
    sidetwin_radio_model::ble::Event)> = sidetwin_radio_model::ble::Medium::pop_due;
fn f4(v: Offer) { match v {
    Offer::Key(v0) => is::<Option<Key>>(v0),
    Offer::Confirmed => {}
} }
implements!(Offer: Send + Sync + Clone + Copy + Debug + PartialEq + Eq);
fn f5(v: Parting) { match v {
    Parting::Closed | Parting::TimedOut => {}
} }
implements!(Parting: Send + Sync + Clone + Copy + Debug + PartialEq + Eq + Hash);
const _: Mac = BROADCAST;
fn f6(v: sidetwin_radio_model::espnow::Cause) { match v {
    sidetwin_radio_model::espnow::Cause::Noise | sidetwin_radio_model::espnow::Cause::Collision |
        sidetwin_radio_model::espnow::Cause::TooWeak |
        sidetwin_radio_model::espnow::Cause::NoListener |
        sidetwin_radio_model::espnow::Cause::Outage | sidetwin_radio_model::espnow::Cause::Dropped |
        sidetwin_radio_model::espnow::Cause::AckLost => {}
} }
implements!(sidetwin_radio_model::espnow::Cause: Send + Sync + Clone + Copy + Debug + PartialEq + Eq
    + Hash + Display);
fn f7(loss: Chance, retries: u8, peer_limit: u8, distance_m: f64, rssi_at_1m_dbm: f64,
    path_loss_exponent: f64, rssi_noise_db: f64, sensitivity_dbm: f64) -> EspNowSettings {
    EspNowSettings { loss, retries, peer_limit, distance_m, rssi_at_1m_dbm, path_loss_exponent,
    rssi_noise_db, sensitivity_dbm } }
implements!(EspNowSettings: Send + Sync + Clone + Debug + PartialEq + Serialize + DeserializeOwned +
    Default);
const _: fn(&EspNowSettings) -> Result<(), Invalid> = EspNowSettings::validate;
fn f8(v: sidetwin_radio_model::espnow::Event) { match v {
    sidetwin_radio_model::espnow::Event::Received { station, from, bytes, rssi_dbm } => is::<(usize,
        usize, Vec<u8>, i8)>((station, from, bytes, rssi_dbm)),
    sidetwin_radio_model::espnow::Event::Sent { station, to, acked } => is::<(usize, Mac,
        bool)>((station, to, acked)),
    sidetwin_radio_model::espnow::Event::Lost { from, to, bytes, cause } => is::<(usize, Mac,
        Vec<u8>, sidetwin_radio_model::espnow::Cause)>((from, to, bytes, cause)),
} }
implements!(sidetwin_radio_model::espnow::Event: Send + Sync + Clone + Debug + PartialEq + Eq +
    Hash);
fn f9(v: Mac) -> [u8; 6] { v }
implements!(sidetwin_radio_model::espnow::Medium: Send + Sync + Debug);
const _: fn(&EspNowSettings, u64, &[Mac]) -> sidetwin_radio_model::espnow::Medium =
    sidetwin_radio_model::espnow::Medium::new;
const _: fn(&sidetwin_radio_model::espnow::Medium) -> Instant =
    sidetwin_radio_model::espnow::Medium::deadline;
const _: fn(&mut sidetwin_radio_model::espnow::Medium, Instant, &mut
    Vec<sidetwin_radio_model::espnow::Event>) = sidetwin_radio_model::espnow::Medium::advance;
const _: fn(&mut sidetwin_radio_model::espnow::Medium, Instant, usize, Mac, &[u8]) -> Result<(),
    SendError> = sidetwin_radio_model::espnow::Medium::send;
const _: fn(&mut sidetwin_radio_model::espnow::Medium, usize, Mac) -> bool =
    sidetwin_radio_model::espnow::Medium::add_peer;
const _: fn(&mut sidetwin_radio_model::espnow::Medium, usize, Mac) =
    sidetwin_radio_model::espnow::Medium::remove_peer;
const _: fn(&mut sidetwin_radio_model::espnow::Medium, usize, u8) =
    sidetwin_radio_model::espnow::Medium::set_channel;
const _: fn(&mut sidetwin_radio_model::espnow::Medium, Instant, usize, bool) =
    sidetwin_radio_model::espnow::Medium::set_power;
const _: fn(&mut sidetwin_radio_model::espnow::Medium, usize, bool) =
    sidetwin_radio_model::espnow::Medium::set_hears_broadcasts;
const _: fn(&mut sidetwin_radio_model::espnow::Medium, bool) =
    sidetwin_radio_model::espnow::Medium::set_outage;
const _: fn(&mut sidetwin_radio_model::espnow::Medium, Chance) =
    sidetwin_radio_model::espnow::Medium::set_loss;
const _: fn(&mut sidetwin_radio_model::espnow::Medium, usize, f64) =
    sidetwin_radio_model::espnow::Medium::set_distance;
const _: fn(&mut sidetwin_radio_model::espnow::Medium, Instant) =
    sidetwin_radio_model::espnow::Medium::jam;
const _: fn(&mut sidetwin_radio_model::espnow::Medium, u8, u32) =
    sidetwin_radio_model::espnow::Medium::drop_next;
const _: fn(&mut sidetwin_radio_model::espnow::Medium) =
    sidetwin_radio_model::espnow::Medium::forget_drops;
const _: usize = PAYLOAD_MAX_BYTES;
const _: usize = QUEUE_MAX;
fn f10(v: SendError) { match v {
    SendError::Busy | SendError::NoPeer | SendError::Off | SendError::TooLong | SendError::QueueFull
        => {}
} }
implements!(SendError: Send + Sync + Clone + Copy + Debug + PartialEq + Eq + Hash + Display +
    Error);
const _: fn(usize) -> Duration = sidetwin_radio_model::espnow::airtime;
fn f11(sender: Radio, modulation: Modulation, channel: u8, power_dbm: f64, bytes: u8,
    shadowing_seed: u64) -> Frame { Frame { sender, modulation, channel, power_dbm, bytes,
    shadowing_seed } }
implements!(Frame: Send + Sync + Clone + Copy + Debug);
implements!(FrameId: Send + Sync + Clone + Copy + Debug + PartialEq + Eq);
implements!(sidetwin_radio_model::lora::Medium: Send + Sync + Debug);
const _: fn(PathLoss, f64, Option<f64>) -> sidetwin_radio_model::lora::Medium =
    sidetwin_radio_model::lora::Medium::new;
const _: fn(&mut sidetwin_radio_model::lora::Medium, Instant, Frame) -> (FrameId, Instant) =
    sidetwin_radio_model::lora::Medium::transmit;
const _: fn(&sidetwin_radio_model::lora::Medium, FrameId, Radio) -> Result<f64, Miss> =
    sidetwin_radio_model::lora::Medium::receive;
const _: fn(&sidetwin_radio_model::lora::Medium) -> usize =
    sidetwin_radio_model::lora::Medium::frames_held;
fn f12(v: Miss) { match v {
    Miss::TooWeak | Miss::Collision | Miss::HalfDuplex => {}
} }
implements!(Miss: Send + Sync + Clone + Copy + Debug + PartialEq + Eq + Hash);
fn f13(spreading_factor: u8, bandwidth_khz: u16, coding_rate: u8, preamble_symbols: u8,
    force_low_data_rate: bool) -> Modulation { Modulation { spreading_factor, bandwidth_khz,
    coding_rate, preamble_symbols, force_low_data_rate } }
implements!(Modulation: Send + Sync + Clone + Copy + Debug + PartialEq + Eq);
const _: fn(u8, u16, u8) -> Modulation = Modulation::new;
const _: fn(&Modulation) -> Result<(), Invalid> = Modulation::validate;
const _: fn(&Modulation, u8) -> Duration = Modulation::airtime;
const _: fn(&Modulation) -> f64 = Modulation::sensitivity_dbm;
fn f14(reference_m: f64, reference_db: f64, exponent: f64) -> PathLoss { PathLoss { reference_m,
    reference_db, exponent } }
implements!(PathLoss: Send + Sync + Clone + Copy + Debug + PartialEq + Serialize + DeserializeOwned
    + Default);
const _: fn(&PathLoss) -> Result<(), Invalid> = PathLoss::validate;
const _: fn(&PathLoss, f64) -> f64 = PathLoss::loss_db;
fn f15(v0: f64, v1: f64) -> Position { Position(v0, v1) }
implements!(Position: Send + Sync + Clone + Copy + Debug + Default + PartialEq + Serialize +
    DeserializeOwned);
const _: fn(f64, f64) -> Position = Position::polar;
const _: fn(f64, &mut Stream) -> Position = Position::on_disc;
const _: fn(Position, Position) -> f64 = Position::distance_m;
fn f16(id: u64, position: Position) -> Radio { Radio { id, position } }
implements!(Radio: Send + Sync + Clone + Copy + Debug);
fn f17(v: Action) { match v {
    Action::Delay(v0) => is::<Duration>(v0),
    Action::Replay(v0) => is::<Duration>(v0),
    Action::Drop | Action::Duplicate => {}
} }
implements!(Action: Send + Sync + Clone + Copy + Debug + PartialEq + Eq + Hash + Serialize +
    DeserializeOwned + Display);
implements!(Air: Send + Sync + Debug);
const _: fn(&LinkSettings, u64) -> Air = Air::new;
fn f18(enter: Chance, leave: Chance, loss: Chance) -> Burst { Burst { enter, leave, loss } }
implements!(Burst: Send + Sync + Clone + Copy + Debug + PartialEq + Serialize + DeserializeOwned +
    Default);
fn f19(v: sidetwin_radio_model::sidewalk::Cause) { match v {
    sidetwin_radio_model::sidewalk::Cause::Radio(v0) => is::<Miss>(v0),
    sidetwin_radio_model::sidewalk::Cause::Oversize { bytes } => is::<u32>(bytes),
    sidetwin_radio_model::sidewalk::Cause::Noise | sidetwin_radio_model::sidewalk::Cause::Burst |
        sidetwin_radio_model::sidewalk::Cause::Outage |
        sidetwin_radio_model::sidewalk::Cause::GatewayBusy |
        sidetwin_radio_model::sidewalk::Cause::NotListening |
        sidetwin_radio_model::sidewalk::Cause::Dropped |
        sidetwin_radio_model::sidewalk::Cause::Expired |
        sidetwin_radio_model::sidewalk::Cause::QueueFull |
        sidetwin_radio_model::sidewalk::Cause::GaveUp => {}
} }
implements!(sidetwin_radio_model::sidewalk::Cause: Send + Sync + Clone + Copy + Debug + PartialEq +
    Eq + Hash + Display);
fn f20(v: Direction) { match v {
    Direction::Up | Direction::Down => {}
} }
implements!(Direction: Send + Sync + Clone + Copy + Debug + PartialEq + Eq + Hash + Serialize +
    DeserializeOwned + Display);
const _: usize = GATEWAYS_MAX;
implements!(Link: Send + Sync + Debug);
const _: fn(Arc<LinkSettings>, u64, u32) -> Link = Link::new;
const _: fn(&Link) -> Instant = Link::deadline;
const _: fn(&Link) -> bool = Link::is_ready;
const _: fn(&mut Link, Instant, &mut Air, &mut Vec<LinkEvent>) = Link::advance;
const _: fn(&mut Link, Instant) = Link::start_stack;
const _: fn(&mut Link, Instant) = Link::stop_stack;
const _: fn(&mut Link, Instant, bool) = Link::set_outage;
const _: fn(&mut Link, Instant, &[u8], u32) = Link::send_uplink;
const _: fn(&mut Link, Instant, &[u8]) = Link::send_downlink;
const _: fn(&mut Link, Tamper) = Link::tamper;
const _: fn(&mut Link) = Link::forget_tampers;
const _: fn(&mut Link, Arc<LinkSettings>) = Link::reconfigure;
fn f21(v: LinkEvent) { match v {
    LinkEvent::Ready(v0) => is::<bool>(v0),
    LinkEvent::UplinkArrived { payload, seq, rssi_dbm } => is::<(Payload, u16, i16)>((payload, seq,
        rssi_dbm)),
    LinkEvent::UplinkConfirmed { tag } => is::<u32>(tag),
    LinkEvent::SendFailed { tag } => is::<u32>(tag),
    LinkEvent::DownlinkArrived { payload } => is::<Payload>(payload),
    LinkEvent::Lost { direction, payload, cause } => is::<(Direction, Payload,
        sidetwin_radio_model::sidewalk::Cause)>((direction, payload, cause)),
    LinkEvent::AckLost { direction, payload, cause } => is::<(Direction, Payload,
        sidetwin_radio_model::sidewalk::Cause)>((direction, payload, cause)),
    LinkEvent::Tampered { direction, payload, action } => is::<(Direction, Payload,
        Action)>((direction, payload, action)),
} }
implements!(LinkEvent: Send + Sync + Clone + Debug + PartialEq + Eq + Hash);
fn f22(loss: Chance, up_loss: Option<Chance>, down_loss: Option<Chance>, burst: Option<Burst>,
    retries: u8, gateways: u8, profile: Profile, uplink_ttl: Duration, downlink_ttl: Duration,
    uplink_queue: u16, downlink_queue: u16, uplink_latency: Duration, downlink_latency: Duration,
    ack_latency: Duration, copy_spread: Duration, retry_interval: Duration, window_interval:
    Duration, join_time: Duration, outage_notice: Duration, rssi_dbm: i16, physical:
    Option<Physical>) -> LinkSettings { LinkSettings { loss, up_loss, down_loss, burst, retries,
    gateways, profile, uplink_ttl, downlink_ttl, uplink_queue, downlink_queue, uplink_latency,
    downlink_latency, ack_latency, copy_spread, retry_interval, window_interval, join_time,
    outage_notice, rssi_dbm, physical } }
implements!(LinkSettings: Send + Sync + Clone + Debug + PartialEq + Serialize + DeserializeOwned +
    Default);
const _: fn(&LinkSettings) -> bool = LinkSettings::couples_homes;
const _: fn(&LinkSettings) -> Result<(), Invalid> = LinkSettings::validate;
const _: usize = MTU_BYTES;
fn f23(v: Payload) -> heapless::Vec<u8, MTU_BYTES> { v }
fn f24(spreading_factor: u8, bandwidth_khz: u16, coding_rate: u8, preamble_symbols: u8,
    overhead_bytes: u8, power_dbm: f64, channels: u8, path_loss: PathLoss, shadowing_db: f64,
    capture_db: Option<f64>, access_delay: Duration, gateway_positions: Vec<Position>,
    home_positions: Vec<Position>, radius_m: f64) -> Physical { Physical { spreading_factor,
    bandwidth_khz, coding_rate, preamble_symbols, overhead_bytes, power_dbm, channels, path_loss,
    shadowing_db, capture_db, access_delay, gateway_positions, home_positions, radius_m } }
implements!(Physical: Send + Sync + Clone + Debug + PartialEq + Serialize + DeserializeOwned +
    Default);
const _: fn(&Physical) -> Modulation = Physical::modulation;
fn f25(v: Profile) { match v {
    Profile::A { windows } => is::<u8>(windows),
    Profile::B => {}
} }
implements!(Profile: Send + Sync + Clone + Copy + Debug + Default + PartialEq + Eq + Serialize +
    DeserializeOwned);
fn f26(direction: Direction, prefix: Vec<u8>, nth: u32, action: Action) -> Tamper { Tamper {
    direction, prefix, nth, action } }
implements!(Tamper: Send + Sync + Clone + Debug + PartialEq + Eq + Serialize + DeserializeOwned);
const _: fn(&Tamper) -> Result<(), Invalid> = Tamper::validate;
