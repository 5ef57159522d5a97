//! The GATT server, and an app's connection to it.

use super::handshake::CONFIRM_WITHIN_US;
use super::{Role, Unit, commands::MAX_BACKLOG};
use crate::lights::{Blinks, GREEN, RED};
use crate::{
    Address, AttError, Bond, Cause, Characteristic, Command, Key, Mode, NEVER, Note, Offer,
    Pattern, Pdu, Port, Settings,
};

/// A longer session must be written twice in a row.
const UNCONFIRMED_SESSION_S: u16 = 3600;

/// A connection with anything but the other unit.
#[derive(Clone, Copy, Debug)]
pub(super) struct App {
    pub address: Address,
    bonded: bool,
    /// Until when the button may confirm its request for a bond.
    pub confirm_us: Option<i64>,
    /// The long session that its last write asked for.
    long_session_s: Option<u16>,
    /// The mode that it knows of.
    mode: Mode,
}

impl App {
    pub fn deadline_us(&self) -> i64 {
        self.confirm_us.unwrap_or(NEVER)
    }
}

/// Whether a PDU is an app's order for an emergency stop.
pub(super) fn orders_stop(pdu: &[u8]) -> bool {
    match Pdu::decode(pdu) {
        Some(Pdu::Write { handle, value } | Pdu::Tell { handle, value }) => {
            Characteristic::at(handle).is_some_and(|it| is_stop(it, value))
        }
        _ => false,
    }
}

fn is_stop(characteristic: Characteristic, value: &[u8]) -> bool {
    const EMERGENCY: u8 = Command::Emergency as u8;
    matches!(
        (characteristic, value),
        (Characteristic::Shutdown, [1]) | (Characteristic::Command, [EMERGENCY])
    )
}

impl Unit {
    pub(super) fn admit_app(&mut self, address: Address, port: &mut impl Port) {
        let bond = self.stored.app.filter(|bond| bond.address == address);
        port.offer(address, Offer::Key(bond.map(|bond| bond.key)));
        let mode = self.stored.settings.mode;
        self.app =
            Some(App { address, bonded: false, confirm_us: None, long_session_s: None, mode });
    }

    /// The other end of a connection has confirmed a new bond, and this one has not.
    pub fn on_bond_request(&mut self, now_us: i64, from: Address, port: &mut impl Port) {
        if let Some(app) = self.app.as_mut().filter(|app| app.address == from) {
            app.confirm_us = Some(now_us + CONFIRM_WITHIN_US);
            port.note(Note::AwaitsConfirmation);
        }
    }

    /// Whether a short press was needed to confirm an app's bond.
    pub(super) fn confirm_app(&mut self, port: &mut impl Port) -> bool {
        let app = self.app.filter(|app| app.confirm_us.is_some());
        app.inspect(|app| port.offer(app.address, Offer::Confirmed)).is_some()
    }

    pub(super) fn secure_app(
        &mut self,
        now_us: i64,
        address: Address,
        key: Option<Key>,
        port: &mut impl Port,
    ) {
        let Some(app) = self.app.as_mut().filter(|app| app.address == address) else { return };
        app.bonded = key.is_some();
        if let (Some(key), Some(_)) = (key, app.confirm_us.take()) {
            port.note(Note::Bonded);
            self.blinks = Blinks::new(now_us, 3, GREEN);
            self.store(port, |stored| stored.app = Some(Bond { address, key }));
        }
    }

    pub(super) fn poll_app(&mut self, now_us: i64, port: &mut impl Port) {
        if let Some(app) = self.app.take_if(|app| now_us >= app.deadline_us()) {
            port.note(Note::PairingFailed);
            port.disconnect(app.address);
            self.blinks = Blinks::new(now_us, 3, RED);
        }
    }

    /// Tells the app of a mode that it does not know yet, wherever the change came from.
    pub(super) fn notify_mode(&mut self, now_us: i64, port: &mut impl Port) {
        let mode = self.stored.settings.mode;
        if self.app.as_mut().is_some_and(|app| core::mem::replace(&mut app.mode, mode) != mode) {
            self.notify(now_us, Characteristic::Mode, port);
        }
    }

