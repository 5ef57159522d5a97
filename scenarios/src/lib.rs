//! The scenario format, each system's wiring, and the runner.
//!
//! ```
//! use sidetwin_scenarios::{RunOptions, Scenario, Setup, Source};
//!
//! let text = r#"SideCharge(duration: "1m", steps: [("0s", PlugIn)], expect: [AtEnd("ev.charging")])"#;
//! let scenario = Scenario::load(&Source::inline("example", text), &Setup::default())?;
//! assert!(scenario.run(RunOptions::default(), None).passed());
//! # Ok::<(), sidetwin_scenarios::InputError>(())
//! ```

mod bilateral;
pub mod campaign;
mod data;
mod error;
mod expect;
mod explain;
mod explore;
pub mod library;
pub mod live;
mod outline;
mod overrides;
mod pairing;
pub mod replay;
mod run;
mod scenario;
pub mod sidecharge;
mod solo;
mod source;
mod system;
mod verdict;

pub use error::{InputError, Skipped};
pub use explain::{Breach, Happening};
pub use explore::{Exploration, Finding};
pub use overrides::Override;
pub use run::{RunOptions, SHARE_SAMPLES, Shares, Supervisor};
pub use scenario::{Scenario, Setup};
pub use source::{Source, read_limited, read_text};
pub use system::{Lane, Picture};
pub use verdict::Run;
