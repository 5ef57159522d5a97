//! `firmware layout`, judged by the real linkers, `nm` and the emulator.

use std::collections::BTreeSet;
use std::fs;

use crate::{Desk, Output, json_lines};

const PROJECT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/..");
const GCC: &str = "arm-none-eabi-gcc -mcpu=cortex-m4 -mthumb -mfloat-abi=hard -mfpu=fpv4-sp-d16";
const LINKERS: [&str; 2] = ["arm-none-eabi-ld", "ld.lld"];
const OBJECTS: &str = "main.o a/util.o b/util.o";

fn succeed(desk: &Desk, line: &str) -> Output {
    let output = desk.shell(line);
    assert_eq!(output.status, 0, "{line}\n{}{}", output.stdout, output.stderr);
    output
}

/// The offset from the image's start, the size and the name of each symbol that has a size.
fn symbols(desk: &Desk, elf: &str) -> BTreeSet<(usize, usize, String)> {
    let listed = succeed(desk, &format!("arm-none-eabi-nm -S {elf}")).stdout;
    let number = |text| usize::from_str_radix(text, 16).unwrap();
    let symbols = listed.lines().filter_map(|line| match line.split(' ').collect::<Vec<_>>()[..] {
        [at, size, _, name] => Some((number(at) - 0x90000, number(size), name.to_owned())),
        _ => None,
    });
    symbols.collect()
}

/// The names of the old build's symbols that the new one does not have at the same address.
fn moved(desk: &Desk, old: &str, new: &str) -> Vec<String> {
    let new: BTreeSet<_> = symbols(desk, new).into_iter().map(|(at, _, name)| (at, name)).collect();
    let old = symbols(desk, old).into_iter();
    old.filter(|(at, _, name)| !new.contains(&(*at, name.clone()))).map(|(.., name)| name).collect()
}

fn changed_chunks(desk: &Desk, old: &str, new: &str) -> usize {
    let said = succeed(desk, &format!("sidetwin firmware diff {old} {new}")).stdout;
    said.split(' ').next().unwrap().parse().unwrap()
}

#[test]
fn the_c_example_keeps_its_layout_under_both_compilers() {
    for (compiler, grown) in [("arm-none-eabi-gcc", "orders_poll"), ("clang", "poll_window")] {
        let desk = Desk::new();
        let make = format!("make CC={compiler}");
        let fault = format!("{make} DEFINES=-DFAULT_DIVISION_BY_ZERO");
        let output = succeed(
            &desk,
            &format!(
                "cp -R '{PROJECT}/examples/c-app/src' . && sidetwin firmware sdk . &&
                {make} BUILD=old && {fault} BUILD=fresh && {fault} KEEP_LAYOUT=old/app.elf"
            ),
        );
        assert_eq!(output.stderr, "");
        assert_eq!(moved(&desk, "old/app.elf", "build/app.elf"), [grown]);
        let [old, new] = ["old", "build"]
            .map(|name| fs::read(desk.0.path().join(name).join("app.bin")).unwrap());
        let place = |elf| symbols(&desk, elf).into_iter().find(|(.., name)| name == grown).unwrap();
        let (hole, hole_bytes, _) = place("old/app.elf");
        assert_eq!(old[hole..][..hole_bytes], new[hole..][..hole_bytes]);
        assert!(place("build/app.elf").0 + 4 >= old.len());
        assert!(changed_chunks(&desk, "old/app.bin", "build/app.bin") <= 25);

        let [fresh, kept] = ["fresh", "build"].map(|name| {
            let line = format!("sidetwin run cloud-opt-out --json --image {name}/app.elf");
            json_lines(&succeed(&desk, &line).stdout).remove(0)["digest"].clone()
        });
        assert_eq!(fresh, kept);

        let said = succeed(&desk, "sidetwin firmware diff old/app.elf fresh/app.elf").stdout;
        let first_cause = said.lines().nth(1).unwrap();
        assert!(first_cause.contains(&format!(" in {grown}, grew by ")), "{said}");
        assert!(said.contains("Without a delta, it takes 2h") && said.contains("only moved"));
    }
}

/// An app without the SDK's habits: its own script and section names, files and static symbols
/// that share their names, strings that the linker merges, and code from the C library.
const MAIN: &str = r#"#include <string.h>
typedef void print(const char *, ...);
extern char __bss_start[], __bss_end[];
int a(print *), b(print *);
int common;
#ifdef MORE
static volatile int added = 5;
static volatile char before[SIZE];
#endif
static int init(const void *api) { memset(__bss_start, 0, __bss_end - __bss_start); return !api; }
static int shell(const char *command, const char *args, print *say) {
    say("ready");
#ifdef MORE
    added = 3, before[1] = 4;
    say("more %d", added + before[1]);
#endif
    say("sum %d", a(say) + b(say) + strlen(command) + common++);
    return 0;
}
__attribute__((section(".table"), used)) const struct { unsigned magic, abi; void *calls[7]; } table =
    {0x53415050, 3, {[0] = init, [6] = shell}};
