//! `sidetwin ota`: the options, which every build has. The work is in the module `aws`.
#![cfg_attr(not(feature = "aws"), allow(dead_code))]

#[cfg(feature = "aws")]
mod aws;

use std::path::PathBuf;

use clap::value_parser;
use sidetwin_scenarios::Override;
use sidetwin_sim_core::Duration;

#[cfg(feature = "aws")]
pub use self::aws::run;

const USUAL_BUCKET: &str = "evse-ota-firmware-dev";

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  sidetwin ota deploy build/app.signed.bin --profile prod
  sidetwin ota status --watch

These commands need a sidetwin that was built with `--features aws`.")]
pub struct Args {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    place: Place,
}

/// Which account, and where in it.
#[derive(clap::Args)]
#[command(next_help_heading = "AWS account")]
struct Place {
    /// The AWS profile [default: as the AWS CLI finds it]
    #[arg(long, global = true, value_name = "NAME")]
    profile: Option<String>,
    /// The AWS region [default: as the AWS CLI finds it]
    #[arg(long, global = true, value_name = "NAME")]
    region: Option<String>,
    /// Send every request there instead of to AWS
    #[arg(long, global = true, value_name = "URL")]
    endpoint_url: Option<String>,
    /// The S3 bucket of the images and the baseline
    #[arg(long, global = true, value_name = "NAME", default_value = USUAL_BUCKET)]
    bucket: String,
    /// The DynamoDB table of the sessions [default: evse-device-state or
    /// sidewalk-v1-device_events_v2, whichever exists]
    #[arg(long, global = true, value_name = "NAME")]
    table: Option<String>,
    /// How the table holds sessions [default: told by its keys]
    #[arg(long, global = true)]
    layout: Option<Layout>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Layout {
    /// An item with the timestamp -1, among the device's events
    Abi3,
    /// The ota_ fields of the device's one item
    Abi4,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Check a verified image, estimate its update in the twin, and upload it
    #[command(after_help = "\
Examples:
  sidetwin ota deploy build/app.signed.bin --dry-run
  sidetwin ota deploy build/app.bin --version 7 --yes --watch

Exit status: 0 uploaded; 1 declined, failed in the twin, or with --watch not accepted; 2 refused.")]
    Deploy(DeployArgs),
    /// Show the updates that are open
    #[command(after_help = "Example:\n  sidetwin ota status --watch")]
    Status(StatusArgs),
    /// Tell a device to drop its update, then clear its session
    #[command(after_help = "Example:\n  sidetwin ota abort --device SC-BA7816BF")]
    Abort(EndArgs),
    /// Clear a device's session, and tell the device nothing
    #[command(after_help = "Example:\n  sidetwin ota clear-session")]
    ClearSession(EndArgs),
    /// Show or replace the image that deltas are made against
    #[command(after_help = "\
Examples:
  sidetwin ota baseline --out baseline.bin
  sidetwin ota baseline build/app.signed.bin")]
    Baseline(BaselineArgs),
}

#[derive(clap::Args)]
struct DeployArgs {
    /// An ELF, hex or bin file, or what `firmware sign` wrote
    image: PathBuf,
    /// The manifest from `firmware verify` [default: beside the image]
    #[arg(long, value_name = "FILE")]
    manifest: Option<PathBuf>,
    /// The build number, for an image whose head has none
    #[arg(long, value_name = "N", value_parser = value_parser!(u8).range(1..))]
    version: Option<u8>,
    /// The devices' public key, so that the twin checks the signature
    #[arg(long, value_name = "HEX", value_parser = public_key)]
    public_key: Option<[u8; 32]>,
    /// Send the whole image. This removes the baseline
    #[arg(long)]
    full: bool,
    /// Replace another image that has this version in the bucket
    #[arg(long)]
    overwrite: bool,
    /// Change the scenario of the estimate, as in link.loss=0.2
    #[arg(long = "set", value_name = "FIELD=VALUE")]
    overrides: Vec<Override>,
    /// Upload without asking
    #[arg(short, long)]
    yes: bool,
    /// Check and estimate, and change nothing
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    watch: WatchArgs,
}

#[derive(clap::Args)]
struct StatusArgs {
    /// Only this device, by its SC- id, wireless id or name; may be repeated
    #[arg(long = "device", value_name = "ID")]
    devices: Vec<String>,
    /// Print a line of JSON for each open update
    #[arg(long, conflicts_with = "watch")]
    json: bool,
    #[command(flatten)]
    watch: WatchArgs,
}

#[derive(clap::Args)]
struct WatchArgs {
    /// Show a progress bar until the update ends
    #[arg(long)]
    watch: bool,
    /// How often --watch reads the progress
    #[arg(long, value_name = "TIME", default_value = "2s", value_parser = interval)]
    interval: Duration,
}

#[derive(clap::Args)]
struct EndArgs {
    /// The device, by its SC- id, wireless id or name; may be repeated [default: the one that has
    /// an open update]
    #[arg(long = "device", value_name = "ID")]
    devices: Vec<String>,
    /// Every device that has an open update
    #[arg(long, conflicts_with = "devices")]
    all: bool,
}

#[derive(clap::Args)]
struct BaselineArgs {
    /// The image that the devices run now, which becomes the baseline
    image: Option<PathBuf>,
    /// Save the baseline that is in the bucket, before anything replaces it
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Change nothing in the bucket
    #[arg(long)]
    dry_run: bool,
}

fn public_key(text: &str) -> Result<[u8; 32], &'static str> {
    hex::FromHex::from_hex(text).map_err(|_| "a public key has 64 hex digits")
}

fn interval(text: &str) -> Result<Duration, &'static str> {
    let allowed = Duration::from_millis(10)..=Duration::from_hours(1);
    let interval = text.parse().ok().filter(|interval| allowed.contains(interval));
    interval.ok_or("give a time from 10ms to 1h, such as 5s")
}

#[cfg(not(feature = "aws"))]
pub fn run(_: &Args) -> crate::Verdict {
    let help = "install it with `cargo install --locked --path cli --features aws`".to_owned();
    let cause = "was built without the AWS SDK, which the `ota` commands need";
    Err(sidetwin_scenarios::InputError::new("this sidetwin", cause).with_help(help))
}
