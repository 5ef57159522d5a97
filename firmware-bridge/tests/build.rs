//! The cross-build, on the project itself and on altered copies of it.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::{Mutex, MutexGuard, PoisonError};

use sidetwin_device_model::board::image::{command_key, differing};
use sidetwin_firmware_bridge::AppImage;
use sidetwin_firmware_bridge::build::{
    Built, Options, build, build_with_layout, current_version, find_source, last_release, release,
    release_prepared, release_with_layout,
};
use sidetwin_firmware_bridge::layout::Base;
use sidetwin_platform::image::Header;
use sidetwin_platform::layout::APP;
use sidetwin_protocol::ota::CHUNK_BYTES;
use sidetwin_scenarios::InputError;

const CALLBACKS: &str = "firmware/rak4631/src/callbacks.rs";
const VERSION: &str = "firmware/rak4631/VERSION";
const TUNING: &str = "firmware/app/src/tuning.rs";

fn project() -> PathBuf {
    find_source(Path::new(env!("CARGO_MANIFEST_DIR"))).unwrap()
}

fn options(source: &Path) -> Options {
    Options { source: source.to_owned(), version: 1, abi: 3, command_key: None }
}

fn original() -> Built {
    build(&options(&project())).unwrap()
}

fn changed_chunks(old: &Built, new: &Built) -> usize {
    assert_eq!(old.image.bytes.len(), new.image.bytes.len());
    let chunks = old.image.bytes.chunks(CHUNK_BYTES).zip(new.image.bytes.chunks(CHUNK_BYTES));
    chunks.filter(|(old, new)| old != new).count()
}

fn timer_stack_bytes(built: &Built) -> u32 {
    built.stack_bytes.iter().find(|(name, _)| *name == "on_timer").unwrap().1
}

/// A fresh copy of the firmware's source. Tests take turns in one folder and keep its `target`,
/// so that `core` is compiled only once for them all.
struct Checkout {
    root: PathBuf,
    _turn: MutexGuard<'static, ()>,
}

impl Checkout {
    fn new() -> Self {
        static TURN: Mutex<()> = Mutex::new(());
        let turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
        let root = Path::new(env!("CARGO_TARGET_TMPDIR")).join("another földer");
        for old in ["firmware", ".git", ".cargo"].map(|name| root.join(name)) {
            if old.exists() {
                fs::remove_dir_all(old).unwrap();
            }
        }
        for name in ["firmware", "Cargo.toml", ".gitignore"] {
            copy(&project().join(name), &root.join(name));
        }
        let checkout = Self { root, _turn: turn };
        checkout.write(VERSION, "1\n");
        checkout.git(&["init", "--quiet"]);
        let hooks = checkout.root.join(".git/hooks");
        for (name, value) in [
            ("user.name", "Test"),
            ("user.email", "test@example.com"),
            ("commit.gpgSign", "false"),
            ("tag.gpgSign", "false"),
            ("core.hooksPath", hooks.to_str().unwrap()),
        ] {
            checkout.git(&["config", name, value]);
        }
        checkout.git(&["add", "."]);
        checkout.git(&["commit", "--message", "Start"]);
        checkout
    }

    fn write(&self, name: &str, text: &str) {
        let path = self.root.join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }

    fn replace(&self, name: &str, old: &str, new: &str) {
        let text = fs::read_to_string(self.root.join(name)).unwrap();
        assert_eq!(text.matches(old).count(), 1, "{old} in {name}");
        self.write(name, &text.replace(old, new));
    }

    /// Builds with one replacement in one file. An error gives its message.
    fn build_with(&self, name: &str, old: &str, new: &str) -> Result<Built, String> {
        let text = fs::read_to_string(self.root.join(name)).unwrap();
        self.replace(name, old, new);
        let built = build(&options(&self.root));
        self.write(name, &text);
        built.map_err(|error| error.message)
    }

    /// Builds with `code` at the start of the timer callback.
    fn build_with_timer(&self, code: &str) -> Result<Built, String> {
        let start = "fn on_timer() {";
        self.build_with(CALLBACKS, start, &format!("{start} use core::hint::black_box; {code}"))
    }

    fn git(&self, args: &[&str]) -> String {
        let mut git = Command::new("git");
        // Named outright, so that no test can reach the repository around this folder.
        git.env("GIT_DIR", self.root.join(".git")).env("GIT_WORK_TREE", &self.root);
        let output =
            git.env_remove("GIT_INDEX_FILE").args(args).current_dir(&self.root).output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap().trim().to_owned()
    }

    /// Why this release is refused, having checked that it left nothing behind.
    fn refusal(&self, version: u8, abi: u32) -> String {
        let state = || (self.git(&["show-ref"]), self.git(&["status", "--porcelain"]));
        let before = state();
        let error = release(&self.root, version, abi, None).map(drop).unwrap_err();
        assert_eq!(state(), before);
        error.message
    }
}

