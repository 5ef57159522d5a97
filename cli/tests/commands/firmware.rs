//! `firmware`, and `run --image`.

use crate::Desk;

/// A head and 260 bytes, which is all that signing and comparing need.
fn small_image(version: u8) -> Vec<u8> {
    [&b"PPAS\x03\0\0\0"[..], &[1; 28], &[version], b"STW", &[0; 260]].concat()
}

#[test]
fn keys_and_signatures_agree_with_openssl() {
    let desk = Desk::new();
    desk.write("app.bin", small_image(1));
    let output = desk.shell(
        "set -e
        sidetwin firmware keygen --out ours.pem > said
        ls -l ours.pem | grep -q '^-rw-------'
        grep -q $(openssl pkey -in ours.pem -pubout -outform DER | tail -c 32 | od -An -tx1 | tr -d ' \n') said
        openssl genpkey -algorithm ed25519 -out theirs.pem
        for key in ours.pem theirs.pem; do
            sidetwin firmware sign app.bin --key $key
            openssl pkeyutl -sign -rawin -inkey $key -in app.bin | cat app.bin - | cmp - app.signed.bin
        done",
    );
    assert_eq!(output.status, 0, "{}", output.stderr);
    let key = desk.read("ours.pem");
    for line in [
        "keygen --out ours.pem",
        "sign app.bin --key ours.pem --out ours.pem",
        "sign app.signed.bin --key theirs.pem",
        "sign app.bin --key app.bin",
    ] {
        assert_eq!(desk.shell(&format!("sidetwin firmware {line}")).status, 2, "{line}");
    }
    assert_eq!(desk.read("ours.pem"), key);
}

#[test]
fn the_platform_installs_what_sign_wrote_only_under_the_same_key() {
    let desk = Desk::new();
    desk.write("app.bin", small_image(2));
    desk.write(
        "a.ron",
        r#"SideCharge(duration: "15m", require_signature: true, expect: [AtEnd("device.app_version == 2")],
        steps: [("1m", Deploy(file: "app.signed.bin", signature: Included))])"#,
    );
    let said = desk.shell("sidetwin firmware keygen && sidetwin firmware sign app.bin").stdout;
    let key = said.split_whitespace().next_back().unwrap();
    assert_eq!(desk.shell(&format!("sidetwin run a.ron --set public_key={key}")).status, 0);
    assert_eq!(desk.shell("sidetwin run a.ron").status, 1);
}

#[test]
fn diff_names_the_chunks_and_times_the_update() {
    let desk = Desk::new();
    let mut new = small_image(2);
    new[150] = 9;
    desk.write("old.bin", small_image(1));
    desk.write("new.bin", new);
    assert_eq!(
        desk.shell("sidetwin firmware diff old.bin new.bin").stdout,
        "2 of 20 chunks changed: 2, 10\nIn the twin, the update takes 42s (chunks sent: 2)\n"
    );
    assert_eq!(desk.shell("sidetwin firmware diff old.bin new.bin --set link.loss=1").status, 1);
}

#[test]
fn flash_needs_a_manifest_unless_overridden() {
    let desk = Desk::new();
    desk.write("app.bin", small_image(1));
    let refused = desk.shell("sidetwin firmware flash app.bin --dry-run");
    assert!(refused.status == 2 && refused.stderr.contains("sidetwin firmware verify app.bin"));
    let overridden = desk.shell("sidetwin firmware flash app.bin --dry-run --unverified");
    assert!(
        overridden.status == 0
            && overridden.stdout.contains("erase 0x90000..0x91000 and write 300 bytes")
    );
    assert!(overridden.stderr.starts_with("Warning"));
}

#[test]
fn restore_keys_opens_old_backups_with_a_warning_and_refuses_other_files() {
    let desk = Desk::new();
    desk.write("new.key", vec![0x5A; 0xC000]);
    desk.write("old.key", vec![0xFF; 0x7000]);
    desk.write("short.key", vec![0x5A; 0x6000]);
    let restore = |name| desk.shell(&format!("sidetwin firmware restore-keys {name} --dry-run"));
    let (new, old) = (restore("new.key"), restore("old.key"));
    assert!(new.stderr.is_empty() && new.stdout.contains("pages of 0xf4000..0x100000"));
    assert!(old.status == 0 && old.stdout.contains("pages of 0xf8000..0xff000"));
    assert!(old.stderr.contains("lacks the Sidewalk registration"), "{}", old.stderr);
    for name in ["short.key", "missing.key", "."] {
        let refused = restore(name);
        assert!(refused.status == 2 && refused.stderr.contains(&format!("{name}: ")), "{name}");
    }
}

