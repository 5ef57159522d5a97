//! The released API of `sidetwin-pairing`.

use sidetwin_pairing::{Advertisement, BROADCAST, CAPABILITY_NAMES, Coordinator, CoordinatorConfig,
    CoordinatorPort, CoordinatorState, Credentials, Discovered, Frame, Led, MAX_DISCOVERED,
    MAX_FRAME_BYTES, MAX_REGISTERED, Mac, MacText, Node, NodeConfig, NodePort, NodeState, Offer,
    PROTOCOL_VERSION, Radio, Reason, Registry, SendError, VersionText};
use std::fmt::{Debug, Display};
use std::hash::Hash;

use crate::is;

fn f1(protocol_version: u8, mac: Mac, device_type: u8, firmware_version: u32, capabilities: u16,
    nonce: u32, sequence: u16, rssi_dbm: i8) -> Advertisement { Advertisement { protocol_version,
    mac, device_type, firmware_version, capabilities, nonce, sequence, rssi_dbm } }
implements!(Advertisement: Send + Sync + Clone + Copy + Debug + PartialEq + Eq);
const _: Mac = BROADCAST;
const _: [&str; 10] = CAPABILITY_NAMES;
implements!(Coordinator: Send + Sync + Clone + Debug);
fn f2<I0: CoordinatorPort>() { let _: fn(CoordinatorConfig, Registry, u32, &mut I0) -> Coordinator =
    Coordinator::boot; }
fn f3<I0: CoordinatorPort>() { let _: fn(&mut Coordinator, u32, Mac, &[u8], i8, &mut I0) =
    Coordinator::on_frame; }
fn f4<I0: CoordinatorPort>() { let _: fn(&mut Coordinator, u32, &str, &[u8], &mut I0) =
    Coordinator::on_command; }
fn f5<I0: CoordinatorPort>() { let _: fn(&mut Coordinator, u32, &mut I0) =
    Coordinator::on_broker_connected; }
fn f6<I0: CoordinatorPort>() { let _: fn(&mut Coordinator, u32, &mut I0) = Coordinator::poll; }
const _: fn(&Coordinator, u32) -> Option<u32> = Coordinator::idle_ms;
const _: fn(&Coordinator) -> CoordinatorState = Coordinator::state;
const _: fn(&Coordinator, u32) -> u32 = Coordinator::remaining_ms;
fn f7<'s>() { let _: fn(&'s Coordinator) -> _ = Coordinator::discovered; }
const _: fn(&Coordinator) -> Option<(Mac, u16)> = Coordinator::binding;
const _: fn(&Coordinator) -> &Registry = Coordinator::registry;
const _: fn(&Coordinator, Mac) -> bool = Coordinator::is_online;
fn f8(mac: Mac, site_id: u16, coordinator_id: u16, channel: u8, capacity: usize) ->
    CoordinatorConfig { CoordinatorConfig { mac, site_id, coordinator_id, channel, capacity } }
implements!(CoordinatorConfig: Send + Sync + Clone + Copy + Debug + PartialEq + Eq);
impl CoordinatorPort for MyRadio {
    fn save(&mut self, _: &Registry) -> bool { unimplemented!() }
    fn publish(&mut self, _: &str, _: &str, _: bool) { unimplemented!() }
}
fn f9(v: CoordinatorState) { match v {
    CoordinatorState::Operational | CoordinatorState::DiscoveryActive | CoordinatorState::Binding =>
        {}
} }
implements!(CoordinatorState: Send + Sync + Clone + Copy + Debug + PartialEq + Eq + Hash);
const _: [&str; 3] = CoordinatorState::NAMES;
fn f10(coordinator: Mac, tower_id: u16, coordinator_id: u16, site_id: u16, channel: u8) ->
    Credentials { Credentials { coordinator, tower_id, coordinator_id, site_id, channel } }
implements!(Credentials: Send + Sync + Clone + Copy + Debug + Default + PartialEq + Eq + Hash);
fn f11(v: &Discovered) { let _: &Mac = &v.mac; let _: &u8 = &v.device_type; let _: &u32 =
    &v.firmware_version; let _: &u16 = &v.capabilities; let _: &i8 = &v.rssi_dbm; let _: &u32 =
    &v.last_seen_ms; let _: &bool = &v.failed; }
implements!(Discovered: Send + Sync + Clone + Copy + Debug + PartialEq + Eq);
fn f12(v: Frame) { match v {
    Frame::Advertisement(v0) => is::<Advertisement>(v0),
    Frame::Offer(v0) => is::<Offer>(v0),
    Frame::Accept { mac, token, tower_id } => is::<(Mac, u32, u16)>((mac, token, tower_id)),
    Frame::Confirm { coordinator, tower_id, key, flags } => is::<(Mac, u16, [u8; 16],
        u8)>((coordinator, tower_id, key, flags)),
    Frame::Reject { mac, reason, token } => is::<(Mac, Reason, u32)>((mac, reason, token)),
    Frame::Abort { mac, reason, token } => is::<(Mac, Reason, u32)>((mac, reason, token)),
    Frame::Telemetry { tower_id } => is::<u16>(tower_id),
    Frame::LegacyJoin => {}
} }
implements!(Frame: Send + Sync + Clone + Copy + Debug + PartialEq + Eq + Display);
const _: fn(&[u8]) -> Option<Frame> = Frame::decode;
const _: fn(&Frame) -> heapless::Vec<u8, MAX_FRAME_BYTES> = Frame::encode;
fn f13(v: Led) { match v {
    Led::Off | Led::Red | Led::Green | Led::Blue => {}
} }
implements!(Led: Send + Sync + Clone + Copy + Debug + PartialEq + Eq + Hash);
const _: [&str; 4] = Led::NAMES;
const _: usize = MAX_DISCOVERED;
const _: usize = MAX_FRAME_BYTES;
const _: usize = MAX_REGISTERED;
fn f14(v: Mac) -> [u8; 6] { v }
fn f15(v0: Mac) -> MacText { MacText(v0) }
implements!(MacText: Send + Sync + Clone + Copy + Debug + PartialEq + Eq + Display);
implements!(Node: Send + Sync + Clone + Debug);
fn f16<I0: NodePort>() { let _: fn(NodeConfig, Option<Credentials>, u32, &mut I0) -> Node =
    Node::boot; }
