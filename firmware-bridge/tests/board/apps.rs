//! Our app and the C example, each built once.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

use sidetwin_firmware_bridge::build::{Options, build, find_source};
use sidetwin_firmware_bridge::{AppImage, sdk};

fn project() -> PathBuf {
    find_source(Path::new(env!("CARGO_MANIFEST_DIR"))).unwrap()
}

pub static OURS: LazyLock<AppImage> = LazyLock::new(|| {
    build(&Options { source: project(), version: 2, abi: 3, command_key: None }).unwrap().image
});

pub static C_EXAMPLE: LazyLock<AppImage> = LazyLock::new(|| {
    let folder = tempfile::tempdir().unwrap();
    for (name, contents) in sdk::files() {
        let path = folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, contents).unwrap();
    }
    let made = Command::new("sh")
        .args(["-c", r#"cp -R "$0" . && make"#])
        .arg(project().join("examples/c-app/src"))
        .current_dir(&folder)
        .output()
        .unwrap();
    assert!(made.status.success(), "{}", String::from_utf8_lossy(&made.stderr));
    AppImage::read(&folder.path().join("build/app.bin")).unwrap()
});
