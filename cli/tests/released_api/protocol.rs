//! The released API of `sidetwin-protocol`.

use sidetwin_protocol::{EPOCH_UNIX_S, Frame, MTU_BYTES};
use sidetwin_protocol::auth::{Key, TAG_BYTES};
use sidetwin_protocol::command::{CHARGE_CONTROL, Command, DIAGNOSTICS_REQUEST, TIME_SYNC};
use sidetwin_protocol::diagnostics::{Diagnostics, ERROR_NAMES};
use sidetwin_protocol::diagnostics::state::{INTERLOCK_ACTIVE, LINK_READY, SELFTEST_PASSED,
    TIME_SYNCED};
use sidetwin_protocol::ota::{CHUNK_BYTES, CRC32, MAX_DELTA_CHUNKS, MAX_IMAGE_BYTES,
    MAX_SIGNED_BYTES, Phase, Reply, Request, SIGNATURE_BYTES, Start, Status};
use sidetwin_protocol::telemetry::{Pilot, Reason, Telemetry};
use sidetwin_protocol::telemetry::flag::{CALLS, COOL, FAULTS, FAULT_CLAMP, FAULT_INTERLOCK,
    FAULT_SELFTEST, FAULT_SENSOR, HEAT};
use std::fmt::Debug;
use std::hash::Hash;

use crate::is;

const _: i64 = EPOCH_UNIX_S;
fn f1(v: Frame) -> heapless::Vec<u8, MTU_BYTES> { v }
const _: usize = MTU_BYTES;
fn f2(v: Key) -> [u8; 32] { v }
const _: usize = TAG_BYTES;
const _: fn(&Key, &[u8]) -> [u8; 8] = sidetwin_protocol::auth::tag;
const _: fn(&Key, &[u8], &[u8]) -> bool = sidetwin_protocol::auth::verify;
const _: u8 = CHARGE_CONTROL;
fn f3(v: Command) { match v {
    Command::Pause { duration_min } => is::<u16>(duration_min),
    Command::Window { start_s, end_s } => is::<(u32, u32)>((start_s, end_s)),
    Command::TimeSync { epoch_s, watermark_s } => is::<(u32, u32)>((epoch_s, watermark_s)),
    Command::Allow | Command::Diagnostics => {}
} }
implements!(Command: Send + Sync + Clone + Copy + Debug + PartialEq + Eq + Hash);
const _: fn(Command) -> bool = Command::takes_tag;
const _: fn(Command, Option<&Key>) -> Frame = Command::encode;
const _: fn(&[u8]) -> Option<(Command, &[u8])> = Command::split;
const _: fn(&[u8], Option<&Key>) -> Option<Command> = Command::decode;
const _: u8 = DIAGNOSTICS_REQUEST;
const _: u8 = TIME_SYNC;
fn f4(abi: u16, uptime_s: u32, boot_count: u16, error_code: u8, state: u8, pending_events: u8,
    app_version: u8, platform_version: Option<u8>) -> Diagnostics { Diagnostics { abi, uptime_s,
    boot_count, error_code, state, pending_events, app_version, platform_version } }
