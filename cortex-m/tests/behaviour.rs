//! What Unicorn cannot judge: faults, fuel, tracing and stepping, and code that is only noise.

mod machine;

use machine::{FLASH, Memory, RAM, RAM_MIDDLE, Random, State, bytes};
use sidetwin_cortex_m::{Code, Cpu, Fault, Stop};

const START: u32 = FLASH.start;
const BKPT: u16 = 0xBE00;

struct Board {
    cpu: Cpu,
    code: Code,
    memory: Memory,
}

impl Board {
    /// RAM is zero, SP points into it, and `registers` are the first registers.
    fn new(halfwords: &[u16], registers: &[u32]) -> Self {
        let mut cpu = Cpu::default();
        (cpu.registers[13], cpu.registers[15]) = (RAM_MIDDLE, START);
        cpu.registers[..registers.len()].copy_from_slice(registers);
        let flash = bytes(halfwords);
        Self {
            cpu,
            code: Code::new(START, &flash),
            memory: Memory::new(&flash, &vec![0; RAM.len()]),
        }
    }

    fn run(&mut self, mut fuel: u32) -> Stop {
        self.cpu.run(&self.code, &mut self.memory, &mut fuel)
    }
}

#[test]
fn a_fault_names_its_instruction_and_keeps_the_stack_pointer() {
    let odd = RAM_MIDDLE + 2;
    let cases: &[(&str, &[u16], u32, Fault)] = &[
        ("udiv r1, r1, r0", &[0xFBB1, 0xF1F0], 0, Fault::DivisionByZero),
        ("sdiv r1, r1, r0", &[0xFB91, 0xF1F0], 0, Fault::DivisionByZero),
        ("ldrd r1, r2, [r0]", &[0xE9D0, 0x1200], odd, Fault::Unaligned(odd)),
        ("strd r1, r2, [r0]", &[0xE9C0, 0x1200], odd, Fault::Unaligned(odd)),
        ("ldm r0!, {r1}", &[0xC802], odd, Fault::Unaligned(odd)),
        ("stm r0!, {r1}", &[0xC002], odd, Fault::Unaligned(odd)),
        ("ldrex r1, [r0]", &[0xE850, 0x1F00], odd, Fault::Unaligned(odd)),
        ("strex r2, r1, [r0]", &[0xE840, 0x1200], odd, Fault::Unaligned(odd)),
        ("vldr s0, [r0]", &[0xED90, 0x0A00], odd, Fault::Unaligned(odd)),
        ("ldr r1, [r0]", &[0x6801], 8, Fault::Read(8)),
        ("str r1, [r0]", &[0x6001], START, Fault::Write(START)),
        ("ldm r0!, {r1, r2}", &[0xC806], RAM.end - 4, Fault::Read(RAM.end)),
        ("bx r0", &[0x4700], START, Fault::NotThumb(START)),
        ("blx r0", &[0x4780], 0, Fault::NotThumb(0)),
        ("pop {r4, pc}", &[0xBD10], 0, Fault::NotThumb(0)),
        ("ldr pc, [sp], #4", &[0xF85D, 0xFB04], 0, Fault::NotThumb(0)),
        ("udf", &[0xDE00], 0, Fault::Undefined),
        ("vadd.f64 d0, d0, d0", &[0xEE30, 0x0B00], 0, Fault::Undefined),
        ("half an instruction", &[0xF000], 0, Fault::Undefined),
        ("mul pc, r0, r0", &[0xFB00, 0xFF00], 0, Fault::Unsupported),
        ("msr control, r0", &[0xF380, 0x8814], 0, Fault::Unsupported),
        ("bkpt", &[BKPT], 0, Fault::Breakpoint),
        ("svc", &[0xDF00], 0, Fault::SupervisorCall),
    ];
    for &(name, instruction, r0, fault) in cases {
        let mut board = Board::new(&[&[0xBF00], instruction].concat(), &[r0]);
        assert_eq!(board.run(10), Stop::Fault(fault), "{name}");
        assert_eq!(board.cpu.registers[13..], [RAM_MIDDLE, 0, START + 2], "{name}");
    }
}

#[test]
fn a_failed_push_keeps_the_stack_pointer() {
    let (low, odd) = (RAM.start + 4, RAM_MIDDLE + 2);
    for push in [&[0xB403][..], &[0xED2D, 0x0A02], &[0xE96D, 0x0102], &[0xF84D, 0x0D08]] {
        let mut board = Board::new(push, &[]);
        board.cpu.registers[13] = low;
        assert_eq!(board.run(10), Stop::Fault(Fault::Write(low - 8)));
        assert_eq!(board.cpu.registers[13], low);
    }
    for (instruction, address) in [(0xB401, odd - 4), (0xBC01, odd), (0xBD00, odd)] {
        let mut board = Board::new(&[instruction], &[]);
        board.cpu.registers[13] = odd;
        assert_eq!(board.run(10), Stop::Fault(Fault::Unaligned(address)));
    }
}

