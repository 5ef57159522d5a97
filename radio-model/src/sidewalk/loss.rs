//! Random loss in one direction, plain or in bursts.

use sidetwin_sim_core::{Chance, Stream};

use super::{Burst, Cause, Direction, LinkSettings};

#[derive(Debug)]
pub(super) struct Loss {
    direction: Direction,
    plain: Chance,
    burst: Option<Burst>,
    bad: bool,
    losses: Stream,
    bursts: Box<Stream>,
}

impl Loss {
    pub fn new(settings: &LinkSettings, direction: Direction, seed: u64, home: u32) -> Self {
        let (losses, bursts) = match direction {
            Direction::Up => ("link.up.loss", "link.up.burst"),
            Direction::Down => ("link.down.loss", "link.down.burst"),
        };
        let mut loss = Self {
            direction,
            plain: Chance::NEVER,
            burst: None,
            bad: false,
            losses: Stream::new(seed, home, losses),
            bursts: Stream::new(seed, home, bursts).into(),
        };
        loss.configure(settings);
        loss
    }

    pub fn configure(&mut self, settings: &LinkSettings) {
        let own = match self.direction {
            Direction::Up => settings.up_loss,
            Direction::Down => settings.down_loss,
        };
        self.plain = own.unwrap_or(settings.loss);
        self.burst = settings.burst;
        self.bad &= self.burst.is_some();
    }

    /// Moves the burst model on. It is called once a transmission, however many listen.
    pub fn next_transmission(&mut self) {
        if let Some(burst) = self.burst {
            self.bad ^= self.bursts.happens(if self.bad { burst.leave } else { burst.enter });
        }
    }

    /// Whether one receiver gets the present transmission.
    pub fn receive(&mut self) -> Result<(), Cause> {
        let (chance, cause) = match self.burst {
            Some(burst) if self.bad => (burst.loss, Cause::Burst),
            _ => (self.plain, Cause::Noise),
        };
        if self.losses.happens(chance) { Err(cause) } else { Ok(()) }
    }
}
