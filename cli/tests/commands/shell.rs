//! `sidetwin shell`, fed from a file.

use crate::{Desk, Output, json_lines};

fn script(desk: &Desk, arguments: &str, lines: impl AsRef<[u8]>) -> Output {
    desk.write("script", lines);
    desk.shell(&format!("sidetwin shell {arguments} < script"))
}

#[test]
fn a_session_is_saved_and_replays() {
    let desk = Desk::new();
    let lines = "# A comment\r\n:plug\n:wait 1m\napp evse status\n:CoolCall(true)\n:wait 10s\n\
        :signals ev.charging\n:tables\n:help\n:save my session.ron\n:digest\n:quit\n:nonsense";
    let output = script(&desk, "", lines);
    assert_eq!((output.status, output.stderr.as_str()), (0, ""));
    for part in
        ["\nJ1772: C", "blocks the charger", "\nev.charging = false\n", "Registry", ":cool on"]
    {
        assert!(output.stdout.contains(part), "{part} is not in {}", output.stdout);
    }
    assert!(!output.stdout.contains("s> "), "a script gets no prompt");
    let run = &json_lines(&desk.shell("sidetwin run 'my session.ron' --json").stdout)[0];
    assert_eq!(run["digest"].as_str(), output.stdout.lines().last());
    assert_eq!(run["signals"]["compressor.running"], true);
}

#[test]
fn a_bad_line_gives_its_number_and_ends_the_script() {
    let desk = Desk::new();
    for (line, cause) in [
        (&b":wiat"[..], "there is no command `:wiat`"),
        (b":wait soon", "is not a time"),
        (b":wait 61d", "at most 60d"),
        (b":Loss(2.0)", "2"),
        (b":signals qqq", "no signal"),
        (b":save nowhere/x.ron", "cannot be written"),
        (b"\xff", "not UTF-8"),
        (&[b'a'; 5000], "at most 4096 bytes"),
    ] {
        let output = script(&desk, "", [b":plug\n\n", line, b"\n:save late.ron\n"].concat());
        assert_eq!(output.status, 2);
        let said = output.stderr.split_once("standard input:3: ").map(|(_, said)| said);
        assert!(said.is_some_and(|said| said.contains(cause)), "{}", output.stderr);
        assert!(!desk.0.path().join("late.ron").exists());
    }
}

#[test]
fn a_broken_invariant_is_shown_and_gives_status_1() {
    let lines = ":RelayStuck(Pilot, Passing)\n:plug\n:cool on\n:wait 1m\n";
    let output = script(&Desk::new(), "--set wiring=PilotOnly", lines);
    assert_eq!(output.status, 1);
    assert_eq!(output.stdout.matches("no-overlap broke").count(), 1, "{}", output.stdout);
}

#[test]
fn a_broken_expectation_is_shown_and_a_rewind_undoes_it() {
    let desk = Desk::new();
    desk.write("a.ron", r#"SideCharge(duration: "1h", expect: [Never("ev.plugged")])"#);
    let lines = ":wait 50s\n:digest\n:plug\n:wait 1m\n:rewind 1m\n:digest\n:rewind 3m\n";
    let output = script(&desk, "a.ron", lines);
    let (before, after) = output.stdout.split_once("[1m] rewound\n").unwrap();
    assert_eq!(before.matches("[1m0.001s] Never(\"ev.plugged\") broke\n").count(), 1, "{before}");
    assert!(after.len() > 8 && before.contains(after), "the digest was not {after}");
    assert!(output.stderr.contains("only come as far as 2m0.001s"), "{}", output.stderr);
}