__attribute__((section(".stamp"), used)) const char stamp[BULK] = "stamp";
"#;
const UTIL: &str = r#"static volatile int count;
__attribute__((noinline)) static int step(void) { return count += STEP; }
int NAME(void (*say)(const char *, ...)) { say("not ready"); say("step %d", step()); return count; }
"#;
const SCRIPT: &str = "ENTRY(table) SECTIONS {
    .text 0x90000 : { KEEP(*(.table)) KEEP(*(.stamp)) *(.text*) } .rodata : { *(.rodata*) . = ALIGN(4); }
    .bss 0x2003E000 : { __bss_start = .; *(.bss* COMMON) __bss_end = .; }
    /DISCARD/ : { *(.ARM.exidx*) } }";

fn foreign_app() -> Desk {
    let desk = Desk::new();
    succeed(&desk, "mkdir a b");
    for (name, text) in
        [("main.c", MAIN), ("a/util.c", UTIL), ("b/util.c", UTIL), ("own.ld", SCRIPT)]
    {
        desk.write(name, text);
    }
    desk
}

fn compile(desk: &Desk, flags: &str, first_step: &str) {
    let gcc =
        format!("{GCC} -O2 -fcommon -ffunction-sections -fdata-sections -DBULK=8 -w {flags} -c");
    succeed(
        desk,
        &format!(
            "{gcc} main.c && {gcc} -DNAME=a '-DSTEP={first_step}' a/util.c -o a/util.o &&
            {gcc} -DNAME=b -DSTEP=20 b/util.c -o b/util.o"
        ),
    );
}

fn link(desk: &Desk, linker: &str, script: &str, elf: &str) {
    let library = format!("$({GCC} -print-file-name=libc_nano.a)");
    succeed(
        desk,
        &format!(
            "{linker} --fatal-warnings --gc-sections -T {script} {OBJECTS} {library} -o {elf}"
        ),
    );
}

fn lay_out(desk: &Desk, old: &str) -> Output {
    succeed(desk, &format!("sidetwin firmware layout {old} {OBJECTS} --out kept.ld"))
}

#[test]
fn another_teams_objects_keep_their_layout_under_both_linkers() {
    let desk = foreign_app();
    desk.write(
        "ask.ron",
        r#"SideCharge(duration: "5s", steps: [("1s", Shell("app evse status"))])"#,
    );
    for linker in LINKERS {
        compile(&desk, "", "1");
        link(&desk, linker, "own.ld", "old.elf");
        assert_eq!(lay_out(&desk, "old.elf").stderr, "");
        link(&desk, linker, "kept.ld", "same.elf");
        assert_eq!(changed_chunks(&desk, "old.elf", "same.elf"), 0, "{linker}");

        compile(&desk, "-DMORE -DSIZE=64", "count * 77777 + 100000");
        lay_out(&desk, "old.elf");
        // The script must give a working app under the other linker too.
        for (linker, elf) in
            LINKERS.map(|other| (other, if other == linker { "new.elf" } else { "other.elf" }))
        {
            link(&desk, linker, "kept.ld", elf);
            let said = desk.shell(&format!("sidetwin run ask.ron --image {elf} --trace -")).stdout;
            for line in ["more 7", "not ready", "step 100000", "step 20", "sum 100024"] {
                assert!(said.contains(line), "{linker}: {line} in {said}");
            }
        }
        assert_eq!(moved(&desk, "old.elf", "new.elf").join(" "), "shell step", "{linker}");

        lay_out(&desk, "new.elf");
        link(&desk, linker, "kept.ld", "again.elf");
        assert_eq!(changed_chunks(&desk, "new.elf", "again.elf"), 0, "{linker}");
    }
}

