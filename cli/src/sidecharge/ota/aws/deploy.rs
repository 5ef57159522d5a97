//! `ota deploy`.

use std::io::{self, IsTerminal, Write};

use sidetwin_firmware_bridge::AppImage;
use sidetwin_firmware_bridge::estimate::Signing;
use sidetwin_operator::{BASELINE_KEY, Error, MISPLACED_BASELINE_KEY, Object, image_key};
use sidetwin_reports::text::plain;
use sidetwin_scenarios::InputError;

use super::connection::{Fleet, explain, listed};
use super::preview::{self, print_row};
use super::release::Release;
use super::{baseline, counted, watch};
use crate::sidecharge::ota::{DeployArgs, Place};
use crate::{Verdict, output};

struct Deploy<'a> {
    place: &'a Place,
    args: &'a DeployArgs,
    release: Release,
    fleet: Fleet,
    /// Where the image goes in the bucket.
    key: String,
}

pub fn run(place: &Place, args: &DeployArgs) -> Verdict {
    // The twin reads the image from a temporary file.
    output::unfinished::catch_signals();
    let release = Release::read(args)?;
    let (fleet, key) = (Fleet::find(place, &[])?, image_key(release.version));
    let deploy = Deploy { place, args, release, fleet, key };
    deploy.require_no_session()?;
    let existing = deploy.require_free_key()?;
    let baseline = deploy.object(BASELINE_KEY)?;
    if !deploy.preview(baseline.as_ref())? {
        output::note(deploy.why_it_may_fail());
        return Ok(false);
    }
    if args.dry_run {
        output::print("This is a dry run. Nothing was uploaded\n")?;
        return Ok(true);
    }
    if !args.yes && !confirm()? {
        output::print("Nothing was uploaded\n")?;
        return Ok(false);
    }
    deploy.upload(baseline.as_ref(), existing.as_ref())?;
    if args.watch.watch {
        return watch::after_upload(place, &deploy.fleet, &deploy.key, args.watch.interval);
    }
    output::print(format!("Watch the update with `{}`\n", place.command(&["status", "--watch"])))?;
    Ok(true)
}

fn confirm() -> Result<bool, InputError> {
    if !io::stdin().is_terminal() {
        let cause = "is not a terminal, so nobody can be asked; nothing was uploaded";
        let help = "give --yes to upload without asking, or --dry-run".to_owned();
        return Err(InputError::new("standard input", cause).with_help(help));
    }
    write!(io::stderr(), "Upload it, and so start the update? [y/N] ").ok();
    let mut answer = String::new();
    io::stdin().read_line(&mut answer).map_err(|error| InputError::new("standard input", error))?;
    Ok(["y", "yes"].contains(&answer.trim().to_lowercase().as_str()))
}

