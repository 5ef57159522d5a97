//! The binary, as a user runs it.

#[cfg(feature = "hardware")]
mod c_app;
mod campaign;
mod decode;
mod firmware;
mod fleet;
mod help;
mod limits;
mod outputs;
mod released;
mod replay;
mod reports;
mod run;
mod serve;
mod shell;

use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

/// An empty folder to work in.
struct Desk(TempDir);

struct Output {
    status: i32,
    stdout: String,
    stderr: String,
}

impl Desk {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::write(self.0.path().join(name), contents).unwrap();
    }

    fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    /// Runs a line in a real shell, with `sidetwin` on its path.
    fn shell(&self, line: &str) -> Output {
        let folder = std::path::Path::new(env!("CARGO_BIN_EXE_sidetwin")).parent().unwrap();
        let path = format!("{}:{}", folder.display(), std::env::var("PATH").unwrap());
        let output = Command::new("sh")
            .args(["-c", line])
            .env("PATH", path)
            .env("XDG_CACHE_HOME", self.0.path().join("cache"))
            .current_dir(&self.0)
            .output()
            .unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Output {
            status: output.status.code().unwrap(),
            stdout: text(output.stdout),
            stderr: text(output.stderr),
        }
    }
}

fn json_lines(text: &str) -> Vec<Value> {
    text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}
