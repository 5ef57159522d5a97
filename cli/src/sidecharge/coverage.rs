//! `run --coverage`, and the functions that `explore` reaches.

use std::path::Path;
use std::sync::Arc;

use sidetwin_firmware_bridge::emulator::{Emulator, OtaModule};
use sidetwin_firmware_bridge::{Coverage, FunctionTracer, LineCoverage};
use sidetwin_scenarios::campaign::Campaign;
use sidetwin_scenarios::{Firmware, InputError, Run, Scenario};
use sidetwin_sim_core::Sink;

use super::image;
use crate::image::ImageArgs;
use crate::output::{self, WholeFile};
use crate::run::Recording;

struct Lcov {
    /// That of the image, of the update engine, or of both.
    programs: Vec<Arc<Coverage>>,
    file: WholeFile,
}

fn no_lines(path: &Path) -> InputError {
    InputError::new(path.display(), "has no line numbers, which --coverage needs")
        .with_help("give the ELF file, built with -g".to_owned())
}

/// The image, ready to run, and the recording into `path` of its coverage and the `engine`'s.
pub fn begin(
    image: &ImageArgs,
    engine: Option<&Path>,
    path: &Path,
) -> Result<(Option<Firmware>, Box<dyn Recording>), InputError> {
    let (mut firmware, mut programs) = (None, Vec::new());
    if let Some(image_path) = &image.image {
        let file = image::read(image_path)?;
        let coverage = Coverage::of(&file).map(Arc::new).ok_or_else(|| no_lines(image_path))?;
        let emulator = Emulator::for_file(&file).with_coverage(coverage.clone());
        firmware = Some(image::firmware(&file, emulator, image.abi));
        programs.push(coverage);
    }
    if let Some(engine) = engine {
        programs.push(OtaModule::count_lines(engine)?.ok_or_else(|| no_lines(engine))?);
    }
    if programs.is_empty() {
        return Err(InputError::new("--coverage", "needs --image or --ota-engine"));
    }
    Ok((firmware, Box::new(Lcov { programs, file: WholeFile::create(path)? })))
}

impl Lcov {
    fn set_paused(&self, is_paused: bool) {
        for coverage in &self.programs {
            coverage.set_paused(is_paused);
        }
    }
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
        self.set_paused(false);
        None
    }

    fn end(&mut self, _: &Run<'_>) {
        self.set_paused(true);
    }

    fn finish(self: Box<Self>) -> Result<(), InputError> {
        let mut result = LineCoverage::default();
        for coverage in &self.programs {
            result.append(coverage.by_line());
        }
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
