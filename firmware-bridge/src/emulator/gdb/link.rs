//! The connection to gdb.

use std::io::{self, BufReader, ErrorKind, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::Arc;
use std::time::Duration;

use gdbstub::common::Signal;
use gdbstub::conn::Connection;
use gdbstub::stub::state_machine::GdbStubStateMachine as Stub;
use gdbstub::stub::{DisconnectReason, GdbStub, SingleThreadStopReason};

use super::DebugHost;
use super::debuggee::Debuggee;

/// A wait for gdb looks this often whether the user has interrupted the run.
const WAIT_SLICE: Duration = Duration::from_millis(50);

pub type StopReason = SingleThreadStopReason<u32>;

/// Why the debugging is over before the run.
pub enum Ending {
    Detached,
    Killed,
    /// The user has interrupted the run itself.
    Interrupted,
    Lost(String),
}

impl<E: std::error::Error> From<E> for Ending {
    fn from(error: E) -> Self {
        Self::Lost(error.to_string())
    }
}

pub struct Link {
    listener: Arc<TcpListener>,
    host: Arc<dyn DebugHost>,
    /// `None` until gdb has connected. Between two stops it is `Running`.
    stub: Option<Stub<'static, Debuggee, Socket>>,
}

impl Link {
    pub fn new(listener: Arc<TcpListener>, host: Arc<dyn DebugHost>) -> Self {
        Self { listener, host, stub: None }
    }

    pub fn is_connected(&self) -> bool {
        self.stub.is_some()
    }

    /// Prints a line in gdb.
    pub fn say(&mut self, line: &str) -> Result<(), Ending> {
        if let Some(Stub::Running(gdb)) = &mut self.stub {
            gdb.borrow_conn().send_packet(&format!("O{}", hex::encode(format!("{line}\n"))))?;
        }
        Ok(())
    }

    /// Tells gdb that the run has stopped, and serves it until it lets the run go on. The first
    /// stop waits for gdb to connect.
    pub fn stop(&mut self, debuggee: &mut Debuggee, reason: StopReason) -> Result<(), Ending> {
        if let Some(Stub::Running(gdb)) = self.stub.take() {
            let stub = gdb.report_stop(debuggee, reason)?;
            return self.serve(stub, debuggee).map(drop);
        }
        self.host.announce(self.listener.local_addr()?);
        loop {
            let stub = GdbStub::new(self.accept()?).run_state_machine(debuggee)?;
            match self.serve(stub, debuggee) {
                // Something has only tried whether the port is open.
                Err(Ending::Lost(_)) if !debuggee.is_inspected => {}
                result => return result.map(drop),
            }
        }
    }

    /// Whether the user has pressed Ctrl-C in gdb. It does not wait.
    pub fn wants_stop(&mut self, debuggee: &mut Debuggee) -> Result<bool, Ending> {
        match self.stub.take() {
            Some(stub) => self.serve(stub, debuggee),
            None => Ok(false),
        }
    }

    /// Tells gdb that the run is over.
    pub fn end(&mut self, debuggee: &mut Debuggee, reason: StopReason) -> Result<(), Ending> {
        if let Some(Stub::Running(gdb)) = self.stub.take() {
            gdb.report_stop(debuggee, reason)?;
        }
        Ok(())
    }

    #[expect(clippy::disallowed_methods, reason = "virtual time stands still meanwhile")]
    fn accept(&self) -> Result<Socket, Ending> {
        while !self.host.is_interrupted() {
            match self.listener.accept() {
                Ok((stream, _)) => return Ok(Socket::new(stream)?),
                Err(error) if is_transient(&error) => std::thread::sleep(WAIT_SLICE),
                Err(error) => return Err(error.into()),
            }
        }
        Err(Ending::Interrupted)
    }

    /// Handles what gdb sends, until the run may go on. Tells whether gdb wants it to stop again.
    fn serve(
        &mut self,
        mut stub: Stub<'static, Debuggee, Socket>,
        debuggee: &mut Debuggee,
    ) -> Result<bool, Ending> {
        let (mut is_running, mut wants_stop) = (false, false);
        loop {
            stub = match stub {
                Stub::Idle(_) if self.host.is_interrupted() => return Err(Ending::Interrupted),
                Stub::Idle(mut gdb) => match gdb.borrow_conn().receive(true)? {
                    Some(byte) => gdb.incoming_data(debuggee, byte)?,
                    None => gdb.into(),
                },
                Stub::Running(mut gdb) => {
                    is_running = true;
                    let Some(byte) = gdb.borrow_conn().receive(false)? else {
                        self.stub = Some(gdb.into());
                        return Ok(wants_stop);
                    };
                    gdb.incoming_data(debuggee, byte)?
                }
                Stub::CtrlCInterrupt(gdb) if is_running => {
                    wants_stop = true;
                    gdb.interrupt_handled(debuggee, None::<StopReason>)?
                }
                // It has crossed a stop on its way, so it counts when gdb next resumes.
                Stub::CtrlCInterrupt(gdb) => {
                    gdb.interrupt_handled(debuggee, Some(StopReason::Signal(Signal::SIGINT)))?
                }
                Stub::Disconnected(mut gdb) if gdb.get_reason() == DisconnectReason::Kill => {
                    // gdb waits for this answer to `vKill`, which the stub does not give.
                    gdb.borrow_conn().send_packet("OK").ok();
                    return Err(Ending::Killed);
                }
                Stub::Disconnected(_) => return Err(Ending::Detached),
            };
        }
    }
}

fn is_transient(error: &io::Error) -> bool {
    use ErrorKind::{ConnectionAborted, Interrupted, TimedOut, WouldBlock};
    matches!(error.kind(), WouldBlock | TimedOut | Interrupted | ConnectionAborted)
}

/// A stream that is buffered both ways, since the stub works a byte at a time.
struct Socket {
    stream: BufReader<TcpStream>,
    unsent: Vec<u8>,
}

impl Socket {
    fn new(stream: TcpStream) -> io::Result<Self> {
        stream.set_nonblocking(false)?;
        stream.set_nodelay(true)?;
        stream.set_read_timeout(Some(WAIT_SLICE))?;
        Ok(Self { stream: BufReader::new(stream), unsent: Vec::new() })
    }

    /// The next byte, if one has come. It `may_wait` a moment for that.
    fn receive(&mut self, may_wait: bool) -> io::Result<Option<u8>> {
        self.flush()?;
        let (must_hurry, mut byte) = (!may_wait && self.stream.buffer().is_empty(), [0]);
        if must_hurry {
            self.stream.get_ref().set_nonblocking(true)?;
        }
        let result = self.stream.read(&mut byte);
        if must_hurry {
            self.stream.get_ref().set_nonblocking(false)?;
        }
        match result {
            Ok(0) => Err(io::Error::other("gdb has closed it")),
            Ok(_) => Ok(Some(byte[0])),
            Err(error) if is_transient(&error) => Ok(None),
            Err(error) => Err(error),
        }
    }

    fn send_packet(&mut self, body: &str) -> io::Result<()> {
        let checksum = body.bytes().fold(0, u8::wrapping_add);
        self.unsent.extend(format!("${body}#{checksum:02x}").bytes());
        self.flush()
    }
}

impl Connection for Socket {
    type Error = io::Error;

    fn write(&mut self, byte: u8) -> io::Result<()> {
        self.unsent.push(byte);
        Ok(())
    }

    fn flush(&mut self) -> io::Result<()> {
        Write::write_all(self.stream.get_mut(), &std::mem::take(&mut self.unsent))
    }
}
