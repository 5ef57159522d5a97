//! Runs a function that is called again and again, without the work that comes out the same.
//!
//! A timer callback mostly reads state that has not changed, and compares the time with a few
//! deadlines. A recording of one call keeps only the work that depends on the host's answers or on
//! memory that often changes, with a check of everything else that it took for granted. While the
//! checks hold, a replay leaves memory exactly as the processor would.

mod flags;
mod flow;
mod graph;
mod ram;
mod recorder;
mod step;
mod tree;
mod variety;

use crate::bus::Plain;
use crate::code::Code;
use crate::cpu::Cpu;
use tree::Tree;
use variety::Variety;

/// A recording costs as much as dozens of calls, so calls earn credit for it. One that could not
/// be replayed earns 1, which bounds the loss on a function that never repeats itself.
const RECORDING_COST: u32 = 512;
const REPLAY_CREDIT: u32 = 16;
const MAX_CREDIT: u32 = 48 * RECORDING_COST;
/// A function that is called less often than this is not worth a recording.
const WARM_UP_CALLS: u32 = 100;

/// The functions outside the code, which a recorded function may call.
pub trait Host {
    /// How many arguments the function at `address` takes, which is at most two. It is `None`
    /// unless the function reads only those, changes only r0, and returns to LR.
    fn arguments(&self, address: u32) -> Option<usize>;

    /// Calls a function that [`Host::arguments`] knows, and gives its result.
    fn call(&mut self, address: u32, arguments: [u32; 2]) -> u32;
}

/// Recordings of one function, which always starts with the same registers and gives no result.
#[derive(Debug)]
pub struct Memo {
    start: Cpu,
    tree: Tree,
    variety: Variety,
    answers: Vec<u32>,
    warm_up_calls: u32,
    credit: u32,
}

impl Memo {
    /// A memo of the function at the PC of `start`. It ends when it leaves the code for that LR.
    pub fn new(start: Cpu) -> Self {
        Self {
            start,
            tree: Tree::default(),
            variety: Variety::default(),
            answers: Vec::new(),
            warm_up_calls: WARM_UP_CALLS,
            credit: MAX_CREDIT,
        }
    }

    /// Does all that a call of the function would do, if a recording fits. Tells whether one did.
    ///
    /// If none did, memory is untouched, and the caller must run the function on a [`Cpu`]. Its
    /// first calls of the host have then been made already, and have given [`Memo::answers`].
    ///
    /// The code, the flash and the addresses of the areas must be the same each time.
    pub fn replay(&mut self, code: &Code, mut memory: Plain<'_>, host: &mut dyn Host) -> bool {
        self.answers.clear();
        if self.tree.replay(&mut memory, host, &mut self.answers) {
            self.credit = MAX_CREDIT.min(self.credit + REPLAY_CREDIT);
            return true;
        }
        self.learn(code, memory, host);
        false
    }

    /// The results of the calls of the host that the latest [`Memo::replay`] made.
    pub fn answers(&self) -> &[u32] {
        &self.answers
    }

    #[cold]
    fn learn(&mut self, code: &Code, memory: Plain<'_>, host: &mut dyn Host) {
        if self.warm_up_calls > 0 {
            self.warm_up_calls -= 1;
            return;
        }
        if self.credit < RECORDING_COST {
            self.credit += 1;
            return;
        }
        self.credit -= RECORDING_COST;
        let path =
            recorder::record(&self.start, (code, memory), &self.variety, (host, &mut self.answers));
        let Some(path) = path else { return };
        if self.variety.learn(&path.steps) {
            // The recordings expect bytes that have turned out to vary.
            self.tree = Tree::default();
        } else {
            self.tree.insert(path);
        }
    }
}
