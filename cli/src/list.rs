//! `sidetwin list`.

use std::path::Path;

use sidetwin_reports::text::plain;
use sidetwin_scenarios::library::is_requirement;
use sidetwin_scenarios::{InputError, Setup, Source};
use sidetwin_sim_core::setting::suggest;

use crate::{Verdict, output, program, run};

/// Where a program without built-in scenarios looks for some.
const DEFAULT_FOLDER: &str = "scenarios";

#[derive(clap::Args)]
#[command(after_help = "Examples:\n  sidetwin list\n  sidetwin list NAME > mine.ron")]
pub struct Args {
    /// Print this scenario's text, to read or to copy
    name: Option<String>,
    /// List only the requirements: the scenarios that any correct app passes
    #[arg(long, conflicts_with = "name", hide = !cfg!(feature = "sidecharge"))]
    requirements: bool,
}

/// The program's built-in scenarios, or else those in the folder `scenarios`.
pub fn default_scenarios() -> Result<Vec<Source>, InputError> {
    let library = program::catalog().library();
    if !library.is_empty() {
        return Ok(library);
    }
    if Path::new(DEFAULT_FOLDER).is_dir() {
        return Source::read_all(Path::new(DEFAULT_FOLDER));
    }
    let cause =
        format!("has no built-in scenarios, and there is no folder `{DEFAULT_FOLDER}` here");
    let help =
        format!("name a file, or write one with `{}`", run::command_line(["new", "mine.ron"]));
    Err(InputError::new(program::name(), cause).with_help(help))
}

pub fn run(args: &Args) -> Verdict {
    let sources = default_scenarios()?;
    let names = || sources.iter().map(|source| source.origin.as_str());
    if let Some(name) = &args.name {
        let source = sources.iter().find(|source| source.origin == *name).ok_or_else(|| {
            InputError::new(name, "the library has no such scenario")
                .with_help(suggest(name, names()))
        })?;
        return output::print(&source.text).map(|()| true);
    }
    let width = names().map(str::len).max().unwrap_or(0);
    for source in sources.iter().filter(|source| !args.requirements || is_requirement(source)) {
        let mark = if is_requirement(source) { " (requirement)" } else { "" };
        let name = program::catalog().load(source, &Setup::default())?.name;
        let origin = plain(&source.origin).to_string();
        output::print(format!("{origin:width$}  {}{mark}\n", plain(&name)))?;
    }
    Ok(true)
}
