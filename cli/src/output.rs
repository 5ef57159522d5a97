//! Standard output, standard error and files, none of which may panic or be left half written.

pub mod unfinished;

use std::fmt::Display;
use std::fs::{self, File};
use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use miette::{GraphicalReportHandler, GraphicalTheme};
use sidetwin_scenarios::InputError;
use tempfile::{NamedTempFile, TempPath};

/// In place of a result's file, this name means standard output.
const STDOUT_NAME: &str = "-";

static STDOUT_IS_RESERVED: AtomicBool = AtomicBool::new(false);

/// Standard output. A reader that has gone, such as `head`, is no error.
struct Stdout;

impl Write for Stdout {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let mut stdout = io::stdout().lock();
        match stdout.write_all(bytes).and_then(|()| stdout.flush()) {
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(error),
            _ => Ok(bytes.len()),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Prints a result. If a file has taken standard output, it goes to standard error.
pub fn print(text: impl Display) -> Result<(), InputError> {
    if STDOUT_IS_RESERVED.load(Relaxed) {
        write!(io::stderr(), "{text}").ok();
        return Ok(());
    }
    Stdout
        .write_all(text.to_string().as_bytes())
        .map_err(|error| InputError::new("standard output", error))
}

fn is_stdout(path: &Path) -> bool {
    path.as_os_str() == STDOUT_NAME
}

/// Keeps standard output for the one of `results` that is `-`, if one is. `is_needed` says that
/// the command has other data for it.
pub fn reserve_stdout<'a>(
    results: impl IntoIterator<Item = &'a PathBuf>,
    is_needed: bool,
) -> Result<(), InputError> {
    match results.into_iter().filter(|path| is_stdout(path)).count() {
        0 => {}
        1 if !is_needed => STDOUT_IS_RESERVED.store(true, Relaxed),
        _ => return Err(InputError::new(STDOUT_NAME, "only one result can go to standard output")),
    }
    Ok(())
}

/// Prints a line of progress or advice on standard error.
pub fn note(text: impl Display) {
    writeln!(io::stderr(), "{text}").ok();
}

/// A message quotes its culprit, which can be megabytes long. The place is at its start, and the
/// cause at either end.
fn shortened(message: &str) -> String {
    const KEPT_BYTES: usize = 500;
    if message.len() <= 2 * KEPT_BYTES {
        return message.to_owned();
    }
    let head = &message[..message.floor_char_boundary(KEPT_BYTES)];
    format!("{head}...{}", &message[message.ceil_char_boundary(message.len() - KEPT_BYTES)..])
}

/// Shows bad input on standard error.
pub fn complain(error: &InputError) {
    note(describe(error));
}

/// Bad input in words, with the line that it is in.
pub fn describe(error: &InputError) -> String {
    let mut error = error.clone();
    error.message = shortened(&error.message);
    let coloured = io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none();
    let theme =
        if coloured { GraphicalTheme::unicode() } else { GraphicalTheme::unicode_nocolor() };
    let handler =
        GraphicalReportHandler::new_themed(theme).with_wrap_lines(false).with_context_lines(1);
    let mut text = String::new();
    match handler.render_report(&mut text, &error) {
        Ok(()) => text.trim_end().to_owned(),
        Err(_) => error.message,
    }
}

/// Who may read a new file.
#[derive(Clone, Copy, PartialEq)]
pub enum Readers {
    /// Whoever the umask allows.
    Anyone,
    /// Its owner alone, from the first byte on: it holds a key.
    #[cfg_attr(not(any(unix, feature = "sidecharge")), expect(dead_code))]
    Owner,
}

impl Readers {
    fn options(self) -> fs::OpenOptions {
        let mut options = File::options();
        #[cfg(unix)]
        if self == Self::Owner {
            std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
        }
        options
    }
}

/// Refuses to go on if `path` exists.
pub fn require_new(path: &Path) -> Result<(), InputError> {
    if path.exists() && !is_stdout(path) {
        return Err(InputError::new(path.display(), "exists already, and is left as it is"));
    }
    Ok(())
}

/// Refuses results that would replace an input, a scenario or each other. A forgotten file name
/// turns the next argument into the result.
pub fn require_harmless<'a>(
    results: impl IntoIterator<Item = &'a PathBuf>,
    inputs: impl IntoIterator<Item = &'a PathBuf>,
) -> Result<(), InputError> {
    let inputs: Vec<PathBuf> = inputs.into_iter().flat_map(fs::canonicalize).collect();
    let mut taken = Vec::new();
    // Devices and pipes are not replaced.
    for path in results.into_iter().filter(|path| path.is_file() || !path.exists()) {
        let target = fs::canonicalize(path).or_else(|_| std::path::absolute(path));
        let target = target.map_err(|error| unwritable(path, error))?;
        if inputs.contains(&target) {
            return Err(unwritable(path, "it is an input of this command"));
        } else if target.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("ron")) {
            return Err(unwritable(path, "`.ron` is for scenarios, not results"));
        } else if taken.contains(&target) {
            return Err(unwritable(path, "two options name it as their output"));
        }
        taken.push(target);
    }
    Ok(())
}

