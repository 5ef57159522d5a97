//! Holds single instructions to Unicorn, with random operands, flags and memory.
//!
//! Each lies in flash that is otherwise full of breakpoints, so both processors stop soon after
//! it, wherever it branches. `ENCODING_CASES` sets the number of cases for each class.

mod class;
#[path = "../machine/mod.rs"]
mod machine;
mod memo;
mod oracle;

use class::Class;
use machine::{FLASH, Memory, RAM, Random, State, bytes};
use oracle::Oracle;
use sidetwin_cortex_m::{Code, Cpu, Fault, Stop};
use unicorn_engine::uc_error;

/// The instructions lie here, or a halfword later.
const MIDDLE: u32 = FLASH.start + 0x1900;
/// The code reaches this far to either side, so branches and literals lie both in and beyond it.
const REACH_BYTES: u32 = 128;

fn cases() -> u32 {
    std::env::var("ENCODING_CASES").map_or(300, |cases| cases.parse().unwrap())
}

enum Outcome {
    /// Both processors ended in the same state.
    Same,
    /// Both found a fault, or Unicorn is no judge of it.
    Stopped(Stop),
    Differs(String),
}

struct Bench {
    random: Random,
    oracle: Oracle,
    flash: Vec<u8>,
    ram: Vec<u8>,
}

impl Bench {
    fn new(seed: u64) -> Self {
        let mut random = Random(seed);
        let flash: Vec<_> = FLASH.step_by(2).flat_map(|_| [random.word() as u8, 0xBE]).collect();
        let ram = RAM.step_by(4).flat_map(|_| {
            let pointer = (MIDDLE + 32 + random.below(2 * REACH_BYTES)) | 1;
            let word = random.word();
            random.pick(&[pointer, word]).to_le_bytes()
        });
        Self { ram: ram.collect(), oracle: Oracle::new(&flash).unwrap(), flash, random }
    }

    /// Puts `instruction` into a random IT block, and sets flags under which it runs, or not.
    fn wrap_in_it(
        &mut self,
        instruction: &[u16],
        is_last: bool,
        runs: bool,
        cpu: &mut Cpu,
    ) -> Vec<u16> {
        let random = &mut self.random;
        let length = 1 + random.below(4);
        let slot = if is_last { length - 1 } else { random.below(length) };
        let (condition, mask) =
            (random.below(14), (random.below(16) << 1 | 1) << (4 - length) & 15);
        let own_condition = condition & 14 | (condition << 4 | mask) >> (4 - slot) & 1;
        while holds(own_condition, cpu.apsr()) != runs {
            cpu.set_apsr(random.word());
        }
        let mut block = vec![(0xBF00 | condition << 4 | mask) as u16];
        block.extend((0..slot).map(|_| 0xBF00));
        block.extend(instruction);
        // What follows is `cmp`, which changes the course of the block, or `add`.
        block.extend(
            (slot + 1..length)
                .map(|_| (random.pick(&[0x2800, 0x3000]) | random.below(0x800)) as u16),
        );
        block
    }

    fn compare(&mut self, halfwords: &[u16], mut cpu: Cpu) -> Outcome {
        let start = MIDDLE + 2 * self.random.below(2);
        let offset = |address: u32| (address - FLASH.start) as usize;
        let mut flash = self.flash.clone();
        flash[offset(start)..][..2 * halfwords.len()].copy_from_slice(&bytes(halfwords));
        let near = &flash[offset(MIDDLE - REACH_BYTES)..offset(MIDDLE + REACH_BYTES)];
        cpu.registers[15] = start;
        // ARM converts from fixed point to the nearest, but Unicorn obeys the rounding mode.
        if halfwords.iter().any(|halfword| halfword & 0xFFBE == 0xEEBA) {
            cpu.set_fpscr(cpu.fpscr() & !(3 << 22));
        }
        // ARM sets Q if all of SMLAD's sum overflows, but Unicorn also if the products alone do.
        let is_extreme = |halfword: &u16| cpu.registers[usize::from(halfword & 15)] == 0x8000_8000;
        if halfwords.windows(2).any(|pair| pair[0] >> 4 == 0xFB2 && pair.iter().all(is_extreme)) {
            cpu.set_apsr(cpu.apsr() | 1 << 27);
        }

        let (before, mut memory) = (State::of(&cpu), Memory::<false>::new(&flash, &self.ram));
        let stop = cpu.run(&Code::new(MIDDLE - REACH_BYTES, near), &mut memory, &mut 50);
        let expected_errors = match stop {
            Stop::Left { .. } | Stop::Fault(Fault::Breakpoint) => &[][..],
            Stop::Fault(Fault::Read(_)) => &[uc_error::READ_UNMAPPED, uc_error::EXCEPTION],
            Stop::Fault(Fault::Write(_)) => {
                &[uc_error::WRITE_UNMAPPED, uc_error::WRITE_PROT, uc_error::EXCEPTION]
            }
            Stop::Fault(Fault::NotThumb(_)) => &[
                uc_error::INSN_INVALID,
                uc_error::FETCH_UNMAPPED,
                uc_error::FETCH_PROT,
                uc_error::EXCEPTION,
            ],
            _ => return Outcome::Stopped(stop),
        };
        self.oracle.program(MIDDLE, &flash[offset(MIDDLE)..][..32]).unwrap();
        let mut ram = self.ram.clone();
        let (theirs, error) = self.oracle.run(&before, &mut ram).unwrap();
        let ours = State::of(&cpu);
        let stands_at = match stop {
            Stop::Fault(Fault::NotThumb(target)) => Some(target),
            _ => (error == uc_error::EXCEPTION).then_some(ours.registers[15]),
        };
        if expected_errors.is_empty() && ours == theirs && ram == memory.ram {
            Outcome::Same
        } else if expected_errors.contains(&error)
            && stands_at.is_none_or(|pc| pc == theirs.registers[15])
        {
            Outcome::Stopped(stop)
        } else {
            let differences = differences([&before, &ours, &theirs]);
            Outcome::Differs(format!("{halfwords:04x?}: {stop:x?} and {error:?}; {differences}"))
        }
    }
}

