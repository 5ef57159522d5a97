//! Whole C programs, from both compilers at each optimisation level, on the core and on Unicorn.
//!
//! Each program checks known answers itself, and leaves its results for random inputs in RAM. The
//! tests need `arm-none-eabi-gcc` with newlib, `clang` and `lld`.

mod compile;
mod machines;

use compile::{COMPILERS, compile};
use machines::{End, RAM, on_core, on_unicorn};
use sidetwin_cortex_m::AREA_BYTES;

/// What a program returns if all its checks hold, as in `c/program.h`.
const PASSED: u32 = 0x600D_C0DE;

fn agree_on(program: &str) {
    for (compiler, levels) in COMPILERS {
        for level in levels {
            let (flash, elf) = compile(program, compiler, level);
            let elf = elf.display();
            let passed = |machine: &str, outcome: Result<End, String>| {
                let end = outcome.unwrap_or_else(|stop| panic!("{elf} on {machine}: {stop}"));
                let result = end.registers[0];
                assert!(result == PASSED, "{elf} on {machine}: {program}.c:{result} failed");
                end
            };
            let wanted = passed("Unicorn", on_unicorn(&flash));
            for (machine, plain_offset) in [
                ("the core, with plain data", Some(0)),
                ("the core, with a plain stack", Some(RAM.len() - 2 * AREA_BYTES)),
                ("the core, without plain memory", None),
            ] {
                let found = passed(machine, on_core(&flash, plain_offset));
                assert_same(&found, &wanted, &format!("{elf} on {machine}"));
            }
        }
    }
}

fn assert_same(found: &End, wanted: &End, run: &str) {
    for (address, (found, wanted)) in RAM.zip(found.ram.iter().zip(&wanted.ram)) {
        assert_eq!(found, wanted, "{run}: the byte at {address:#x}");
    }
    assert_eq!(found.registers, wanted.registers, "{run}: the registers");
    assert_eq!(found.singles, wanted.singles, "{run}: the FPU's registers");
    assert_eq!((found.apsr, found.fpscr), (wanted.apsr, wanted.fpscr), "{run}: the flags");
}

#[test]
fn strings_formatting_and_sorting() {
    agree_on("library");
}

#[test]
fn single_precision() {
    agree_on("floats");
}

#[test]
fn double_precision() {
    agree_on("doubles");
}

#[test]
fn wide_integers_and_bit_fields() {
    agree_on("integers");
}

#[test]
fn checksums_and_hashes() {
    agree_on("hashes");
}

#[test]
fn switches_calls_and_jumps() {
    agree_on("control");
}

#[test]
fn dsp_intrinsics() {
    agree_on("dsp");
}

#[test]
fn atomics() {
    agree_on("atomics");
}
