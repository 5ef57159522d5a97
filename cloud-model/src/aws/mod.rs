//! Models of the AWS services, with their habits. They know no product.

pub mod dynamo_db;
pub mod event_bridge;
mod faults;
pub mod iot_wireless;
pub mod lambda;
pub mod s3;

pub use faults::Faults;
