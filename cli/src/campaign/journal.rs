//! Keeps each finished job in the user's cache folder, so that the same command can resume.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::PathBuf;
use std::sync::Mutex;
use std::time::UNIX_EPOCH;

use sidetwin_scenarios::campaign::{Header, Record, Results};

use crate::output;

/// Empty if no file can be kept; the work goes on without one.
pub struct Journal(Mutex<Option<(PathBuf, File)>>);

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

fn open(header: &Header) -> io::Result<(PathBuf, File, Vec<Record>)> {
    let path = path_for(header)?;
    let mut file = File::options().read(true).append(true).create(true).open(&path)?;
    file.try_lock().map_err(|_| io::Error::other("the same command is running already"))?;
    let mut bytes = Vec::new();
    file.read_to_end(&mut bytes)?;
    // A process that was killed may have left half a line.
    bytes.truncate(bytes.iter().rposition(|&byte| byte == b'\n').map_or(0, |last| last + 1));
    let earlier = str::from_utf8(&bytes).ok().and_then(|text| Results::parse("", text).ok());
    file.set_len(if earlier.is_some() { bytes.len() as u64 } else { 0 })?;
    if earlier.is_none() {
        file.write_all(header.line().as_bytes())?;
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
            Ok((path, file, records)) => (Self(Mutex::new(Some((path, file)))), records),
            Err(_) => (Self(Mutex::new(None)), Vec::new()),
        }
    }

    pub fn add(&self, record: &Record) {
        let line = record.line();
        if let Ok(mut kept) = self.0.lock() {
            kept.take_if(|(_, file)| file.write_all(line.as_bytes()).inspect_err(warn).is_err());
        }
    }

    pub fn is_kept(&self) -> bool {
        self.0.lock().is_ok_and(|kept| kept.is_some())
    }

    /// The work is done.
    pub fn remove(self) {
        if let Ok(Some((path, _))) = self.0.into_inner() {
            fs::remove_file(path).ok();
        }
    }
}
