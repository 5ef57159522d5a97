//! The Sidewalk link, driven through its public interface.

mod bench;
mod loss;
mod physical;
mod properties;
mod settings;
mod silence;
mod tampers;
mod timing;