fn holds(condition: u32, apsr: u32) -> bool {
    let [n, z, c, v] = [31, 30, 29, 28].map(|bit| apsr >> bit & 1 != 0);
    [z, c, n, v, c && !z, n == v, n == v && !z][condition as usize / 2] != (condition & 1 != 0)
}

fn differences(states: [&State; 3]) -> String {
    let [before, ours, theirs] = states
        .map(|state| [&state.registers[..], &state.singles, &[state.apsr, state.fpscr]].concat());
    let names = (0..16).map(|n| format!("r{n}")).chain((0..32).map(|n| format!("s{n}")));
    let names = names.chain(["apsr".into(), "fpscr".into()]).enumerate();
    let lines = names.filter(|&(at, _)| ours[at] != theirs[at]).map(|(at, name)| {
        format!("{name} was {:x}, is {:x}, should be {:x}; ", before[at], ours[at], theirs[at])
    });
    lines.collect::<String>() + &format!("fpscr was {:x}", states[0].fpscr)
}

/// Gives a complaint about `class`, if there is any.
fn check(bench: &mut Bench, class: &Class, in_it: bool) -> Option<String> {
    let mut executed = 0;
    for case in 0..cases() {
        let mut cpu = bench.random.cpu();
        let code_pointer = (MIDDLE + 32 + bench.random.below(2 * REACH_BYTES)) | 1;
        let mut halfwords = class.draw(&mut bench.random, &mut cpu, code_pointer);
        let runs = !in_it || case % 4 != 0;
        if in_it {
            halfwords = bench.wrap_in_it(&halfwords, class.ends_it_block(), runs, &mut cpu);
        }
        match bench.compare(&halfwords, cpu) {
            Outcome::Same => executed += u32::from(runs),
            Outcome::Stopped(Stop::Fault(Fault::DivisionByZero)) if class.name.contains("div") => {}
            // A branch may meet a bad pointer, itself, or the middle of an instruction.
            Outcome::Stopped(Stop::OutOfFuel | Stop::Fault(Fault::NotThumb(_)))
                if class.ends_it_block() => {}
            Outcome::Stopped(stop) => return Some(format!("{halfwords:04x?}: {stop:x?}")),
            Outcome::Differs(complaint) => return Some(complaint),
        }
    }
    (executed < cases() / 3).then(|| format!("ran only {executed} times"))
}

fn check_every_class(seed: u64, in_it: bool) {
    let mut bench = Bench::new(seed);
    let classes = Class::all().into_iter().filter(|class| !in_it || class.fits_it_block());
    let complaints: Vec<_> = classes
        .filter_map(|class| Some(format!("{}: {}", class.name, check(&mut bench, &class, in_it)?)))
        .collect();
    assert!(complaints.is_empty(), "{}", complaints.join("\n"));
}

#[test]
fn every_class_runs_as_in_unicorn() {
    check_every_class(1, false);
}

#[test]
fn every_class_runs_as_in_unicorn_inside_it_blocks() {
    check_every_class(2, true);
}

/// This finds what the classes leave out, and any encoding that should have been refused.
#[test]
fn whatever_is_accepted_runs_as_in_unicorn() {
    let (mut bench, classes) = (Bench::new(3), Class::all());
    let (mut executed, mut complaints) = (0, Vec::new());
    let narrow = (0..0xE800).filter(|&halfword| !waits(&[halfword]));
    let total = narrow.clone().count() as u32 + 200 * cases();
    for narrow in narrow.map(Some).chain((0..200 * cases()).map(|_| None)) {
        let random = &mut bench.random;
        let mut cpu = random.cpu();
        for register in &mut cpu.registers[..13] {
            let pointer = random.pointer(4);
            *register = random.pick(&[*register, pointer]);
        }
        let halfwords = narrow.map(|halfword| vec![halfword]).unwrap_or_else(|| {
            // Half are arbitrary. The others are near misses of a class.
            let class = &classes[random.below(classes.len() as u32) as usize];
            let word = match class.draw(random, &mut cpu, MIDDLE + 33)[..] {
                [first, second] if random.below(2) == 0 => {
                    (u32::from(first) << 16 | u32::from(second)) ^ 1 << random.below(27)
                }
                _ => 0xE800_0000 + random.below(0x1800_0000),
            };
            vec![(word >> 16) as u16, word as u16]
        });
        // Unicorn has a second stack pointer, which this core lacks.
        let reads_psp = matches!(halfwords[..], [0xF3EF, second] if second & 0xFF == 9);
        if waits(&halfwords) || reads_psp {
            continue;
        }
        match bench.compare(&halfwords, cpu) {
            Outcome::Same => executed += 1,
            Outcome::Stopped(_) => {}
            Outcome::Differs(complaint) => complaints.push(complaint),
        }
    }
    assert!(complaints.is_empty(), "{}", complaints[..complaints.len().min(40)].join("\n"));
    assert!(executed > total / 3, "only {executed} of {total} ran");
}

/// Whether this is `YIELD`, `WFE` or `WFI`, at which Unicorn stops.
fn waits(halfwords: &[u16]) -> bool {
    matches!(halfwords, [0xBF10 | 0xBF20 | 0xBF30] | [0xF3AF, 0x8001..=0x8003])
}
