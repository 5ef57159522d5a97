//! Holds the relay's pin to the reference model: `orders-obeyed` and `relay-steady`.

use sidetwin_sim_core::{Duration, Instant};

use super::Truth;
use super::model::Model;
use super::time::Time;
use super::world::World;

/// A device has this long to follow its inputs and orders.
const REACT_WITHIN: Duration = Duration::from_secs(5);
/// A move that is undone within this time needs a reason for both halves.
const STEADY_FOR: Duration = Duration::from_secs(5);

pub(super) struct Relay {
    moves: u32,
    /// When the last move was, and whether anything had asked for it.
    last_move: Option<(Instant, bool)>,
    must_block: Truth,
    /// When passing, and when blocking, was last acceptable.
    acceptable_at: [Instant; 2],
    /// When a call last ended, or `NEVER` while one may be on.
    called_until: Instant,
    wrong_since: Option<Instant>,
}

impl Relay {
    /// The moves of the boot are past already. The specification lets its self-test make them.
    pub fn new(now: Instant, world: &World) -> Self {
        Self {
            moves: world.relay_moves,
            last_move: None,
            must_block: Truth::Maybe,
            acceptable_at: [now; 2],
            called_until: Instant::ZERO,
            wrong_since: None,
        }
    }

    /// What is wrong with the moves since the last call, if anything.
    pub fn judge_moves(&mut self, now: Instant, world: &World, model: &Model) -> Option<String> {
        let (must_block, why) = model.must_block();
        for demand in [std::mem::replace(&mut self.must_block, must_block), must_block] {
            for blocking in [false, true] {
                if demand.known() != Some(!blocking) {
                    self.acceptable_at[usize::from(blocking)] = now;
                }
            }
        }
        self.called_until =
            if world.calls() == Truth::No { self.called_until.min(now) } else { Instant::NEVER };
        // A device may see the end of Charge Now sooner than that of a call which it had outranked.
        if model.charge_now() != Truth::Yes {
            self.acceptable_at[1] = self.acceptable_at[1].max(self.called_until.min(now));
        }
        let moves = world.relay_moves - std::mem::replace(&mut self.moves, world.relay_moves);
        let mut is_unsteady = false;
        // Within one callback, the last two moves say all that there is to say.
        for &blocking in &[!world.blocking, world.blocking][2 - moves.min(2) as usize..] {
            let was_asked = now <= self.acceptable_at[usize::from(blocking)] + REACT_WITHIN;
            if let Some((at, other_was_asked)) = self.last_move.replace((now, was_asked)) {
                is_unsteady |= now <= at + STEADY_FOR && !(was_asked && other_was_asked);
            }
        }
        let because = if why.is_empty() { "nothing asked for that" } else { why };
        is_unsteady.then(|| format!("the relay has moved and moved back, although {because}"))
    }

    /// What is wrong with the relay's position, if anything.
    pub fn judge_position(
        &mut self,
        time: &mut Time,
        world: &World,
        model: &Model,
    ) -> Option<String> {
        let (must_block, why) = model.must_block();
        // A move while it is wrong means that the demand has changed too.
        let moved_at = self.last_move.map_or(Instant::ZERO, |(at, _)| at);
        self.wrong_since = (must_block.known() == Some(!world.blocking))
            .then(|| self.wrong_since.unwrap_or(time.now).max(moved_at));
        let position = if world.blocking { "blocked the charger" } else { "let the car charge" };
        time.has_reached(self.wrong_since? + REACT_WITHIN)
            .then(|| format!("the relay has {position} for {REACT_WITHIN}, although {why}"))
    }
}
