//! Closed pipes, full disks, missing folders and signals.

use crate::{Desk, json_lines};

/// Each writes into the folder `out`.
const WRITERS: [&str; 12] = [
    "new out/a.ron",
    "run ota-delta --trace out/a",
    "run ota-delta --report out/a",
    "run ota-delta --junit out/a",
    "run ota-delta --vcd out/a",
    "run ota-delta --snapshots out --update",
    "sweep ota-delta --seeds 2 --csv out/a",
    "explore interlock-cool-call --set wiring=PilotOnly --runs 5 --out out",
    "merge shard --report out/a",
    "shell < lines",
    "firmware keygen --out out/a",
    "firmware sign app.bin --out out/a",
];

const PRINTERS: [&str; 5] = [
    "list",
    "decode 40",
    "run ota-delta -vv --timeline",
    "sweep ota-delta --seeds 2 --shard 1/1",
    "firmware flash app.bin --unverified --dry-run",
];

fn desk_with_inputs() -> Desk {
    let desk = Desk::new();
    desk.write("app.bin", [&b"PPAS\x03\0\0\0"[..], &[1; 40]].concat());
    desk.write("lines", ":save out/a.ron\n");
    let line = "sidetwin firmware keygen && sidetwin sweep ota-delta --seeds 2 --shard 1/1 > shard";
    assert_eq!(desk.shell(line).status, 0);
    desk
}

fn files_in(desk: &Desk, folder: &str) -> String {
    desk.shell(&format!("find {folder} -type f")).stdout
}

#[test]
fn a_full_disk_is_reported_and_leaves_no_file() {
    let desk = desk_with_inputs();
    for limit in ["ulimit -f 0", "trap '' XFSZ; ulimit -f 0"] {
        for arguments in WRITERS {
            let output = desk.shell(&format!("mkdir -p out; {limit}; sidetwin {arguments}"));
            assert_eq!(output.status, 2, "{limit}: {arguments}");
            assert!(output.stderr.contains("cannot be written"), "{arguments}: {}", output.stderr);
            assert_eq!(files_in(&desk, "out cache"), "", "{limit}: {arguments}");
        }
    }
}

#[test]
fn a_write_that_fails_halfway_keeps_the_old_file() {
    let desk = Desk::new();
    desk.write("a", "old");
    assert_eq!(desk.shell("ulimit -f 2; sidetwin run ota-delta --trace a").status, 2);
    assert_eq!((desk.read("a").as_str(), files_in(&desk, ".").as_str()), ("old", "./a\n"));
}

#[test]
fn a_folder_that_cannot_be_written_is_reported() {
    let desk = desk_with_inputs();
    // Permissions would not stop root, but a file in the folder's place stops anyone.
    desk.write("out", "");
    for arguments in WRITERS {
        let output = desk.shell(&format!("sidetwin {arguments}"));
        assert_eq!(output.status, 2, "{arguments}");
        assert!(output.stderr.contains("cannot be written"), "{arguments}: {}", output.stderr);
    }
}

#[test]
fn a_campaign_finds_a_missing_folder_before_it_begins() {
    let desk = Desk::new();
    for arguments in ["sweep ota-delta --csv no/a", "explore ota-delta --runs 2 --report no/a"] {
        let output = desk.shell(&format!("sidetwin {arguments}"));
        assert!(output.stderr.contains("no/a: cannot be written"), "{}", output.stderr);
        assert_eq!((output.status, files_in(&desk, ".").as_str()), (2, ""));
    }
    let explore = "sidetwin explore interlock-cool-call --set wiring=PilotOnly --runs 5";
    assert_eq!(desk.shell(&format!("{explore} --report findings/a")).status, 1);
    assert!(desk.read("findings/a").contains("<html"));
}

