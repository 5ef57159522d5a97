//! The built-in systems, and the functions that know of them without being given a [`Catalog`].
//! They use the same [`System`](crate::System) trait as anyone's. The engine imports nothing
//! from here.

#[cfg(any(feature = "sidecharge", feature = "pairing", feature = "bilateral"))]
mod at_most;
#[cfg(feature = "bilateral")]
mod bilateral;
pub mod library;
#[cfg(feature = "pairing")]
mod pairing;
#[cfg(any(feature = "pairing", feature = "bilateral"))]
mod pending;
#[cfg(feature = "sidecharge")]
pub mod sidecharge;

use std::path::Path;

use crate::campaign::{Campaign, Request};
use crate::live::Session;
use crate::{Catalog, Firmware, InputError, Scenario, Setup, Source};

impl Catalog {
    /// The built-in systems whose features are on.
    pub fn built_in() -> Self {
        let catalog = Self::default();
        #[cfg(feature = "sidecharge")]
        let catalog = catalog.with::<sidecharge::SideCharge>();
        #[cfg(feature = "pairing")]
        let catalog = catalog.with::<pairing::Farm>();
        #[cfg(feature = "bilateral")]
        let catalog = catalog.with::<bilateral::Pair>();
        #[allow(clippy::let_and_return, reason = "it depends on the features")]
        catalog
    }
}

impl Scenario {
    /// Reads and checks a scenario of a built-in system. See [`Catalog::load`].
    pub fn load(source: &Source, setup: &Setup) -> Result<Self, InputError> {
        Catalog::built_in().load(source, setup)
    }
}

impl Source {
    /// Finds a file, a folder or a scenario of the built-in library. See [`Catalog::find`].
    pub fn find(argument: &Path) -> Result<Vec<Self>, InputError> {
        Catalog::built_in().find(argument)
    }
}

impl Campaign {
    /// Checks a request for a built-in system. See [`Catalog::campaign`].
    pub fn new(request: Request, firmware: Option<Firmware>) -> Result<Self, InputError> {
        Catalog::built_in().campaign(request, firmware)
    }
}

impl Session {
    /// Starts a scenario of a built-in system. See [`Catalog::session`].
    pub fn new(source: &Source, setup: &Setup) -> Result<Self, InputError> {
        Catalog::built_in().session(source, setup)
    }
}
