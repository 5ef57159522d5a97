//! The bytes of a message, and what they mean.

use std::fmt::Display;

/// Reads a frame's bytes. It gives `None` for bytes that it cannot read.
pub type Decoder = fn(&[u8]) -> Option<Decoded>;

/// The bytes of a message, which [`Probe::record_frame`](crate::Probe::record_frame) attaches to
/// an event. They are copied and decoded only when a trace or a report asks for them.
///
/// ```
/// use sidetwin_sim_core::{Decoded, Frame, OwnedFrame};
///
/// fn decode(bytes: &[u8]) -> Option<Decoded> {
///     let [0x01, index, ..] = *bytes else { return None };
///     Some(Decoded::new("chunk").named(format!("chunk {index}")).field("index", index))
/// }
///
/// let frame = Frame::new(&[0x01, 3]).decoded_by(decode).lost_to(&"noise");
/// assert_eq!(OwnedFrame::from(frame).decode().unwrap().name, "chunk 3");
/// ```
#[derive(Clone, Copy)]
pub struct Frame<'a> {
    bytes: &'a [u8],
    decoder: Option<Decoder>,
    loss: Option<&'a dyn Display>,
}

impl<'a> Frame<'a> {
    /// A frame of these bytes.
    #[inline]
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, decoder: None, loss: None }
    }

    /// Lets reports show the frame's fields.
    #[inline]
    pub fn decoded_by(self, decoder: Decoder) -> Self {
        Self { decoder: Some(decoder), ..self }
    }

    /// Says why this transmission of the frame was lost, such as "radio noise".
    #[inline]
    pub fn lost_to(self, cause: &'a dyn Display) -> Self {
        Self { loss: Some(cause), ..self }
    }

    /// The frame's bytes.
    pub fn bytes(&self) -> &'a [u8] {
        self.bytes
    }
}

/// A copy of a [`Frame`] that a sink can keep.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct OwnedFrame {
    /// The frame's bytes.
    pub bytes: Vec<u8>,
    /// Why the transmission was lost, if it was and the system says why.
    pub loss: Option<String>,
    decoder: Option<Decoder>,
}

impl OwnedFrame {
    /// What the bytes mean. `None` if the frame has no decoder, or if that refuses them or panics.
    pub fn decode(&self) -> Option<Decoded> {
        let decoder = self.decoder?;
        // A decoder is the user's code, and garbled frames are just what a report is wanted for.
        crate::catch_panic(|| decoder(&self.bytes)).ok().flatten()
    }
}

impl From<Frame<'_>> for OwnedFrame {
    fn from(Frame { bytes, decoder, loss }: Frame<'_>) -> Self {
        Self { bytes: bytes.to_vec(), loss: loss.map(ToString::to_string), decoder }
    }
}

/// What a frame's bytes mean.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct Decoded {
    /// The type of the message, such as "chunk". A report can filter by it.
    pub kind: String,
    /// What to call the message, such as "chunk 3". Losses with one name are counted together.
    pub name: String,
    /// The name and the value of each field.
    pub fields: Vec<(String, String)>,
}

impl Decoded {
    /// A message of this kind, which is also its name.
    pub fn new(kind: impl Display) -> Self {
        Self { kind: kind.to_string(), name: kind.to_string(), fields: Vec::new() }
    }

    /// Gives the message a name that tells it from others of its kind.
    pub fn named(self, name: impl Display) -> Self {
        Self { name: name.to_string(), ..self }
    }

    /// Adds a field.
    pub fn field(mut self, name: &str, value: impl Display) -> Self {
        self.fields.push((name.to_owned(), value.to_string()));
        self
    }
}
