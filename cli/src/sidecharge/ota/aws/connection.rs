//! Reaching the account, and advice for when that fails.

use clap::ValueEnum;
use sidetwin_operator::{Account, Device, Error, Layout, Session, SessionTable, Settings};
use sidetwin_reports::text::plain;
use sidetwin_scenarios::InputError;

use crate::run;
use crate::sidecharge::ota::{self, Place, USUAL_BUCKET};

const LISTED_DEVICES: usize = 10;

/// An error of AWS as bad set-up, with what to do about it.
pub fn explain(error: Error) -> InputError {
    let help = match &error {
        Error::NoCredentials => {
            "run `aws configure` or `aws sso login`, give --profile, or set AWS_ACCESS_KEY_ID and \
             AWS_SECRET_ACCESS_KEY"
        }
        Error::Credentials(_) | Error::Rejected(_) => {
            "check the profile or the keys; for SSO, run `aws sso login` again"
        }
        Error::Settings(_) => "see --profile, the AWS_ variables, and the files in ~/.aws",
        Error::NoRegion => "give --region, set AWS_REGION, or put `region` in the profile",
        Error::NoTable(_) | Error::UnknownLayout(_) => {
            "check the profile and the region, or name the table with --table"
        }
        Error::Denied(call) if call.action.starts_with("s3:GetObject") => {
            "check the profile, or ask for that permission and for s3:ListBucket"
        }
        Error::Denied(call) if call.action.starts_with("dynamodb:DescribeTable") => {
            "check the profile, or ask for that permission; with --layout it is not needed"
        }
        Error::Denied(_) => "check the profile, or ask for that permission",
        Error::Throttled(_) => "try again in a minute, or raise AWS_MAX_ATTEMPTS",
        Error::Unreachable(_) => "check the network, the region and any endpoint that is set",
        Error::NotFound(_) => "check the profile, the region, --bucket and --table",
        Error::Conflict(_) => "nothing was overwritten; see what changed, and try again",
        _ => "check the command's options, the region, and any endpoint that is set",
    };
    InputError::new("AWS", plain(&error.to_string())).with_help(help.to_owned())
}

/// The devices' names, or the first few of many.
pub fn listed<'a>(devices: impl IntoIterator<Item = &'a Device>) -> String {
    let mut names: Vec<String> = devices.into_iter().map(Device::to_string).collect();
    if names.len() > LISTED_DEVICES {
        let more = format!("and {} more", names.len() - LISTED_DEVICES);
        names.truncate(LISTED_DEVICES);
        names.push(more);
    }
    plain(&names.join(", ")).to_string()
}

impl Place {
    pub(super) fn connect(&self) -> Result<Account, InputError> {
        let mut settings = Settings::default();
        settings.profile.clone_from(&self.profile);
        settings.region.clone_from(&self.region);
        settings.endpoint_url.clone_from(&self.endpoint_url);
        Account::connect(&settings).map_err(explain)
    }

    pub(super) fn url(&self, key: &str) -> String {
        plain(&format!("s3://{}/{key}", self.bucket)).to_string()
    }

    /// The `ota` command with these `words`, for this same account.
    pub(super) fn command(&self, words: &[&str]) -> String {
        let layout = self.layout.and_then(|layout| layout.to_possible_value());
        let options = [
            ("--profile", self.profile.as_deref()),
            ("--region", self.region.as_deref()),
            ("--endpoint-url", self.endpoint_url.as_deref()),
            ("--bucket", Some(self.bucket.as_str()).filter(|&bucket| bucket != USUAL_BUCKET)),
            ("--table", self.table.as_deref()),
            ("--layout", layout.as_ref().map(|layout| layout.get_name())),
        ];
        let mut all = [&["ota"][..], words].concat();
        for (option, value) in options {
            if let Some(value) = value {
                all.extend([option, value]);
            }
        }
        plain(&run::command_line(all)).to_string()
    }
}

/// The account, with its devices and the tables of their sessions.
pub struct Fleet {
    pub account: Account,
    pub tables: Vec<SessionTable>,
    /// The devices that the command is about.
    pub devices: Vec<Device>,
}

impl Fleet {
    /// The devices that `names` name, or all if there are no names.
    pub(super) fn find(place: &Place, names: &[String]) -> Result<Self, InputError> {
        let account = place.connect()?;
        let layout = place.layout.map(|layout| match layout {
            ota::Layout::Abi3 => Layout::Abi3,
            ota::Layout::Abi4 => Layout::Abi4,
        });
        let tables = account.session_tables(place.table.as_deref(), layout).map_err(explain)?;
        let mut devices = account.devices().map_err(explain)?;
        if devices.is_empty() {
            let cause = format!("{} has no Sidewalk device", plain(account.region()));
            let help = "check the profile and the region".to_owned();
            return Err(InputError::new("AWS", cause).with_help(help));
        }
        for name in names {
            require_one(name, &devices)?;
        }
        if !names.is_empty() {
            devices.retain(|device| names.iter().any(|name| device.is_called(name)));
        }
        Ok(Self { account, tables, devices })
    }

    pub fn sessions(&self) -> Result<Vec<Session>, InputError> {
        self.account.sessions(&self.tables, &self.devices).map_err(explain)
    }

    /// The sessions that the devices of `earlier` have now.
    pub fn read_again(&self, earlier: &[Session]) -> Result<Vec<Session>, Error> {
        let devices: Vec<Device> = earlier.iter().map(|session| session.device.clone()).collect();
        self.account.sessions(&self.tables, &devices)
    }
}

fn require_one(name: &str, devices: &[Device]) -> Result<(), InputError> {
    let found: Vec<&Device> = devices.iter().filter(|device| device.is_called(name)).collect();
    let (cause, choices) = match found.len() {
        1 => return Ok(()),
        0 => ("no device is", listed(devices)),
        _ => ("several devices are", listed(found)),
    };
    let error = InputError::new("--device", format!("{cause} called `{}`", plain(name)));
    Err(error.with_help(format!("choose from: {choices}")))
}
