//! "An app", as the board sees one, and the host build of ours.

use std::ffi::CStr;

use sidetwin_app::{Arg, Changed, Config, Console};
use sidetwin_platform::image::Header;
use sidetwin_protocol::auth::Key;

use super::printf::{self, Arguments};
use super::{Io, Overlap};
use crate::flash::Contents;

/// One entry of the app's callback table, with its arguments.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Callback<'a> {
    /// Once, at boot. A result other than 0 disables the app.
    Init,
    /// The link has come or gone.
    Ready(bool),
    /// A downlink that is not part of an update.
    Message(&'a [u8]),
    /// The link has confirmed the uplink with this number.
    Sent(u32),
    /// The link has given up on the uplink with this number.
    SendError(u32),
    /// The periodic timer.
    Timer,
    /// A shell line.
    Shell {
        /// The line's first word after `app`.
        command: &'a str,
        /// The rest, if any.
        args: Option<&'a str>,
    },
}

/// A running app.
pub trait App: Send + Sync {
    /// Runs one callback. Gives its result (0 if it has none), or why the processor stopped.
    fn call(&mut self, callback: Callback<'_>, io: &mut Io<'_>) -> Result<i32, String>;

    /// As [`App::call`], with a second callback inside the first. An app that cannot stop in the
    /// middle of a callback leaves the second to run afterwards.
    fn call_overlapped(
        &mut self,
        callback: Callback<'_>,
        _overlap: &mut Overlap<'_>,
        io: &mut Io<'_>,
    ) -> Result<i32, String> {
        self.call(callback, io)
    }

    /// For how long ticks may be left out. An app that cannot tell gets them all.
    fn idle_ms(&self, _now_ms: u32, _changed: Changed) -> u32 {
        0
    }
}

/// Makes a running app of the image in flash, at each boot.
pub trait Loader: Send + Sync {
    /// The app in `flash`, whose head the platform has accepted.
    fn load(&self, flash: &Contents, header: Header) -> Box<dyn App>;

    /// Whether its apps answer [`App::idle_ms`], which makes long runs cheap.
    fn skips_idle_ticks(&self) -> bool {
        false
    }
}

/// Runs `firmware/app` as compiled for this computer. Only the build number and the ABI come
/// from the image in flash.
pub struct HostLoader {
    /// The command key that the board's build would have compiled in.
    pub key: Option<Key>,
}

impl Loader for HostLoader {
    fn load(&self, _: &Contents, header: Header) -> Box<dyn App> {
        let config = Config { version: header.version, abi: header.abi as u8 };
        Box::new(HostApp { app: sidetwin_app::App::default(), config, key: self.key })
    }

    fn skips_idle_ticks(&self) -> bool {
        true
    }
}

struct HostApp {
    app: sidetwin_app::App,
    config: Config,
    key: Option<Key>,
}

impl App for HostApp {
    fn call(&mut self, callback: Callback<'_>, io: &mut Io<'_>) -> Result<i32, String> {
        match callback {
            Callback::Init => self.app.init(io, self.config),
            Callback::Ready(ready) => self.app.on_ready(ready),
            Callback::Message(frame) => {
                if let Some(command) = sidetwin_app::App::accept(io, frame, self.key.as_ref()) {
                    self.app.on_command(io, command);
                }
            }
            Callback::Sent(_) => self.app.on_sent(),
            Callback::SendError(_) => self.app.on_send_error(io),
            Callback::Timer => self.app.on_timer(io),
            Callback::Shell { command, args } => {
                let mut lines = Lines::default();
                let args = args.unwrap_or_default().as_bytes();
                let succeeded = self.app.on_shell(io, &mut lines, command.as_bytes(), args);
                for line in lines.0 {
                    io.print(line);
                }
                return Ok(if succeeded { 0 } else { -1 });
            }
        }
        Ok(0)
    }

    fn idle_ms(&self, now_ms: u32, changed: Changed) -> u32 {
        self.app.idle_ms(now_ms, changed)
    }
}

#[derive(Default)]
struct Lines(Vec<String>);

impl Console for Lines {
    fn print(&mut self, format: &'static CStr, args: &[Arg]) {
        self.0.push(printf::format(format.to_bytes(), &mut args.iter()));
    }

    fn error(&mut self, text: &'static CStr) {
        self.print(text, &[]);
    }
}

impl Arguments for std::slice::Iter<'_, Arg> {
    fn word(&mut self) -> u32 {
        if let Some(&Arg::Number(number)) = self.next() { number } else { 0 }
    }

    fn double_word(&mut self) -> u64 {
        self.word().into()
    }

    fn text(&mut self, _max_bytes: usize) -> Vec<u8> {
        if let Some(Arg::Text(text)) = self.next() { text.to_bytes().to_vec() } else { Vec::new() }
    }
}
