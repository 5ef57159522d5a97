//! The condition language.

use sidetwin_sim_core::{Condition, Signal, SignalId, SignalKind, Values};

pub fn seeds() -> Vec<Vec<u8>> {
    [
        "pump.on || open && litres > 5",
        "!(litres < -1.5e3 || 0x10 <= litres) && !!open",
        "tank == filling || full != tank",
        "(pump.on == true) != (litres >= .5)",
    ]
    .map(Vec::from)
    .into()
}

pub fn check(input: &[u8]) {
    let Ok(text) = str::from_utf8(input) else { return };
    let signals = [
        Signal::new("pump.on", SignalKind::Flag),
        Signal::new("open", SignalKind::Flag),
        Signal::new("litres", SignalKind::Number),
        Signal::new("tank", SignalKind::State(&["empty", "filling", "full"])),
    ];
    let condition = match Condition::parse(text, &signals) {
        Ok(condition) => condition,
        Err(error) => return assert!(text.get(error.span.clone()).is_some(), "{error:?}"),
    };
    let opposite = Condition::parse(&format!("!({text})"), &signals);
    for numbers in [[0.0; 4], [1.0, 0.0, 7.5, 1.0], [0.0, 1.0, -2.0, 2.0]] {
        let (mut all, mut read) = (Values::zeroed(4), Values::zeroed(4));
        (0..).zip(numbers).for_each(|(id, number)| all.set(SignalId(id), number));
        condition.reads().into_iter().for_each(|id| read.set(id, all[id]));
        assert_eq!(condition.holds(&all), condition.holds(&read), "it reads more than it says");
        match &opposite {
            Ok(opposite) => assert_ne!(opposite.holds(&all), condition.holds(&all)),
            Err(error) => assert!(error.message.contains("nests deeper"), "{error:?}"),
        }
    }
}
