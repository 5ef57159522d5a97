//! A replay leaves what the processor leaves, whatever the instructions and however inputs vary.

use sidetwin_cortex_m::{Bus, Code, Cpu, Host, Memo, Stop};

use crate::class::Class;
use crate::machine::{FLASH, Memory, RAM, RAM_MIDDLE, Random, bytes};

const RETURN: u32 = 0x40;
const SERVICE: u32 = 0x80;
/// The function pops its registers from here.
const STACK: u32 = RAM_MIDDLE + 0x400;
const CALLS: usize = 40;

/// Notes each call, and answers with the sum of the arguments and the time.
#[derive(Clone, Default, PartialEq, Debug)]
struct Service {
    time: u32,
    calls: Vec<[u32; 2]>,
}

impl Host for Service {
    fn arguments(&self, address: u32) -> Option<usize> {
        (address == SERVICE).then_some(2)
    }

    fn call(&mut self, _: u32, [a, b]: [u32; 2]) -> u32 {
        self.calls.push([a, b]);
        a.wrapping_add(b).wrapping_add(self.time)
    }
}

struct Function {
    code: Code,
    start: Cpu,
    memo: Memo,
    memory: Memory<false>,
    service: Service,
}

impl Function {
    fn new(halfwords: &[u16], mut start: Cpu) -> Self {
        start.registers[13..].copy_from_slice(&[STACK, RETURN | 1, FLASH.start]);
        let flash = bytes(halfwords);
        Self {
            code: Code::new(FLASH.start, &flash),
            memo: Memo::new(start.clone()),
            memory: Memory::new(&flash, &vec![0; RAM.len()]),
            service: Service::default(),
            start,
        }
    }

    fn set(&mut self, address: u32, value: u32) {
        assert!(self.memory.write(address, value.to_le_bytes()));
    }

    /// Runs the function on the processor, and tells whether it returned.
    fn interpret(&self, memory: &mut Memory<false>, service: &mut Service) -> bool {
        let (mut cpu, mut fuel) = (self.start.clone(), 1000);
        while matches!(cpu.run(&self.code, memory, &mut fuel), Stop::Left { .. }) {
            if cpu.registers[15] != SERVICE {
                return cpu.registers[15] == RETURN;
            }
            cpu.registers[0] = service.call(SERVICE, [cpu.registers[0], cpu.registers[1]]);
            cpu.registers[15] = cpu.registers[14] & !1;
        }
        false
    }

    fn warm_up(&mut self) {
        for _ in 0..100 {
            assert!(!self.memo.replay(&self.code, self.memory.plain().unwrap(), &mut self.service));
        }
    }

    /// Calls the function both ways, and tells whether it was replayed.
    fn compare(&mut self) -> bool {
        self.service.calls.clear();
        let (mut memory, mut service) = (self.memory.clone(), self.service.clone());
        let (before, returned) = (memory.clone(), self.interpret(&mut memory, &mut service));
        let replayed =
            self.memo.replay(&self.code, self.memory.plain().unwrap(), &mut self.service);
        let code = self.code.bytes();
        if replayed {
            assert!(returned && self.memory == memory && self.service == service, "{code:02x?}");
        } else {
            assert!(self.memory == before, "{code:02x?}");
            assert!(service.calls.starts_with(&self.service.calls), "{code:02x?}");
            assert_eq!(self.memo.answers().len(), self.service.calls.len());
        }
        self.memory = memory;
        replayed
    }
}

/// Puts `body` between code that takes its inputs from memory, and code that shows its results.
#[rustfmt::skip]
fn frame(body: &[u16], random: &mut Random) -> Vec<u16> {
    let condition = random.below(14) as u16;
    let prologue = [
        0xE8BD, 0x1FFF,                 // pop {r0-r12}
        random.pick(&[0x4288, 0x42C8]), // cmp or cmn r0, r1
    ];
    let epilogue = [
        0xE92D, 0x5FFF,          // push {r0-r12, lr}
        0xD000 | condition << 8, // a branch over the next
        0xB402,                  // push {r1}
        0x4140,                  // adcs r0, r0
        0x2281, 0x4790,          // movs r2, #SERVICE; blx r2
        0xB401,                  // push {r0}
        0xED2D, 0x0A04,          // vpush {s0-s3}
        0x2241, 0x4710,          // movs r2, #RETURN; bx r2
    ];
    [&prologue, body, &epilogue].concat()
}

