//! `sidetwin list`.

use sidetwin_scenarios::{InputError, Scenario, Setup, library};
use sidetwin_sim_core::setting::suggest;

use crate::{Verdict, output};

#[derive(clap::Args)]
#[command(after_help = "Examples:\n  sidetwin list\n  sidetwin list ota-loss > mine.ron")]
pub struct Args {
    /// Print this scenario's text, to read or to copy
    name: Option<String>,
    /// List only the requirements: the scenarios that any correct SideCharge app passes
    #[arg(long, conflicts_with = "name")]
    requirements: bool,
}

pub fn run(args: &Args) -> Verdict {
    if let Some(name) = &args.name {
        let source = library::get(name).ok_or_else(|| {
            InputError::new(name, "the library has no such scenario")
                .with_help(suggest(name, library::names()))
        })?;
        return output::print(source.text).map(|()| true);
    }
    let width = library::names().iter().map(|name| name.len()).max().unwrap_or(0);
    for source in if args.requirements { library::requirements() } else { library::all() } {
        let mark = if library::is_requirement(&source) { " (requirement)" } else { "" };
        let scenario = Scenario::load(&source, &Setup::default())?;
        output::print(format!("{:width$}  {}{mark}\n", source.origin, scenario.name))?;
    }
    Ok(true)
}
