//! What a unit shows of itself: its lights, and its state for a debugger.

use super::handshake::Stage;
use super::{Role, Unit};
use crate::lights::PURPLE;
use crate::{Health, Lights, MS, NEVER, SECOND, Settings, SyncState, Verdict};

/// Each as the time on, and the period.
const RELEASE_ME: (i64, i64) = (100 * MS, 200 * MS);
const CONFIRM_ME: (i64, i64) = (500 * MS, SECOND);
const HEARTBEAT: (i64, i64) = (100 * MS, SECOND);

/// What an awake unit is doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Activity {
    /// The unit looks for a peer, or shakes hands with one.
    Seeking,
    /// The unit waits for its button to confirm a bond with one.
    Pairing,
    /// Pairing failed, and it waits for a hold.
    Unpaired,
    /// The unit takes turns with its peer.
    Together,
    /// The unit has lost its peer, and keeps its turns.
    Fallback,
    /// The unit has been without its peer for 2 minutes, and looks for it only now and then.
    LongFallback,
    /// The unit runs without a peer.
    Alone,
    /// The unit's motor rests, since its peer may be keeping turns that it does not know, or the
    /// link is too slow for both to pulse.
    Held,
    /// The unit is on its way to sleep.
    Stopping,
}

impl Unit {
    /// What the unit is doing.
    pub fn activity(&self) -> Activity {
        match self.lost_us {
            _ if self.stopping.is_some() => Activity::Stopping,
            _ if self.is_at(Stage::Confirming) => Activity::Pairing,
            Some(_) if self.rhythm.is_none_or(|rhythm| rhythm.is_unsure()) => Activity::Held,
            Some(_) if self.long_fallback => Activity::LongFallback,
            Some(_) => Activity::Fallback,
            None if self.is_one_sided() => Activity::Held,
            None if self.is_at(Stage::InStep) => Activity::Together,
            None if self.is_alone() && self.holds_motor() => Activity::Held,
            None if self.is_alone() => Activity::Alone,
            None if self.peer.is_none() && self.alone_us == NEVER => Activity::Unpaired,
            None if self.sync_failed => Activity::Held,
            None => Activity::Seeking,
        }
    }

    /// The unit's role on the radio.
    pub fn role(&self) -> Role {
        self.role
    }

    /// The settings of the present turn, or else the stored ones.
    pub fn settings(&self) -> Settings {
        self.rhythm.map_or(self.stored.settings, |rhythm| rhythm.wish().settings)
    }

    /// The last comparison of versions.
    pub fn verdict(&self) -> Verdict {
        self.verdict
    }

    /// What it makes of its motor.
    pub fn health(&self) -> Health {
        self.motor.health
    }

    /// Where its time sync stands, and a client's quality from 0 to 95.
    pub fn sync(&self) -> (SyncState, u8) {
        (self.sync.state, self.sync.quality())
    }

    /// How many of its peer's messages it has missed.
    pub fn missed(&self) -> u32 {
        self.missed
    }

    /// What its LEDs show. The board asks again when that runs out.
    pub fn lights(&self, now_us: i64) -> Lights {
        let confirms =
            self.is_at(Stage::Confirming) || self.app.is_some_and(|app| app.confirm_us.is_some());
        let lights = match (self.stopping, self.blinks.lights(now_us)) {
            (Some(stopping), _) if self.button.is_down() => {
                let lights = Lights::flashing(now_us, stopping.since_us, RELEASE_ME, PURPLE);
                Lights { status: lights.status || stopping.resets, ..lights }
            }
            (_, Some(blinks)) => blinks,
            (Some(_), None) if self.repeats_stop() => {
                Lights::flashing(now_us, 0, HEARTBEAT, PURPLE)
            }
            (Some(_), None) => Lights::DARK,
            _ if confirms => Lights::flashing(now_us, 0, CONFIRM_ME, PURPLE),
            _ if self.activity() == Activity::Seeking => {
                Lights { status: true, colour: PURPLE, ..Lights::DARK }
            }
            _ => return self.session_lights(now_us),
        };
        Lights { colour: self.stored.settings.dimmed(lights.colour), ..lights }
    }

    fn session_lights(&self, now_us: i64) -> Lights {
        let mut lights = match self.activity() {
            Activity::Fallback | Activity::LongFallback | Activity::Held => {
                Lights::flashing(now_us, 0, HEARTBEAT, [0; 3])
            }
            Activity::Unpaired => Lights::DARK,
            _ => Lights { status: self.settings().is_research(), ..Lights::DARK },
        };
        if let Some(running) = self.motor.last.filter(|running| now_us < running.until_us)
            && (running.pulse.settings.led_enabled || self.motor.health == Health::Failed)
        {
            lights.colour = running.pulse.settings.colour();
            lights.until_us = lights.until_us.min(running.until_us);
        }
        lights
    }
}