/// Refuses a result that could not be begun, so that a slip in its path costs no work.
pub fn require_writable(path: &Path) -> Result<(), InputError> {
    // Opening and closing a pipe would end its reader.
    let is_stream = path.exists() && !path.is_file() && !path.is_dir();
    if is_stream { Ok(()) } else { WholeFile::create(path).map(drop) }
}

/// Writes these files and their folders. All are written before any is put in place, so that a
/// full disk leaves no mixture.
pub fn write_all(files: &[(PathBuf, impl AsRef<[u8]>)]) -> Result<(), InputError> {
    let mut written = Vec::new();
    for (path, contents) in files {
        let folder = path.parent().unwrap_or(path);
        fs::create_dir_all(folder).map_err(|error| unwritable(folder, error))?;
        written.push(WholeFile::with(path, contents.as_ref(), Readers::Anyone)?);
    }
    written.into_iter().try_for_each(WholeFile::commit)
}

/// A file that appears under its name only once it is whole.
pub struct WholeFile {
    path: PathBuf,
    writer: BufWriter<Box<dyn Write + Send>>,
    /// `None` for a device or a pipe, which cannot be replaced and is written directly.
    temporary: Option<NamedTempFile>,
}

/// The error for a file that cannot be written.
pub fn unwritable(path: &Path, cause: impl Display) -> InputError {
    InputError::new(path.display(), format!("cannot be written: {cause}"))
}

impl WholeFile {
    /// Starts the file. Call this before long work, so that a bad path is found first.
    pub fn create(path: &Path) -> Result<Self, InputError> {
        Self::create_for(path, Readers::Anyone)
    }

    /// Starts a file that holds `bytes`. A full disk shows here, before any file of a set is
    /// put in place.
    pub fn with(path: &Path, bytes: &[u8], readers: Readers) -> Result<Self, InputError> {
        let mut file = Self::create_for(path, readers)?;
        file.write_all(bytes)
            .and_then(|()| file.flush())
            .map_err(|error| unwritable(path, error))?;
        Ok(file)
    }

    fn create_for(path: &Path, readers: Readers) -> Result<Self, InputError> {
        // Through a link, the file that it points at is replaced.
        let target = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
        let open = || -> io::Result<(Box<dyn Write + Send>, _)> {
            if is_stdout(path) {
                STDOUT_IS_RESERVED.store(true, Relaxed);
                return Ok((Box::new(Stdout), None));
            } else if fs::metadata(path).is_ok_and(|existing| !existing.is_file()) {
                return Ok((Box::new(File::options().write(true).open(path)?), None));
            }
            let create = |name: &Path| readers.options().write(true).create_new(true).open(name);
            let temporary = unfinished::create(target.parent().unwrap_or(&target), create)?;
            Ok((Box::new(temporary.as_file().try_clone()?), Some(temporary)))
        };
        let (file, temporary) = open().map_err(|error| unwritable(path, error))?;
        Ok(Self { path: target, writer: BufWriter::new(file), temporary })
    }

    /// Writes `text` as the whole file, and puts that in place.
    pub fn commit_text(self, text: impl Display) -> Result<(), InputError> {
        self.commit_with(|file| write!(file, "{text}"))
    }

    /// Lets `write` fill the file, and puts that in place.
    pub fn commit_with(
        mut self,
        write: impl FnOnce(&mut Self) -> io::Result<()>,
    ) -> Result<(), InputError> {
        write(&mut self).map_err(|error| unwritable(&self.path, error))?;
        self.commit()
    }

    /// Puts the file in place, over any that is there.
    pub fn commit(self) -> Result<(), InputError> {
        self.finish(|temporary, path| temporary.persist(path))
    }

    /// Puts the file in place, unless one is there.
    pub fn commit_new(self) -> Result<(), InputError> {
        self.finish(|temporary, path| temporary.persist_noclobber(path))
    }

    fn finish(
        mut self,
        rename: fn(TempPath, &Path) -> Result<(), tempfile::PathPersistError>,
    ) -> Result<(), InputError> {
        let written = self.writer.flush().and_then(|()| match self.temporary {
            Some(temporary) => {
                temporary.as_file().sync_all()?;
                rename(temporary.into_temp_path(), &self.path).map_err(|failure| failure.error)
            }
            None => Ok(()),
        });
        written.map_err(|error| unwritable(&self.path, error))
    }
}

impl Write for WholeFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }
}