#[test]
fn it_warns_as_room_runs_out() {
    let desk = foreign_app();
    compile(&desk, "-DBULK=6000 -DMORE -DSIZE=5000", "1");
    link(&desk, LINKERS[0], "own.ld", "old.elf");
    let warnings = |flags: &str| {
        compile(&desk, flags, "1");
        let warnings = lay_out(&desk, "old.elf").stderr;
        link(&desk, LINKERS[0], "kept.ld", "new.elf");
        warnings
    };
    assert_eq!(warnings("-DBULK=6100 -DMORE -DSIZE=5000"), "");
    let near = warnings("-DBULK=8000 -DMORE -DSIZE=5000");
    assert!(near.contains("which leaves") && near.contains("15360 B"), "{near}");
    assert!(near.contains("a fresh layout is due"), "{near}");
    assert!(warnings("-DBULK=16000").contains("but a delta covers at most 15360 B"));
    assert!(
        warnings("-DBULK=6000 -DMORE -DSIZE=8100 -fno-function-sections")
            .contains("-ffunction-sections")
    );
}

#[test]
fn in_a_full_image_what_grew_stays_and_its_small_neighbour_moves() {
    let desk = foreign_app();
    compile(&desk, "-DBULK=9000", "1");
    link(&desk, LINKERS[0], "own.ld", "old.elf");
    compile(&desk, "-DBULK=9008", "1");
    assert_eq!(lay_out(&desk, "old.elf").stderr, "");
    link(&desk, LINKERS[0], "kept.ld", "new.elf");
    assert_eq!(moved(&desk, "old.elf", "new.elf"), ["shell"]);
    assert!(changed_chunks(&desk, "old.elf", "new.elf") <= 10);
}

#[test]
fn bad_input_is_named_and_writes_nothing() {
    let desk = foreign_app();
    compile(&desk, "", "1");
    link(&desk, LINKERS[0], "own.ld", "old.elf");
    succeed(
        &desk,
        &format!(
            "arm-none-eabi-objcopy -O binary old.elf old.bin && arm-none-eabi-strip old.elf -o bare.elf &&
            arm-none-eabi-ar rc lib.a main.o && head -c 300 main.o > cut.o &&
            {GCC} -w -flto -DBULK=8 -c main.c -o lto.o && head -c 200000 /dev/zero | cat old.bin - > huge.bin &&
            arm-none-eabi-objcopy --redefine-sym __bss_end=hooks_end old.elf hooks.elf &&
            arm-none-eabi-objcopy --redefine-sym __bss_end=hooks_end main.o hooks.o"
        ),
    );
    for (arguments, words) in [
        ("old.bin main.o", "old.bin: is not an ELF file"),
        ("bare.elf main.o", "bare.elf: has no symbols"),
        ("old.elf main.c", "main.c: is not a 32-bit ELF object"),
        ("old.elf cut.o", "cut.o: is not a 32-bit ELF object"),
        ("old.elf bare.elf", "bare.elf: is not an object file"),
        ("old.elf lib.a", "lib.a: is an archive"),
        ("old.elf lto.o", "lto.o: was compiled with -flto"),
        ("old.elf main.o main.o", "main.o: is given twice"),
        ("old.elf a/util.o", "none of them has the callback table"),
        ("hooks.elf hooks.o", "hooks.elf: the objects need `hooks_end`"),
    ] {
        let output = desk.shell(&format!("sidetwin firmware layout {arguments} --out kept.ld"));
        assert!(output.status == 2 && output.stderr.contains(words), "{}", output.stderr);
        assert!(!desk.0.path().join("kept.ld").exists());
    }
    assert_eq!(desk.shell("sidetwin firmware layout old.elf main.o --out main.o").status, 2);
    let refused = desk.shell("sidetwin firmware diff old.bin huge.bin");
    assert!(refused.status == 2 && refused.stderr.contains("huge.bin: has "), "{}", refused.stderr);
}

#[test]
fn no_damage_to_an_object_or_the_old_file_causes_a_panic() {
    use sidetwin_firmware_bridge::layout::{Base, script};

    let desk = foreign_app();
    compile(&desk, "", "1");
    link(&desk, "ld.lld --nmagic", "own.ld", "old.elf");
    let [old, object] =
        ["old.elf", "main.o"].map(|name| fs::read(desk.0.path().join(name)).unwrap());
    let damaged = |file: &[u8], at: usize| {
        let mut file = file.to_vec();
        file[at] ^= 0xFF;
        file
    };
    let (base, paths) = (Base::parse("old.elf", &old).unwrap(), [desk.0.path().join("main.o")]);
    let mut outcomes = BTreeSet::new();
    // The tables are at the end of both files.
    for at in (1..old.len().min(2000)).step_by(3).map(|back| old.len() - back) {
        let base = Base::parse("old.elf", &damaged(&old, at));
        outcomes.insert(base.and_then(|base| script(&base, &paths)).is_ok());
    }
    for at in 0..object.len() {
        desk.write("main.o", damaged(&object, at));
        outcomes.insert(script(&base, &paths).is_ok());
    }
    assert_eq!(outcomes.len(), 2);
}
