//! Payloads as people and AWS write them.

use base64::Engine;
use base64::engine::general_purpose::STANDARD_NO_PAD;

use super::Message;

/// The bytes that `text` spells: in hex, in base64, or in base64 of hex text as AWS delivers
/// uplinks. Hex may have spaces, colons, commas and `0x`.
pub fn payload_bytes(text: &str) -> Result<Vec<u8>, String> {
    let separator = |c: char| c.is_whitespace() || c == ':' || c == ',';
    let groups: Vec<&str> = text.split(separator).filter(|group| !group.is_empty()).collect();
    if groups.is_empty() {
        return Err("the payload is empty".into());
    }
    let digits: Vec<&str> = groups
        .iter()
        .map(|group| group.strip_prefix("0x").or(group.strip_prefix("0X")).unwrap_or(group))
        .collect();
    if digits.iter().all(|group| group.bytes().all(|digit| digit.is_ascii_hexdigit())) {
        if digits.iter().all(|group| !group.is_empty() && group.len().is_multiple_of(2))
            && let Ok(bytes) = hex::decode(digits.concat())
        {
            return Ok(bytes);
        }
        // Base64 can happen to use only hex digits, but a lost digit is far likelier.
        let message = from_base64(text).filter(|bytes| {
            Message::decode(bytes).is_ok_and(|message| !matches!(message, Message::SidDemo(_)))
        });
        return message.ok_or_else(|| "hex needs two digits for each byte".into());
    }
    from_base64(text).ok_or_else(|| "the payload is neither hex nor base64".into())
}

fn from_base64(text: &str) -> Option<Vec<u8>> {
    let bytes = STANDARD_NO_PAD.decode(text.trim().trim_end_matches('=')).ok()?;
    (!bytes.is_empty()).then(|| hex::decode(&bytes).unwrap_or(bytes))
}
