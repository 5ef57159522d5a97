//! A firmware image that is given to a scenario from outside.

use std::sync::Arc;

use sidetwin_device_model::board::Loader;

/// A real app image for the boards to start with.
#[derive(Clone)]
pub struct Firmware {
    /// The bytes at the start of the app partition.
    pub image: Arc<[u8]>,
    /// The ABI that the platform speaks.
    pub abi: u32,
    /// What runs the image. Without one, the host build stands in for it.
    pub loader: Option<Arc<dyn Loader>>,
}
