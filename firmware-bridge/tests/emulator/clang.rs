//! Compiles the C apps.

use std::path::Path;
use std::process::Command;
use std::sync::LazyLock;

use sidetwin_firmware_bridge::AppImage;

const FLAGS: &str = "--target=thumbv7em-none-eabihf -mcpu=cortex-m4 -mfpu=fpv4-sp-d16 -O1 -Wall \
    -Werror -Wno-infinite-recursion -ffreestanding -fno-delete-null-pointer-checks";

/// `tour.c` for ABI 3.
pub static TOUR: LazyLock<AppImage> = LazyLock::new(|| image("tour.c", &["ABI=3"]));
/// `faults.c` for ABI 3.
pub static FAULTS: LazyLock<AppImage> = LazyLock::new(|| image("faults.c", &["ABI=3"]));

/// The ELF file of one source, with these macros defined.
pub fn elf(source: &str, defines: &[&str]) -> Vec<u8> {
    let sources = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/emulator/c");
    let folder = tempfile::tempdir().unwrap();
    let (object, elf) = (folder.path().join("app.o"), folder.path().join("app.elf"));
    run(Command::new("clang")
        .args(FLAGS.split_whitespace())
        .args(defines.iter().map(|define| format!("-D{define}")))
        .arg("-c")
        .arg(sources.join(source))
        .arg("-o")
        .arg(&object));
    run(Command::new("ld.lld")
        .arg("-T")
        .arg(sources.join("app.ld"))
        .arg(object)
        .arg("-o")
        .arg(&elf));
    std::fs::read(elf).unwrap()
}

/// The image in that file.
pub fn image(source: &str, defines: &[&str]) -> AppImage {
    AppImage::parse(source, &elf(source, defines)).unwrap()
}

fn run(command: &mut Command) {
    let output = command.output().unwrap_or_else(|error| panic!("{command:?}: {error}"));
    assert!(output.status.success(), "{command:?}\n{}", String::from_utf8_lossy(&output.stderr));
}
