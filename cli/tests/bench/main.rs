//! The commands that use a probe, as a user runs them, with the virtual probe plugged in.
//!
//! probe-rs takes a further driver only from inside its process. So each command runs in a copy of
//! this program, which registers the driver and then is `sidetwin`.

#[allow(dead_code)]
#[path = "../../../firmware-bridge/tests/board/boards.rs"]
mod boards;
mod driver;
#[allow(dead_code, unused_imports)]
#[path = "../../../firmware-bridge/tests/board/virtual_probe/mod.rs"]
mod virtual_probe;

use std::fs;
use std::process::Command;

use libtest_mimic::{Arguments, Trial};
use sidetwin::{Catalog, Program};
use sidetwin_device_model::board::image::stand_in;
use sidetwin_device_model::flash::Contents;
use sidetwin_firmware_bridge::AppImage;
use tempfile::TempDir;

use boards::{dump, registered, stuck};
use driver::{FLASH_FILE, QUIRK_VARIABLE};

const RELEASED: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/released/9a12b4f");

/// A folder with a released image, and a board on the virtual probe.
struct Desk {
    folder: TempDir,
    quirk: &'static str,
}

impl Desk {
    fn new(flash: &Contents, quirk: &'static str) -> Self {
        let desk = Self { folder: tempfile::tempdir().unwrap(), quirk };
        desk.write(FLASH_FILE, &dump(flash));
        for name in ["app.bin", "app.manifest.json"] {
            desk.write(name, &fs::read(format!("{RELEASED}/{name}")).unwrap());
        }
        desk
    }

    fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.folder.path().join(name)).unwrap()
    }

    fn write(&self, name: &str, bytes: &[u8]) {
        fs::write(self.folder.path().join(name), bytes).unwrap();
    }

    /// Runs `sidetwin` with these words, and checks its status and that it says each of `phrases`.
    fn run(&self, line: &str, status: i32, phrases: &[&str]) {
        let output = Command::new(std::env::current_exe().unwrap())
            .args(line.split(' '))
            .env(QUIRK_VARIABLE, self.quirk)
            .current_dir(&self.folder)
            .output()
            .unwrap();
        let said = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        assert_eq!(output.status.code(), Some(status), "{line}\n{said}");
        for phrase in phrases {
            assert!(said.contains(phrase), "{line}\n{said}");
        }
    }

    /// Runs a `firmware` command. It names the probe, since a developer may have a real one too.
    fn firmware(&self, line: &str, status: i32, phrases: &[&str]) {
        self.run(&format!("firmware {line} --probe Virtual"), status, phrases);
    }

    fn runs_released_app(&self) -> bool {
        let app = self.read("app.bin");
        self.read(FLASH_FILE)[0x9_0000..].starts_with(&app)
    }
}

fn old_app() -> AppImage {
    AppImage::parse("old.bin", &stand_in(14_000, 3, 7)).unwrap()
}

fn an_image_is_flashed_read_back_and_run() {
    let before = registered(&old_app(), 1);
    let desk = Desk::new(&before, "");
    desk.write("a.ron", br#"SideCharge(duration: "1m", expect: [AtEnd("device.app_running")])"#);
    desk.firmware("flash app.bin --backup-dir missing", 2, &["cannot be written"]);
    assert!(desk.read(FLASH_FILE) == dump(&before));

    desk.firmware("flash app.bin", 0, &["names no wiring", "sidewalk-keys-1.key", "1 stale page,"]);
    assert!(desk.runs_released_app());
    assert!(desk.read("sidewalk-keys-1.key") == dump(&before)[0xF_4000..]);
    #[cfg(unix)]
    {
        use std::os::unix::fs::PermissionsExt;
        let backup = desk.folder.path().join("sidewalk-keys-1.key").metadata().unwrap();
        assert_eq!(backup.permissions().mode() & 0o777, 0o600);
    }
    desk.firmware("baseline", 0, &["Wrote 10112 bytes"]);
    assert!(desk.read("baseline.bin") == desk.read("app.bin"));
    desk.run("run a.ron --image baseline.bin", 0, &["1 passed"]);
}

fn lost_keys_come_back_from_the_backup_of_flash() {
    let desk = Desk::new(&registered(&old_app(), 1), "");
    desk.firmware("flash app.bin", 0, &["Saved the board's Sidewalk keys"]);
    let whole = desk.read(FLASH_FILE);
    let mut lost = whole.clone();
    lost[0xF_5000..0xF_8000].fill(0xFF);
    desk.write(FLASH_FILE, &lost);
    let phrases = ["has no Sidewalk registration", "sidewalk-keys-2.key", "Restored 2 flash pages"];
    desk.firmware("restore-keys sidewalk-keys-1.key", 0, &phrases);
    assert!(desk.read(FLASH_FILE) == whole);

    desk.write("old.key", &whole[0xF_8000..0xF_F000]);
    desk.firmware("restore-keys old.key", 0, &["lacks the Sidewalk registration", "wrote nothing"]);
    desk.write("other.key", &dump(&registered(&old_app(), 2))[0xF_4000..]);
    desk.firmware("restore-keys other.key", 2, &["credentials are not those in the backup"]);
    assert!(desk.read(FLASH_FILE) == whole);
    desk.firmware("restore-keys other.key --force", 0, &["Restored 4 flash pages"]);
}

fn a_stuck_board_needs_recover() {
    let desk = Desk::new(&stuck(&old_app()), "");
    desk.firmware("flash app.bin", 2, &["--recover"]);
    desk.firmware("flash app.bin --recover", 0, &["and the update record"]);
    assert!(desk.runs_released_app());
    desk.firmware("flash app.bin", 0, &["Flashed"]);
}

fn a_difficult_board_needs_the_options_that_the_error_names() {
    let desk = Desk::new(&registered(&old_app(), 1), "difficult");
    desk.firmware("flash app.bin", 2, &["--speed 500 --connect-under-reset"]);
    desk.firmware("flash app.bin --speed 500", 2, &[]);
    desk.firmware("flash app.bin --connect-under-reset", 2, &["a lower --speed"]);
    desk.firmware("flash app.bin --speed 500 --connect-under-reset", 0, &["Flashed"]);
    assert!(desk.runs_released_app());
}

fn a_probe_that_cannot_be_opened_gets_help_on_permissions() {
    let flash = registered(&old_app(), 1);
    Desk::new(&flash, "").run("firmware probes", 0, &["Virtual -- 0d28:0204:0001 (tests)\n"]);
    let forbidden = Desk::new(&flash, "forbidden");
    forbidden.run("firmware probes", 0, &["(tests)  [no permission]", "/etc/udev/rules.d"]);
    forbidden.firmware("baseline", 2, &["no permission to open Virtual", "/etc/udev/rules.d"]);
    Desk::new(&flash, "forbidden HID").firmware("baseline", 2, &["/etc/udev/rules.d"]);
}

macro_rules! trials {
    ($($test:ident),* $(,)?) => {
        vec![$(Trial::test(stringify!($test), || {
            $test();
            Ok(())
        })),*]
    };
}

fn main() {
    if let Ok(quirk) = std::env::var(QUIRK_VARIABLE) {
        driver::register(quirk);
        Program::new(Catalog::built_in()).named("sidetwin").main();
    }
    let trials = trials![
        an_image_is_flashed_read_back_and_run,
        lost_keys_come_back_from_the_backup_of_flash,
        a_stuck_board_needs_recover,
        a_difficult_board_needs_the_options_that_the_error_names,
        a_probe_that_cannot_be_opened_gets_help_on_permissions,
    ];
    libtest_mimic::run(&Arguments::from_args(), trials).exit();
}
