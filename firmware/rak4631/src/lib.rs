//! The part of the image that needs no board, so that it can be tested on real threads.
#![cfg_attr(not(test), no_std)]

pub mod mailbox;
