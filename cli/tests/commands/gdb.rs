//! `run --gdb`, with a real gdb-multiarch.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::process::{Child, ChildStderr, Command, Stdio};
use std::sync::LazyLock;

use crate::{Desk, Output, json_lines};

const PROJECT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/..");
const FAULTS: &str = "-DFAULT_NO_INTERLOCK_AT_BOOT -DFAULT_NULL_ARGS";

/// The files of a sound and of a faulty build of the C example.
static BUILDS: LazyLock<[(&str, Vec<u8>); 3]> = LazyLock::new(|| {
    let desk = Desk::new();
    let output = desk.shell(&format!(
        "cp -R '{PROJECT}/examples/c-app/src' . && sidetwin firmware sdk . && make && \
         make BUILD=faulty DEFINES='{FAULTS}'"
    ));
    assert_eq!(output.status, 0, "{}", output.stderr);
    ["build/app.elf", "faulty/app.elf", "faulty/app.bin"]
        .map(|name| (name, std::fs::read(desk.0.path().join(name)).unwrap()))
});

fn example() -> Desk {
    let desk = Desk::new();
    for (name, bytes) in &*BUILDS {
        desk.write(name, bytes);
    }
    desk
}

/// A run that waits for gdb.
struct Debugged<'a> {
    desk: &'a Desk,
    image: &'a str,
    arguments: &'a str,
    process: Child,
    stderr: BufReader<ChildStderr>,
    address: String,
}

impl<'a> Debugged<'a> {
    fn start(desk: &'a Desk, image: &'a str, arguments: &'a str) -> Self {
        let mut process = Command::new(env!("CARGO_BIN_EXE_sidetwin"))
            .args(["run", "--json", "--gdb", "0", "--image", image])
            .args(arguments.split(' '))
            .current_dir(&desk.0)
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let mut stderr = BufReader::new(process.stderr.take().unwrap());
        let mut lines = stderr.by_ref().lines().map(Result::unwrap);
        let address = lines.find_map(|line| Some(line.strip_prefix("Waiting for gdb on ")?.into()));
        Self { desk, image, arguments, process, stderr, address: address.unwrap() }
    }

    /// A gdb that carries out `commands`, which semicolons divide, with all its output in one pipe.
    fn start_gdb(&self, commands: &str) -> Child {
        assert!(self.address.starts_with("127.0.0.1:"));
        let connect = format!("target remote {}", self.address);
        let commands = [&*connect].into_iter().chain(commands.split(';'));
        Command::new("sh")
            .args(["-c", "exec gdb-multiarch -nx -batch \"$@\" 2>&1", "sh", self.image])
            .args(commands.flat_map(|command| ["-ex", command.trim()]))
            .current_dir(&self.desk.0)
            .stdout(Stdio::piped())
            .spawn()
            .unwrap()
    }

    fn gdb(&self, commands: &str) -> String {
        String::from_utf8(self.start_gdb(commands).wait_with_output().unwrap().stdout).unwrap()
    }

    fn end(mut self) -> Output {
        let (mut stdout, mut stderr) = Default::default();
        self.process.stdout.take().unwrap().read_to_string(&mut stdout).unwrap();
        self.stderr.read_to_string(&mut stderr).unwrap();
        Output { status: self.process.wait().unwrap().code().unwrap(), stdout, stderr }
    }

    /// Checks that the result, with its digest, is that of a run without gdb.
    fn end_as_without_gdb(self) -> Output {
        let line = format!("sidetwin run --json --image {} {}", self.image, self.arguments);
        let (plain, debugged) = (self.desk.shell(&line), self.end());
        assert!(json_lines(&plain.stdout)[0]["digest"].is_string());
        assert_eq!((debugged.status, &debugged.stdout), (plain.status, &plain.stdout));
        debugged
    }
}

impl Drop for Debugged<'_> {
    fn drop(&mut self) {
        self.process.kill().ok();
        self.process.wait().ok();
    }
}

/// Checks that `text` has these parts, in this order, and no broken backtrace.
#[track_caller]
fn assert_says(text: &str, parts: &[&str]) {
    let mut rest = text;
    for part in parts {
        let found = rest.split_once(part);
        rest = found.unwrap_or_else(|| panic!("{part:?} is not where it should be in:\n{text}")).1;
    }
    assert!(!text.contains("corrupt stack") && !text.contains("?? ()"), "{text}");
}

fn send_ctrl_c(process: &Child) {
    assert_eq!(Desk::new().shell(&format!("kill -INT {}", process.id())).status, 0);
}

