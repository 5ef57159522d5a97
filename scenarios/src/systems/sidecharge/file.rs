//! The fields of a SideCharge scenario.

use std::path::Path;
use std::sync::Arc;

use jiff::Timestamp;
use jiff::civil::DateTime;
use serde::Deserialize;
use sidetwin_cloud_model::Rules;
use sidetwin_device_model::board::{Apply, Design, HostLoader, Variant, image};
use sidetwin_device_model::home::{Plan, Season, Wiring};
use sidetwin_platform::image::HEADER_BYTES;
use sidetwin_protocol::EPOCH_UNIX_S;
use sidetwin_protocol::auth::Key;
use sidetwin_protocol::ota::MAX_IMAGE_BYTES;
use sidetwin_radio_model::sidewalk::LinkSettings;
use sidetwin_sim_core::setting::{Invalid, require};
use sidetwin_sim_core::{Chance, Duration, Instant};

use super::backend::LambdasFile;
use super::cloud_field::CloudField;
use super::config::Config;
use super::data::parse_moment;
use super::hardware_field::Hardware;
use super::images::Images;
use super::invariants::Limits;
use super::loads_field::LoadsField;
use super::recorded::Recordings;
use super::step::{Context, Effect, Order, Step};
use super::{engine_file, place};
use crate::expect::require_within_run;
use crate::load::MAX_SUBJECTS;
use crate::{Firmware, FromFields, Script};

/// The start of 2100.
const LAST_START_UNIX_S: i64 = 4_102_444_800;
/// A Tuesday morning, on the homes' clock.
const USUAL_START: DateTime = DateTime::constant(2026, 7, 14, 10, 0, 0, 0);
const PLATFORM_VERSION: u8 = 1;
const REPAIRED_NOTICE: &str = "the twin's cloud lacks the bugs of the deployed Lambdas, and that can \
    hide a bug in your app; `--set cloud.rules=AsDeployed` puts them back";
const OVERLAP_NOTICE: &str =
    "`hardware.overlap` only delays the host build's callbacks; those of an `--image` can overlap";

#[derive(Deserialize)]
pub(crate) struct File {
    #[serde(default)]
    requirement: bool,
    start: Option<String>,
    #[serde(default = "one")]
    homes: u32,
    #[serde(default)]
    wiring: Wiring,
    #[serde(default)]
    board: Variant,
    #[serde(default)]
    hardware: Hardware,
    #[serde(default)]
    loads: LoadsField,
    #[serde(default)]
    link: LinkSettings,
    #[serde(default)]
    thermostat: Thermostat,
    #[serde(default)]
    carbon: Carbon,
    #[serde(default)]
    driver: Driver,
    #[serde(default)]
    cloud: CloudField,
    lambdas: Option<String>,
    command_key: Option<String>,
    public_key: Option<String>,
    #[serde(default)]
    require_signature: bool,
    app_bytes: Option<usize>,
    #[serde(default)]
    apply: Apply,
    ota_engine: Option<String>,
    #[serde(default)]
    limits: Limits,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
enum Thermostat {
    #[default]
    Scripted,
    House {
        season: Option<Season>,
    },
    Ecobee(String),
}

#[derive(Default, Deserialize)]
enum Carbon {
    #[default]
    Scripted,
    WattTime(String),
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
enum Driver {
    #[default]
    Scripted,
    Commuter {},
}

fn one() -> u32 {
    1
}

impl FromFields<Step> for Config {
    type Fields = File;

