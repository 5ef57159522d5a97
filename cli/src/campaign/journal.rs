//! Keeps each finished job in the user's cache folder, so that the same command can resume.

use std::fs::{self, File};
use std::io::{self, Read, Seek, Write};
use std::path::PathBuf;
use std::sync::Mutex;
use std::time::UNIX_EPOCH;

use sidetwin_scenarios::campaign::{Header, Record, Results};

use crate::output;

/// Empty if no file can be kept; the work goes on without one.
#[derive(Default)]
pub struct Journal {
    path: Option<PathBuf>,
    /// `None` after a failed write too. What was written before it still counts.
    file: Mutex<Option<File>>,
}

fn path_for(header: &Header) -> io::Result<PathBuf> {
    let variable =
        |name| std::env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
    let cache = variable("XDG_CACHE_HOME")
        .or_else(|| variable("LOCALAPPDATA"))
        .or_else(|| Some(variable("HOME")?.join(".cache")));
    let folder = cache.ok_or_else(|| io::Error::other("there is no home folder"))?.join("sidetwin");
    fs::create_dir_all(&folder)?;
    // A rebuilt sidetwin may hold other firmware, so it does not take up an older one's work.
    let built = fs::metadata(std::env::current_exe()?)?.modified()?;
    let built_ms = built.duration_since(UNIX_EPOCH).unwrap_or_default().as_millis();
    let shard = header.shard.to_string().replace('/', "of");
    Ok(folder.join(format!("{}-{shard}-{built_ms}.jsonl", header.campaign)))
}

/// Cuts off the half line that a killed process or a full disk leaves, and gives the rest.
fn keep_whole_lines(file: &mut File) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    file.rewind()?;
    file.read_to_end(&mut bytes)?;
    bytes.truncate(bytes.iter().rposition(|&byte| byte == b'\n').map_or(0, |last| last + 1));
    file.set_len(bytes.len() as u64)?;
    Ok(bytes)
}

fn open(header: &Header) -> io::Result<(PathBuf, File, Vec<Record>)> {
    output::unfinished::catch_signals();
    let path = path_for(header)?;
    let mut file = File::options().read(true).append(true).create(true).open(&path)?;
    file.try_lock().map_err(|_| io::Error::other("the same command is running already"))?;
    let bytes = keep_whole_lines(&mut file)?;
    let earlier = str::from_utf8(&bytes).ok().and_then(|text| Results::parse("", text).ok());
    if earlier.is_none() {
        file.set_len(0)?;
        file.write_all(header.line().as_bytes()).inspect_err(|_| _ = fs::remove_file(&path))?;
    }
    Ok((path, file, earlier.map_or_else(Vec::new, |results| results.records)))
}

fn warn(error: &io::Error) {
    output::note(format!("Warning: this cannot be resumed if interrupted: {error}"));
}

impl Journal {
    /// The journal of this shard, and the records that it holds already, in order.
    pub fn open(header: &Header) -> (Self, Vec<Record>) {
        match open(header).inspect_err(warn) {
            Ok((path, file, records)) => {
                (Self { path: Some(path), file: Mutex::new(Some(file)) }, records)
            }
            Err(_) => (Self::default(), Vec::new()),
        }
    }

    pub fn add(&self, record: &Record) {
        let line = record.line();
        let fails = |file: &mut File| file.write_all(line.as_bytes()).inspect_err(warn).is_err();
        if let Some(mut file) = self.file.lock().ok().and_then(|mut kept| kept.take_if(fails)) {
            keep_whole_lines(&mut file).ok();
        }
    }

    pub fn is_kept(&self) -> bool {
        self.file.lock().is_ok_and(|kept| kept.is_some())
    }

    /// The work is done.
    pub fn remove(self) {
        if let Some(path) = &self.path {
            fs::remove_file(path).ok();
        }
    }
}
