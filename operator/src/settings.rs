//! Finds the profile, region, endpoint and credentials where AWS's own tools look for them.

use std::time::Duration;

use aws_config::profile::{ProfileFileCredentialsProvider, ProfileSet};
use aws_config::provider_config::ProviderConfig;
use aws_config::retry::RetryConfig;
use aws_config::timeout::TimeoutConfig;
use aws_config::{BehaviorVersion, Region, SdkConfig};
use aws_credential_types::provider::error::CredentialsError;
use aws_credential_types::provider::{ProvideCredentials, SharedCredentialsProvider};
use aws_smithy_http_client::proxy::ProxyConfig;
use aws_smithy_http_client::tls::Provider;
use aws_smithy_http_client::tls::rustls_provider::CryptoMode;
use aws_smithy_http_client::{Builder, Connector};
use aws_smithy_runtime_api::client::http::SharedHttpClient;
use aws_types::os_shim_internal::{Env, Fs};
use aws_types::service_config::ServiceConfigKey;

use crate::error::{Error, root_cause};

/// The SDK would wait for S3 for ever, and nothing here is larger than 256 KiB.
const ATTEMPT_TIMEOUT: Duration = Duration::from_secs(20);

/// What takes precedence over the environment and AWS's files.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Settings {
    /// The profile. Its credentials are used even if the environment has others.
    pub profile: Option<String>,
    /// The region.
    pub region: Option<String>,
    /// The endpoint of every service.
    pub endpoint_url: Option<String>,
}

impl Settings {
    pub(crate) async fn load(&self) -> Result<SdkConfig, Error> {
        let (profiles, http_client) = (self.profiles().await?, http_client());
        let timeouts = TimeoutConfig::builder().operation_attempt_timeout(ATTEMPT_TIMEOUT).build();
        let mut loader = aws_config::defaults(BehaviorVersion::latest())
            .http_client(http_client.clone())
            .retry_config(retry_config(&profiles)?)
            .timeout_config(timeouts);
        if let Some(profile) = &self.profile {
            loader = loader.profile_name(profile);
        }
        if let Some(region) = &self.region {
            loader = loader.region(Region::new(region.clone()));
        }
        if let Some(url) = &self.endpoint_url {
            loader = loader.endpoint_url(url);
        }
        let config = loader.load().await;
        let Some(profile) = &self.profile else { return Ok(config) };

        // The SDK prefers keys in the environment even to a profile that was asked for, which
        // could send an update to another account. AWS's command line does not.
        let context = ProviderConfig::without_region()
            .with_region(config.region().cloned())
            .with_http_client(http_client)
            .with_behavior_version(Some(BehaviorVersion::latest()));
        let provider =
            ProfileFileCredentialsProvider::builder().configure(&context).profile_name(profile);
        let provider = SharedCredentialsProvider::new(provider.build());
        Ok(config.into_builder().credentials_provider(provider).build())
    }

    /// The endpoint that is set for a service in place of AWS's, if one is.
    pub(crate) fn endpoint(&self, config: &SdkConfig, service_id: &str) -> Option<String> {
        let key = ServiceConfigKey::builder().service_id(service_id);
        let key = key.env("AWS_ENDPOINT_URL").profile("endpoint_url").build().ok()?;
        self.endpoint_url.clone().or_else(|| config.service_config()?.load_config(key))
    }

    /// Reads AWS's files, since the SDK would go on without a broken file or a missing profile.
    async fn profiles(&self) -> Result<ProfileSet, Error> {
        let named = self.profile.clone().map(Into::into);
        let profiles =
            aws_config::profile::load(&Fs::real(), &Env::real(), &Default::default(), named)
                .await
                .map_err(|error| Error::Settings(root_cause(&error)))?;
        let name = profiles.selected_profile();
        if !["", "default"].contains(&name) && profiles.get_profile(name).is_none() {
            return Err(Error::Settings(format!("there is no profile `{name}`")));
        }
        Ok(profiles)
    }
}

/// The SDK's own client, with ring for its cryptography.
fn http_client() -> SharedHttpClient {
    Builder::new().build_with_connector_fn(|settings, components| {
        let mut connector = Connector::builder()
            .tls_provider(Provider::Rustls(CryptoMode::Ring))
            .proxy_config(ProxyConfig::from_env());
        connector.set_connector_settings(settings.cloned());
        connector.set_sleep_impl(components.and_then(|components| components.sleep_impl()));
        connector.build()
    })
}

/// The SDK panics at a value that it does not know, even boto3's `retry_mode = legacy`.
fn retry_config(profiles: &ProfileSet) -> Result<RetryConfig, Error> {
    let setting = |variable: &str, key: &str| {
        let value = std::env::var(variable).ok().filter(|value| !value.trim().is_empty());
        value.or_else(|| profiles.get(key).map(str::to_owned))
    };
    let config = match setting("AWS_RETRY_MODE", "retry_mode").as_deref() {
        Some("adaptive") => RetryConfig::adaptive(),
        _ => RetryConfig::standard(),
    };
    let Some(attempts) = setting("AWS_MAX_ATTEMPTS", "max_attempts") else { return Ok(config) };
    match attempts.trim().parse() {
        Ok(attempts @ 1..) => Ok(config.with_max_attempts(attempts)),
        _ => Err(Error::Settings(format!(
            "AWS_MAX_ATTEMPTS or max_attempts is `{attempts}`, and must be a number from 1"
        ))),
    }
}

/// Loads the credentials, and gives the parts of them that must never be printed.
pub(crate) async fn secrets(config: &SdkConfig) -> Result<Vec<String>, Error> {
    let provider = config.credentials_provider().ok_or(Error::NoCredentials)?;
    match provider.provide_credentials().await {
        Ok(keys) => {
            let parts = [keys.access_key_id(), keys.secret_access_key()];
            Ok(parts.into_iter().chain(keys.session_token()).map(str::to_owned).collect())
        }
        Err(CredentialsError::CredentialsNotLoaded(_)) => Err(Error::NoCredentials),
        Err(error) => Err(Error::Credentials(root_cause(&error))),
    }
}