fn copy(from: &Path, to: &Path) {
    if from.is_file() {
        fs::create_dir_all(to.parent().unwrap()).unwrap();
        fs::copy(from, to).unwrap();
    } else if !from.ends_with("target") {
        for name in fs::read_dir(from).unwrap().map(|entry| entry.unwrap().file_name()) {
            copy(&from.join(&name), &to.join(&name));
        }
    }
}

#[track_caller]
fn assert_says(message: &str, words: &str) {
    assert!(message.contains(words), "{message}");
}

#[test]
fn the_image_keeps_its_budgets() {
    let built = original();
    let size_bytes = built.image.bytes.len();
    println!(
        "{size_bytes} B of flash, {} B of RAM, stack {:?}",
        built.ram_bytes, built.stack_bytes
    );
    assert!(size_bytes <= 12 * 1024);
    // The event buffer alone takes 600 B.
    assert!((600..=8192).contains(&built.ram_bytes));
    assert!(timer_stack_bytes(&built) <= 512);
}

#[test]
fn the_table_points_to_each_callback_and_the_formats_agree() {
    let Built { elf, image, stack_bytes, .. } = original();
    assert_eq!(image.header, Header { abi: 3, version: 1, marked: true });
    assert_eq!(stack_bytes.len(), 7);
    for ((name, _), pointer) in stack_bytes.iter().zip(image.bytes[8..].as_chunks().0) {
        let symbol =
            image.symbols.iter().find(|symbol| symbol.name == format!("app::callbacks::{name}"));
        let start = symbol.unwrap().addresses.start;
        assert!(APP.contains(&start));
        assert_eq!(u32::from_le_bytes(*pointer), start | 1, "{name}");
    }
    for file in [elf, image.to_hex().into_bytes()] {
        assert_eq!(AppImage::parse("app", &file).unwrap().bytes, image.bytes);
    }
}

#[test]
fn version_abi_and_key_change_only_the_head() {
    let (old, source) = (original(), project());
    let bumped = build(&Options { version: 255, ..options(&source) }).unwrap();
    assert_eq!((bumped.image.header.version, changed_chunks(&old, &bumped)), (255, 1));

    let key = std::array::from_fn(|index| 0xC0 + index as u8);
    let keyed = build(&Options { abi: 4, command_key: Some(key), ..options(&source) }).unwrap();
    assert_eq!(keyed.image.header.abi, 4);
    assert_eq!((command_key(&old.image.bytes), command_key(&keyed.image.bytes)), (None, Some(key)));
    assert_eq!(keyed.image.bytes[76..], old.image.bytes[76..]);
    assert_eq!(AppImage::parse("app", &keyed.elf).unwrap(), keyed.image);
}

#[test]
fn the_bytes_depend_on_neither_the_folder_nor_the_callers_settings() {
    const NAME: &str = "the_bytes_depend_on_neither_the_folder_nor_the_callers_settings";
    // A test cannot safely change its own environment, so it runs itself again in another.
    if let Some(root) = std::env::var_os("SIDETWIN_TEST_CHECKOUT").map(PathBuf::from) {
        return fs::write(root.join("target/app.elf"), build(&options(&root)).unwrap().elf)
            .unwrap();
    }
    let (expected, checkout) = (original(), Checkout::new());
    let config = "[build]\nrustflags = ['-Copt-level=1']\nrustc-wrapper = 'missing'\n\
                  [profile.release.package.'*']\nopt-level = 3\n";
    checkout.write(".cargo/config.toml", config);
    checkout.write("target/app.elf", "");
    // Without the receipt, the crates are fetched under these settings too.
    checkout.write("target/firmware/crates/.fetched-for", "");
    let mut child = Command::new(std::env::current_exe().unwrap());
    child
        .args(["--exact", NAME])
        .current_dir(&checkout.root)
        .env("SIDETWIN_TEST_CHECKOUT", &checkout.root);
    child.env("RUSTFLAGS", "-Coverflow-checks=on").env("CARGO_PROFILE_RELEASE_LTO", "off");
    let output =
        child.env("CARGO_TARGET_DIR", checkout.root.join("target/other")).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stdout));
    assert!(fs::read(checkout.root.join("target/app.elf")).unwrap() == expected.elf);
}

#[test]
fn one_changed_constant_changes_at_most_three_chunks() {
    let (old, checkout) = (original(), Checkout::new());
    // As immediates, these pairs would need instructions of different lengths.
    for (name, old_value, new_value) in [
        ("heartbeat_ms", "15 * 60_000", "60_000"),
        ("min_gap_ms", "5_000", "100"),
        ("poll_ms", "500", "200"),
        ("charge_now_ms", "30 * 60_000", "1 << 20"),
        ("current_on_ma", "500", "1_001"),
        ("state_a_above_mv", "2600", "2560"),
    ] {
        let (from, to) = (format!(" {name}: {old_value},"), format!(" {name}: {new_value},"));
        let chunks = changed_chunks(&old, &checkout.build_with(TUNING, &from, &to).unwrap());
        println!("{name}: {chunks} chunks");
        assert!((1..=3).contains(&chunks), "{name}: {chunks}");
    }
}

