//! A server for gdb.
//!
//! The debugger only looks on. Before the emulator runs a stretch of code, from one platform call
//! to the next, the debugger steps through that stretch on a copy of the processor and its memory.
//! gdb sees the copy, so nothing that it does can change the run.

mod arch;
mod clock;
mod debuggee;
mod link;
mod machine;
mod platform_elf;
mod rehearsal;
mod session;

use std::io;
use std::net::{Ipv4Addr, SocketAddr, TcpListener};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use link::{Ending, Link};
pub use rehearsal::Rehearsal;
use session::Session;
use sidetwin_device_model::board::{Callback, Io};

use super::engine::Engine;
use super::fault::Fault;
use super::memory::Memory;
use super::program::Program;

/// The program that a [`Debugger`] is part of.
pub trait DebugHost: Send + Sync {
    /// The run now waits for gdb to connect to `address`.
    fn announce(&self, address: SocketAddr);

    /// Shows the user a line.
    fn note(&self, text: &str);

    /// Whether the user wants the run to end. The debugger then stops waiting for gdb.
    fn is_interrupted(&self) -> bool;

    /// Ends the run, since gdb has killed it.
    fn interrupt(&self);
}

/// Lets gdb follow one board through one run, on the loopback interface.
///
/// Give it to [`Emulator::with_debugger`](super::Emulator::with_debugger). It does nothing until
/// [`Debugger::attach`]; the next run then waits for gdb at the image's first instruction.
pub struct Debugger {
    listener: Arc<TcpListener>,
    host: Arc<dyn DebugHost>,
    session: Mutex<Option<Session>>,
}

impl Debugger {
    /// Listens on this port of 127.0.0.1. Port 0 is any free one.
    pub fn listen(port: u16, host: Arc<dyn DebugHost>) -> io::Result<Self> {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port))?;
        listener.set_nonblocking(true)?;
        Ok(Self { listener: listener.into(), host, session: Mutex::default() })
    }

    /// Follows the next run, which must be the one that was rehearsed.
    pub fn attach(&self, rehearsal: Rehearsal) {
        let link = Link::new(self.listener.clone(), self.host.clone());
        *self.session() = Some(Session::new(link, rehearsal, self.host.clone()));
    }

    /// Tells gdb that the run has ended with this exit status. Later runs are not followed.
    pub fn finish(&self, status: u8) {
        self.with_session(|session| session.finish(status));
        *self.session() = None;
    }

    fn session(&self) -> MutexGuard<'_, Option<Session>> {
        self.session.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Does `work` if gdb is still there, and lets the run go on alone if gdb leaves meanwhile.
    fn with_session<T>(&self, work: impl FnOnce(&mut Session) -> Result<T, Ending>) -> Option<T> {
        let mut session = self.session();
        match work(session.as_mut()?) {
            Ok(result) => return Some(result),
            Err(Ending::Detached) => self.host.note("gdb has detached, and the run goes on."),
            Err(Ending::Lost(cause)) => self
                .host
                .note(&format!("The connection to gdb is lost ({cause}). The run goes on.")),
            Err(Ending::Killed) => self.host.interrupt(),
            Err(Ending::Interrupted) => {}
        }
        *session = None;
        None
    }
}

/// What ties one booted app to the debugger.
pub(super) struct Tap {
    debugger: Arc<Debugger>,
    program: Arc<Program>,
    /// Whether flash holds the code of the image that the user gave.
    is_original: bool,
    /// Whether gdb follows this board. That is known once the app's first callback begins.
    is_followed: bool,
    /// Whether gdb may stop in the present callback, so that no recording can stand in for it.
    pub is_tracing: bool,
}

impl Tap {
    pub fn new(debugger: Arc<Debugger>, program: Arc<Program>, is_original: bool) -> Self {
        Self { debugger, program, is_original, is_followed: false, is_tracing: false }
    }

    /// The platform is about to make `callback`.
    pub fn begin(&mut self, callback: Callback<'_>, io: &Io<'_>, memory: &Memory) {
        if callback == Callback::Init {
            let boot = |session: &mut Session| session.boot(io, &self.program, self.is_original);
            self.is_followed = self.debugger.with_session(boot) == Some(true);
        }
        let begin = |session: &mut Session| session.begin(callback, io.now(), memory);
        self.is_tracing = self.is_followed && self.debugger.with_session(begin) == Some(true);
    }

    /// `engine` is about to run from `target`, in the callback of this name.
    pub fn preview(&self, callback: &'static str, engine: &Engine<'_>, target: u32) {
        if self.is_tracing {
            self.debugger.with_session(|session| session.preview(callback, engine, target));
        }
    }

    /// `engine` has stopped with `fault`, which `text` describes.
    pub fn fault(&self, callback: &'static str, engine: &Engine<'_>, fault: Fault, text: &str) {
        if self.is_followed {
            self.debugger.with_session(|session| session.fault(callback, engine, fault, text));
        }
    }

    /// The app has ended, and has left `memory` behind.
    pub fn retire(&self, memory: &Memory) {
        if self.is_followed
            && let Some(session) = &mut *self.debugger.session()
        {
            session.retire(memory);
        }
    }
}