    pub(super) fn notify(&self, now_us: i64, changed: Characteristic, port: &mut impl Port) {
        if let Some(app) = self.app.filter(|app| port.backlog(app.address) < MAX_BACKLOG)
            && let Ok(number) = self.read(now_us, changed)
        {
            let pdu = Pdu::Notify { handle: changed as u16, value: &changed.encode(number) };
            port.send(app.address, &pdu.encode());
        }
    }

    /// Answers a request from an app, or from the peer, which may be `bonded`.
    pub(super) fn serve(
        &mut self,
        now_us: i64,
        from: Address,
        pdu: &[u8],
        bonded: bool,
        port: &mut impl Port,
    ) {
        let bonded = bonded || self.app.is_some_and(|app| app.address == from && app.bonded);
        let find = |handle| Characteristic::at(handle).ok_or(AttError::InvalidHandle);
        let Some(request) = Pdu::decode(pdu) else { return };
        let (handle, answer) = match request {
            Pdu::Read { handle } => {
                let value = find(handle).and_then(|it| Ok(it.encode(self.read(now_us, it)?)));
                (handle, value.map(|value| Pdu::Value(&value).encode()))
            }
            Pdu::Write { handle, value } | Pdu::Tell { handle, value } => {
                let done = find(handle).and_then(|it| self.write(now_us, it, value, bonded, port));
                (handle, done.map(|()| Pdu::Written.encode()))
            }
            _ => return,
        };
        if !matches!(request, Pdu::Tell { .. }) {
            let refuse = |error| Pdu::Error { request: request.opcode(), handle, error }.encode();
            port.send(from, &answer.unwrap_or_else(refuse));
        }
    }

    fn read(&self, now_us: i64, characteristic: Characteristic) -> Result<u32, AttError> {
        Ok(match characteristic {
            Characteristic::Role => match self.role {
                Role::Server => 0,
                Role::Client => 1,
                Role::Standalone => 2,
            },
            Characteristic::Sequence => self.sequence.into(),
            Characteristic::Battery | Characteristic::PeerBattery => self.battery_percent.into(),
            Characteristic::SessionTime => self.session_ms(now_us) / 1000,
            _ => characteristic.get(&self.stored.settings).ok_or(AttError::ReadNotPermitted)?,
        })
    }

    fn write(
        &mut self,
        now_us: i64,
        characteristic: Characteristic,
        value: &[u8],
        bonded: bool,
        port: &mut impl Port,
    ) -> Result<(), AttError> {
        let asked_s = self.app.as_mut().and_then(|app| app.long_session_s.take());
        // Anyone may stop the motors. Nothing else changes without a bond.
        if is_stop(characteristic, value) {
            self.stop(now_us, Cause::Emergency, port);
            return Ok(());
        }
        if !bonded {
            return Err(AttError::Unbonded);
        }
        let number = characteristic.decode(value).ok_or(AttError::WrongLength)?;
        let before = self.stored.settings;
        let settings = match characteristic {
            Characteristic::Shutdown => return Err(AttError::OutOfRange),
            Characteristic::Command => self.obey(now_us, number, port)?,
            _ => characteristic.set(before, number)?,
        };
        let session_s = settings.session_s;
        let is_long = session_s > UNCONFIRMED_SESSION_S && session_s != before.session_s;
        if is_long && asked_s != Some(session_s) {
            if let Some(app) = &mut self.app {
                app.long_session_s = Some(session_s);
            }
            return Err(AttError::Unconfirmed);
        }
        self.set(settings, port);
        Ok(())
    }

    /// Carries out a command of one byte, and gives the settings after it.
    fn obey(
        &mut self,
        now_us: i64,
        number: u32,
        port: &mut impl Port,
    ) -> Result<Settings, AttError> {
        let settings = self.stored.settings;
        match Command::ALL.get(number as usize).ok_or(AttError::OutOfRange)? {
            Command::Start => self.paused = false,
            Command::Stop => {
                self.paused = true;
                self.motor.cut(now_us, port);
            }
            Command::Sync => self.sync.hurry(now_us),
            Command::ModeChange => return Ok(Settings { mode: settings.mode.next(), ..settings }),
            Command::Pattern => {
                let next = (settings.pattern() as usize + 1) % Pattern::ALL.len();
                return Characteristic::Pattern.set(settings, next as u32);
            }
            Command::NoOp | Command::Emergency => {}
        }
        Ok(settings)
    }
}
