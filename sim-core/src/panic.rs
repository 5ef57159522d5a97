//! Turns a panic of simulated code into a value, so that it is a finding and not the end.

use std::any::Any;
use std::cell::{Cell, RefCell};
use std::fmt;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

thread_local! {
    static IS_CATCHING: Cell<bool> = const { Cell::new(false) };
    static LOCATION: RefCell<Option<String>> = const { RefCell::new(None) };
}

/// A panic that [`catch_panic`] caught.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Panic {
    /// What the code said.
    pub message: String,
    /// The file, line and column. It is lost if the program replaces the panic hook afterwards.
    pub location: Option<String>,
}

impl fmt::Display for Panic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.location {
            Some(location) => write!(f, "panic at {location}: {}", self.message),
            None => write!(f, "panic: {}", self.message),
        }
    }
}

impl std::error::Error for Panic {}

/// Runs `work`, and gives its panic instead of printing it. Other panics print as usual.
///
/// Whatever `work` was changing may be half changed afterwards, so treat it as crashed.
#[inline(always)]
pub fn catch_panic<T>(work: impl FnOnce() -> T) -> Result<T, Panic> {
    static HOOK: Once = Once::new();
    HOOK.call_once(install_hook);
    let was_catching = IS_CATCHING.replace(true);
    let result = panic::catch_unwind(AssertUnwindSafe(work));
    IS_CATCHING.set(was_catching);
    result.map_err(describe)
}

#[cold]
fn describe(payload: Box<dyn Any + Send>) -> Panic {
    if payload.is::<Abort>() {
        panic::resume_unwind(payload);
    }
    let text = payload.downcast_ref::<String>().map(String::as_str);
    let message = text.or(payload.downcast_ref::<&str>().copied()).unwrap_or("no message");
    Panic { message: message.to_owned(), location: LOCATION.take() }
}

/// Why a run was given up: not a fault of what is simulated, but something that the simulation
/// cannot do, such as to start a helper program.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Abort {
    /// The file or setting that is to blame.
    pub place: String,
    /// What went wrong.
    pub cause: String,
}

/// Gives up the run, and all that waits for it, up to the nearest [`catch_abort`]. It unwinds like
/// a panic, but prints nothing and is no finding. A command ends with status 2.
pub fn abort_run(place: impl fmt::Display, cause: impl fmt::Display) -> ! {
    panic::resume_unwind(Box::new(Abort { place: place.to_string(), cause: cause.to_string() }))
}

/// Runs `work`, and gives the reason if it calls [`abort_run`].
pub fn catch_abort<T>(work: impl FnOnce() -> T) -> Result<T, Abort> {
    panic::catch_unwind(AssertUnwindSafe(work)).map_err(|payload| match payload.downcast() {
        Ok(abort) => *abort,
        Err(other) => panic::resume_unwind(other),
    })
}

/// Only a hook is told where a panic began.
fn install_hook() {
    let usual = panic::take_hook();
    panic::set_hook(Box::new(move |info| match IS_CATCHING.get() {
        true => LOCATION.set(info.location().map(ToString::to_string)),
        false => usual(info),
    }));
}
