//! The few messages of Perfetto's trace format that the export needs, as protobuf.
//!
//! The field numbers are those of `protos/perfetto/trace/perfetto_trace.proto`.

use sidetwin_sim_core::Instant;

/// The one sequence that all packets belong to.
const SEQUENCE_ID: u64 = 1;
/// `TrackDescriptor.ChildTracksOrdering.EXPLICIT`.
const EXPLICIT_ORDER: u64 = 3;

/// An encoded protobuf message.
#[derive(Default)]
struct Message(Vec<u8>);

impl Message {
    fn push_varint(&mut self, mut value: u64) {
        while value >= 0x80 {
            self.0.push(value as u8 | 0x80);
            value >>= 7;
        }
        self.0.push(value as u8);
    }

    fn varint(mut self, field: u64, value: u64) -> Self {
        self.push_varint(field << 3);
        self.push_varint(value);
        self
    }

    fn fixed64(mut self, field: u64, value: u64) -> Self {
        self.push_varint((field << 3) | 1);
        self.0.extend(value.to_le_bytes());
        self
    }

    fn bytes(mut self, field: u64, value: impl AsRef<[u8]>) -> Self {
        self.push_varint((field << 3) | 2);
        self.push_varint(value.as_ref().len() as u64);
        self.0.extend(value.as_ref());
        self
    }

    /// Wraps a `TracePacket` as an element of `Trace.packet`. A trace is a row of those.
    fn into_packet(self) -> Vec<u8> {
        Self::default().bytes(1, self.varint(10, SEQUENCE_ID).0).0
    }
}

/// A `TrackDescriptor`.
pub(super) struct Track(Message);

impl Track {
    pub fn new(uuid: u64, name: &str) -> Self {
        Self(Message::default().varint(1, uuid).bytes(2, name).varint(11, EXPLICIT_ORDER))
    }

    /// Puts it under `parent`, where tracks are sorted by `rank`.
    pub fn under(self, parent: u64, rank: u64) -> Self {
        Self(self.0.varint(5, parent).varint(12, rank))
    }

    pub fn counter(self) -> Self {
        Self(self.0.bytes(8, b""))
    }

    pub fn packet(self) -> Vec<u8> {
        Message::default().bytes(60, self.0.0).into_packet()
    }
}

/// A `TrackEvent`.
pub(super) struct TrackEvent(Message);

impl TrackEvent {
    fn new(track: u64, kind: u64) -> Self {
        Self(Message::default().varint(9, kind).varint(11, track))
    }

    pub fn slice_begin(track: u64, name: &str) -> Self {
        Self(Self::new(track, 1).0.bytes(23, name))
    }

    pub fn slice_end(track: u64) -> Self {
        Self::new(track, 2)
    }

    pub fn instant(track: u64, name: &str) -> Self {
        Self(Self::new(track, 3).0.bytes(23, name))
    }

    pub fn counter(track: u64, value: f64) -> Self {
        Self(Self::new(track, 4).0.fixed64(44, value.to_bits()))
    }

    pub fn category(self, category: &str) -> Self {
        Self(self.0.bytes(22, category))
    }

    /// Adds a `DebugAnnotation`, which Perfetto shows as an argument.
    pub fn argument(self, name: &str, value: &str) -> Self {
        Self(self.0.bytes(4, Message::default().bytes(10, name).bytes(6, value).0))
    }

    /// Perfetto draws an arrow from each event of a flow to the next.
    pub fn flow(self, id: u64) -> Self {
        Self(self.0.fixed64(47, id))
    }

    pub fn packet(self, at: Instant) -> Vec<u8> {
        let time_ns = at.as_micros().saturating_mul(1000);
        Message::default().varint(8, time_ns).bytes(11, self.0.0).into_packet()
    }
}