impl Deploy<'_> {
    fn object(&self, key: &str) -> Result<Option<Object>, InputError> {
        self.fleet.account.object(&self.place.bucket, key).map_err(explain)
    }

    /// An upload names no device, so a session of any device stands in its way.
    fn require_no_session(&self) -> Result<(), InputError> {
        let sessions = self.fleet.sessions()?;
        if sessions.is_empty() {
            return Ok(());
        }
        let [watch, abort] =
            [&["status", "--watch"][..], &["abort"][..]].map(|it| self.place.command(it));
        let devices = listed(sessions.iter().map(|session| &session.device));
        Err(InputError::new(devices, "an update session is still open; nothing was uploaded")
            .with_help(format!("wait for it with `{watch}`, or end it with `{abort}`")))
    }

    /// What the upload would replace. Uploading the same bytes again is how to try again.
    fn require_free_key(&self) -> Result<Option<Object>, InputError> {
        let existing = self.object(&self.key)?;
        if existing.as_ref().is_none_or(|object| object.bytes == self.release.image.bytes) {
            return Ok(existing);
        }
        let url = self.place.url(&self.key);
        if !self.args.overwrite {
            let help = "build it with a higher version, or give --overwrite".to_owned();
            return Err(InputError::new(url, "holds another image already").with_help(help));
        }
        output::note(format!(
            "Warning: {url} holds another image. A sender Lambda that is still warm may send that one"
        ));
        Ok(existing)
    }

    /// Shows what would happen, and tells whether the update can succeed.
    fn preview(&self, baseline: Option<&Object>) -> Result<bool, InputError> {
        let (image, url) = (&self.release.image, self.place.url(BASELINE_KEY));
        let old = baseline.and_then(|object| AppImage::parse(&url, &object.bytes).ok());
        if let Some(old) = old.as_ref().filter(|old| old.header.abi != image.header.abi) {
            let (abi, old_abi) = (image.header.abi, old.header.abi);
            let cause = format!(
                "has ABI {abi} and the baseline has ABI {old_abi}, so the devices could not run it"
            );
            let help = format!(
                "if their platform has changed, set the baseline with `{}`",
                self.place.command(&["baseline", "IMAGE"])
            );
            return Err(InputError::new(self.args.image.display(), cause).with_help(help));
        }
        if baseline.is_some() && old.is_none() && !self.args.full {
            let set = self.place.command(&["baseline", "IMAGE"]);
            let help = format!("replace it with `{set}`, or give --full");
            return Err(InputError::new(url, "is not an app image").with_help(help));
        }
        preview::print_release(self.args, &self.release)?;
        self.print_destination()?;
        let fate = if self.args.full && baseline.is_some() { "; --full removes it" } else { "" };
        let described = baseline::describe(baseline.map(|object| &object.bytes[..]));
        print_row("Baseline", format!("{described}{fate}"))?;
        let old = old.filter(|_| !self.args.full);
        preview::print_delta(old.as_ref(), image)?;
        if let Some(baseline) = baseline.filter(|_| !self.args.full) {
            self.warn_of(baseline);
        }
        preview::print_estimate(old.as_ref(), &self.release, &self.args.overrides)
    }

    fn print_destination(&self) -> Result<(), InputError> {
        let Fleet { account, devices, .. } = &self.fleet;
        print_row(
            "Upload",
            format!("to {} in {}", self.place.url(&self.key), plain(account.region())),
        )?;
        if devices.len() == 1 {
            return print_row("Device", listed(devices));
        }
        let count = counted(devices.len() as u64, "device", "devices");
        print_row("Devices", format!("{count}; the sender Lambda decides which of them get it"))
    }

    fn warn_of(&self, baseline: &Object) {
        if baseline.bytes == self.release.image.bytes {
            output::note(
                "Warning: the baseline is this very image, so the devices should have it already",
            );
        }
        // This only adds advice, so a failure to read it stops nothing.
        if let Ok(Some(copy)) = self.object(MISPLACED_BASELINE_KEY)
            && copy.modified_s > baseline.modified_s
            && copy.bytes != baseline.bytes
        {
            output::note(format!(
                "Warning: the baseline seems out of date, since a device accepted {} later. Set it with `{}`",
                self.place.url(MISPLACED_BASELINE_KEY),
                self.place.command(&["baseline", "IMAGE"])
            ));
        }
    }

    fn why_it_may_fail(&self) -> String {
        let mut text =
            "The update never succeeds in the twin, so nothing was uploaded. Check:".to_owned();
        if matches!(self.release.signing, Signing::Checked(_)) {
            text += "\n  - that the image was signed with the key of --public-key";
        }
        if !self.args.overrides.is_empty() {
            text += "\n  - that the link of --set can carry an update";
        }
        if self.release.is_signed() {
            text += "\n  - the size: a signed image has at most 16,384 bytes";
        }
        text + "\n  - the size: a delta's image has at most 15,360 bytes; a larger one needs --full"
    }

    fn upload(
        &self,
        baseline: Option<&Object>,
        existing: Option<&Object>,
    ) -> Result<(), InputError> {
        let (account, bucket) = (&self.fleet.account, &self.place.bucket);
        // The estimate and the question take time, in which somebody else may have deployed.
        self.require_no_session()?;
        let (latest, url) = (self.object(BASELINE_KEY)?, self.place.url(BASELINE_KEY));
        if latest.as_ref().map(|object| &object.bytes) != baseline.map(|object| &object.bytes) {
            let help = "run the command again, to see the new delta".to_owned();
            return Err(
                InputError::new(url, "has just changed; nothing was uploaded").with_help(help)
            );
        }
        if self.args.full && baseline.is_some() {
            account.remove_baseline(bucket).map_err(explain)?;
            output::print(format!("Removed {url}\n"))?;
        }
        let (bytes, is_signed) = (&self.release.image.bytes, self.release.is_signed());
        match account.put_image(bucket, &self.key, bytes, is_signed, existing) {
            Ok(()) => output::print(format!("Uploaded {}\n", self.place.url(&self.key))),
            Err(error @ Error::Unreachable(_)) => {
                let status = self.place.command(&["status"]);
                let help = format!("the image may have arrived all the same; see `{status}`");
                Err(explain(error).with_help(help))
            }
            Err(error) => Err(explain(error)),
        }
    }
}