implements!(Diagnostics: Send + Sync + Clone + Copy + Debug + PartialEq + Eq + Hash);
const _: fn(&Diagnostics) -> Frame = Diagnostics::encode;
const _: fn(&[u8]) -> Option<Diagnostics> = Diagnostics::decode;
const _: [&str; 5] = ERROR_NAMES;
const _: u8 = sidetwin_protocol::diagnostics::MAGIC;
const _: u8 = sidetwin_protocol::diagnostics::VERSION;
const _: u8 = sidetwin_protocol::diagnostics::state::CHARGE_ALLOWED;
const _: u8 = sidetwin_protocol::diagnostics::state::CHARGE_NOW;
const _: u8 = INTERLOCK_ACTIVE;
const _: u8 = LINK_READY;
const _: [&str; 8] = sidetwin_protocol::diagnostics::state::NAMES;
const _: u8 = SELFTEST_PASSED;
const _: u8 = TIME_SYNCED;
const _: usize = CHUNK_BYTES;
fn f5() -> u32 { CRC32.checksum(&[]) }
const _: u8 = sidetwin_protocol::ota::MAGIC;
const _: u32 = MAX_DELTA_CHUNKS;
const _: u32 = MAX_IMAGE_BYTES;
const _: u32 = MAX_SIGNED_BYTES;
fn f6(v: Phase) { match v {
    Phase::Idle | Phase::Receiving | Phase::Validating | Phase::Applying | Phase::Complete |
        Phase::Error => {}
} }
implements!(Phase: Send + Sync + Clone + Copy + Debug + Default + PartialEq + Eq + Hash);
const _: [&str; 6] = Phase::NAMES;
const _: fn(Phase) -> &'static str = Phase::name;
fn f7(v: Reply) { match v {
    Reply::Ack { status, next, received } => is::<(Status, u16, u16)>((status, next, received)),
    Reply::Complete { status, crc32 } => is::<(Status, u32)>((status, crc32)),
    Reply::Status { phase, received, chunks, version } => is::<(Phase, u16, u16, u32)>((phase,
        received, chunks, version)),
} }
implements!(Reply: Send + Sync + Clone + Copy + Debug + PartialEq + Eq + Hash);
const _: u8 = Reply::ACK;
const _: u8 = Reply::COMPLETE;
const _: u8 = Reply::STATUS;
const _: fn(&Reply) -> Frame = Reply::encode;
const _: fn(&[u8]) -> Option<Reply> = Reply::decode;
fn f8<'a>(v: Request<'a>) { match v {
    Request::Start(v0) => is::<Start>(v0),
    Request::Chunk { index, data } => is::<(u16, &'a [u8])>((index, data)),
    Request::Abort => {}
} }
implements!(Request<'static>: Send + Sync + Clone + Copy + Debug + PartialEq + Eq + Hash);
const _: u8 = <Request<'static>>::START;
const _: u8 = <Request<'static>>::CHUNK;
const _: u8 = <Request<'static>>::ABORT;
fn f9<'a>() { let _: fn(&Request<'a>) -> Frame = <Request<'a>>::encode; }
fn f10<'a>() { let _: fn(&'a [u8]) -> Option<Request<'a>> = <Request<'a>>::decode; }
const _: u32 = SIGNATURE_BYTES;
fn f11(size_bytes: u32, chunks: u16, chunk_bytes: u16, crc32: u32, version: u32, signed: bool) ->
    Start { Start { size_bytes, chunks, chunk_bytes, crc32, version, signed } }
implements!(Start: Send + Sync + Clone + Copy + Debug + PartialEq + Eq + Hash);
fn f12(v: Status) { match v {
    Status::Ok | Status::CrcError | Status::FlashError | Status::NoSession | Status::SizeError |
        Status::SignatureError => {}
} }
implements!(Status: Send + Sync + Clone + Copy + Debug + PartialEq + Eq + Hash);
const _: [&str; 6] = Status::NAMES;
const _: fn(Status) -> &'static str = Status::name;
const _: u8 = sidetwin_protocol::telemetry::MAGIC;
fn f13(v: Pilot) { match v {
    Pilot::A | Pilot::B | Pilot::C | Pilot::D | Pilot::E | Pilot::F | Pilot::Unknown => {}
} }
implements!(Pilot: Send + Sync + Clone + Copy + Debug + Default + PartialEq + Eq + Hash);
const _: [&str; 7] = Pilot::NAMES;
const _: fn(u8) -> Option<Pilot> = Pilot::from_code;
const _: fn(Pilot) -> &'static str = Pilot::name;
const _: fn(Pilot) -> u16 = Pilot::nominal_mv;
fn f14(v: Reason) { match v {
    Reason::None | Reason::Cloud | Reason::Window | Reason::ChargeNow | Reason::AutoResume |
        Reason::Manual => {}
} }
implements!(Reason: Send + Sync + Clone + Copy + Debug + Default + PartialEq + Eq + Hash);
const _: [&str; 6] = Reason::NAMES;
fn f15(version: u8, pilot: Pilot, pilot_mv: u16, current_ma: u16, flags: u8, timestamp_s:
    Option<u32>, reason: Option<u8>, app_version: Option<u8>, platform_version: Option<u8>) ->
    Telemetry { Telemetry { version, pilot, pilot_mv, current_ma, flags, timestamp_s, reason,
    app_version, platform_version } }
implements!(Telemetry: Send + Sync + Clone + Copy + Debug + PartialEq + Eq + Hash);
const _: fn(&Telemetry) -> Frame = Telemetry::encode;
const _: fn(&[u8]) -> Option<Telemetry> = Telemetry::decode;
const _: fn(&[u8]) -> Option<Telemetry> = Telemetry::decode_sid_demo;
const _: u8 = sidetwin_protocol::telemetry::VERSION;
const _: u8 = CALLS;
const _: u8 = sidetwin_protocol::telemetry::flag::CHARGE_ALLOWED;
const _: u8 = sidetwin_protocol::telemetry::flag::CHARGE_NOW;
const _: u8 = COOL;
const _: u8 = FAULTS;
const _: u8 = FAULT_CLAMP;
const _: u8 = FAULT_INTERLOCK;
const _: u8 = FAULT_SELFTEST;
const _: u8 = FAULT_SENSOR;
const _: u8 = HEAT;
const _: [&str; 8] = sidetwin_protocol::telemetry::flag::NAMES;
