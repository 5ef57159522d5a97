//! Radio links under virtual time. They carry bytes, know no payload and do no I/O.
//!
//! | Module | Models | Start at |
//! |---|---|---|
//! | [`sidewalk`] | Amazon Sidewalk, from a device to the edge of the cloud | [`sidewalk::Link`] |
//! | [`lora`] | LoRa's airtime, path loss and collisions, with no protocol | [`lora::Medium`] |
//! | [`ble`] | BLE advertising, connections and bonding | [`ble::Medium`] |
//! | [`espnow`] | ESP-NOW broadcasts and acknowledged unicasts | [`espnow::Medium`] |
//!
//! A link is a state machine that reads no clock. Give it something to send, ask for its deadline,
//! and advance it at that time to get its events. Any call may move the deadline.
//!
//! # Example
//!
//! A device joins Sidewalk and sends one uplink, which the cloud gets some time later.
//!
//! ```
//! use std::sync::Arc;
//!
//! use sidetwin_radio_model::sidewalk::{Air, Link, LinkEvent, LinkSettings};
//! use sidetwin_sim_core::{Duration, Instant};
//!
//! let (seed, home) = (1, 0);
//! let settings = Arc::new(LinkSettings::default());
//! let mut air = Air::new(&settings, seed);
//! let mut link = Link::new(settings, seed, home);
//! link.start_stack(Instant::ZERO);
//!
//! let mut arrived = Vec::new();
//! while link.deadline() < Instant::ZERO + Duration::from_mins(1) {
//!     let now = link.deadline();
//!     let mut events = Vec::new();
//!     link.advance(now, &mut air, &mut events);
//!     for event in events {
//!         match event {
//!             // The tag, here 1, comes back in `UplinkConfirmed` or `SendFailed`.
//!             LinkEvent::Ready(true) => link.send_uplink(now, b"hello", 1),
//!             LinkEvent::UplinkArrived { payload, .. } => arrived.push(payload),
//!             _ => {}
//!         }
//!     }
//! }
//! assert_eq!(arrived[0], b"hello");
//! ```
//!
//! [`sidewalk::LinkSettings`] sets loss, retries and gateways. A [`sidewalk::Tamper`] drops, delays
//! or repeats one chosen message.

pub mod ble;
pub mod espnow;
pub mod lora;
pub mod sidewalk;
