//! `sidetwin decode`.

use serde_json::{Value, json};
use sidetwin_cloud_model::decode::{Message, payload_bytes};
use sidetwin_scenarios::InputError;

use crate::{Verdict, output};

#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  sidetwin decode 'E5 0A 02 D1 05 30 75 04 39 A2 04 00 00 01 00'"
)]
pub struct Args {
    /// Hex, base64, or base64 of hex text as AWS IoT Wireless delivers it
    #[arg(required = true, value_name = "PAYLOAD")]
    payloads: Vec<String>,
    /// Print a line of JSON for each payload
    #[arg(long)]
    json: bool,
}

pub fn run(args: &Args) -> Verdict {
    let decode = |text: &String| {
        let message = payload_bytes(text).and_then(|bytes| Message::decode(&bytes));
        message.map_err(|cause| InputError::new(format!("payload {text:?}"), cause))
    };
    let messages: Vec<Message> = args.payloads.iter().map(decode).collect::<Result<_, _>>()?;
    for message in messages {
        let fields = message.fields().into_iter();
        if args.json {
            let object: Value = fields.map(|(name, field)| (name, json!(field))).collect();
            output::print(format!("{object}\n"))?;
        } else {
            let table: String =
                fields.map(|(name, field)| format!("  {name:<17} {field}\n")).collect();
            output::print(format!("{message}\n{table}"))?;
        }
    }
    Ok(true)
}