    fn from_fields(file: File, script: &mut Script<'_, Step>) -> Result<Self, Invalid> {
        file.check(script)
    }
}

impl File {
    fn check(self, script: &mut Script<'_, Step>) -> Result<Config, Invalid> {
        let Script { steps, duration, folder, firmware, .. } = *script;
        require("homes", self.homes, 1..=MAX_SUBJECTS)?;
        self.hardware.validate().map_err(|invalid| invalid.under("hardware"))?;
        self.loads.validate().map_err(|invalid| invalid.under("loads"))?;
        self.link.validate().map_err(|invalid| invalid.under("link"))?;
        self.cloud.validate().map_err(|invalid| invalid.under("cloud"))?;
        self.limits.validate().map_err(|invalid| invalid.under("limits"))?;
        let app_bytes = self.app_bytes.unwrap_or(4096);
        require("app_bytes", app_bytes, HEADER_BYTES..=MAX_IMAGE_BYTES as usize)?;
        let mut recordings = self.recordings(folder)?;
        let usual_start = self.cloud.tariff.zone.to_timestamp(USUAL_START).unwrap_or_default();
        let start = self.start()?.unwrap_or_else(|| recordings.start(usual_start, duration));
        let mut appliances = self.loads.appliances;
        appliances.heating = recordings.heating(self.loads.heating);
        let command_key = parse_key("command_key", self.command_key.as_deref())?;
        let public_key = parse_key("public_key", self.public_key.as_deref())?;
        let firmware = firmware.map(|firmware| firmware.with_key(command_key.as_ref()));
        let firmware = firmware.as_ref();
        let command_key = command_key.or_else(|| image::command_key(&firmware?.image));
        let images = Images::new(firmware, app_bytes, self.cloud.ota_chunk_bytes.into());
        let installed = images.installed(self.hardware.installed);
        let loader = firmware.and_then(|firmware| firmware.loader.clone());
        if loader.is_none() && self.hardware.overlap != Chance::NEVER {
            script.notice(OVERLAP_NOTICE);
        }
        // Deriving the twin's public key is slow enough to matter in a sweep.
        let signs = steps.iter().any(|(_, step)| step.is_signed_deploy());
        let design = Design {
            variant: self.board,
            apply: self.apply,
            platform: sidetwin_platform::Settings {
                version: PLATFORM_VERSION,
                abi: images.abi,
                public_key: public_key.or_else(|| signs.then(Images::public_key)),
                require_signature: self.require_signature,
            },
            loader: loader.unwrap_or_else(|| Arc::new(HostLoader { key: command_key })),
            flash: image::factory_flash(&installed.bytes),
            boot_time: self.hardware.boot_time,
            uptime_at_boot: self.hardware.uptime_at_boot,
            every_tick: false,
        };
        // A step has the last word in its instant.
        let mut orders = recordings.orders(start, duration, self.homes)?;
        let context = Context {
            homes: self.homes,
            link: &self.link,
            folder,
            images: &images,
            command_key: command_key.as_ref(),
        };
        for (index, (at, step)) in steps.iter().enumerate() {
            let at = if script.is_conditional(index) { Instant::NEVER } else { *at };
            let made = step.orders(index, at, &context);
            for order in made.map_err(|invalid| invalid.under(format!("steps.{index}.1")))? {
                if !order.waits() {
                    require_within_run(
                        format!("steps.{index}.1.stages"),
                        order.at,
                        duration.into(),
                    )?;
                }
                orders.push(order);
            }
        }
        orders.sort_by_key(|order| order.at);

        if let Some(reason) = firmware
            .and_then(|firmware| self.obstacle(firmware, &images, &orders, command_key.as_ref()))
        {
            script.skip(reason);
        }
        script.set_start_time(start);
        // Without `start`, where a run lies in its data depends on its length.
        if self.start.is_none() && !recordings.sources.files.is_empty() {
            script.pin_field("start", format!("\"{start}\""));
        }
        let deployed = steps.iter().filter_map(|(_, step)| Some(folder.join(step.file()?)));
        for path in recordings.sources.files.into_iter().chain(deployed) {
            script.depends_on(path);
        }
        for notice in recordings.sources.notices.into_iter().chain(self.link.notice()) {
            script.notice(notice);
        }
        let lambdas = self.lambdas.as_ref().map(|name| {
            let (path, cloud) = (folder.join(name), &self.cloud);
            let lambdas =
                LambdasFile::read(&path).map_err(|error| script.refuse("lambdas", error))?;
            script.depends_on(path);
            lambdas.check(script, (self.homes, cloud), &orders, command_key.as_ref());
            Ok(lambdas)
        });
        if images.is_foreign && self.cloud.rules == Rules::Repaired && lambdas.is_none() {
            script.notice(REPAIRED_NOTICE);
        }
        let engine =
            self.ota_engine.as_ref().map(|name| engine_file::read(name, self.apply, script));
        Ok(Config {
            engine: engine.transpose()?,
            heals: orders.iter().any(|order| matches!(order.effect, Effect::Heal(_))),
            orders: orders.into(),
            limits: self.limits,
            plan: self.plan(start),
            homes: self.homes,
            start,
            command_key,
            imperfections: self.hardware.imperfections(),
            boot_spread: self.hardware.boot_spread,
            appliances,
            end_of_run: duration.into(),
            design,
            installed,
            images,
            link: Arc::new(self.link),
            cloud: self.cloud,
            lambdas: lambdas.transpose()?,
        })
    }

