//! `decode`.

use serde_json::json;

use crate::{Desk, json_lines};

#[test]
fn hex_base64_and_base64_of_hex_give_the_same_fields() {
    let output = Desk::new().shell(
        r"hex=e50a03ba08d0070639a20400020c03
        raw=$(printf '\345\012\003\272\010\320\007\006\071\242\004\000\002\014\003' | base64)
        sidetwin decode --json $hex $raw $(printf $hex | base64)",
    );
    let lines = json_lines(&output.stdout);
    assert_eq!(lines.len(), 3);
    let expected = json!({
        "kind": "telemetry", "version": 10, "j1772": "D", "pilot_mv": 2234, "current_ma": 2000,
        "flags": 6, "timestamp": 303_673, "reason": 2, "app_version": 12,
    });
    for (name, value) in expected.as_object().unwrap() {
        assert!(lines.iter().all(|line| line[name] == *value), "{name}");
    }
}

#[test]
fn a_truncated_or_unreadable_payload_is_bad_input() {
    for payload in ["e50a03", "'not a payload'", "''"] {
        let output = Desk::new().shell(&format!("sidetwin decode {payload}"));
        assert_eq!((output.status, output.stdout.as_str()), (2, ""), "{payload}");
    }
}