#[test]
fn breakpoints_steps_and_backtraces_leave_the_result_alone() {
    let desk = example();
    let run = Debugged::start(&desk, "build/app.elf", "interlock-cool-call");
    let said = run.gdb(
        "next; next; step; bt; finish; hbreak platform_set_timer_interval; c; p $r0; bt; delete; \
         tbreak on_timer; c; monitor time; finish; next; stepi; monitor time; \
         break platform_gpio_set if $r1 == 1; c; monitor time; bt; delete; c",
    );
    assert_says(
        &said,
        &[
            "init (api=0x8ff00) at src/main.c",
            "#0  interlock_init () at src/interlock.c",
            " in init (",
            " in platform_loop ()",
            "$1 = 100",
            "in platform_set_timer_interval ()",
            " in platform_loop ()",
            "on_timer () at src/main.c",
            "The time is 10s, in on_timer.",
            "The time is 10.1s, in on_timer.",
            "The time is 10.1s, in on_timer.",
            "The time is 10m0.5s",
            " in drive (",
            " in interlock_poll (",
            " in platform_loop ()",
            "The run ends at 30m.",
            "exited normally",
        ],
    );
    run.end_as_without_gdb();
}

#[test]
fn each_kind_of_watchpoint_stops_at_its_access_and_writes_are_refused() {
    let desk = example();
    let run = Debugged::start(&desk, "build/app.elf", "interlock-cool-call");
    let said = run.gdb(
        "awatch 'interlock.c'::blocking; c; monitor time; delete; \
         watch 'interlock.c'::blocking; c; monitor time; set var blocking = 0; set $r0 = 77; \
         p blocking; delete; rwatch 'interlock.c'::blocking; c; bt 1; detach",
    );
    assert_says(
        &said,
        &[
            "access (read/write) watchpoint 1",
            "Value = false",
            "drive (",
            "The time is 0s, in init.",
            "Old value = false\nNew value = true\n",
            "drive (",
            "The time is 10m0.5s",
            "Cannot access memory",
            "Could not write registers",
            "$1 = true",
            "read watchpoint 3",
            "Value = true",
            "interlock_is_blocking ()",
            "detached",
        ],
    );
    assert_says(&run.end_as_without_gdb().stderr, &["gdb may not write", "gdb has detached"]);
}

#[test]
fn monitor_commands_show_signals_and_run_to_a_time_and_to_the_failure() {
    let desk = example();
    let run = Debugged::start(&desk, "faulty/app.elf", "interlock-boot-during-call");
    let said = run.gdb(
        "monitor time; monitor signals thermostat.c; monitor until failure; c; \
         monitor signals ev.charging; p 'interlock.c'::blocking; monitor until 1s; \
         monitor until +17s; c; p 'interlock.c'::blocking; monitor until 6m; monitor until soon; \
         monitor signal; monitor signals qqq; monitor until end; c; c",
    );
    assert_says(
        &said,
        &[
            "Never(\"ev.charging\") breaks at 3s. The run ends at 5m.",
            "thermostat.cool = false -> true",
            "The time is 3s, between callbacks. Never(\"ev.charging\") breaks now.",
            "ev.charging = false -> true",
            "$1 = false",
            "1s has passed",
            "The time is 20s, in on_timer.",
            "$2 = true",
            "The run ends at 5m, before 6m.",
            "is not a time",
            "`signals`",
            "No signal has `qqq`",
            "The time is 5m",
            "exited with code 01",
        ],
    );
    assert_eq!(run.end_as_without_gdb().status, 1);
}

#[test]
fn it_follows_a_reboot_and_an_update_to_a_crash() {
    let desk = example();
    desk.write(
        "a.ron",
        r#"SideCharge(duration: "3h", steps: [("1m", PowerOff), ("2m", PowerOn),
            ("3m", Deploy(file: "faulty/app.bin", version: 2)), ("170m", Shell("app evse"))])"#,
    );
    let run = Debugged::start(&desk, "build/app.elf", "a.ron");
    let said = run.gdb(
        "monitor until 90s; c; p platform; break init; c; p platform; c; \
         symbol-file faulty/app.elf; delete; monitor until failure; c; bt; c",
    );
    assert_says(
        &said,
        &[
            "The time is 1m30s, between callbacks.",
            "*) 0x8ff00",
            "The app boots at 2m.",
            "Breakpoint 1, init",
            "*) 0x0",
            "Flash now holds other code.",
            "Program stopped.",
            "The app crashes at 2h50m: read of 0x00000000",
            "SIGSEGV",
            "#0 ",
            "strcmp (",
            "evse_command (args=0x0",
            "shell_on_command (",
            "\"evse\"",
            "exited with code 01",
        ],
    );
    run.end_as_without_gdb();
}