#[test]
fn leaving_names_the_branch_and_its_target() {
    let cases: &[(&str, &[u16], u32)] = &[
        ("blx r0", &[0x4780, BKPT], 0x100),
        ("bl", &[0xF000, 0xF87E, BKPT], START + 0x102),
        ("wfi, at the end", &[0xBF30], START + 4),
    ];
    for &(name, instruction, target) in cases {
        let mut board = Board::new(&[&[0xBF20], instruction].concat(), &[0x101]);
        assert_eq!(board.run(10), Stop::Left { from: START + 2 }, "{name}");
        assert_eq!(board.cpu.registers[15], target, "{name}");
        assert_eq!(board.run(10), Stop::Left { from: target }, "{name}");
    }
}

#[test]
fn fuel_ends_every_kind_of_loop() {
    // adds r1, #1, and then: b, bx r0, mov pc, r0, or bl.
    for back in [&[0xE7FD][..], &[0x4700], &[0x4687], &[0xF7FF, 0xFFFD]] {
        let mut board = Board::new(&[&[0x3101], back].concat(), &[START | 1]);
        assert_eq!(board.run(1000), Stop::OutOfFuel);
        assert_eq!((board.cpu.registers[1], board.cpu.registers[15]), (500, START));
    }
}

/// Each handler calls the next, so a build that keeps those calls must still return in time.
#[test]
fn long_code_without_a_taken_branch_fits_the_hosts_stack() {
    // it eq; addeq r1, #1; bne to itself; ldr r2, [r0]
    let code = Code::new(START, &bytes(&[0xBF08, 0x3101, 0xD1FE, 0x6802].repeat(30_000)));
    let mut cpu = Cpu::default();
    cpu.set_apsr(1 << 30);
    (cpu.registers[0], cpu.registers[15]) = (RAM.start, START);
    let (mut memory, mut fuel) = (Memory::<false>::new(&[], &vec![0; RAM.len()]), u32::MAX);
    let stop = cpu.run(&code, &mut memory, &mut fuel);
    assert_eq!((stop, cpu.registers[1]), (Stop::Left { from: code.addresses().end - 2 }, 30_000));
}

#[test]
fn tracing_hears_of_it_and_of_what_it_skips() {
    // cmp r0, #0; ite ne; movne r1, #1; moveq.w r1, #2; bkpt
    let mut board = Board::new(&[0x2800, 0xBF14, 0x2101, 0xF04F, 0x0102, BKPT], &[]);
    assert_eq!(board.run(100), Stop::Fault(Fault::Breakpoint));
    assert_eq!(board.memory.traced, [0, 2, 4, 6, 10].map(|offset| START + offset));
    assert_eq!(board.cpu.registers[1], 2);
}

#[test]
fn data_that_looks_like_it_or_a_wide_instruction_does_not_hide_the_code_after_it() {
    for data in [0xBF08, 0xF000] {
        // b past the data; movs r0, #7; bkpt
        let mut board = Board::new(&[0xE000, data, 0x2007, BKPT], &[]);
        assert_eq!(board.run(100), Stop::Fault(Fault::Breakpoint));
        assert_eq!(board.cpu.registers[0], 7);
    }
}

#[test]
fn fixed_point_converts_to_the_nearest_in_every_rounding_mode() {
    for mode in 0..4 {
        // vcvt.f32.s32 s0, s0, #1; vcvt.f32.s32 s1, s1, #1
        let mut board = Board::new(&[0xEEBA, 0x0AEF, 0xEEFA, 0x0AEF], &[]);
        board.cpu.set_fpscr(mode << 22);
        board.cpu.singles_mut()[..2].copy_from_slice(&[(1 << 26) + 1, (1 << 26) + 7]);
        board.run(10);
        assert_eq!(board.cpu.singles()[..2], [33_554_432.0, 33_554_436.0].map(f32::to_bits));
    }
}

#[test]
fn smlad_sets_q_only_if_its_whole_sum_overflows() {
    for (addend, sum, q) in [(u32::MAX, 0x7FFF_FFFF, 0), (0, 0x8000_0000, 1)] {
        // smlad r0, r0, r0, r1
        let mut board = Board::new(&[0xFB20, 0x1000], &[0x8000_8000, addend]);
        board.run(10);
        assert_eq!((board.cpu.registers[0], board.cpu.apsr()), (sum, q << 27));
    }
}

#[test]
fn both_stack_pointers_read_as_the_only_one() {
    // mrs r0, msp; mrs r1, psp; mrs r2, control
    let mut board = Board::new(&[0xF3EF, 0x8008, 0xF3EF, 0x8109, 0xF3EF, 0x8214], &[1, 1, 1]);
    board.run(10);
    assert_eq!(board.cpu.registers[..3], [RAM_MIDDLE, RAM_MIDDLE, 0]);
}

