//! `sidetwin shell`.

use std::fmt::{Display, Write as _};
use std::io::{self, BufRead, IsTerminal, Read};
use std::path::Path;

use sidetwin_reports::text::plain;
use sidetwin_scenarios::InputError;
use sidetwin_scenarios::live::{Channel, Files, Session, Status};
use sidetwin_sim_core::Duration;
use sidetwin_sim_core::setting::suggest;

use super::SessionArgs;
use crate::Verdict;
use crate::output::{self, Readers, WholeFile};

const MAX_LINE_BYTES: usize = 4096;
/// A long wait reports as it goes, before the log drops anything.
const WAIT_SLICE: Duration = Duration::from_mins(1);
const COMMANDS: [&str; 8] =
    ["wait", "rewind", "signals", "tables", "digest", "save", "help", "quit"];

const HELP: &str = "\
A plain line goes to the device's console. A line that starts with # is a comment.
  :wait TIME       let time pass, such as 500ms or 5m
  :rewind TIME     go back to that time since the start
  :STEP            any step, as a scenario has it
  :signals [TEXT]  show the signals, or those with TEXT in their name
  :tables          show the tables that the system keeps
  :digest          show the digest so far
  :save FILE       write a scenario that repeats this session
  :help, :quit
";

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  sidetwin shell
  printf ':wait 1m\\n:signals\\n:save mine.ron\\n' | sidetwin shell

`:help` lists the commands.")]
pub struct ShellArgs {
    #[command(flatten)]
    session: SessionArgs,
}

struct Shell {
    session: Session,
    /// The number of the last line of the log that was shown.
    seen: u64,
    /// The broken invariants and expectations that were shown.
    reported: Vec<String>,
}

pub fn shell(args: &ShellArgs) -> Verdict {
    let mut shell = Shell { session: args.session.start(None)?, seen: 0, reported: Vec::new() };
    let mut input = io::stdin().lock();
    let is_interactive = input.is_terminal();
    if is_interactive {
        output::note(format!("{}. `:help` lists the commands.", plain(shell.session.name())));
    }
    shell.report().map_err(|cause| InputError::new("shell", cause))?;
    for number in 1u64.. {
        if is_interactive {
            output::print(format!("{}> ", shell.session.now()))?;
        }
        let line =
            read_line(&mut input).map_err(|error| InputError::new("standard input", error))?;
        let result = match line.as_deref().map(text_of) {
            None | Some(Ok(":quit")) => break,
            Some(line) => line.and_then(|line| shell.apply(line)),
        };
        match result {
            Ok(()) => {}
            Err(cause) if is_interactive => output::note(plain(&cause)),
            Err(cause) => {
                return Err(InputError::new(format!("standard input:{number}"), plain(&cause)));
            }
        }
    }
    Ok(shell.session.broken().all(|broken| broken.intended))
}

/// The next line, cut off just past the limit.
fn read_line(input: &mut impl BufRead) -> io::Result<Option<Vec<u8>>> {
    let mut bytes = Vec::new();
    input.take(MAX_LINE_BYTES as u64 + 1).read_until(b'\n', &mut bytes)?;
    Ok(Some(bytes).filter(|bytes| !bytes.is_empty()))
}

fn text_of(line: &[u8]) -> Result<&str, String> {
    if line.len() > MAX_LINE_BYTES {
        return Err(format!("a line has at most {MAX_LINE_BYTES} bytes"));
    }
    let text = str::from_utf8(line).map_err(|_| "this line is not UTF-8 text")?;
    Ok(text.trim_start_matches('\u{feff}').trim())
}

fn print(text: impl Display) -> Result<(), String> {
    output::print(text).map_err(|error| error.message)
}

impl Shell {
    fn apply(&mut self, line: &str) -> Result<(), String> {
        match line.strip_prefix(':') {
            Some(command) => self.command(command.trim())?,
            None if line.is_empty() || line.starts_with('#') => {}
            None => self.session.type_line(line)?,
        }
        self.report()
    }

