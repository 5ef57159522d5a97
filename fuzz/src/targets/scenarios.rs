//! Loading a scenario. An input is its text, and perhaps a zero and a `--set` override.

use sidetwin_scenarios::sidecharge::STARTER;
use sidetwin_scenarios::{Override, Scenario, Setup, Source, library};

/// These would open whatever path the fuzzer makes up.
const FILE_WORDS: [&str; 3] = ["file", "Ecobee", "WattTime"];

const OVERRIDES: [&str; 6] =
    ["seed=7", "link.loss=0.2", "steps.0.0=5m", "name=a \"b\"", "duration=3650d", "expect=[]"];

pub fn seeds() -> Vec<Vec<u8>> {
    let texts = library::all().into_iter().map(|source| source.text).chain([STARTER.to_owned()]);
    let seeds = texts.zip(OVERRIDES.iter().cycle()).map(|(text, change)| {
        // Most changes to a comment reach nothing new.
        let lines = text.lines().map(str::trim).filter(|line| !line.starts_with("//"));
        format!("{}\0{change}", lines.collect::<Vec<_>>().join("\n"))
    });
    let syntax = r##"#![enable(implicit_some)] /* a /* b */ */ SideCharge( // c
        name: r#"é"#, seed: 0x1_0, duration: "1h\u{20}5m")"##;
    seeds.chain([syntax.to_owned()]).map(Vec::from).collect()
}

pub fn check(input: &[u8]) {
    let names_file = |text: &str| FILE_WORDS.iter().any(|word| text.contains(word));
    let Some(input) = str::from_utf8(input).ok().filter(|text| !names_file(text)) else {
        return;
    };
    let (text, change) = input.split_once('\0').unwrap_or((input, ""));
    let source = Source::inline("a.ron", text);
    let original = load(&source, Vec::new());
    let Ok(change) = change.parse::<Override>() else { return };
    let Some(changed) = load(&source, vec![change.clone()]) else { return };
    // Findings and saved sessions rely on the changed text standing alone.
    let again = load(&changed.source, Vec::new()).expect("the changed text loads");
    assert_eq!(fields(&again), fields(&changed));
    // A path that begins with a position may mean any field.
    if let Some(original) = original.filter(|_| change.path.starts_with(char::is_alphabetic)) {
        for (before, after) in fields(&original).iter().zip(&fields(&changed)) {
            assert!(before == after || change.path.starts_with(before.0), "{before:?} changed");
        }
    }
}

fn fields(scenario: &Scenario) -> [(&'static str, String); 5] {
    [
        ("name", scenario.name.clone()),
        ("seed", scenario.seed.to_string()),
        ("duration", scenario.duration.to_string()),
        ("homes", scenario.subjects().1.to_string()),
        ("violates", scenario.violates.join(" ")),
    ]
}

fn load(source: &Source, overrides: Vec<Override>) -> Option<Scenario> {
    let loaded = Scenario::load(source, &Setup { overrides, ..Setup::default() });
    let is_placed = |message: &str| message.starts_with("a.ron:") || message.starts_with("--set ");
    loaded.inspect_err(|error| assert!(is_placed(&error.message), "{error}")).ok()
}
