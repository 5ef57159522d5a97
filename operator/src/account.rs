//! The connection to an account, and the one way in which every call is made.

use aws_sdk_s3::config::http::HttpResponse;
use aws_sdk_s3::error::{ProvideErrorMetadata, SdkError};
use tokio::runtime::{Builder, Runtime};
use tracing::Dispatch;

use crate::error::Error;
use crate::settings::{self, Settings};

/// An AWS account in one region. Its methods block, so do not call them from async code.
pub struct Account {
    pub(crate) s3: aws_sdk_s3::Client,
    pub(crate) dynamo_db: aws_sdk_dynamodb::Client,
    pub(crate) wireless: aws_sdk_iotwireless::Client,
    region: String,
    secrets: Vec<String>,
    runtime: Runtime,
}

/// Runs `work` with logging off, since the SDK logs keys, session tokens and whole images.
fn block_on<T>(runtime: &Runtime, work: impl Future<Output = T>) -> T {
    tracing::dispatcher::with_default(&Dispatch::none(), || runtime.block_on(work))
}

impl Account {
    /// Finds the region and the credentials.
    pub fn connect(settings: &Settings) -> Result<Self, Error> {
        let runtime = Builder::new_current_thread().enable_all().build();
        let runtime = runtime.map_err(|error| Error::failed("starting the SDK", error))?;
        let config = block_on(&runtime, settings.load())?;
        let secrets = block_on(&runtime, settings::secrets(&config))?;
        let region = config.region().map(ToString::to_string).filter(|name| !name.is_empty());
        let region = region.ok_or(Error::NoRegion)?;
        let (s3, dynamo_db, wireless) = block_on(&runtime, async {
            // A local server has no host name for each bucket.
            let s3 = aws_sdk_s3::config::Builder::from(&config)
                .force_path_style(settings.endpoint(&config, "S3").is_some());
            // In a profile, AWS's other tools call it `iot_wireless`, and the SDK `iot-wireless`.
            let mut wireless = aws_sdk_iotwireless::config::Builder::from(&config);
            if let Some(url) = settings.endpoint(&config, "IoT_Wireless") {
                wireless = wireless.endpoint_url(url);
            }
            (
                aws_sdk_s3::Client::from_conf(s3.build()),
                aws_sdk_dynamodb::Client::new(&config),
                aws_sdk_iotwireless::Client::from_conf(wireless.build()),
            )
        });
        Ok(Self { s3, dynamo_db, wireless, region, secrets, runtime })
    }

    /// The region's name.
    pub fn region(&self) -> &str {
        &self.region
    }

    pub(crate) fn block_on<T>(&self, work: impl Future<Output = T>) -> T {
        block_on(&self.runtime, work)
    }

    /// Makes `request`. `action` names it in the log and in errors.
    pub(crate) fn call<T, E>(
        &self,
        action: &str,
        request: impl Future<Output = Result<T, SdkError<E, HttpResponse>>>,
    ) -> Result<T, Error>
    where
        E: ProvideErrorMetadata + std::error::Error + 'static,
    {
        tracing::info!("{action}");
        self.block_on(request).map_err(|error| Error::of(action, &error, &self.secrets))
    }
}
