//! The Python processes: the worker, which holds moto's data, and the containers that it starts.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStdin, ChildStdout, Command, Stdio};

use include_dir::{Dir, include_dir};
use serde_json::{Value, json};
use tempfile::TempDir;

use super::code::Archive;
use super::environment::{Environment, last_lines};
use super::line::Line;
use super::protocol::{Call, Next, Reply};

static SOURCE: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/worker/sidetwin_worker");

/// The worker inherits no variable, so it never sees the user's credentials.
const VARIABLES: [(&str, &str); 12] = [
    ("AWS_ACCESS_KEY_ID", "sidetwin"),
    ("AWS_SECRET_ACCESS_KEY", "sidetwin"),
    ("AWS_SESSION_TOKEN", "sidetwin"),
    ("AWS_CONFIG_FILE", "/dev/null"),
    ("AWS_SHARED_CREDENTIALS_FILE", "/dev/null"),
    ("BOTO_CONFIG", "/dev/null"),
    ("AWS_EC2_METADATA_DISABLED", "true"),
    ("PATH", "/usr/bin:/bin"),
    ("PYTHONHASHSEED", "0"),
    // With no folder to search, time zones come from the pinned package.
    ("PYTHONTZPATH", ""),
    ("PYTHONUTF8", "1"),
    ("TZ", "UTC"),
];

/// So many of one service's answers are remembered.
const MOST_ANSWERS: usize = 256;
/// All jobs share one limit on open files, so each keeps the pipes to only so many containers.
const MOST_OPEN_LINES: usize = 4;

/// Its fields are dropped in order, so its pipes close before it is waited for.
pub(super) struct Worker {
    /// The containers' folders, by their numbers.
    containers: BTreeMap<u32, PathBuf>,
    /// The pipes to the containers that ran last, the latest last.
    open_lines: Vec<(u32, Line<File, File>)>,
    /// By service and call. Most invocations are idle timers, which ask the same thing each time.
    answers: BTreeMap<String, BTreeMap<Vec<u8>, Vec<u8>>>,
    line: Line<ChildStdin, ChildStdout>,
    _process: Process,
    folder: PathBuf,
    /// The worker removes the folder when it ends. This covers one that has died.
    _scratch: TempDir,
}

/// The worker ends its containers and itself once its input is closed.
struct Process(Child);

impl Drop for Process {
    fn drop(&mut self) {
        self.0.wait().ok();
    }
}

impl Worker {
    pub fn start(
        environment: &Environment,
        region: &str,
        archives: &[Archive],
    ) -> io::Result<Self> {
        let scratch = TempDir::with_prefix("sidetwin-lambdas-")?;
        let folder = scratch.path().canonicalize()?;
        let package = folder.join("source/sidetwin_worker");
        fs::create_dir_all(&package)?;
        for file in SOURCE.files() {
            fs::write(package.join(file.path()), file.contents())?;
        }
        for (number, archive) in archives.iter().enumerate() {
            archive.unpack(&task_folder(&folder, number))?;
        }
        let libraries = std::env::var_os("LD_LIBRARY_PATH").map(|it| ("LD_LIBRARY_PATH", it));
        let mut child = Command::new(&environment.python)
            .args(["-s", "-P", "-m", "sidetwin_worker"])
            .arg(&folder)
            .current_dir(&folder)
            .env_clear()
            .envs(VARIABLES)
            .envs([("AWS_REGION", region), ("AWS_DEFAULT_REGION", region)])
            .envs([("HOME", folder.join("home")), ("PYTHONPATH", folder.join("source"))])
            .envs(libraries)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(File::create(folder.join("log"))?)
            .spawn()?;
        let pipes = child.stdin.take().zip(child.stdout.take());
        let (requests, replies) = pipes.ok_or(io::ErrorKind::BrokenPipe)?;
        Ok(Self {
            containers: BTreeMap::new(),
            open_lines: Vec::new(),
            answers: BTreeMap::new(),
            line: Line::new(requests, replies),
            _process: Process(child),
            folder,
            _scratch: scratch,
        })
    }

