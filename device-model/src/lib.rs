//! Boards, and what they are wired to. A model sees firmware only as hardware does: through pins,
//! the ADC, flash, frames and shell text.
//!
//! | Module | Models |
//! |---|---|
//! | [`flash`] | NOR flash that can lose power in the middle of an operation |
//! | [`clock`] | A crystal that may run fast or slow |
//! | [`board`] | The SideCharge board, which controls a car charger |
//! | [`home`] | The charger, car, thermostat and breaker around that board |
//! | [`stimulator`] | The board of a bilateral unit, with its motor and battery |
//!
//! The first two suit any firmware. [`flash::Flash`] implements the traits of `embedded-storage`
//! and `embedded-storage-async`, so storage code that is generic over them runs on it unchanged.
//!
//! # Example
//!
//! Firmware saves a setting by erasing a page and writing it again. A power cut between the two
//! steps loses both the old value and the new one.
//!
//! ```
//! use embedded_storage::nor_flash::NorFlash;
//! use sidetwin_device_model::flash::{Contents, Flash, Moment, PowerCut};
//! use sidetwin_sim_core::{Duration, Stream};
//!
//! fn save<F: NorFlash>(flash: &mut F, setting: u32) -> Result<(), F::Error> {
//!     flash.erase(0, F::ERASE_SIZE as u32)?;
//!     flash.write(0, &setting.to_le_bytes())
//! }
//!
//! // The stream decides which bits a torn write or erase leaves.
//! let mut flash = Flash::new(Contents::default(), Stream::new(1, 0, "flash"));
//! save(&mut flash, 7).unwrap();
//! assert_eq!(flash.contents.to_vec(0..4), [7, 0, 0, 0]);
//!
//! // Cut the power just before the second operation from now, which is the write.
//! flash.arm(PowerCut { operation: 2, moment: Moment::Before, off_for: Duration::from_secs(1) });
//! assert!(save(&mut flash, 8).is_err());
//!
//! // Taking the cut restores the power. A real test would now boot the firmware again.
//! assert!(flash.take_cut().is_some());
//! assert_eq!(flash.contents.to_vec(0..4), [0xFF; 4]);
//! ```
//!
//! To try every cut, count [`flash::Flash::operations`] in a run without one. Then repeat the run
//! for each operation and each [`flash::Moment`].

pub mod board;
pub mod clock;
pub mod flash;
pub mod home;
pub mod stimulator;