fn f17<I0: NodePort>() { let _: fn(&mut Node, u32, &mut I0) = Node::press; }
fn f18<I0: NodePort>() { let _: fn(&mut Node, u32, &mut I0) = Node::factory_reset; }
fn f19<I0: NodePort>() { let _: fn(&mut Node, u32, Mac, &[u8], &mut I0) = Node::on_frame; }
fn f20<I0: NodePort>() { let _: fn(&mut Node, u32, Mac, bool, &mut I0) = Node::on_sent; }
fn f21<I0: NodePort>() { let _: fn(&mut Node, u32, &mut I0) = Node::poll; }
const _: fn(&Node, u32) -> Option<u32> = Node::idle_ms;
const _: fn(&Node) -> NodeState = Node::state;
const _: fn(&Node) -> Option<Credentials> = Node::credentials;
const _: fn(&Node, u32) -> (Led, Option<u32>) = Node::led;
fn f22(mac: Mac, channel: u8, protocol_version: u8, auto_start: bool, device_type: u8,
    firmware_version: u32, capabilities: u16) -> NodeConfig { NodeConfig { mac, channel,
    protocol_version, auto_start, device_type, firmware_version, capabilities } }
implements!(NodeConfig: Send + Sync + Clone + Copy + Debug + PartialEq + Eq + Default);
impl NodePort for MyRadio {
    fn save(&mut self, _: Option<Credentials>) -> bool { unimplemented!() }
}
fn f23(v: NodeState) { match v {
    NodeState::Unpaired | NodeState::Advertising | NodeState::Waiting | NodeState::Bound |
        NodeState::Operational => {}
} }
implements!(NodeState: Send + Sync + Clone + Copy + Debug + PartialEq + Eq + Hash);
const _: [&str; 5] = NodeState::NAMES;
fn f24(protocol_version: u8, coordinator: Mac, coordinator_id: u16, site_id: u16, tower_id: u16,
    nonce: u32, token: u32, channel: u8) -> Offer { Offer { protocol_version, coordinator,
    coordinator_id, site_id, tower_id, nonce, token, channel } }
implements!(Offer: Send + Sync + Clone + Copy + Debug + PartialEq + Eq);
const _: u8 = PROTOCOL_VERSION;
struct MyRadio;
impl Radio for MyRadio {
    fn send(&mut self, _: Mac, _: &[u8]) -> Result<(), SendError> { unimplemented!() }
    fn add_peer(&mut self, _: Mac) -> bool { unimplemented!() }
    fn remove_peer(&mut self, _: Mac) { unimplemented!() }
    fn set_channel(&mut self, _: u8) { unimplemented!() }
    fn random(&mut self) -> u32 { unimplemented!() }
}
fn f25(v0: u8) -> Reason { Reason(v0) }
implements!(Reason: Send + Sync + Clone + Copy + Debug + PartialEq + Eq);
const _: Reason = Reason::NONE;
const _: Reason = Reason::PERMIT_JOIN_DISABLED;
const _: Reason = Reason::CAPACITY_FULL;
const _: Reason = Reason::DUPLICATE_MAC;
const _: Reason = Reason::TIMEOUT;
const _: Reason = Reason::USER_REJECTED;
const _: Reason = Reason::PROTOCOL_MISMATCH;
const _: Reason = Reason::INTERNAL_ERROR;
const _: Reason = Reason::NODE_CANCELLED;
const _: Reason = Reason::INVALID_TOKEN;
const _: Reason = Reason::ALREADY_PAIRED;
const _: fn(Reason) -> &'static str = Reason::name;
implements!(Registry: Send + Sync + Clone + Debug + Default + PartialEq + Eq);
fn f26<'s>() { let _: fn(&'s Registry) -> _ = Registry::iter; }
const _: fn(&Registry) -> usize = Registry::len;
const _: fn(&Registry) -> bool = Registry::is_empty;
fn f27(v: SendError) { match v {
    SendError::Busy | SendError::Failed => {}
} }
implements!(SendError: Send + Sync + Clone + Copy + Debug + PartialEq + Eq);
fn f28(v0: u32) -> VersionText { VersionText(v0) }
implements!(VersionText: Send + Sync + Clone + Copy + Debug + Display);
const _: fn(u8) -> &'static str = sidetwin_pairing::device_type_name;
const _: fn(&str) -> Option<Mac> = sidetwin_pairing::parse_mac;
