//! Starts, watches and ends SideCharge updates in a real AWS account, through the official SDK.
//!
//! This is the only crate that calls AWS. It has been tested against moto, and never against AWS.
//!
//! | Service | Holds | Methods of [`Account`] |
//! |---|---|---|
//! | S3 | Images, and the baseline that deltas are made against | `object`, `put_image`, `put_baseline`, `remove_baseline` |
//! | IoT Wireless | The devices | `devices`, `send_abort` |
//! | DynamoDB | The session of each open update | `session_tables`, `sessions`, `clear` |
//!
//! # Example
//!
//! ```no_run
//! use sidetwin_operator::{Account, Error, Settings};
//!
//! let account = Account::connect(&Settings::default())?;
//! let tables = account.session_tables(None, None)?;
//! for session in account.sessions(&tables, &account.devices()?)? {
//!     println!("{}: {}", session.device, session.status);
//! }
//! # Ok::<(), Error>(())
//! ```

mod account;
mod bucket;
mod devices;
mod error;
mod session;
mod settings;
mod tables;

pub use account::Account;
pub use bucket::{BASELINE_KEY, MISPLACED_BASELINE_KEY, Object, image_key};
pub use devices::Device;
pub use error::{Call, Error};
pub use session::{Layout, Session, SessionTable};
pub use settings::Settings;