    fn command(&mut self, command: &str) -> Result<(), String> {
        let (word, rest) = command.split_once(char::is_whitespace).unwrap_or((command, ""));
        match (word, rest.trim()) {
            ("wait", time) => self.wait(time.parse()?),
            ("rewind", time) => self.rewind(time.parse()?),
            ("signals", part) => self.show_signals(part),
            ("tables", "") => self.show_tables(),
            ("digest", "") => print(format!("{}\n", self.session.digest())),
            ("save", "") => Err("`:save` needs the name of a file".into()),
            ("save", path) => self.save(Path::new(path)),
            ("help", "") => self.show_help(),
            ("tables" | "digest" | "help" | "quit", _) => Err(format!("`:{word}` stands alone")),
            _ if word.starts_with(char::is_uppercase) => self.session.act(command, Files::Allowed),
            _ => self.shortcut(command),
        }
    }

    fn shortcut(&mut self, command: &str) -> Result<(), String> {
        let shortcuts = self.session.shortcuts();
        let matches = |short: &str| short.split(' ').eq(command.split_whitespace());
        let Some((_, step)) = shortcuts.iter().find(|(short, _)| matches(short)) else {
            let known = COMMANDS.into_iter().chain(shortcuts.iter().map(|(short, _)| *short));
            return Err(format!("there is no command `:{command}`; {}", suggest(command, known)));
        };
        self.session.act(step, Files::Allowed)
    }

    fn wait(&mut self, time: Duration) -> Result<(), String> {
        let until = self.session.after(time)?;
        while self.session.now() < until {
            self.session.wait(WAIT_SLICE.min(until - self.session.now()))?;
            self.report()?;
        }
        Ok(())
    }

    fn rewind(&mut self, time: Duration) -> Result<(), String> {
        let furthest = self.session.furthest();
        if time > furthest.elapsed() {
            return Err(format!("the session has only come as far as {furthest}"));
        }
        self.session.rewind(time.into());
        self.seen = self.session.log().newest();
        self.reported.clear();
        print(format!("[{}] rewound\n", self.session.now()))
    }

    fn save(&self, path: &Path) -> Result<(), String> {
        let saved = self.session.save()?;
        WholeFile::with(path, saved.text.as_bytes(), Readers::Anyone)
            .and_then(WholeFile::commit)
            .map_err(|error| error.message)?;
        print(format!("saved {}, digest {}\n", path.display(), saved.digest))
    }

    fn show_signals(&self, part: &str) -> Result<(), String> {
        let chosen = self.session.signals().filter(|(signal, _)| signal.name.contains(part));
        let lines: String = chosen
            .map(|(signal, value)| {
                format!("{} = {}\n", signal.name, self.session.show(signal, value))
            })
            .collect();
        if lines.is_empty() {
            return Err(format!("no signal has `{part}` in its name"));
        }
        print(lines)
    }

    fn show_tables(&mut self) -> Result<(), String> {
        self.session.inside().tables.iter().try_for_each(|table| {
            print(format!("{}\n", table.title))?;
            table.rows.iter().try_for_each(|(name, value)| print(format!("  {name:<16} {value}\n")))
        })
    }

    fn show_help(&self) -> Result<(), String> {
        print(HELP)?;
        let mut shortcuts = self.session.shortcuts().iter();
        shortcuts.try_for_each(|(short, step)| print(format!("  :{short:<15} :{step}\n")))
    }

    /// Prints what has happened since the last report.
    fn report(&mut self) -> Result<(), String> {
        let (log, mut text) = (self.session.log(), String::new());
        if log.has_dropped(Channel::Story, self.seen)
            || log.has_dropped(Channel::Console, self.seen)
        {
            text += "[some events are left out]\n";
        }
        for line in log.since(self.seen) {
            match line.channel {
                Channel::Console => writeln!(text, "{}", plain(&line.text)).ok(),
                Channel::Story => {
                    writeln!(text, "[{}] {}: {}", line.at, line.source, plain(&line.text)).ok()
                }
                _ => None,
            };
        }
        self.seen = log.newest();
        let mut tell_once = |name: &str, line: String| {
            if !self.reported.iter().any(|reported| reported == name) {
                writeln!(text, "{}", plain(&line)).ok();
                self.reported.push(name.to_owned());
            }
        };
        for broken in self.session.broken().chain(self.session.warnings()) {
            tell_once(
                broken.name,
                format!("[{}] {} broke: {}", broken.at, broken.name, broken.rule),
            );
        }
        for expectation in self.session.expectations() {
            if let Status::Failed(at) | Status::FailedAfterEnd(at) = expectation.status {
                tell_once(&expectation.text, format!("[{at}] {} broke", expectation.text));
            }
        }
        print(text)
    }
}