#[test]
fn probes_are_listed_only_with_the_drivers_and_none_is_no_error() {
    let output = Desk::new().shell("sidetwin firmware probes");
    if cfg!(feature = "hardware") {
        assert_eq!(output.status, 0);
        assert_eq!(output.stdout.is_empty(), output.stderr == "No probe is connected\n");
    } else {
        assert!(output.status == 2 && output.stderr.contains("--features hardware"));
    }
}

mod with_emulator {
    use crate::{Desk, json_lines};

    fn built(lines: &str) -> Desk {
        let desk = Desk::new();
        let output = desk.shell(lines);
        assert_eq!(output.status, 0, "{}", output.stderr);
        desk
    }

    #[test]
    fn our_image_bears_overlapping_callbacks_with_or_without_idle_ticks() {
        let desk = built("sidetwin firmware build --version 1 --out .");
        let line = "sidetwin run command-shell --image app.elf --set hardware.overlap=0.7 --json";
        let [skipping, ticking] = ["", "--every-tick"]
            .map(|option| json_lines(&desk.shell(&format!("{line} {option}")).stdout).remove(0));
        assert_eq!(skipping["passed"], true);
        assert_eq!(skipping["digest"], ticking["digest"]);
    }

    #[test]
    fn our_image_skips_idle_ticks_exactly_with_code_that_no_board_gets() {
        let desk = built(
            "sidetwin firmware build --version 1 --out . && arm-none-eabi-objcopy -O binary app.elf copied",
        );
        assert_eq!(desk.shell("cmp copied app.bin").status, 0);
        let scenarios = "interlock-charge-now ota-loss device-clock-drift cloud-carbon";
        let [skipping, ticking] = ["", "--every-tick"].map(|option| {
            json_lines(
                &desk
                    .shell(&format!("sidetwin run {scenarios} --image app.elf --json {option}"))
                    .stdout,
            )
        });
        assert_eq!(skipping.len(), 4);
        for (skipping, ticking) in skipping.iter().zip(ticking) {
            assert_eq!(skipping["digest"], ticking["digest"]);
            assert!(skipping["events"].as_u64().unwrap() * 5 < ticking["events"].as_u64().unwrap());
        }
        let bare = desk.shell("sidetwin firmware verify copied fleet-day").stdout;
        assert!(bare.starts_with("skip  fleet-day: a long run or a fleet needs the ELF"), "{bare}");
    }

    #[test]
    fn a_build_is_verified_and_flashed_and_an_altered_one_is_not() {
        let desk = built(
            "openssl rand -hex 32 > key && sidetwin firmware build --version 1 --out . --command-key-file key",
        );
        let verified = desk.shell("sidetwin firmware verify app.elf");
        assert_eq!(verified.status, 0, "{}{}", verified.stdout, verified.stderr);
        let skips: Vec<&str> =
            verified.stdout.lines().filter(|line| line.starts_with("skip")).collect();
        assert!(skips.iter().all(|line| line.contains("it damages the image")), "{skips:?}");
        let manifest: serde_json::Value =
            serde_json::from_str(&desk.read("app.manifest.json")).unwrap();
        assert!(
            desk.shell("sha256sum app.bin")
                .stdout
                .starts_with(manifest["image_sha256"].as_str().unwrap())
        );
        let same = manifest["scenarios"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|entry| entry["result"] == "same");
        assert!(same.count() >= 60);
        for file in ["app.elf", "app.bin", "app.hex"] {
            assert_eq!(desk.shell(&format!("sidetwin firmware flash {file} --dry-run")).status, 0);
        }

        // Without its timer callback, the app never looks at the thermostat again.
        let mut bytes = std::fs::read(desk.0.path().join("app.bin")).unwrap();
        bytes[28..32].fill(0);
        desk.write("app.bin", bytes);
        let flash = "sidetwin firmware flash app.bin --dry-run";
        let stale = desk.shell(flash);
        assert!(stale.status == 2 && stale.stderr.contains("other bytes"), "{}", stale.stderr);
        let altered = desk.shell("sidetwin firmware verify app.bin");
        assert_eq!(altered.status, 1);
        assert!(
            altered
                .stdout
                .contains("DIFF  interlock-cool-call\n  host:   10s  device: sends telemetry")
        );
        let failed = desk.shell(flash);
        assert!(
            failed.status == 2 && failed.stderr.contains("failed verification"),
            "{}",
            failed.stderr
        );
    }