    /// Where the archive at this position is unpacked.
    pub fn task_folder(&self, archive: usize) -> PathBuf {
        task_folder(&self.folder, archive)
    }

    /// Makes a request that may change any data. Gives the reply, or why there can be none.
    pub fn change(&mut self, request: &Value) -> Result<Reply, String> {
        self.answers.clear();
        self.ask(request, &[])
    }

    /// Lets moto carry out a handler's call. The reply's body is the answer for the handler.
    pub fn call_moto(&mut self, now_us: i64, call: &Call, is_stale: bool) -> Result<Reply, String> {
        let known = self.answers.get(&call.service).and_then(|known| known.get(&call.body));
        if let Some(answer) = known.filter(|_| !is_stale) {
            return Ok(Reply { body: answer.clone(), ..Reply::default() });
        }
        let request = json!({ "do": "call_moto", "now_us": now_us, "is_stale": is_stale });
        let reply = self.ask(&request, &call.body)?;
        let known = self.answers.entry(call.service.clone()).or_default();
        if !call.is_read() || known.len() >= MOST_ANSWERS {
            known.clear();
        }
        if reply.is_repeatable {
            known.insert(call.body.clone(), reply.body.clone());
        }
        Ok(reply)
    }

    /// Lets a container go on until it needs the twin again. Its first message starts it.
    pub fn resume(
        &mut self,
        (number, function): (u32, &str),
        message: &Value,
        body: &[u8],
    ) -> Result<Reply, String> {
        if !self.containers.contains_key(&number) {
            let started = self.ask(&json!({ "do": "start", "function": function }), &[])?;
            self.containers.insert(number, started.folder);
        }
        let mut line = self
            .take_line(number)
            .map_err(|error| format!("its pipes cannot be opened: {error}"))?;
        let Ok(reply) = line.exchange(message, body) else {
            let folder = self.containers[&number].to_string_lossy();
            let request = json!({ "do": "explain_death", "function": function, "folder": folder });
            return Err(self.ask(&request, &[])?.error.unwrap_or_default());
        };
        if self.open_lines.len() == MOST_OPEN_LINES {
            self.open_lines.remove(0);
        }
        self.open_lines.push((number, line));
        unless_unserved(reply)
    }

    /// Ends a container, without running any more of its handler.
    pub fn stop(&mut self, number: u32) {
        // This fails if it has never started or has died, and then there is nothing to end.
        self.take_line(number).and_then(|mut line| line.send(&json!({ "stop": true }), &[])).ok();
        self.containers.remove(&number);
    }

    pub fn stop_all(&mut self) {
        while let Some(&number) = self.containers.keys().next() {
            self.stop(number);
        }
    }

    fn take_line(&mut self, number: u32) -> io::Result<Line<File, File>> {
        match self.open_lines.iter().position(|(open, _)| *open == number) {
            Some(position) => Ok(self.open_lines.remove(position).1),
            None => Line::open(self.containers.get(&number).ok_or(io::ErrorKind::NotFound)?),
        }
    }

    fn ask(&mut self, request: &Value, body: &[u8]) -> Result<Reply, String> {
        let reply = self.line.exchange(request, body).map_err(|error| {
            let log = last_lines(&fs::read(self.folder.join("log")).unwrap_or_default());
            let cause = match error.kind() {
                _ if !log.is_empty() => log,
                io::ErrorKind::InvalidData => error.to_string(),
                _ => "it left no message".to_owned(),
            };
            format!("the Python worker has died: {cause}")
        })?;
        unless_unserved(reply)
    }
}

fn unless_unserved(reply: Reply) -> Result<Reply, String> {
    match reply {
        Reply { next: Some(Next::Unserved { cause }), .. } => Err(cause),
        reply => Ok(reply),
    }
}

fn task_folder(scratch: &Path, archive: usize) -> PathBuf {
    scratch.join(format!("tasks/{archive}"))
}