#[test]
fn a_sweep_does_without_its_cache() {
    let (desk, sweep) = (Desk::new(), "sidetwin sweep interlock-cool-call --seeds 200");
    let expected = desk.shell(sweep).stdout;
    for obstacle in ["XDG_CACHE_HOME=/dev/null", "ulimit -f 0;", "ulimit -f 8;"] {
        let output = desk.shell(&format!("{obstacle} {sweep}"));
        assert_eq!((output.status, &output.stdout), (0, &expected), "{obstacle}");
        assert!(output.stderr.contains("cannot be resumed"), "{obstacle}: {}", output.stderr);
        assert_eq!(files_in(&desk, "cache"), "", "{obstacle}");
    }
    // A sweep that cannot deliver its result keeps its journal, in whole lines.
    assert_eq!(desk.shell(&format!("ulimit -f 8; {sweep} > /dev/full")).status, 2);
    assert!(json_lines(&desk.shell("cat cache/sidetwin/*").stdout).len() > 1);
    let resumed = desk.shell(sweep);
    assert!(resumed.stderr.contains("Resuming") && resumed.stdout == expected);
}

#[test]
fn only_a_full_standard_output_is_an_error() {
    let desk = desk_with_inputs();
    assert_eq!(desk.shell("mkfifo pipe").status, 0);
    // Descriptor 4 is a pipe whose only reader has gone.
    let closed = "exec 3<>pipe 4>pipe 3<&-";
    for arguments in PRINTERS {
        for (streams, status) in [(">&4", 0), ("2>&4", 0), ("2>/dev/full", 0), (">/dev/full", 2)] {
            let output = desk.shell(&format!("{closed}; sidetwin {arguments} {streams}"));
            assert_eq!(output.status, status, "{arguments} {streams}: {}", output.stderr);
        }
    }
}

#[test]
fn a_signal_that_ends_a_run_leaves_no_file() {
    let desk = Desk::new();
    assert_eq!(desk.shell("mkfifo pipe; mkdir out").status, 0);
    // The report is larger than a pipe holds, and only its first byte is read. So the command is
    // stuck there, with the other two files begun.
    for (signals, status) in [("kill $$", 143), ("while kill -INT $$; do sleep 0.01; done", 130)] {
        let output = desk.shell(&format!(
            "exec 3<>pipe
            (head -c 1 <&3; {signals}) >/dev/null 2>&1 &
            exec sidetwin run $(yes ota-full | head -n 10) --report pipe --trace out/a --junit out/b"
        ));
        assert_eq!((output.status, files_in(&desk, "out").as_str()), (status, ""), "{signals}");
    }
}

#[test]
fn firmware_results_replace_no_input() {
    let desk = desk_with_inputs();
    desk.write("a.ron", "mine");
    let image = desk.read("app.bin");
    for (arguments, cause) in [
        ("verify app.bin --manifest ./app.bin", "it is an input"),
        ("verify app.bin --manifest a.ron", "is for scenarios"),
        ("verify app.bin --manifest no/a", "no/a: cannot be written"),
        ("baseline --out a.ron", "is for scenarios"),
        ("baseline --out no/a", "no/a: cannot be written"),
    ] {
        let output = desk.shell(&format!("sidetwin firmware {arguments}"));
        assert_eq!(output.status, 2, "{arguments}");
        assert!(output.stderr.contains(cause), "{arguments}: {}", output.stderr);
    }
    assert_eq!((desk.read("app.bin"), desk.read("a.ron").as_str()), (image, "mine"));
}

#[test]
fn a_fleet_with_nothing_to_show_prints_no_table() {
    let desk = Desk::new();
    desk.write("a.ron", r#"SideCharge(duration: "1ms", homes: 2)"#);
    let (tiny, longer) = ("sidetwin run a.ron", "sidetwin run a.ron --set duration=1h");
    let tiny = desk.shell(tiny).stdout;
    assert!(tiny.contains("1 passed") && !tiny.contains("each home"), "{tiny}");
    assert_eq!(desk.shell(longer).stdout.matches("each home").count(), 1);
}