/// Tries `first` and up to three more instructions. Gives the number of calls that were replayed.
fn try_sequence(first: &Class, others: &[&Class], random: &mut Random) -> usize {
    let mut cpu = random.cpu();
    let mut body = first.draw(random, &mut cpu, (FLASH.start + 8) | 1);
    for _ in 0..random.below(4) {
        body.extend(random.pick(others).draw(random, &mut cpu, 0));
    }
    let mut function = Function::new(&frame(&body, random), cpu.clone());
    function.warm_up();
    let (varying, memory_varies) = (random.word() | random.word(), random.below(2) == 0);
    let (stride, mut replayed) = (random.pick(&[0, 1, 4, 4]), 0);
    for _ in 0..CALLS {
        for (register, &usual) in (0..13).zip(&cpu.registers) {
            let value = match varying >> register & 1 != 0 {
                false => usual,
                true if RAM.contains(&usual) => usual + stride * random.below(4),
                true if usual < 64 => random.below(40),
                true => random.integer(),
            };
            function.set(STACK + 4 * register, value);
        }
        if memory_varies {
            for address in (RAM_MIDDLE..RAM_MIDDLE + 400).step_by(4) {
                function.set(address, random.integer());
            }
        }
        function.service.time = random.integer();
        replayed += usize::from(function.compare());
    }
    replayed
}

#[test]
fn every_class_replays_as_it_runs() {
    let (mut random, classes) = (Random(4), Class::all());
    let others: Vec<_> = classes.iter().filter(|class| !class.ends_it_block()).collect();
    let (mut replayed, mut calls) = (0, 0);
    for class in &classes {
        for _ in 0..crate::cases() / 5 {
            replayed += try_sequence(class, &others, &mut random);
            calls += CALLS;
        }
    }
    assert!(replayed > calls / 5, "only {replayed} of {calls} calls were replayed");
}

#[test]
fn a_read_at_any_index_sees_what_the_same_call_has_stored() {
    #[rustfmt::skip]
    let halfwords = [
        0x2000, 0x2100, 0x2281, 0x4790, // r0 = service(0, 0)
        0x4669, 0x8108,                 // mov r1, sp; strh r0, [r1, #8]
        0x5808, 0x9008,                 // ldr r0, [r1, r0]; str r0, [sp, #32]
        0x2241, 0x4710,                 // return
    ];
    let (mut function, mut random) = (Function::new(&halfwords, Cpu::default()), Random(5));
    function.warm_up();
    let mut misses = 0;
    for _ in 0..1000 {
        for address in (STACK..STACK + 32).step_by(4) {
            function.set(address, random.word());
        }
        function.service.time = random.below(24);
        misses += u32::from(!function.compare());
    }
    assert!(misses < 40, "{misses} misses");
}

#[test]
fn a_deadline_is_replayed_on_both_sides_and_across_the_wrap() {
    #[rustfmt::skip]
    let halfwords = [
        0x2000, 0x2100, 0x2281, 0x4790, // r0 = service(0, 0)
        0x9900,                         // ldr r1, [sp]
        0x1A42,                         // subs r2, r0, r1
        0xD402,                         // bmi over the next three
        0xF200, 0x10F4,                 // addw r0, r0, #500
        0x9000,                         // str r0, [sp]
        0x2241, 0x4710,                 // return
    ];
    let mut function = Function::new(&halfwords, Cpu::default());
    let first_ms = 0_u32.wrapping_sub(50_000);
    function.set(STACK, first_ms);
    function.warm_up();
    let mut misses = 0;
    for tick in 0..1000 {
        function.service.time = first_ms.wrapping_add(100 * tick);
        misses += u32::from(!function.compare());
    }
    assert_eq!(function.memory.read(STACK), Some(50_000_u32.to_le_bytes()));
    assert!(misses < 20, "{misses} misses");
}