/// Noise, with enough of `IT` and near branches to wander about, and of the pairs that are fused.
fn noise(random: &mut Random, halfwords: usize) -> Vec<u8> {
    // Each halfword has fixed bits and random ones.
    const LOAD: (u16, u16) = (0x6800, 0x17C9);
    const CBZ: (u16, u16) = (0xB100, 0x0819);
    const AHEAD: (u16, u16) = (0xD000, 0x0F03);
    let phrases: &[&[(u16, u16)]] = &[
        &[(0, 0xFFFF)],
        &[(0, 0x43FF)],
        &[(0xE800, 0x17FF), (0, 0xFFFF)],
        &[(0xBF00, 0xFF)],                                // it
        &[(0xBF00, 0xFF), (0x2800, 0x7FF)],               // it; cmp
        &[(0xBF08, 0xF0), (0xE000, 3)],                   // it; b
        &[(0x2800, 0x701), AHEAD],                        // cmp with a constant; b
        &[(0x4280, 0x3F), AHEAD, AHEAD],                  // cmp; b; b
        &[(0xD0F8, 0xF07)],                               // b back
        &[(0xF04F, 0), (0x5000, 0x100), LOAD, LOAD, CBZ], // mov of RAM's address; loads; cbz
        &[(0xF000, 0), (0xF800, 1), (0xB500, 0x1F)],      // bl; push
        &[(0xBC01, 0x11F)],                               // pop
    ];
    let mut noise = Vec::new();
    while noise.len() < halfwords {
        let phrase = random.pick(phrases);
        noise.extend(phrase.iter().map(|(fixed, free)| fixed | random.word() as u16 & free));
    }
    bytes(&noise[..halfwords])
}

#[test]
fn noise_runs_the_same_whether_traced_stepped_or_short_of_fuel() {
    let (mut random, mut instructions) = (Random(1), 0);
    let ram: Vec<_> = RAM
        .step_by(4)
        .flat_map(|_| random.pick(&[0, 1, RAM.start, START + 9]).to_le_bytes())
        .collect();
    for _ in 0..50_000 {
        let flash = noise(&mut random, 32);
        let (code, mut cpu) = (Code::new(START, &flash), random.cpu());
        cpu.registers[15] = START + 2 * random.below(32);
        let (mut traced, mut memory) = (cpu.clone(), Memory::<true>::new(&flash, &ram));
        let stop = traced.run(&code, &mut memory, &mut 200);
        instructions += memory.traced.len();

        let (mut stepped, mut twin) = (cpu.clone(), Memory::<true>::new(&flash, &ram));
        let last = memory.traced.iter().map(|_| stepped.step(&code, &mut twin)).last().flatten();
        assert_eq!(last.unwrap_or(Stop::OutOfFuel), stop, "{flash:02x?}");
        assert_eq!(State::of(&stepped), State::of(&traced), "{flash:02x?}");
        assert!(twin == memory, "{flash:02x?}");

        if stop != Stop::OutOfFuel {
            let (fuel, mut twin) = (random.pick(&[0, 3, 300]), Memory::<false>::new(&flash, &ram));
            let mut stops = (0..300).map(|_| cpu.run(&code, &mut twin, &mut { fuel }));
            assert_eq!(stops.find(|&stop| stop != Stop::OutOfFuel), Some(stop), "{flash:02x?}");
            assert_eq!(State::of(&cpu), State::of(&traced), "{flash:02x?}");
            assert!(twin.ram == memory.ram && twin.traced.is_empty(), "{flash:02x?}");
        }
    }
    assert!(instructions > 100_000, "only {instructions} instructions ran");
}

#[test]
fn no_code_at_any_address_panics_or_hangs() {
    let (mut random, mut memory) = (Random(2), Memory::<false>::new(&[], &vec![0xFF; RAM.len()]));
    for _ in 0..20_000 {
        let mut flash: Vec<_> = (0..random.below(64)).map(|_| random.word() as u8).collect();
        flash
            .iter_mut()
            .skip(1)
            .step_by(4)
            .for_each(|byte| *byte |= random.pick(&[0, 0xE8, 0xEE, 0xFA]));
        let start = random.pick(&[0, 1, START, u32::MAX - 31, u32::MAX - 8, u32::MAX]);
        let (code, mut cpu) = (Code::new(start, &flash), random.cpu());
        assert_eq!(code.bytes().len(), code.addresses().len());
        for offset in 0..=flash.len() as u32 {
            cpu.registers[random.below(15) as usize] = random.integer();
            cpu.registers[15] = start.wrapping_add(offset);
            let mut fuel = random.below(100);
            let stop = cpu.run(&code, &mut memory, &mut fuel);
            assert!(stop != Stop::OutOfFuel || fuel == 0);
        }
    }
}