    fn recordings(&self, folder: &Path) -> Result<Recordings, Invalid> {
        let thermostat =
            if let Thermostat::Ecobee(name) = &self.thermostat { Some(&**name) } else { None };
        let carbon = if let Carbon::WattTime(name) = &self.carbon { Some(&**name) } else { None };
        Recordings::read(folder, thermostat, carbon, &self.cloud.tariff.zone)
    }

    fn start(&self) -> Result<Option<Timestamp>, Invalid> {
        let Some(text) = &self.start else { return Ok(None) };
        let start = parse_moment(text, &self.cloud.tariff.zone).map_err(|cause| {
            Invalid::new("start", format!("{cause}; a start reads \"2026-07-14T10:00:00-06:00\""))
        })?;
        if (EPOCH_UNIX_S..LAST_START_UNIX_S).contains(&start.as_second()) {
            return Ok(Some(start));
        }
        Err(Invalid::new(
            "start",
            "`start` must lie from 2026, when the device's clock begins, to 2099",
        ))
    }

    fn plan(&self, start: Timestamp) -> Plan {
        let local = self.cloud.tariff.zone.to_datetime(start);
        let by_month = place::season(&self.cloud.tariff.zone, local.month());
        let since_midnight = local.time().duration_since(jiff::civil::Time::midnight());
        Plan {
            wiring: self.wiring,
            loads: self.loads.sizes,
            house: match self.thermostat {
                Thermostat::Scripted | Thermostat::Ecobee(_) => None,
                Thermostat::House { season } => Some(season.unwrap_or(by_month)),
            },
            commuter: matches!(self.driver, Driver::Commuter {}),
            start_of_run: Duration::from_secs(since_midnight.as_secs() as u64),
        }
    }

    /// Why a run on `firmware` would not test what the scenario says, if it would not.
    fn obstacle(
        &self,
        firmware: &Firmware,
        images: &Images,
        orders: &[Order],
        command_key: Option<&Key>,
    ) -> Option<String> {
        let size_bytes = firmware.image.len();
        for order in orders {
            let Effect::Deploy(release) = &order.effect else { continue };
            if let Some(reason) = images.obstacle(release) {
                return Some(reason);
            }
            let is_full = release.file.is_none() && release.changed_chunks.is_none();
            if let Some(app_bytes) = self.app_bytes.filter(|&app_bytes| app_bytes != size_bytes)
                && is_full
                && images.is_foreign
            {
                return Some(format!(
                    "it expects an image of {app_bytes} B (`app_bytes`), and this one has {size_bytes} B"
                ));
            }
        }
        // Whoever wrote any other scenario knows their image, which may derive its key.
        let lacks_key = command_key.is_some_and(|key| !firmware.contains_key(key));
        (self.requirement && lacks_key).then(|| {
            "the cloud has a `command_key`, and the image was not built with it".to_owned()
        })
    }
}

/// The message leaves the text out, since it may be most of a secret.
fn parse_key(field: &str, text: Option<&str>) -> Result<Option<[u8; 32]>, Invalid> {
    let Some(text) = text else { return Ok(None) };
    let mut key = [0; 32];
    hex::decode_to_slice(text.trim(), &mut key)
        .map_err(|_| Invalid::new(field, format!("`{field}` must be 64 hex digits")))?;
    Ok(Some(key))
}
