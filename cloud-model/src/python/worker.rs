//! The Python process, and the pipe to it.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStdout, Command, Stdio};

use include_dir::{Dir, include_dir};
use serde_json::Value;
use tempfile::TempDir;

use super::code::Archive;
use super::environment::{Environment, last_lines};
use super::protocol::{Next, Reply};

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

pub(super) struct Worker {
    child: Child,
    replies: BufReader<ChildStdout>,
    folder: PathBuf,
    /// The worker removes the folder when it ends. This covers one that has died.
    _scratch: TempDir,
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
        let replies = BufReader::new(child.stdout.take().ok_or(io::ErrorKind::BrokenPipe)?);
        Ok(Self { child, replies, folder, _scratch: scratch })
    }

    /// Where the archive at this position is unpacked.
    pub fn task_folder(&self, archive: usize) -> PathBuf {
        task_folder(&self.folder, archive)
    }

    /// Gives the reply, or why there can be none.
    pub fn ask(&mut self, request: &Value) -> Result<Reply, String> {
        match self.exchange(request) {
            Ok(Reply { next: Some(Next::Unserved { cause }), .. }) => Err(cause),
            Ok(reply) => Ok(reply),
            Err(error) => {
                let log = last_lines(&fs::read(self.folder.join("log")).unwrap_or_default());
                let cause = if log.is_empty() { error.to_string() } else { log };
                Err(format!("the Python worker has died: {cause}"))
            }
        }
    }

    fn exchange(&mut self, request: &Value) -> io::Result<Reply> {
        let requests = self.child.stdin.as_mut().ok_or(io::ErrorKind::BrokenPipe)?;
        requests.write_all(format!("{request}\n").as_bytes())?;
        let mut line = String::new();
        if self.replies.read_line(&mut line)? == 0 {
            return Err(io::Error::other("it left no message"));
        }
        Ok(serde_json::from_str(&line)?)
    }
}

fn task_folder(scratch: &Path, archive: usize) -> PathBuf {
    scratch.join(format!("tasks/{archive}"))
}

impl Drop for Worker {
    /// Waiting closes its input, upon which it ends its containers and itself.
    fn drop(&mut self) {
        self.child.wait().ok();
    }
}
