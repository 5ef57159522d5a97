//! Images and the baseline, in S3.

use aws_sdk_s3::primitives::ByteStream;

use crate::account::Account;
use crate::error::{Error, root_cause};

/// Where the sender Lambda reads the image that deltas are made against.
pub const BASELINE_KEY: &str = "ota/baseline.bin";
/// Where the sender of ABI 3 copies an image that a device has accepted. It never reads it.
pub const MISPLACED_BASELINE_KEY: &str = "firmware/baseline.bin";
/// All of a board's flash.
const MAX_OBJECT_BYTES: i64 = 1 << 20;

/// Where an upload starts the update to `version`.
pub fn image_key(version: u8) -> String {
    format!("firmware/app-v{version}.bin")
}

/// An object, as it was when it was read.
#[derive(Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Object {
    /// Its contents, which may hold a command key.
    pub bytes: Vec<u8>,
    /// When it was written, in Unix seconds.
    pub modified_s: Option<i64>,
    etag: Option<String>,
}

impl Account {
    /// The object at `key`, if there is one.
    pub fn object(&self, bucket: &str, key: &str) -> Result<Option<Object>, Error> {
        let action = format!("s3:GetObject on s3://{bucket}/{key}");
        let found = match self.call(&action, self.s3.get_object().bucket(bucket).key(key).send()) {
            Err(Error::NotFound(call)) if call.code == "NoSuchKey" => return Ok(None),
            other => other?,
        };
        if let Some(size_bytes) = found.content_length.filter(|&size| size > MAX_OBJECT_BYTES) {
            return Err(Error::failed(&action, format!("{size_bytes} bytes are no app image")));
        }
        let body = self.block_on(found.body.collect());
        Ok(Some(Object {
            bytes: body.map_err(|error| Error::failed(&action, root_cause(&error)))?.to_vec(),
            modified_s: found.last_modified.map(|time| time.secs()),
            etag: found.e_tag,
        }))
    }

    /// Uploads an image, which starts an update. `replaces` is what was last read at `key`; if
    /// something else is there by now, the result is [`Error::Conflict`].
    pub fn put_image(
        &self,
        bucket: &str,
        key: &str,
        bytes: &[u8],
        is_signed: bool,
        replaces: Option<&Object>,
    ) -> Result<(), Error> {
        let mut request =
            self.s3.put_object().bucket(bucket).key(key).body(ByteStream::from(bytes.to_vec()));
        if is_signed {
            request = request.metadata("signed", "true");
        }
        request = match replaces {
            Some(old) => request.set_if_match(old.etag.clone()),
            None => request.if_none_match("*"),
        };
        match self.call(&format!("s3:PutObject on s3://{bucket}/{key}"), request.send()) {
            // If only the answer was lost, the SDK's second attempt meets the first one's object.
            Err(Error::Conflict(_))
                if self.object(bucket, key)?.is_some_and(|object| object.bytes == bytes) =>
            {
                Ok(())
            }
            other => other.map(drop),
        }
    }

    /// Makes `bytes` the baseline.
    pub fn put_baseline(&self, bucket: &str, bytes: &[u8]) -> Result<(), Error> {
        let body = ByteStream::from(bytes.to_vec());
        let request = self.s3.put_object().bucket(bucket).key(BASELINE_KEY).body(body);
        self.call(&format!("s3:PutObject on s3://{bucket}/{BASELINE_KEY}"), request.send())
            .map(drop)
    }

    /// Removes the baseline, so that the next update sends the whole image.
    pub fn remove_baseline(&self, bucket: &str) -> Result<(), Error> {
        let request = self.s3.delete_object().bucket(bucket).key(BASELINE_KEY);
        let action = format!("s3:DeleteObject on s3://{bucket}/{BASELINE_KEY}");
        self.call(&action, request.send()).map(drop)
    }
}
