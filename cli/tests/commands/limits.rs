//! Input at each limit, just past it and far past it.

use crate::Desk;

#[track_caller]
fn assert_refused(desk: &Desk, arguments: &str, cause: &str) {
    let output = desk.shell(&format!("sidetwin {arguments}"));
    assert_eq!((output.status, output.stdout.as_str()), (2, ""), "{cause}: {}", output.stderr);
    assert!(output.stderr.contains(cause), "{cause}: {}", output.stderr);
    assert!(output.stderr.len() < 3000, "{cause}: {} bytes", output.stderr.len());
}

fn scenario(fields: &str) -> String {
    format!(r#"SideCharge(duration: "1ms", {fields})"#)
}

fn expecting(condition: &str) -> String {
    scenario(&format!(r#"expect: [AtEnd("{condition}")]"#))
}

#[test]
fn a_scenario_runs_at_each_limit_and_is_refused_past_it() {
    type Text = fn(usize) -> String;
    let cases: [(usize, Text, &str); 6] = [
        (8 << 20, |n| scenario("") + &" ".repeat(n - scenario("").len()), "limit of 8388608 bytes"),
        (
            100_000,
            |n| scenario(&format!("steps: [{}]", r#"("0s",PlugIn),"#.repeat(n))),
            "limit is 100000 steps",
        ),
        (
            10_000,
            |n| scenario(&format!("expect: [{}]", r#"AtEnd("true"),"#.repeat(n))),
            "limit is 10000 expectations",
        ),
        (3650, |n| format!(r#"SideCharge(duration: "{n}d")"#), "limit is 3650d"),
        (64, |n| expecting(&format!("{}true{}", "(".repeat(n), ")".repeat(n))), "deeper than 64"),
        (64, |n| expecting(&format!("{}true", "!".repeat(n))), "deeper than 64"),
    ];
    let desk = Desk::new();
    for (limit, text, cause) in cases {
        desk.write("a.ron", text(limit));
        assert_eq!(desk.shell("sidetwin run a.ron").status, 0, "{cause}");
        for count in [limit + 1, limit * 3] {
            desk.write("a.ron", text(count));
            assert_refused(&desk, "run a.ron", cause);
        }
    }
}

#[test]
fn the_largest_fleet_loads_and_a_larger_one_does_not() {
    let desk = Desk::new();
    desk.write("a.ron", scenario("homes: 1000000"));
    assert_eq!(desk.shell("sidetwin run a.ron --home 999999").status, 0);
    assert_refused(&desk, "run a.ron --set homes=1000001", "must be from 1 to 1000000");
    assert_refused(&desk, "run a.ron --set homes=99999999999", "out of the field's range");
}

#[test]
fn deep_or_long_text_gets_a_short_refusal() {
    let desk = Desk::new();
    for (start, repeated, cause) in [
        ("link: ", "(", "expected identifier"),
        ("steps: ", "[", "expected `(`"),
        ("name: ", "Some(", "expected text in quotes"),
        ("", "/*", "unclosed block comment"),
        ("", "word", "there is no field `wordword"),
    ] {
        desk.write("a.ron", scenario(&format!("{start}{}: 1", repeated.repeat(200_000))));
        assert_refused(&desk, "run a.ron", cause);
    }
    let brackets = "[".repeat(10_000) + &"]".repeat(10_000);
    assert_refused(&desk, &format!("run ota-loss --set 'steps={brackets}'"), "expected `(`");
    let deep = |names| format!("run ota-loss --set {}=1", vec!["a"; names].join("."));
    assert_refused(&desk, &deep(64), "there is no field `a`");
    assert_refused(&desk, &deep(65), "nests at most 64 deep");
}

#[test]
fn endless_and_huge_files_are_refused() {
    let desk = Desk::new();
    desk.write("app.bin", [&b"PPAS\x03\0\0\0"[..], &[1; 40]].concat());
    // It is sparse, so it takes no room.
    let huge = std::fs::File::create(desk.0.path().join("huge")).unwrap();
    huge.set_len((4 << 30) + 1).unwrap();
    for (arguments, cause) in [
        ("run /dev/zero", "limit of 8388608 bytes"),
        ("merge /dev/zero", "is a device"),
        ("merge huge", "limit of 4294967296 bytes"),
        ("shell < /dev/zero", "at most 4096 bytes"),
        ("firmware sign /dev/zero", "limit of 67108864 bytes"),
        ("firmware sign app.bin --key /dev/zero", "limit of 65536 bytes"),
        ("firmware flash app.bin --dry-run --manifest /dev/zero", "limit of 16777216 bytes"),
        (
            "firmware build --source . --version 1 --command-key-file /dev/zero",
            "limit of 4096 bytes",
        ),
    ] {
        let output = desk.shell(&format!("sidetwin {arguments}"));
        assert_eq!(output.status, 2, "{arguments}");
        assert!(output.stderr.contains(cause), "{arguments}: {}", output.stderr);
    }
}

#[test]
fn campaigns_are_bounded() {
    let desk = Desk::new();
    let values = vec!["1"; 10_001].join(",");
    for (arguments, cause) in [
        ("sweep ota-loss --seeds 10000001", "from 1 to 10000000 runs"),
        ("sweep ota-loss --seeds 18446744073709551615 --vary seed=1,2", "from 1 to 10000000 runs"),
        ("explore ota-loss --runs 10000001", "from 1 to 10000000 runs"),
        ("explore ota-loss --runs 18446744073709551615", "from 1 to 10000000 runs"),
        ("sweep ota-loss --shard 1/100001", "at most 100000"),
        (&format!("sweep ota-loss --vary seed={values}"), "from 1 to 10000 points"),
    ] {
        assert_refused(&desk, arguments, cause);
    }
}
