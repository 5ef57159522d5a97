//! What the medium tells a station.

/// The long-term key of a bond.
pub type Key = [u8; 16];

/// What one end gives the security manager. Once both have, the two must match.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Offer {
    /// The key that it holds for the other, if any.
    Key(Option<Key>),
    /// Its user's consent to a new bond.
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
    /// Its scan found the other, with this data.
    Advert(Vec<u8>),
    /// They are connected.
    Connected {
        /// Whether this station made the connection.
        central: bool,
        /// Whether it was trying to make one too, and lost the race.
        raced: bool,
    },
    /// Their connection is over.
    Disconnected(Parting),
    /// The other has confirmed a new bond, and this one has offered nothing.
    BondRequested,
    /// Their connection is encrypted with this key, or their offers did not match.
    Secured(Option<Key>),
    /// A PDU arrived.
    Received(Vec<u8>),
    /// A PDU for this station was lost, and will be sent again.
    Lost(Vec<u8>),
}
