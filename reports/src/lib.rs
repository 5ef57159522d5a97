//! What a run looks like to people and to programs. Everything here is generic over signals,
//! checks and trace entries, and knows no product.

pub mod explore;
pub mod fleet;
pub mod json;
mod spread;
pub mod sweep;
pub mod text;
mod timeline;
mod totals;
mod trace;

pub use spread::Spread;
pub use timeline::Timeline;
pub use trace::TraceWriter;
