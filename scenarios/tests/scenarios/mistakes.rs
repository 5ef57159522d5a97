//! A slip gets the form that was meant.

use crate::load_with;

#[test]
fn the_hint_is_what_was_meant_and_that_loads() {
    for (before, wrong, after, right) in [
        (r#"steps: [("1m", "#, "AwsFaults(timeouts: 0.1)", ")]", "AwsFaults((timeouts: 0.1))"),
        (r#"steps: [("1m", "#, "Deploy(2)", ")]", "Deploy(version: 2)"),
        (r#"steps: [("1m", "#, "Deploy(2, 3)", ")]", "Deploy(version: 2, changed_chunks: 3)"),
        (r#"steps: [("1m", "#, "Drop(Ack)", ")]", "Drop(message: Ack)"),
        (r#"steps: [("1m", When("true", "#, "Deploy((version: 2))", "))]", "Deploy(version: 2)"),
        (r#"steps: [("1m", "#, "CoolCall(on: true)", ")]", "CoolCall(true)"),
        (r#"steps: [("1m", CoolCall("#, "True", "))]", "true"),
        (r#"steps: [("1m", "#, "PlugIn()", ")]", "PlugIn"),
        (r#"steps: [("1m", "#, r#""PlugIn""#, ")]", "PlugIn"),
        ("steps: [(", "5m", ", PlugIn)]", r#""5m""#),
        ("thermostat: ", "House", "", "House()"),
        ("thermostat: ", "House(Winter)", "", "House(season: Winter)"),
        ("driver: ", "Commuter", ", seed: 2", "Commuter()"),
        ("wiring: ", r#""PilotOnly""#, "", "PilotOnly"),
        ("violates: [", "no-overlap", "]", r#""no-overlap""#),
        ("violates: ", r#""no-overlap""#, "", r#"["no-overlap"]"#),
        ("link: ", "{loss: 0.2}", "", "(loss: 0.2)"),
        ("link: (", "loss = 0.2", ")", "loss: 0.2"),
        ("link: (loss: ", r#""0.2""#, ")", "0.2"),
        ("name: ", "'Mine'", "", r#""Mine""#),
        ("expect: [AtEnd(", "ev.charging", ")]", r#""ev.charging""#),
        ("expect: ", r#"AtEnd("true")"#, "", r#"[AtEnd("true")]"#),
        (r#"expect: [AtEnd(""#, "ota.state = complete", r#"")]"#, "ota.state == complete"),
    ] {
        let text = |form| format!("SideCharge(duration: \"1h\",\n{before}{form}{after})");
        let error = load_with(&text(wrong), &[]).err().unwrap();
        assert_eq!(error.help, Some(format!("write `{right}`")), "{wrong}: {error}");
        assert!(error.message.starts_with("test.ron:2:"), "{error}");
        load_with(&text(right), &[]).unwrap();
    }
    let error = load_with(r#"SideCharge(duration: "1h")"#, &["thermostat=House"]).err().unwrap();
    assert_eq!(error.help.unwrap(), "write `House()`");
}

#[test]
fn errors_in_the_new_forms_have_their_place() {
    for (fields, place, words) in [
        (r#"steps: [("1m", When("ev.chargin", Press))]"#, "2:22", "no signal"),
        (r#"steps: [("1m", When("true", Downlink("x")))]"#, "2:38", "not bytes"),
        (r#"steps: [("1m", When("true"))]"#, "2:", "a condition and a step"),
        (r#"steps: [("1m", Wehn("true", Press))]"#, "2:16", "`When`?"),
        (r#"expect: [Holds("true", "0s", "true")]"#, "2:24", "never fail"),
        (r#"expect: [Whenever("x", "1s", "true")]"#, "2:20", "no signal"),
        (r#"expect: [Prints("0s", "2h", "a")]"#, "2:23", "after the end"),
        (r#"cloud: (zone: "Sydney")"#, "2:", "`Australia/Sydney`?"),
        (r#"cloud: (peak: ("5pm", "21:00"))"#, "2:", "time of day"),
        (r#"cloud: (holidays: ["25.12.2026"])"#, "2:", "not a date"),
    ] {
        let error =
            load_with(&format!("SideCharge(duration: \"1h\",\n{fields})"), &[]).err().unwrap();
        let said = format!("{error} {}", error.help.clone().unwrap_or_default());
        assert!(said.starts_with(&format!("test.ron:{place}")) && said.contains(words), "{said}");
    }
}
