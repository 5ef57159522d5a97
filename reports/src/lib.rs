//! What a run looks like to people and to programs. Everything here is generic over signals,
//! checks and trace entries, and knows no product.

pub mod json;
pub mod text;
mod timeline;
mod totals;
mod trace;

pub use timeline::Timeline;
pub use trace::TraceWriter;
