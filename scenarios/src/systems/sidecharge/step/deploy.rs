//! The arguments of `Deploy`.

use std::ops::Range;

use sidetwin_platform::image::Header;
use sidetwin_sim_core::Duration;
use sidetwin_sim_core::setting::Invalid;

use super::super::images::Signature;

const MAX_STAGES: usize = 100;

/// When each stage of a rollout begins, and the homes that it adds. A share is rounded up, so
/// that no first stage is empty.
pub(super) fn staged(
    stages: &[(Duration, f64)],
    homes: u32,
) -> Result<Vec<(Duration, Range<u32>)>, Invalid> {
    let rises = stages.is_sorted_by(|earlier, later| earlier.0 < later.0 && earlier.1 < later.1);
    let in_range = stages.iter().all(|&(_, percent)| percent > 0.0 && percent <= 100.0);
    if !(1..=MAX_STAGES).contains(&stages.len()) || !rises || !in_range {
        let rule = "with rising times, and percentages that rise from above 0 to at most 100";
        return Err(Invalid::new(
            "stages",
            format!("`stages` takes 1 to {MAX_STAGES} (time, percent) pairs, {rule}"),
        ));
    }
    let mut reached = 0;
    let stage = |&(after, percent): &(Duration, f64)| {
        // In millionths, since 7 % of 100 is a hair over 7 in floating point.
        let end = (u64::from(homes) * (percent * 1e4).round() as u64).div_ceil(1_000_000) as u32;
        (after, std::mem::replace(&mut reached, end)..end)
    };
    Ok(stages.iter().map(stage).collect())
}

/// The version of a `Deploy`, if its arguments fit together.
pub(super) fn deployed_version(
    version: Option<u8>,
    file: Option<&[u8]>,
    changed_chunks: Option<usize>,
    signature: Option<Signature>,
) -> Result<u8, Invalid> {
    let stated =
        file.and_then(Header::parse).map(|header| header.version).filter(|&stated| stated != 0);
    match (file, version) {
        (None, None) => Err(Invalid::new("version", "`Deploy` needs a `version` or a `file`")),
        (None, _) if signature == Some(Signature::Included) => {
            Err(Invalid::new("signature", "only a `file` can include its signature"))
        }
        (Some(_), _) if changed_chunks.is_some() => Err(Invalid::new(
            "changed_chunks",
            "leave this out: the `file` decides which chunks change",
        )),
        (_, Some(version)) if stated.is_some_and(|stated| stated != version) => {
            Err(Invalid::new("version", "the file's own header gives another version"))
        }
        _ => Ok(version.or(stated).unwrap_or(0)),
    }
}
