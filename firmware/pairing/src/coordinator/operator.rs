//! Carries out the operator's commands. Each makes all its checks before it changes anything.

use super::command::{Command, Refusal};
use super::event::Event;
use super::{Coordinator, CoordinatorPort};
use crate::timer::Timer;
use crate::{Mac, Reason};

impl Coordinator {
    pub(super) fn obey(
        &mut self,
        now_ms: u32,
        command: Command,
        port: &mut impl CoordinatorPort,
    ) -> Result<(), Refusal> {
        match command {
            Command::Open { .. } | Command::Approve(_) if self.binding.is_some() => {
                return Err(Refusal::Binding);
            }
            Command::Cancel if self.binding.is_none() => return Err(Refusal::NotBinding),
            Command::Open { duration_ms } => self.window = Timer::new(now_ms, duration_ms),
            Command::Close => {
                self.window = Timer::STOPPED;
                self.call_off(Reason::PERMIT_JOIN_DISABLED, port);
            }
            Command::Approve(mac) => self.approve(now_ms, mac, port)?,
            Command::Reject(mac) => self.reject(mac, port)?,
            Command::Cancel => self.cancel(port),
            Command::Unpair { tower_id } => self.unpair(tower_id, port)?,
        }
        Ok(())
    }

    fn approve(
        &mut self,
        now_ms: u32,
        mac: Mac,
        port: &mut impl CoordinatorPort,
    ) -> Result<(), Refusal> {
        if !self.window.is_running() {
            return Err(Refusal::WindowClosed);
        }
        let nonce = self.table.get(mac).ok_or(Refusal::UnknownMac)?.nonce;
        let Some(tower_id) = self.registry.id_for(mac, self.config.capacity) else {
            self.send_reject(mac, Reason::CAPACITY_FULL, 0, port);
            return Err(Refusal::CapacityFull);
        };
        self.start_binding(now_ms, mac, tower_id, nonce, port);
        Ok(())
    }

    fn reject(&mut self, mac: Mac, port: &mut impl CoordinatorPort) -> Result<(), Refusal> {
        self.table.get(mac).ok_or(Refusal::UnknownMac)?;
        if self.binding_mac() == Some(mac) {
            self.call_off(Reason::USER_REJECTED, port);
        } else {
            self.send_reject(mac, Reason::USER_REJECTED, 0, port);
        }
        self.table.remove(mac);
        Event::Rejected(mac).publish(port);
        Ok(())
    }

    fn unpair(&mut self, tower_id: u16, port: &mut impl CoordinatorPort) -> Result<(), Refusal> {
        let (mac, _) =
            self.registry.iter().find(|&(_, id)| id == tower_id).ok_or(Refusal::UnknownTower)?;
        if self.binding_mac() == Some(mac) {
            return Err(Refusal::Binding);
        }
        if !self.commit(self.registry.without(mac), port) {
            return Err(Refusal::SaveFailed);
        }
        self.presence.forget(mac);
        // A node that advertises has already forgotten us, and a REJECT would silence it.
        if self.table.get(mac).is_none() {
            self.send_reject(mac, Reason::USER_REJECTED, 0, port);
        }
        Event::Unpaired(mac, tower_id).publish(port);
        Ok(())
    }
}