#[test]
fn a_kept_layout_moves_only_what_grew() {
    let (old, checkout) = (original(), Checkout::new());
    let keeping = |old: &Built| {
        let base = Base::parse("old.elf", &old.elf).unwrap();
        build_with_layout(&options(&checkout.root), Some(&base)).map(|(built, _)| built)
    };
    assert_eq!(keeping(&old).unwrap().image.bytes, old.image.bytes);

    // That is a new branch, a new variable and a new string.
    let start = "fn on_timer() {";
    let code = r#"static SEEN: AtomicBool = AtomicBool::new(false);
        if let (false, Some(mut board)) = (SEEN.swap(true, SeqCst), Board::get()) {
            board.log_warning(c"a first tick");
        }"#;
    checkout.replace(CALLBACKS, start, &format!("{start} {code}"));
    let new = keeping(&old).unwrap();
    let chunks =
        differing(&old.image.bytes, &new.image.bytes, CHUNK_BYTES).filter(|&is| is).count();
    println!("a branch, a variable and a string: {chunks} chunks");
    assert!(chunks <= 40, "{chunks}");
    let place = |built: &Built, name: &str| {
        let symbol = built.image.symbols.iter().find(|symbol| symbol.name.ends_with(name));
        let addresses = &symbol.unwrap().addresses;
        (addresses.start - APP.start) as usize..(addresses.end - APP.start) as usize
    };
    let hole = place(&old, "callbacks::on_timer");
    assert_eq!(new.image.bytes[hole.clone()], old.image.bytes[hole]);
    assert!(place(&new, "callbacks::on_timer").start + 4 >= old.image.bytes.len());
    for name in ["callbacks::init", "TUNING", "MAILBOX"] {
        assert_eq!(place(&new, name), place(&old, name), "{name}");
    }
    assert!(keeping(&old).unwrap().elf == new.elf);
    assert_eq!(keeping(&new).unwrap().image.bytes, new.image.bytes);
}

#[test]
fn a_release_finds_the_one_before_by_its_tag() {
    let checkout = Checkout::new();
    let (root, candidate) = (&checkout.root, checkout.root.join("target/candidate.elf"));
    let found = || last_release(root, &candidate).unwrap();
    assert!(found().is_none());
    let first = release(root, 2, 3, Some([9; 32])).unwrap();
    let base = found().unwrap();
    assert!(!AppImage::read(Path::new(base.name())).unwrap().has_command_key());

    fs::remove_file(base.name()).unwrap();
    fs::write(&candidate, original().elf).unwrap();
    assert!(found().is_none());
    fs::write(&candidate, &first.elf).unwrap();
    assert_eq!(found().unwrap().name(), candidate.to_str().unwrap());

    let second = Options { version: 3, command_key: Some([9; 32]), ..options(root) };
    let (second, summary, ()) = release_with_layout(&second, Some(&base), |_| Ok(())).unwrap();
    assert_eq!((changed_chunks(&first, &second), summary.unwrap().moved.len()), (1, 0));
    assert_says(&checkout.git(&["cat-file", "tag", "app-v3"]), "layout of version 2");
}

#[test]
fn an_image_that_the_platform_could_not_run_or_update_is_refused() {
    let checkout = Checkout::new();
    for (code, words) in [
        ("static SET: AtomicBool = AtomicBool::new(true); black_box(&SET);", "1 B of .data"),
        ("static mut BIG: [u8; 8000] = [0; 8000]; black_box(&raw mut BIG);", "limit of 8192 B"),
        ("static BIG: [u8; 8000] = [7; 8000]; black_box(&BIG);", "limit of 15296 B"),
        ("black_box(&mut [0_u8; 4090]);", "limit of 4096 B"),
        (
            "fn deep() { black_box(&mut [0_u8; 2040]); } black_box(deep as fn())();",
            "limit of 2048 B",
        ),
        (
            "#[inline(never)] fn again() { if black_box(false) { again(); } black_box(1); } again();",
            "again may call itself",
        ),
        ("no_such_function();", "no_such_function"),
    ] {
        assert_says(&checkout.build_with_timer(code).map(drop).unwrap_err(), words);
    }
}

