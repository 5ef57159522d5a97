//! The platform's shell commands, and the way to the app's.

use core::fmt::{self, Write};

use sidetwin_protocol::ota::{Phase, Reply};
use sidetwin_protocol::telemetry;

use crate::{Installer, Mode, Platform, Settings};

const USAGE: &str = "use: app COMMAND, sid status|send|selftest, sid ota status|report";

/// What the driver must do to finish a shell line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ShellAction<'a> {
    /// The driver has nothing left to do.
    Done,
    /// Nothing; the line was refused, and the output says why.
    Refused,
    /// Send this uplink.
    Send(Reply),
    /// Call the app's shell callback.
    App {
        /// The first word.
        command: &'a str,
        /// The rest, if any.
        args: Option<&'a str>,
    },
}

fn split_word(text: &str) -> (&str, &str) {
    let (word, rest) = text.trim().split_once(char::is_whitespace).unwrap_or((text.trim(), ""));
    (word, rest.trim_start())
}

impl<I: Installer> Platform<I> {
    /// Runs one shell line, and writes its output, in whole lines, to `out`.
    pub fn shell<'a>(
        &self,
        line: &'a str,
        link_ready: bool,
        out: &mut impl Write,
    ) -> Result<ShellAction<'a>, fmt::Error> {
        let report = || ShellAction::Send(self.status());
        Shell::new(self.settings, self.mode(), self.phase()).run(line, link_ready, out, report)
    }
}

/// The shell of a platform with any OTA engine.
#[derive(Clone, Copy, Debug)]
pub struct Shell {
    settings: Settings,
    mode: Mode,
    phase: Phase,
}

impl Shell {
    /// The shell of a platform that is in `mode`, and whose OTA engine is in `phase`.
    pub fn new(settings: Settings, mode: Mode, phase: Phase) -> Self {
        Self { settings, mode, phase }
    }

    /// Runs one line as [`Platform::shell`] does. `report` carries out `sid ota report`.
    pub fn run<'a>(
        &self,
        line: &'a str,
        link_ready: bool,
        out: &mut impl Write,
        report: impl FnOnce() -> ShellAction<'a>,
    ) -> Result<ShellAction<'a>, fmt::Error> {
        let (first, rest) = split_word(line);
        let (command, args) = match (first, split_word(rest)) {
            ("", _) => return Ok(ShellAction::Done),
            ("sid", ("status", "")) => return self.write_status(link_ready, out),
            ("sid", ("ota", "status")) => {
                return writeln!(out, "OTA: {}", self.phase.name()).map(|()| ShellAction::Done);
            }
            ("sid", ("ota", "report")) => return Ok(report()),
            ("sid", ("send", "")) => ("sid", "send"),
            ("sid", ("selftest", "")) => ("selftest", ""),
            ("app", words) if !rest.is_empty() => words,
            _ => return writeln!(out, "{USAGE}").map(|()| ShellAction::Refused),
        };
        match self.mode {
            Mode::App(_) => {
                Ok(ShellAction::App { command, args: (!args.is_empty()).then_some(args) })
            }
            _ => writeln!(out, "No app is running").map(|()| ShellAction::Refused),
        }
    }

    fn write_status(
        &self,
        link_ready: bool,
        out: &mut impl Write,
    ) -> Result<ShellAction<'static>, fmt::Error> {
        writeln!(out, "Sidewalk: {}", if link_ready { "ready" } else { "not ready" })?;
        write!(out, "Platform: v{}  App: ", self.settings.version)?;
        match self.mode {
            Mode::App(header) => write!(out, "v{}", header.version)?,
            Mode::PlatformOnly(refusal) => write!(out, "none, {refusal}")?,
            Mode::Installing | Mode::Halted => write!(out, "none")?,
        }
        writeln!(out, "  (API v{}, payload v0x{:02X})", self.settings.abi, telemetry::VERSION)?;
        Ok(ShellAction::Done)
    }
}
