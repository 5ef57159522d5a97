//! `sidetwin new --system`: a copy of the battery sensor's crate, under a name of its own.
//!
//! The copy needs sidetwin's source in order to build, so the example is read from there too.

use std::path::{Path, absolute};

use sidetwin_scenarios::{InputError, read_text};

use crate::{output, run};

const EXAMPLE_NAME: &str = "battery-sensor";
const EXAMPLE_DEPENDENCY: &str = r#"path = "../../cli""#;
const FILES: [&str; 12] = [
    ".gitignore",
    "Cargo.lock",
    "Cargo.toml",
    "README.md",
    "firmware/Cargo.toml",
    "firmware/src/lib.rs",
    "scenarios/quiet-day.ron",
    "scenarios/update.ron",
    "scenarios/update-under-loss.ron",
    "src/lib.rs",
    "src/main.rs",
    "tests/scenarios.rs",
];
/// Cargo keeps these for its own folders, or for Rust's libraries.
const RESERVED_NAMES: [&str; 8] =
    ["build", "deps", "examples", "incremental", "test", "std", "core", "alloc"];
const MAX_FILE_BYTES: u64 = 1 << 20;

pub fn write(folder: &Path, source: Option<&Path>) -> Result<(), InputError> {
    let built_from = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let source = source.unwrap_or(&built_from);
    let source = source.canonicalize().unwrap_or_else(|_| source.to_owned());
    let example = source.join("examples").join(EXAMPLE_NAME);
    if !example.is_dir() {
        let help = "name a checkout of sidetwin with --source".to_owned();
        let cause = "does not hold sidetwin's source, which the new crate builds against";
        return Err(InputError::new(source.display(), cause).with_help(help));
    }
    let name = package_name(folder, &read_text(&example.join("Cargo.lock"), MAX_FILE_BYTES)?);
    // A JSON string is a TOML string too.
    let dependency = format!("path = {}", serde_json::json!(source.join("cli").to_string_lossy()));
    let mut files = Vec::new();
    for file in FILES {
        let text = read_text(&example.join(file), MAX_FILE_BYTES)?;
        let text = text.replace(EXAMPLE_NAME, &name).replace(EXAMPLE_DEPENDENCY, &dependency);
        output::require_new(&folder.join(file))?;
        files.push((folder.join(file), text));
    }
    output::write_all(&files)?;
    output::print(format!(
        "Wrote the crate `{name}`, with a battery sensor to replace with your product. Try:\n  \
         {}\n  cargo test\n  cargo run -- explore scenarios/update.ron\n",
        run::shell_words(["cd", &folder.to_string_lossy()])
    ))
}

/// The folder's name, changed as far as Cargo needs. `lock_file` has the names that are taken.
fn package_name(folder: &Path, lock_file: &str) -> String {
    let folder = absolute(folder).unwrap_or_default();
    let name = folder.file_name().unwrap_or_default().to_string_lossy();
    let name = name.replace(|c: char| !c.is_ascii_alphanumeric() && c != '_', "-");
    let is_taken = name != EXAMPLE_NAME && lock_file.contains(&format!("name = \"{name}\"\n"));
    if name.starts_with(char::is_alphabetic) && !is_taken && !RESERVED_NAMES.contains(&&*name) {
        name
    } else {
        format!("twin-{}", name.trim_matches('-')).trim_end_matches('-').to_owned()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_folder_gives_a_name_that_cargo_takes() {
        for (folder, name) in [
            ("a/my_twin/", "my_twin"),
            ("Door lock", "Door-lock"),
            ("3d", "twin-3d"),
            ("test", "twin-test"),
            ("serde", "twin-serde"),
            ("/", "twin"),
            ("鍵", "twin"),
        ] {
            assert_eq!(package_name(Path::new(folder), "name = \"serde\"\n"), name);
        }
    }
}