#[test]
fn each_kind_of_fault_stops_with_its_signal() {
    let desk = Desk::new();
    let built = desk.shell(&format!(
        "C='{PROJECT}/firmware-bridge/tests/emulator/c'; clang --target=thumbv7em-none-eabihf \
         -mcpu=cortex-m4 -g -Os -DABI=3 -ffreestanding -nostdlib -fuse-ld=lld -Wl,--nmagic \
         -T \"$C/app.ld\" \"$C/faults.c\" -o app.elf"
    ));
    assert_eq!(built.status, 0, "{}", built.stderr);
    let faults = [
        ("divide_by_zero", "SIGFPE"),
        ("unaligned", "SIGBUS"),
        ("undefined", "SIGILL"),
        ("breakpoint", "SIGTRAP"),
        ("call_null", "SIGSEGV"),
        ("recurse", "SIGSEGV"),
        ("spin", "SIGXCPU"),
    ];
    let steps = faults.iter().zip(1..).map(|((name, _), minute)| {
        format!(r#"("{minute}m", Shell("app {name}")), ("{minute}m30s", PowerOff), ("{minute}m40s", PowerOn),"#)
    });
    desk.write(
        "a.ron",
        format!(r#"SideCharge(duration: "9m", steps: [{}])"#, String::from_iter(steps)),
    );
    let run = Debugged::start(&desk, "app.elf", "a.ron");
    // With a breakpoint, which is never reached, each instruction is followed.
    let said = run.gdb(&format!("break write_flash; {} c", "c; ".repeat(faults.len())));
    let stops =
        faults.map(|(name, signal)| [format!("received signal {signal}"), format!("{name} ()")]);
    assert_says(&said, &stops.as_flattened().iter().map(String::as_str).collect::<Vec<_>>());
    run.end_as_without_gdb();
}

#[test]
fn ctrl_c_stops_it_and_kill_ends_it() {
    let desk = example();
    desk.write(
        "a.ron",
        r#"SideCharge(duration: "4d", steps: [("1m", PowerOff), ("2m", PowerOn)])"#,
    );
    let run = Debugged::start(&desk, "build/app.elf", "a.ron");
    let mut gdb = run.start_gdb("break shell_on_command; c; monitor time; kill");
    let mut lines = BufReader::new(gdb.stdout.take().unwrap()).lines().map(Result::unwrap);
    assert!(lines.any(|line| line == "The app boots at 2m."));
    send_ctrl_c(&gdb);
    assert_says(&lines.collect::<String>(), &["signal SIGINT", "The time is ", "killed"]);
    gdb.wait().unwrap();
    assert_eq!(run.end().status, 130);
}

#[test]
fn a_wait_for_gdb_outlasts_other_clients_and_ends_on_ctrl_c() {
    let desk = example();
    let run = Debugged::start(&desk, "build/app.elf", "interlock-cool-call");
    for bytes in ["", "hello\n"] {
        TcpStream::connect(&run.address).unwrap().write_all(bytes.as_bytes()).unwrap();
    }
    assert_says(&run.gdb("monitor time; disconnect"), &["The time is 0s"]);
    assert_says(&run.end_as_without_gdb().stderr, &["connection to gdb is lost"]);

    let run = Debugged::start(&desk, "build/app.elf", "interlock-cool-call");
    send_ctrl_c(&run.process);
    assert_eq!(run.end().status, 130);
}

#[test]
fn it_follows_one_home_of_a_fleet() {
    let desk = example();
    desk.write(
        "a.ron",
        r#"SideCharge(duration: "5m", homes: 3, hardware: (boot_spread: "1m"), cloud: (faults: (send_quota: 5)))"#,
    );
    let run = Debugged::start(&desk, "build/app.elf", "a.ron --home 2");
    let said = run.gdb("monitor signals device.powered; break init; c");
    assert_says(&said, &["device.powered = false -> true", "exited normally"]);
    assert!(!said.contains("Breakpoint 1,"), "another home's boot stops it:\n{said}");
    run.end_as_without_gdb();
}

#[test]
fn our_own_image_has_lines_and_backtraces() {
    let desk = Desk::new();
    assert_eq!(desk.shell("sidetwin firmware build --version 1 --out .").status, 0);
    let run = Debugged::start(&desk, "app.elf", "interlock-cool-call --set hardware.overlap=0.5");
    let said = run.gdb(
        "next; next; monitor until 9m; c; break platform_gpio_set if $r1 == 1; c; monitor time; \
         bt; finish; step; delete; c",
    );
    assert_says(
        &said,
        &[
            "The time is 9m",
            "The time is 10m",
            "in on_timer<",
            "at firmware/app/src/app.rs:",
            " in platform_loop ()",
            "exited normally",
        ],
    );
    run.end_as_without_gdb();
}

#[test]
fn what_cannot_be_debugged_is_refused() {
    let (desk, taken) = (example(), TcpListener::bind("127.0.0.1:0").unwrap());
    let busy =
        format!("ota-loss --image build/app.elf --gdb {}", taken.local_addr().unwrap().port());
    for (arguments, cause) in [
        ("ota-loss --gdb 0", "--image"),
        ("--image build/app.elf --gdb 0", "debugs one scenario"),
        ("ota-loss --set homes=2 --image build/app.elf --gdb 0", "--home N"),
        ("ota-loss --image build/app.elf --gdb 0 --coverage a.lcov", "--coverage"),
        (&busy, "picks a free port"),
    ] {
        let output = desk.shell(&format!("sidetwin run {arguments}"));
        assert_eq!(output.status, 2, "{arguments}");
        assert!(output.stderr.contains(cause), "{arguments}: {}", output.stderr);
    }
}
