//! Every command, on the examples that bring their own system. `scripts/test-examples` builds
//! them, and then runs these tests.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::path::Path;
use std::process::{Command, Stdio};

use crate::{Desk, Output, json_lines};

const PROJECT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/..");

fn expect(desk: &Desk, status: i32, line: &str) -> Output {
    let output = desk.shell(line);
    assert_eq!(output.status, status, "{line}\n{}{}", output.stdout, output.stderr);
    output
}

fn with_scenarios_of(example: &str) -> Desk {
    let desk = Desk::new();
    expect(&desk, 0, &format!("cp -R '{PROJECT}/examples/{example}/scenarios' ."));
    desk
}

/// The front page that `serve` gives.
fn served_page(desk: &Desk, name: &str) -> String {
    let mut server = Command::new(Path::new(env!("CARGO_BIN_EXE_sidetwin")).with_file_name(name))
        .args(["serve", "--port", "0"])
        .current_dir(&desk.0)
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    let (mut url, mut page) = (String::new(), String::new());
    BufReader::new(server.stdout.take().unwrap()).read_line(&mut url).unwrap();
    let host = url.trim().trim_start_matches("http://").trim_end_matches('/');
    let fetched = TcpStream::connect(host).and_then(|mut stream| {
        write!(stream, "GET / HTTP/1.1\r\nHost: {host}\r\nConnection: close\r\n\r\n")?;
        stream.read_to_string(&mut page)
    });
    server.kill().and_then(|()| server.wait()).and(fetched).unwrap();
    page
}

/// `step` is one that makes `signal` 2 within half an hour.
fn try_every_command(name: &str, scenario: &str, step: &str, signal: &str) {
    let (desk, file) = (with_scenarios_of(name), format!("scenarios/{scenario}.ron"));
    let run = |status, arguments: &str| expect(&desk, status, &format!("{name} {arguments}"));

    let help = run(0, "--help").stdout + &run(0, "run --help").stdout;
    assert!(help.contains(&format!("  {name} run mine.ron")), "{help}");
    for word in ["SideCharge", "firmware", "--image", "--uplinks", "  sidetwin "] {
        assert!(!help.contains(word), "{word} in {help}");
    }
    assert!(run(0, "completions bash").stdout.contains(name));
    assert!(run(0, "list").stdout.contains(&file));
    assert!(run(0, "run").stdout.ends_with(" passed, 0 failed\n"));
    run(0, &format!("new mine.ron && {name} run mine.ron"));
    assert!(run(2, "run mine.ron --image x").stderr.contains("runs an image"));

    run(0, &format!("run {file} --report r.html --junit j.xml --vcd w.vcd --trace t.jsonl"));
    for result in ["r.html", "t.jsonl"] {
        assert!(desk.read(result).contains(signal), "{result}");
    }
    run(0, &format!("run {file} --snapshots s --update"));
    run(0, &format!("run {file} --snapshots s"));
    let changed = run(1, &format!("run {file} --snapshots s --set 'steps=[]'")).stdout;
    assert!(changed.contains(&format!("repeat with: {name} run {file}")), "{changed}");

    for work in [format!("sweep {file} --seeds 8"), format!("explore {file} --runs 40")] {
        let whole = desk.shell(&format!("{name} {work} --json"));
        run(0, &format!("{work} --shard 1/2 > 1 && {name} {work} --shard 2/2 > 2"));
        assert_eq!(run(whole.status, "merge 1 2 --json --report m.html").stdout, whole.stdout);
        assert_eq!(json_lines(&whole.stdout).len(), 1, "{}", whole.stderr);
    }

    desk.write("typed", format!(":{step}\n:wait 30m\n:signals {signal}\n:save saved.ron\n"));
    assert!(run(0, "shell < typed").stdout.contains(&format!("{signal} = 2\n")));
    run(0, "run saved.ron");
    assert!(served_page(&desk, name).contains("page.js"));
}

#[test]
#[ignore = "scripts/test-examples builds the example first"]
fn every_command_works_on_the_sensor() {
    try_every_command("battery-sensor", "update", "Release", "sensor.version");
}

#[test]
#[ignore = "scripts/test-examples builds the example first"]
fn every_command_works_on_the_store() {
    try_every_command("flash-store", "wrap-around", "Store(key: 1, times: 2)", "store.changes");
}

