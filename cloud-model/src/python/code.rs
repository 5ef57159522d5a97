//! Reads the files of a function's archive.

use std::collections::BTreeMap;
use std::path::{Component, Path, PathBuf};
use std::{fs, io};

use sidetwin_sim_core::setting::Invalid;

use super::file::Function;

/// Lambda's own limit on an unpacked archive.
const MOST_BYTES: u64 = 250 << 20;
/// A link that leads back into its own folder ends here.
const MOST_DEPTH: usize = 32;

/// The files, by their paths in the archive.
#[derive(Default, PartialEq)]
pub(super) struct Archive {
    files: BTreeMap<PathBuf, Vec<u8>>,
    size_bytes: u64,
}

/// What lies beside source code and is never packed with it.
fn is_clutter(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    name.starts_with('.')
        || name.ends_with(".zip")
        || name.contains(".tfstate")
        || ["__pycache__", "node_modules"].contains(&&*name)
        || ["pyvenv.cfg", "CACHEDIR.TAG"].iter().any(|mark| path.join(mark).exists())
}

impl Archive {
    /// Reads the archive of `function`, whose files are under `code`.
    pub fn read(function: &Function, code: &Path) -> Result<Self, Invalid> {
        let folder = function.code.as_ref().map_or_else(|| code.to_owned(), |own| code.join(own));
        let mut archive = Self::default();
        let mut add = |field: String, name: &Path, source: &Path| {
            if !name.components().all(|part| matches!(part, Component::Normal(_))) {
                let cause = format!("`{}` is no path inside an archive", name.display());
                return Err(Invalid::new(field, cause));
            }
            archive.add(name, source).map_err(|(path, error)| {
                Invalid::new(field, format!("{} cannot be read: {error}", path.display()))
            })
        };
        match &function.files {
            None => add("code".to_owned(), Path::new(""), &folder)?,
            Some(names) => {
                for (index, name) in names.iter().enumerate() {
                    add(format!("files.{index}"), Path::new(name), &folder.join(name))?;
                }
            }
        }
        for (name, source) in &function.renamed {
            add("renamed".to_owned(), Path::new(name), &folder.join(source))?;
        }
        let module = function.handler.rsplit_once('.').unwrap_or_default().0.replace('.', "/");
        let paths = [format!("{module}.py"), format!("{module}/__init__.py")];
        if !paths.iter().any(|path| archive.files.contains_key(Path::new(path))) {
            let cause = match function.files {
                Some(_) => format!("`files` lacks {module}.py, which this handler is in"),
                None => format!("there is no {}", folder.join(&paths[0]).display()),
            };
            return Err(Invalid::new("handler", cause));
        }
        Ok(archive)
    }

    fn add(&mut self, name: &Path, source: &Path) -> Result<(), (PathBuf, io::Error)> {
        let failed = |error| (source.to_owned(), error);
        let metadata = source.metadata().map_err(failed)?;
        self.size_bytes += metadata.len();
        if self.size_bytes > MOST_BYTES || name.components().count() > MOST_DEPTH {
            return Err(failed(io::Error::other("the archive is over Lambda's limit of 250 MB")));
        }
        if metadata.is_file() {
            self.files.insert(name.to_owned(), fs::read(source).map_err(failed)?);
        } else if metadata.is_dir() {
            for entry in fs::read_dir(source).map_err(failed)? {
                let entry = entry.map_err(failed)?;
                // A link that leads nowhere is left out.
                if !is_clutter(&entry.path()) && entry.path().exists() {
                    self.add(&name.join(entry.file_name()), &entry.path())?;
                }
            }
        }
        Ok(())
    }

    pub fn unpack(&self, folder: &Path) -> io::Result<()> {
        for (name, bytes) in &self.files {
            let path = folder.join(name);
            fs::create_dir_all(path.parent().unwrap_or(folder))?;
            fs::write(path, bytes)?;
        }
        Ok(())
    }
}
