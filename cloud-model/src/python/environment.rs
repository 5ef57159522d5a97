//! The pinned Python environment, which is made in the user's cache on first use.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use sha2::{Digest, Sha256};

use super::error::Error;

const PINS: &str = include_str!("../../worker/requirements.txt");
const OLDEST_PYTHON: [u32; 2] = [3, 11];
const DESCRIBE_ITSELF: &str =
    "import json, sys; print(json.dumps([sys.version_info[:2], sys.base_prefix, sys.path]))";
/// So many of a failed command's last lines are shown.
const SHOWN_LINES: usize = 6;

#[derive(Clone)]
pub(super) struct Environment {
    pub python: PathBuf,
    /// Where handlers find the team's own packages.
    pub search_path: Vec<PathBuf>,
}

fn failed(path: &Path) -> impl Fn(io::Error) -> Error {
    move |error| Error::Environment(format!("{}: {error}", path.display()))
}

pub(super) fn last_lines(output: &[u8]) -> String {
    let text = String::from_utf8_lossy(output);
    let lines: Vec<&str> = text.lines().filter(|line| !line.trim().is_empty()).collect();
    lines[lines.len().saturating_sub(SHOWN_LINES)..].join("\n")
}

fn run(command: &mut Command) -> Result<Vec<u8>, Error> {
    let program = PathBuf::from(command.get_program());
    let output = command.stdin(Stdio::null()).output().map_err(failed(&program))?;
    if !output.status.success() {
        let said = last_lines(&[output.stdout, output.stderr].concat());
        return Err(Error::Environment(format!("{} failed:\n{said}", program.display())));
    }
    Ok(output.stdout)
}

fn cache_folder() -> Result<PathBuf, Error> {
    let absolute = |name| std::env::var_os(name).map(PathBuf::from).filter(|it| it.is_absolute());
    let cache = absolute("XDG_CACHE_HOME").or_else(|| Some(absolute("HOME")?.join(".cache")));
    let cause = || Error::Environment("neither XDG_CACHE_HOME nor HOME is set".to_owned());
    Ok(cache.ok_or_else(cause)?.join("sidetwin"))
}

/// The folder for `key`, which `fill` has filled, now or in an earlier process.
fn cached(
    (kind, key): (&str, &[&[u8]]),
    fill: impl FnOnce(&Path) -> Result<(), Error>,
) -> Result<PathBuf, Error> {
    let cache = cache_folder()?;
    let hash = hex::encode(&Sha256::digest(key.join(&0))[..8]);
    let folder = cache.join(format!("{kind}-{hash}"));
    // The mark is made last, so an interrupted installation is done again.
    let mark = folder.join("installed");
    if mark.exists() {
        return Ok(folder);
    }
    fs::create_dir_all(&cache).map_err(failed(&cache))?;
    let lock = File::create(folder.with_extension("lock")).map_err(failed(&cache))?;
    lock.lock().map_err(failed(&cache))?;
    if !mark.exists() {
        let notice = format!("Installing Python packages in {}, once", folder.display());
        writeln!(io::stderr(), "{notice}").ok();
        if folder.exists() {
            fs::remove_dir_all(&folder).map_err(failed(&folder))?;
        }
        fs::create_dir(&folder).map_err(failed(&folder))?;
        fill(&folder)?;
        fs::write(&mark, "").map_err(failed(&mark))?;
    }
    Ok(folder)
}

fn pip_install(python: &Path, requirements: &Path) -> Command {
    let mut pip = Command::new(python);
    pip.args(["-I", "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]);
    pip.args(["--no-input", "--requirement"]).arg(requirements);
    pip
}

impl Environment {
    /// Finds or makes the environment for the interpreter `named`, or else for `python3`.
    pub fn prepare(named: Option<&Path>, requirements: Option<&Path>) -> Result<Self, Error> {
        if !cfg!(unix) {
            return Err(Error::Environment("the worker needs Linux or macOS".to_owned()));
        }
        let base = named.unwrap_or(Path::new("python3"));
        let unfit = |cause| Error::Environment(format!("{} {cause}", base.display()));
        let described = run(Command::new(base).args(["-I", "-c", DESCRIBE_ITSELF]))?;
        let (version, prefix, own_path): ([u32; 2], String, Vec<PathBuf>) =
            serde_json::from_slice(&described).map_err(|_| unfit("is not Python".to_owned()))?;
        let [major, minor] = version;
        if version < OLDEST_PYTHON {
            let advice = "name 3.11 or later in the field `python`";
            return Err(unfit(format!("is Python {major}.{minor}; {advice}")));
        }
        let interpreter = format!("{major}.{minor} {prefix}");
        let folder = cached(("python", &[interpreter.as_bytes(), PINS.as_bytes()]), |folder| {
            run(Command::new(base).args(["-I", "-m", "venv"]).arg(folder))?;
            let pins = folder.join("requirements.txt");
            fs::write(&pins, PINS).map_err(failed(&pins))?;
            run(&mut pip_install(&folder.join("bin/python"), &pins)).map(drop)
        })?;
        let (python, mut search_path) = (folder.join("bin/python"), Vec::new());
        if let Some(path) = requirements {
            let text = fs::read(path).map_err(failed(path))?;
            search_path.push(cached(("packages", &[interpreter.as_bytes(), &text]), |folder| {
                run(pip_install(&python, path).arg("--target").arg(folder)).map(drop)
            })?);
        }
        if named.is_some() {
            search_path.extend(own_path);
        }
        Ok(Self { python, search_path })
    }
}
