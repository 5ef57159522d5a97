//! What the medium tells a station.

/// The long-term key of a bond.
pub type Key = [u8; 16];

/// What one end gives the security manager. Once both have, the two must match.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Offer {
    /// The key that it holds for the other, if any.
    Key(Option<Key>),
    /// The station's user's consent to a new bond.
    Confirmed,
}

/// Why a connection ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Parting {
    /// The other end closed it.
    Closed,
    /// The supervision time ran out.
    TimedOut,
}

/// Something that happened between a station and another.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Event {
    /// This station's scan found the other, with this advertising data.
    Advert(Vec<u8>),
    /// The two stations are connected.
    Connected {
        /// Whether this station made the connection.
        central: bool,
        /// Whether it was trying to make one too, and lost the race.
        raced: bool,
    },
    /// The stations' connection is over.
    Disconnected(Parting),
    /// The other has confirmed a new bond, and this one has offered nothing.
    BondRequested,
    /// The connection is encrypted with this key, or the stations' offers did not match.
    Secured(Option<Key>),
    /// A PDU arrived.
    Received(Vec<u8>),
    /// A PDU for this station was lost, and will be sent again.
    Lost(Vec<u8>),
}
