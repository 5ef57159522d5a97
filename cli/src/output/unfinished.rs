//! Temporary files, which must not outlast a process that a signal ends.

use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, Once, PoisonError};
use std::{fs, io, process};

use tempfile::NamedTempFile;

static PATHS: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn paths() -> MutexGuard<'static, Vec<PathBuf>> {
    PATHS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Makes a hidden file in `folder`, which [`exit`] removes unless it has been renamed.
pub fn create(
    folder: &Path,
    open: impl FnMut(&Path) -> io::Result<fs::File>,
) -> io::Result<NamedTempFile> {
    catch_signals();
    let mut paths = paths();
    paths.retain(|path| path.exists());
    let file = tempfile::Builder::new().prefix(".sidetwin-").make_in(folder, open)?;
    paths.push(file.path().to_owned());
    Ok(file)
}

/// Ends the process at once. That runs no destructor, so the files are removed here.
pub fn exit(status: u8) -> ! {
    // The lock is kept, so that no other thread begins a file.
    let paths = paths();
    for path in paths.iter() {
        fs::remove_file(path).ok();
    }
    process::exit(status.into())
}

/// From here on, SIGTERM calls [`exit`], and a write past `ulimit -f` fails as on a full disk.
/// SIGHUP is left alone, since catching it would undo `nohup`.
pub fn catch_signals() {
    static CAUGHT: Once = Once::new();
    // Without this, a signal still leaves no half-written file under a result's name.
    CAUGHT.call_once(|| _ = listen());
}

#[cfg(unix)]
fn listen() -> io::Result<()> {
    use tokio::signal::unix::{SignalKind, signal};

    /// Its number on Linux, macOS and the BSDs; tokio has no name for it.
    const SIGXFSZ: i32 = 25;
    /// The status that shells give a command ended by SIGTERM.
    const TERMINATED_STATUS: u8 = 143;

    let runtime = tokio::runtime::Builder::new_current_thread().enable_io().build()?;
    let handle = runtime.handle().clone();
    let _inside = handle.enter();
    // The thread comes first: a caught signal that nothing waits for would be lost.
    let (sender, receiver) = std::sync::mpsc::channel::<tokio::signal::unix::Signal>();
    std::thread::Builder::new().spawn(move || {
        if receiver.recv().is_ok_and(|mut stop| runtime.block_on(stop.recv()).is_some()) {
            exit(TERMINATED_STATUS);
        }
    })?;
    sender.send(signal(SignalKind::terminate())?).ok();
    // tokio's handler stays after its listener has gone.
    signal(SignalKind::from_raw(SIGXFSZ)).map(drop)
}

#[cfg(not(unix))]
fn listen() -> io::Result<()> {
    Ok(())
}
