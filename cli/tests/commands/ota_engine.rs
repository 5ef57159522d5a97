//! A team's own update engine, from its source to a verdict.

use serde_json::{Value, json};

use crate::{Desk, Output, json_lines};

const PROJECT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/..");

fn succeed(desk: &Desk, line: &str) -> Output {
    let output = desk.shell(line);
    assert_eq!(output.status, 0, "{line}\n{}{}", output.stdout, output.stderr);
    output
}

/// A folder with `engines/probe.c`, after `make` with these arguments.
fn probe(arguments: &str) -> Desk {
    let desk = Desk::new();
    desk.write("probe.c", include_str!("engines/probe.c"));
    succeed(
        &desk,
        &format!("sidetwin firmware sdk . && make -C ota SOURCES=../probe.c {arguments}"),
    );
    desk
}

/// The result of ten minutes with these steps and expectations.
fn run(desk: &Desk, steps: &str, expect: &str) -> Value {
    desk.write(
        "a.ron",
        format!("SideCharge(duration: \"10m\", steps: [{steps}], expect: [{expect}])"),
    );
    let output = desk.shell("sidetwin run a.ron --ota-engine ota/build/engine.elf --json");
    assert_ne!(output.status, 2, "{}", output.stderr);
    json_lines(&output.stdout).remove(0)
}

fn assert_passes(desk: &Desk, steps: &str, expect: &str) -> Value {
    let result = run(desk, steps, expect);
    assert_eq!(result["failures"], json!([]), "{steps}");
    result["signals"].clone()
}

/// The outputs of the commands under a heading of the guide.
fn follow_guide(desk: &Desk, heading: &str) -> Vec<Output> {
    succeed(desk, &format!("ln -s '{PROJECT}/examples' examples"));
    let mut sections = include_str!("../../../docs/guides/ota-engine.md").split("\n## ");
    let section = sections.find(|section| section.starts_with(heading)).unwrap();
    let blocks = section.split("```sh\n").skip(1);
    let lines = blocks.flat_map(|rest| rest.split("```").next().unwrap().lines());
    lines.map(|line| succeed(desk, line)).collect()
}

#[test]
fn the_guide_finds_the_fault_of_the_example_and_none_without_it() {
    let desk = Desk::new();
    let outputs = follow_guide(&desk, "Test your engine");
    let [_, _, made, updates, swept, _, found] = &outputs[..] else {
        panic!("the guide has {} commands", outputs.len());
    };
    assert_eq!(made.stderr, "", "it warns");
    assert!(updates.stdout.ends_with("3 passed, 0 failed\n"), "{}", updates.stdout);
    assert!(swept.stdout.ends_with(" 0 failed, 0 findings\n"), "{}", swept.stdout);
    assert!(found.stdout.contains("app-intact") && found.stdout.ends_with("found\n"));
    // The finding names the engine itself.
    let again = desk.shell("sidetwin run findings --json");
    assert_eq!(again.status, 1, "{}", again.stderr);
    assert!(again.stdout.contains("app-intact"), "{}", again.stdout);
    assert!(desk.read("engine.lcov").contains("FNDA:3,apply\n"));

    let line = "sidetwin explore ota-delta --runs 20 --ota-engine my-app/ota/build/engine.elf";
    assert!(succeed(&desk, line).stdout.ends_with("20 runs, 0 failed, 0 findings\n"));
}