    #[test]
    fn version_2_reaches_an_emulated_version_1_over_a_lossy_link() {
        let desk = built(
            "sidetwin firmware build --version 1 --out v1 && sidetwin firmware build --version 2 --out v2",
        );
        // A changed word of the shell's text shows that the delivered bytes are what runs.
        let mut bytes = std::fs::read(desk.0.path().join("v2/app.bin")).unwrap();
        let at = bytes.windows(6).position(|window| window == b"queued").unwrap();
        bytes[at..at + 6].copy_from_slice(b"posted");
        desk.write("new.bin", bytes);
        desk.write(
            "a.ron",
            r#"SideCharge(duration: "20m", link: (loss: 0.4),
            steps: [("1m", Deploy(file: "new.bin")), ("19m", Shell("sid send"))],
            expect: [At("1m", "cloud.app_version == 1"), AtEnd("cloud.app_version == 2 && radio.lost > 0")])"#,
        );
        assert_eq!(desk.shell("sidetwin run a.ron --image v1/app.hex --trace t").status, 0);
        let trace = json_lines(&desk.read("t"));
        let texts = trace.iter().filter_map(|line| line["text"].as_str());
        let mut after_boot = texts.skip_while(|text| *text != "boots app version 2");
        let uplink = after_boot.find(|text| text.starts_with("sends")).unwrap();
        assert!(uplink.contains("[e50a") && uplink.ends_with("0200]"), "{uplink}");
        assert!(after_boot.any(|text| text == "prints: Uplink posted"));
    }

    #[test]
    fn our_image_passes_on_its_own_wiring_and_fails_on_the_others() {
        let desk = built("sidetwin firmware build --version 1 --out .");
        let verify = |options: &str| {
            let scenarios = "interlock-cool-call interlock-charge-now interlock-shared-pin";
            desk.shell(&format!("sidetwin firmware verify app.elf {scenarios} {options}"))
        };
        let flash = || desk.shell("sidetwin firmware flash app.elf --dry-run");

        let own = verify("--wiring Interlocked").stdout;
        assert!(own.starts_with("skip  interlock-shared-pin: it is for wiring SharedPin"), "{own}");
        assert!(flash().stderr.contains("it passed 2 scenarios on wiring Interlocked"));

        for (wiring, name) in [("shared-pin", "SharedPin"), ("pilotonly", "PilotOnly")] {
            let other = verify(&format!("--wiring {wiring}"));
            assert_eq!((other.status, flash().status), (1, 2));
            assert!(other.stdout.contains(&format!("NOT verified on wiring {name}")));
            let repeat = other.stdout.lines().find_map(|line| line.strip_prefix("  repeat with: "));
            assert_eq!(desk.shell(repeat.unwrap()).status, 1);
        }
        for options in ["--wiring Single", "--wiring PilotOnly --set wiring=SharedPin"] {
            assert_eq!(verify(options).status, 2, "{options}");
        }
    }

    #[test]
    fn a_platform_runs_only_its_own_abi() {
        let desk = built("sidetwin firmware build --version 1 --abi 4 --out .");
        assert_eq!(
            desk.shell("sidetwin run ota-delta cloud-health-digest --image app.bin").status,
            0
        );
        let output = desk.shell("sidetwin run interlock-cool-call --image app.bin --abi 3 -v");
        assert!(output.status == 1 && output.stderr.contains("the app has ABI 4"));
    }
}
