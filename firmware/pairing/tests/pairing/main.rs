//! The pairing machines, driven through a port that records what they do.

mod binding;
mod commands;
mod discovery;
mod frames;
mod node;
mod properties;
mod rig;