#[test]
fn an_engine_gets_what_zephyr_would_give_it() {
    for compiler in ["clang", "arm-none-eabi-gcc"] {
        let desk = probe(&format!("CC={compiler}"));
        // 0xCBF43926 is the published check value of CRC-32. A reboot restores `.data`.
        assert_passes(
            &desk,
            r#"("1m", Downlink("20 10 00")), ("2m", Downlink("20 10")), ("3m", Downlink("20 11")),
               ("5m", Downlink("20 10")), ("6m", Shell("sid ota report"))"#,
            r#"Prints("1m", "2m", "call 42 of 3 B, text, crc cbf43926, sum 5000000000"),
               Prints("2m", "3m", "call 43"), During("0s", "3m30s", "device.boots == 1"),
               Prints("3m30s", "4m", "nine erases took 765 ms"), Prints("5m", "6m", "call 42"),
               Prints("3m30s", "4m", "of stack, and the deployed platform's thread has 4096 B"),
               Prints("6m", "7m", "asked for status"), AtEnd("device.boots == 2")"#,
        );
        let cancelled = r#"("1m", Downlink("20 11")), ("1m10s", Downlink("20 12"))"#;
        assert_passes(&desk, cancelled, r#"AtEnd("device.boots == 1")"#);

        let unaligned =
            run(&desk, r#"("1m", Downlink("20 13"))"#, r#"Prints("1m", "2m", "einval 1")"#);
        assert_eq!(unaligned["signals"]["flash.misuses"], 1);
        assert!(!unaligned["failures"].to_string().contains("Prints"), "{unaligned}");
    }
}

#[test]
fn a_boot_that_the_engine_holds_or_repeats_starts_no_app() {
    let desk = probe("");
    let held = assert_passes(&desk, r#"("1m", Downlink("20 14"))"#, "");
    assert_eq!((&held["device.app_running"], &held["radio.ready"]), (&json!(false), &json!(false)));

    // Nothing runs after a cut, so the engine neither logs nor reboots.
    let steps = r#"("0s", CutPower(operation: 1, moment: Before)), ("1m", Downlink("20 14"))"#;
    let cut = run(&desk, steps, r#"Prints("0s", "10m", "written")"#);
    assert_eq!(
        (&cut["passed"], &cut["signals"]["device.app_running"]),
        (&json!(false), &json!(true))
    );

    let looping = run(&probe("DEFINES=-DREBOOTS"), "", "");
    assert_eq!(looping["signals"]["device.boots"], 0);
}

#[test]
fn each_fault_of_an_engine_is_a_crash_that_names_its_place() {
    let desk = probe("");
    for (byte, words) in [
        ("20", "through a null pointer"),
        (
            "20",
            "ota_process_msg; backtrace: store (../probe.c:35), from ota_process_msg (../probe.c:",
        ),
        ("21", "stack overflow"),
        ("22", "endless loop: no return"),
        ("23", "work ran 1000 times without a delay"),
        ("24", "flash_erase at 0x90000 changes the running app"),
        ("25", "given to flash_read"),
        ("26", "ota_get_phase gives 9"),
    ] {
        let result = run(&desk, &format!("(\"1m\", Downlink(\"20 {byte}\"))"), "");
        assert_eq!(result["violated"], json!(["no-crash"]), "{byte}");
        assert!(result["failures"].to_string().contains(words), "{}", result["failures"]);
    }
}

#[test]
fn a_file_that_is_no_module_is_refused() {
    let desk = probe("");
    succeed(&desk, &format!("cp -R '{PROJECT}/examples/c-app/src' . && rm probe.c && make"));
    succeed(&desk, "head -c 900 ota/build/engine.elf > short.elf");
    for (file, words) in [
        ("missing.elf", "missing.elf"),
        ("Makefile", "ELF"),
        ("short.elf", "ELF"),
        ("build/app.elf", "0x90000"),
    ] {
        let output = desk.shell(&format!("sidetwin run ota-delta --ota-engine {file}"));
        assert!(output.status == 2 && output.stderr.contains(words), "{}", output.stderr);
    }
    let skipped =
        desk.shell("sidetwin run ota-power-cut-as-deployed --ota-engine ota/build/engine.elf");
    assert!(skipped.status == 2 && skipped.stdout.contains("built-in installer"));
    assert_eq!(desk.shell("sidetwin run ota-delta --coverage c.lcov").status, 2);
}

#[test]
fn our_library_does_what_the_host_build_does_and_a_changed_port_does_not() {
    let desk = Desk::new();
    let outputs = follow_guide(&desk, "Adopt our engine");
    let [_, _, made, verified] = &outputs[..] else {
        panic!("the guide has {} commands", outputs.len());
    };
    assert_eq!(made.stderr, "", "it warns");
    assert!(
        verified.stdout.contains("did exactly what the host build does"),
        "{}",
        verified.stdout
    );

    // `verify` has compared digests. This is the same comparison by another way, on every scenario
    // of updates, with the other compiler.
    let make = "make -C module/ota SOURCES=$PWD/build/ota/ota_port.c \
                LIBRARIES=$PWD/build/ota/libsidetwin_ota.a";
    succeed(&desk, &format!("{make} CC=clang"));
    let all = "$(sidetwin list | grep -o '^ota-[a-z-]*' | grep -v as-deployed)";
    let [host, module] = ["", "--ota-engine module/ota/build/engine.elf"].map(|option| {
        let results =
            json_lines(&succeed(&desk, &format!("sidetwin run {all} --json {option}")).stdout);
        results
            .iter()
            .map(|result| (result["name"].clone(), result["digest"].clone()))
            .collect::<Vec<_>>()
    });
    assert!(host.len() > 30);
    assert_eq!(host, module);

    // A platform without the resume hook gets its old app back by a reboot.
    succeed(&desk, &format!("{make} BUILD=bare DEFINES=-Dota_set_resume_hook=absent_hook"));
    desk.write(
        "a.ron",
        r#"SideCharge(duration: "10m",
            steps: [("5m", Deploy(version: 2, changed_chunks: 3)), ("6m2s", FlashErrors(8))],
            expect: [At("6m30s", "device.app_running && device.app_version == 1"),
                     At("6m30s", "device.boots == 2 && device.ota_phase == idle")])"#,
    );
    succeed(&desk, "sidetwin run a.ron --ota-engine module/ota/bare/engine.elf");

    succeed(
        &desk,
        &format!(
            "sed -i 's/K_MSEC(delay_ms)/K_MSEC(delay_ms + 1)/' build/ota/ota_port.c && {make}"
        ),
    );
    let line =
        "sidetwin firmware verify build/app.elf ota-delta --ota-engine module/ota/build/engine.elf";
    let late = desk.shell(line);
    assert!(late.status == 1 && late.stdout.starts_with("DIFF  ota-delta"), "{}", late.stdout);
}
