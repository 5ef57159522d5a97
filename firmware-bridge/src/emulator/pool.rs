//! Each thread's engines. An engine cannot leave its thread, and is too heavy for every board of
//! a fleet to have one, so apps with the same code take turns in it.

use std::cell::RefCell;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::engine::{Engine, Memory};

/// An engine for each code saves translating it afresh while a fleet runs several versions.
const MAX_ENGINES: usize = 8;

thread_local! {
    /// The most recently used first.
    static SEATS: RefCell<Vec<Seat>> = const { RefCell::new(Vec::new()) };
}

/// One booted app.
pub struct Guest {
    code: Arc<[u8]>,
    parking: Mutex<Parking>,
}

#[derive(Default)]
struct Parking {
    memory: Memory,
    /// While set, an engine has a newer copy of the memory.
    seated: bool,
}

/// An engine, and the app whose memory is in it.
struct Seat {
    engine: Engine,
    guest: Arc<Guest>,
}

impl Guest {
    /// An app with this code and zeroed memory.
    pub fn new(code: Arc<[u8]>) -> Arc<Self> {
        Arc::new(Self { code, parking: Mutex::default() })
    }

    /// The app partition, without the blank flash at its end.
    pub fn code(&self) -> &[u8] {
        &self.code
    }

    /// Runs `work` on an engine that holds this app.
    pub fn with_engine<T>(
        self: &Arc<Self>,
        work: impl FnOnce(&mut Engine) -> Result<T, String>,
    ) -> Result<T, String> {
        SEATS.with_borrow_mut(|seats| {
            if !seats.first().is_some_and(|seat| Arc::ptr_eq(&seat.guest, self)) {
                self.take_first_seat(seats)?;
            }
            let result = work(&mut seats[0].engine);
            if result.is_err() {
                // What a fault leaves in an engine must not reach the next app.
                seats.remove(0);
            }
            result
        })
    }

    fn take_first_seat(self: &Arc<Self>, seats: &mut Vec<Seat>) -> Result<(), String> {
        let found = seats.iter().position(|seat| seat.guest.code == self.code);
        if let Some(index) = found {
            seats[..=index].rotate_right(1);
            if Arc::ptr_eq(&seats[0].guest, self) {
                return Ok(());
            }
        }
        let mut parking = self.parking();
        if parking.seated {
            return Err("the emulator cannot move a running app to another thread".to_owned());
        }
        if found.is_some() {
            seats[0].vacate();
            seats[0].guest = Arc::clone(self);
        } else {
            let engine = Engine::new(&self.code)
                .map_err(|error| format!("the emulator cannot start: {error:?}"))?;
            seats.truncate(MAX_ENGINES - 1);
            seats.insert(0, Seat { engine, guest: Arc::clone(self) });
        }
        seats[0].engine.restore(&mut parking.memory);
        parking.seated = true;
        Ok(())
    }

    fn parking(&self) -> MutexGuard<'_, Parking> {
        self.parking.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Seat {
    fn vacate(&mut self) {
        let mut parking = self.guest.parking();
        self.engine.save(&mut parking.memory);
        parking.seated = false;
    }
}

impl Drop for Seat {
    fn drop(&mut self) {
        self.vacate();
    }
}
