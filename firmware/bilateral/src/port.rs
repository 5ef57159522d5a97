//! What a unit needs from its board and its BLE stack.

use crate::{DataPoint, Note};

/// A BLE address, most significant byte first.
pub type Address = [u8; 6];
/// The long-term key of a bond.
pub type Key = [u8; 16];

/// Which way the H-bridge drives.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Direction {
    /// IN1 carries the PWM.
    Forward,
    /// IN2 does.
    Reverse,
}

/// One pulse of the motor.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Drive {
    /// The direction in which the motor turns.
    pub direction: Direction,
    /// The 10-bit compare value of the 25 kHz PWM.
    pub compare: u16,
    /// A hardware timer lets the bridge coast at this uptime, so that a late or hung task cannot
    /// carry a pulse into the other unit's turn.
    pub until_us: i64,
}

/// What one end gives the security manager.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Offer {
    /// The stored key for that device, if there is one.
    Key(Option<Key>),
    /// The user has confirmed a new bond.
    Confirmed,
}

/// The board.
pub trait Port {
    /// Starts a pulse.
    fn drive(&mut self, drive: Drive);
    /// Ends a pulse early.
    fn coast(&mut self);
    /// The ADC on the bridge's output, at 1,650 mV plus half the back-EMF. `None` if it fails.
    fn back_emf_adc_mv(&mut self) -> Option<u16>;
    /// The battery, under whatever load it has now.
    fn battery_mv(&mut self) -> u16;
    /// Restarts the watchdog's 2 s.
    fn feed_watchdog(&mut self);
    /// Replaces the stored record, whole or not at all.
    fn save(&mut self, record: &[u8]);
    /// Enters deep sleep once this call returns. Only the button ends that, with a new boot.
    fn sleep(&mut self);
    /// Keeps a word in memory that outlasts a watchdog reset. On a board that leaves this and
    /// [`Self::recovered`] out, such a reset undoes a stop.
    fn retain(&mut self, _word: u32) {}
    /// The retained word, if the watchdog caused this boot.
    fn recovered(&self) -> Option<u32> {
        None
    }

    /// Advertises this data and scan response, or stops.
    fn advertise(&mut self, data: Option<&[u8]>);
    /// Starts or stops scanning.
    fn scan(&mut self, on: bool);
    /// Connects at the device's next advertisement, or gives up trying.
    fn connect(&mut self, to: Option<Address>);
    /// Ends a connection. No event follows.
    fn disconnect(&mut self, from: Address);
    /// Answers the security manager for one connection.
    fn offer(&mut self, to: Address, offer: Offer);
    /// Queues an ATT PDU. It arrives in order, or the connection ends.
    fn send(&mut self, to: Address, pdu: &[u8]);
    /// How many PDUs the other end has yet to acknowledge.
    fn backlog(&self, to: Address) -> usize;

    /// Writes a line on the console.
    fn note(&mut self, note: Note);
    /// Appends to the research log.
    fn log(&mut self, point: DataPoint);
}