#[test]
fn the_stack_bound_follows_calls_and_counts_frames_to_the_byte() {
    let checkout = Checkout::new();
    let code = r#"core::arch::global_asm!(
        ".macro begin name", ".type \\name, %function", ".thumb_func", "\\name:", ".endm",
        ".text", ".global outer",
        "begin outer", "push {{r4, lr}}", "sub sp, #40", "bl middle", "bl inner", "b 1f",
        ".word 0xB0FFB0FF", "1:", ".size outer, . - outer",
        "begin middle", "push.w {{r4-r11}}", "str r0, [sp, #-8]!", "strd r0, r1, [sp, #-16]!",
        "beq.w inner", ".size middle, . - middle",
        "begin inner", "sub.w sp, sp, #4096", "subw sp, sp, #1028", "bx lr", ".size inner, . - inner",
    );
    unsafe extern "C" { safe fn outer(); }
    pub extern "C" fn on_timer() { outer(); }
    fn unused() {"#;
    let message = checkout
        .build_with(CALLBACKS, "pub extern \"C\" fn on_timer() {", code)
        .map(drop)
        .unwrap_err();
    // The compiled callback keeps a frame pointer and a return address.
    let expected_bytes = 8 + (8 + 40) + (32 + 8 + 16) + (4096 + 1028);
    assert_says(&message, &format!("stack takes {expected_bytes} B"));
}

#[test]
fn the_source_is_found_from_below_and_from_outside() {
    let folder = tempfile::tempdir().unwrap();
    let root = folder.path().canonicalize().unwrap();
    assert_eq!(find_source(&root).unwrap(), project());
    assert_says(
        &build(&options(&root)).map(drop).unwrap_err().message,
        "there is no firmware/rak4631",
    );
    copy(&project().join("firmware/rak4631"), &root.join("firmware/rak4631"));
    assert_eq!(find_source(&root.join("firmware/rak4631/src")).unwrap(), root);

    for (text, expected) in [("7\r\n", Some(7)), ("256", None), ("", None), ("v2", None)] {
        fs::write(root.join(VERSION), text).unwrap();
        assert_eq!(current_version(&root).ok(), expected, "{text}");
    }
}

#[test]
fn a_release_commits_its_number_and_tags_that_commit() {
    let checkout = Checkout::new();
    let built = release(&checkout.root, 3, 4, Some([9; 32])).unwrap();
    assert_eq!(built.image.header, Header { abi: 4, version: 3, marked: true });
    assert_eq!(command_key(&built.image.bytes), Some([9; 32]));
    assert_eq!(current_version(&checkout.root).unwrap(), 3);
    assert_eq!(checkout.git(&["describe", "--dirty"]), "app-v3");
    assert_eq!(checkout.git(&["diff", "--name-only", "HEAD~"]), VERSION);
    assert_says(&checkout.git(&["cat-file", "tag", "app-v3"]), &built.image.sha256());
    assert_says(&checkout.refusal(3, 3), "exists already");
    assert_says(&checkout.refusal(2, 3), "is at 3");
}

#[test]
fn a_refused_or_failed_release_leaves_nothing_behind() {
    let checkout = Checkout::new();
    assert_says(&checkout.refusal(0, 3), "development build");
    assert_says(&checkout.refusal(1, 3), "is at 1");
    assert_says(&checkout.refusal(2, 5), "speaks 3 or 4");

    checkout.write("firmware/notes.txt", "untracked");
    assert_says(&checkout.refusal(2, 3), "firmware/notes.txt");
    checkout.git(&["add", "."]);
    assert_says(&checkout.refusal(2, 3), "uncommitted");
    checkout.git(&["commit", "--message", "Add notes"]);

    // No tag can have the name of a folder of tags.
    checkout.git(&["tag", "app-v2/draft"]);
    assert_says(&checkout.refusal(2, 3), "git tag");
    checkout.git(&["config", "commit.cleanup", "no such mode"]);
    assert_says(&checkout.refusal(3, 3), "git commit");
    assert_eq!(current_version(&checkout.root).unwrap(), 1);
}

#[test]
fn an_image_that_cannot_be_written_out_uses_up_no_number() {
    let checkout = Checkout::new();
    let before = checkout.git(&["describe", "--always", "--dirty"]);
    let options = Options { version: 2, ..options(&checkout.root) };
    let full_disk = |_: &Built| Err::<(), _>(InputError::new("app.elf", "no space left"));
    let error = release_prepared(&options, full_disk).err().unwrap();
    assert_says(&error.to_string(), "no space left");
    assert_eq!(checkout.git(&["describe", "--always", "--dirty"]), before);

    let permissions = || fs::metadata(checkout.root.join(VERSION)).unwrap().permissions();
    let old_permissions = permissions();
    let (_, seen) = release_prepared(&options, |built| Ok(built.image.header.version)).unwrap();
    assert_eq!(seen, 2);
    assert_eq!(checkout.git(&["describe", "--dirty"]), "app-v2");
    assert_eq!(permissions(), old_permissions);
}
