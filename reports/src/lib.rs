//! What a run looks like to people and to programs. Everything here is generic over signals,
//! checks and trace entries, and knows no product.

mod case;
pub mod explore;
pub mod fleet;
pub mod html;
pub mod json;
pub mod junit;
mod markup;
mod parties;
pub mod perfetto;
#[cfg(feature = "sidecharge")]
pub mod replay;
pub mod snapshot;
mod spread;
pub mod sweep;
pub mod text;
mod timeline;
mod totals;
mod trace;
pub mod waveform;

pub use case::Case;
pub use spread::Spread;
pub use timeline::Timeline;
pub use trace::TraceWriter;