#[test]
#[ignore = "scripts/test-examples builds the example first"]
fn the_sensor_survives_power_cuts_but_not_a_second_release() {
    let desk = with_scenarios_of("battery-sensor");
    let cuts = expect(&desk, 0, "battery-sensor explore scenarios/update.ron --power-cuts --json");
    // One erase, twelve chunks and the header, each cut at four moments.
    assert!(json_lines(&cuts.stdout)[0]["runs"].as_u64().unwrap() >= 14 * 4);

    let found = expect(&desk, 1, "battery-sensor explore scenarios/update.ron --json");
    let finding = &json_lines(&found.stdout)[0]["findings"][0];
    assert_eq!(
        (finding["invariant"].as_str(), finding["steps"].as_u64()),
        (Some("whole-image"), Some(2))
    );
    let file = finding["file"].as_str().unwrap();
    assert_eq!(desk.read(file).matches("Release").count(), 2);
    expect(&desk, 1, &format!("battery-sensor run {file}"));
}

#[test]
#[ignore = "scripts/test-examples builds the example first"]
fn the_power_cuts_of_the_store_give_the_figures_of_its_readme() {
    let desk = with_scenarios_of("flash-store");
    let found = expect(&desk, 1, "flash-store explore scenarios/wrap-around.ron --power-cuts");
    assert!(found.stdout.contains("FOUND  keeps-values"));
    assert!(found.stdout.contains("15147 runs, 230 failed"), "{}", found.stdout);
}

/// The first block in this language in the guide to a system of one's own.
fn guide_block(language: &str) -> &'static str {
    let guide = include_str!("../../../docs/guides/adding-a-system.md");
    guide.split(&format!("```{language}\n")).nth(1).unwrap().split("```").next().unwrap()
}

#[test]
#[ignore = "it compiles a crate, with the profile that scripts/test-examples writes"]
fn a_new_crate_builds_and_fails_under_explore() {
    let desk = Desk::new();
    expect(&desk, 0, "sidetwin new --system 'door lock'");
    let cargo =
        format!("cd 'door lock' && cargo --offline --config '{PROJECT}/target/profile.toml'");
    assert!(expect(&desk, 0, &format!("{cargo} test --tests")).stdout.contains("3 passed"));
    let found = expect(&desk, 1, &format!("{cargo} run -- explore scenarios/update.ron"));
    assert!(found.stdout.contains("repeat with: door-lock run findings/whole-image-"));
    let quote = guide_block("text");
    assert!(found.stdout.starts_with(quote), "the guide has:\n{quote}\nnot:\n{}", found.stdout);

    desk.write("door lock/scenarios/a.ron", r#"Sensor(duration: "1h", expect: [Never("true")])"#);
    desk.write("door lock/scenarios/b.ron", r#"Sensor(duration: "1h", steps: [("1m", Relase)])"#);
    let failed = expect(&desk, 101, &format!("{cargo} test --test scenarios")).stdout;
    for words in ["3 passed; 2 failed", "scenarios/b.ron:1:", "did you mean `Release`?"] {
        assert!(failed.contains(words), "{failed}");
    }
}

#[test]
#[ignore = "it compiles a crate, with the profile that scripts/test-examples writes"]
fn the_valve_of_the_guide_passes_its_test_and_fails_under_explore() {
    let desk = Desk::new();
    expect(&desk, 0, "sidetwin new --system . && rm scenarios/*");
    desk.write("src/lib.rs", guide_block("rust"));
    desk.write("scenarios/press.ron", guide_block("ron"));
    let cargo = format!("cargo --offline --config '{PROJECT}/target/profile.toml'");
    assert!(expect(&desk, 0, &format!("{cargo} test --tests")).stdout.contains("1 passed"));
    let found = expect(&desk, 1, &format!("{cargo} run -- explore scenarios/press.ron")).stdout;
    assert!(found.contains("FOUND  closes") && found.matches("Press").count() == 2, "{found}");
}

#[test]
fn a_new_crate_has_every_file_of_the_example_and_replaces_none() {
    let desk = Desk::new();
    expect(&desk, 0, "sidetwin new --system battery-sensor");
    let example = format!("'{PROJECT}/examples/battery-sensor'");
    let differing =
        expect(&desk, 1, &format!("diff -rq -x target -x findings {example} battery-sensor"));
    assert!(differing.stdout.lines().eq([differing.stdout.trim()]), "{}", differing.stdout);
    assert!(differing.stdout.ends_with("Cargo.toml differ\n"));

    desk.write("battery-sensor/src/lib.rs", "mine");
    expect(&desk, 2, "sidetwin new --system battery-sensor");
    assert_eq!(desk.read("battery-sensor/src/lib.rs"), "mine");
    assert!(expect(&desk, 2, "sidetwin new --system a --source .").stderr.contains("--source"));
}

#[test]
fn the_sensors_wiring_stays_short() {
    let wiring = std::fs::read_to_string(format!("{PROJECT}/examples/battery-sensor/src/lib.rs"));
    assert!(wiring.unwrap().lines().count() <= 150);
}
