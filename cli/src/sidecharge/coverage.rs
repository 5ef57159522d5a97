//! `run --coverage`, and the functions that `explore` reaches.

use std::path::Path;
use std::sync::Arc;

use sidetwin_firmware_bridge::emulator::Emulator;
use sidetwin_firmware_bridge::{Coverage, FunctionTracer};
use sidetwin_scenarios::campaign::Campaign;
use sidetwin_scenarios::{Firmware, InputError, Run, Scenario};
use sidetwin_sim_core::Sink;

use super::image;
use crate::output::{self, WholeFile};
use crate::run::Recording;

struct Lcov {
    coverage: Arc<Coverage>,
    file: WholeFile,
}

/// The image at `image_path`, ready to run, and the recording of its coverage into `path`.
pub fn begin(
    image_path: &Path,
    abi: Option<u32>,
    path: &Path,
) -> Result<(Firmware, Box<dyn Recording>), InputError> {
    let file = image::read(image_path)?;
    let coverage = Coverage::of(&file).map(Arc::new).ok_or_else(|| {
        InputError::new(image_path.display(), "has no line numbers, which --coverage needs")
            .with_help("give the ELF file, built with -g".to_owned())
    })?;
    let emulator = Emulator::for_file(&file).with_coverage(coverage.clone());
    let recording = Lcov { coverage, file: WholeFile::create(path)? };
    Ok((image::firmware(&file, emulator, abi), Box::new(recording)))
}

/// Makes `campaign` record the functions that it reaches, if it explores an image with symbols.
pub fn trace_functions(mut campaign: Campaign) -> Result<Campaign, InputError> {
    if let (Some(path), Some(_)) = (&campaign.request.image, campaign.explored_scenario())
        && let Some(tracer) = FunctionTracer::of(image::read_quietly(path)?)
    {
        campaign.set_tracer(Arc::new(tracer));
    }
    Ok(campaign)
}

impl Recording for Lcov {
    fn begin(&mut self, _: &Scenario, _: u64) -> Option<&mut dyn Sink> {
        self.coverage.set_paused(false);
        None
    }

    fn end(&mut self, _: &Run<'_>) {
        self.coverage.set_paused(true);
    }

    fn finish(self: Box<Self>) -> Result<(), InputError> {
        let result = self.coverage.by_line();
        self.file.commit_text(&result.lcov)?;
        let mut summary = format!("coverage: {} of {} lines ran", result.lines_hit, result.lines);
        if let count @ 1.. = result.missing_files.len() {
            summary +=
                &format!("; {count} source files are not on this computer, and are left out");
        }
        output::note(summary);
        Ok(())
    }
}
