//! `sidetwin new --lambdas`: writes the file of `--lambdas` from a team's Terraform.

mod archive;
mod evaluate;
mod functions;
mod module;
mod text;
mod wiring;

use std::path::Path;

use sidetwin_reports::text::plain;
use sidetwin_scenarios::InputError;

use crate::output::{self, Readers, WholeFile};
use crate::run::command_line;

/// Without a `file`, the text is printed.
pub fn write(folder: &Path, file: Option<&Path>) -> Result<(), InputError> {
    file.map_or(Ok(()), output::require_new)?;
    let module = module::read(folder)?;
    let wiring = wiring::read(&evaluate::resources(&module), &module.folder);
    if wiring.functions.is_empty() {
        let cause = "has no `aws_lambda_function` for Python that can be read";
        let gaps = (!wiring.gaps.is_empty()).then(|| wiring.gaps.join("\n"));
        return Err(InputError::new(folder.display(), cause).with_help(gaps));
    }
    let home = file.and_then(Path::parent).unwrap_or(Path::new(""));
    let text = text::of(&wiring, home, &module.folder);
    match file {
        None => output::print(text)?,
        Some(path) => WholeFile::with(path, text.as_bytes(), Readers::Anyone)?.commit_new()?,
    }
    for gap in &wiring.gaps {
        output::note(format!("Could not read {}", plain(gap)));
    }
    if let Some(path) = file {
        let command = command_line(["run", "ota-delta", "--lambdas", &path.to_string_lossy()]);
        output::note(format!("Wrote {}. Read its comments, then try: {command}", path.display()));
    }
    Ok(())
}
