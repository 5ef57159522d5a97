//! A folder in which a test runs commands.

use std::path::Path;
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

/// An empty folder to work in.
pub struct Desk(pub TempDir);

pub struct Output {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Desk {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        let path = self.0.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, contents).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    /// Runs a line in a real shell, with `sidetwin` on its path.
    pub fn shell(&self, line: &str) -> Output {
        self.shell_with_cache(line, &self.0.path().join("cache"))
    }

    /// The same, with the one cache that has the Python environment for Lambdas.
    pub fn python_shell(&self, line: &str) -> Output {
        self.shell_with_cache(line, Path::new(env!("CARGO_TARGET_TMPDIR")))
    }

    fn shell_with_cache(&self, line: &str, cache: &Path) -> Output {
        let folder = Path::new(env!("CARGO_BIN_EXE_sidetwin")).parent().unwrap();
        let path = format!("{}:{}", folder.display(), std::env::var("PATH").unwrap());
        let output = Command::new("sh")
            .args(["-c", line])
            .env("PATH", path)
            .env("XDG_CACHE_HOME", cache)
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

pub fn json_lines(text: &str) -> Vec<Value> {
    text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}
