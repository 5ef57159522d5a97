//! Scenario files as tests of `cargo test`.

use std::path::Path;

use libtest_mimic::{Arguments, Failed, Trial};
use sidetwin_reports::text;
use sidetwin_scenarios::{InputError, RunOptions, Setup, Source};
use sidetwin_sim_core::catch_abort;

use crate::{output, program, run};

fn check(source: &Source) -> Result<(), Failed> {
    let scenario = program::catalog().load(source, &Setup::default());
    let scenario = scenario.map_err(|error| output::describe(&error))?;
    let run = catch_abort(|| scenario.run(RunOptions::default(), None))
        .map_err(|abort| output::describe(&InputError::new(abort.place, abort.cause)))?;
    if run.passed() {
        return Ok(());
    }
    let repeat = run::shell_words(["cargo", "run", "--", "run", &source.origin]);
    Err(text::verdict(&run, &repeat).into())
}

pub fn main(folder: &Path) -> ! {
    #[cfg(feature = "sidecharge")]
    sidetwin_firmware_bridge::emulator::OtaModule::register();
    let sources = Source::read_all(folder).unwrap_or_else(|error| {
        output::complain(&error);
        std::process::exit(2)
    });
    let trial = |source: Source| Trial::test(source.origin.clone(), move || check(&source));
    libtest_mimic::run(&Arguments::from_args(), sources.into_iter().map(trial).collect()).exit()
}
