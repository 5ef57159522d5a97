//! The condition language, against Rust's own operators.

use proptest::prelude::*;
use sidetwin_sim_core::{Condition, Signal, SignalId, SignalKind, Values};

fn signals() -> Vec<Signal> {
    vec![
        Signal::new("pump.on", SignalKind::Flag),
        Signal::new("valve.open", SignalKind::Flag),
        Signal::new("tank.litres", SignalKind::Number),
        Signal::new("tank.state", SignalKind::State(&["empty", "filling", "full"])),
    ]
}

proptest! {
    #[test]
    fn agrees_with_rust(on: bool, open: bool, litres in -3..20i32, state in 0..3u8) {
        let mut values = Values::zeroed(4);
        for (id, value) in [on.into(), open.into(), litres.into(), state.into()].iter().enumerate() {
            values.set(SignalId(id as u16), *value);
        }
        for (text, expected) in [
            ("pump.on || valve.open && tank.litres > 5", on || (open && litres > 5)),
            ("(pump.on || valve.open) && tank.litres>=5", (on || open) && litres >= 5),
            ("!pump.on && !!valve.open", !on && open),
            ("!(tank.litres < -1.5 || 0x10 <= tank.litres)", (-1..16).contains(&litres)),
            ("tank.state == filling || full != tank.state", state != 2),
            ("pump.on == valve.open", on == open),
            ("pump.on != true", !on),
            ("tank.litres-1 - 2 * 3 == -(4 - tank.litres) - 3", litres - 1 - 2 * 3 == -(4 - litres) - 3),
            ("tank.litres / 4 * 2 > 1e-3 + 2", f64::from(litres) / 4.0 * 2.0 > 1e-3 + 2.0),
            ("tank.litres & 0x4 + 2 == 6 && pump.on", litres & (0x4 + 2) == 6 && on),
            ("!(tank.litres + 1) * 2 & 4 != 0", ((litres + 1) * 2) & 4 == 0),
        ] {
            let condition = Condition::parse(text, &signals()).unwrap();
            prop_assert_eq!(condition.holds(&values), expected, "{}", text);
        }
    }

    #[test]
    fn errors_point_inside_the_text(text in "(pump.on|tank.state|full|é|1|not |and |[()!&|=<>+*/ -]){0,12}") {
        if let Err(error) = Condition::parse(&text, &signals()) {
            prop_assert!(text.get(error.span).is_some());
        }
    }
}

#[test]
fn mistakes_are_named_with_advice() {
    for (text, culprit, message, help) in [
        ("pump.on && valve.opne", "valve.opne", "no signal", "`valve.open`?"),
        ("litres > 1", "litres", "no signal", "`tank.litres`?"),
        ("tank.state == ful", "ful", "no state", "`full`?"),
        ("tank.stat == full", "tank.stat", "no signal", "`tank.state`?"),
        ("tank.litres", "tank.litres", "not true or false", "tank.litres > 0"),
        ("tank.state > empty", "tank.state > empty", "compares numbers", "=="),
        ("pump.on == 1", "pump.on == 1", "cannot compare", ""),
        ("pump.on & valve.open", "pump.on", "takes numbers", "&&"),
        ("tank.litres & 4", "tank.litres & 4", "not true or false", "tank.litres & 4 != 0"),
        ("tank.state = full", "=", "not an operator", "`tank.state == full`"),
        ("tank.litres => 1", "=>", "not an operator", "`tank.litres >= 1`"),
        ("pump.on and valve.open", "and", "not an operator", "`pump.on && valve.open`"),
        ("not pump.on", "not", "not an operator", "`!pump.on`"),
        ("(pump.on", "", "ends too early", "`)`"),
        ("tank.litres > 5s", "5s", "not a number", ""),
    ] {
        let error = Condition::parse(text, &signals()).unwrap_err();
        assert_eq!(&text[error.span.clone()], culprit);
        assert!(error.message.contains(message), "{error:?}");
        assert!(error.help.clone().unwrap_or_default().contains(help), "{error:?}");
    }
}

#[test]
fn deep_nesting_is_refused_and_long_chains_are_not() {
    for opening in ["(", "!", "-"] {
        let error = Condition::parse(&opening.repeat(100_000), &signals()).unwrap_err();
        assert!(error.message.contains("nests deeper"));
    }
    let sum = vec!["1"; 100_000].join("-") + " == -99998";
    assert!(Condition::parse(&sum, &signals()).unwrap().holds(&Values::zeroed(4)));
    let chain = vec!["!pump.on"; 100_000].join(" && ");
    assert!(Condition::parse(&chain, &signals()).unwrap().holds(&Values::zeroed(4)));
}
