//! The core and Unicorn, each with the memory of `c/program.ld`.

use std::ops::Range;

use sidetwin_cortex_m::{AREA_BYTES, Bus, Code, Cpu, Plain, Stop};
use unicorn_engine::RegisterARM::{self, *};
use unicorn_engine::{Arch, ArmCpuModel, Mode, Prot, Unicorn, uc_error};

pub const RAM: Range<u32> = 0x2000_0000..0x2001_0000;
const FLASH: Range<u32> = 0x1_0000..0x5_0000;
/// A program returns to this address, which lies past the end of any image.
const RETURN: u32 = FLASH.end - 4;

/// These two end a program that has lost its way. Both are far above what a program needs.
const FUEL: u32 = 200_000_000;
const TIMEOUT_US: u64 = 60_000_000;

/// These bits of `XPSR` are the flags N, Z, C, V, Q and GE.
const APSR_BITS: u32 = 0xF80F_0000;
const REGISTERS: [RegisterARM; 16] =
    [R0, R1, R2, R3, R4, R5, R6, R7, R8, R9, R10, R11, R12, SP, LR, PC];

/// What a program has left behind when it returns.
pub struct End {
    pub registers: [u32; 16],
    pub singles: [u32; 32],
    pub apsr: u32,
    pub fpscr: u32,
    pub ram: Vec<u8>,
}

fn first_registers() -> [u32; 16] {
    let mut registers = [0; 16];
    registers[13..].copy_from_slice(&[RAM.end, RETURN | 1, FLASH.start]);
    registers
}

struct Memory<'a> {
    flash: &'a [u8],
    ram: Vec<u8>,
    /// Where in RAM the plain areas begin.
    plain_offset: Option<usize>,
}

impl Bus for Memory<'_> {
    fn read<const N: usize>(&mut self, address: u32) -> Option<[u8; N]> {
        let (bytes, start) =
            if address >= RAM.start { (&*self.ram, RAM.start) } else { (self.flash, FLASH.start) };
        bytes.get(address.checked_sub(start)? as usize..)?.first_chunk().copied()
    }

    fn write<const N: usize>(&mut self, address: u32, bytes: [u8; N]) -> bool {
        let offset = address.wrapping_sub(RAM.start) as usize;
        let Some(place) = self.ram.get_mut(offset..).and_then(<[u8]>::first_chunk_mut) else {
            return false;
        };
        *place = bytes;
        true
    }

    fn plain(&mut self) -> Option<Plain<'_>> {
        let offset = self.plain_offset?;
        let areas = self.ram[offset..].as_chunks_mut().0.first_chunk_mut()?;
        let starts = [offset, offset + AREA_BYTES].map(|offset| RAM.start + offset as u32);
        Some(Plain::new((starts, areas), (FLASH.start, self.flash)))
    }
}

/// The bus lends its RAM from `plain_offset` on. Without one, all takes the core's slow way.
pub fn on_core(flash: &[u8], plain_offset: Option<usize>) -> Result<End, String> {
    let mut memory = Memory { flash, ram: vec![0; RAM.len()], plain_offset };
    let (mut cpu, mut fuel) = (Cpu::default(), FUEL);
    cpu.registers = first_registers();
    match cpu.run(&Code::new(FLASH.start, flash), &mut memory, &mut fuel) {
        Stop::Left { .. } if cpu.registers[15] == RETURN => Ok(End {
            registers: cpu.registers,
            singles: *cpu.singles(),
            apsr: cpu.apsr(),
            fpscr: cpu.fpscr(),
            ram: memory.ram,
        }),
        stop => Err(format!("{stop:x?} at {:#x}", cpu.registers[15])),
    }
}

pub fn on_unicorn(flash: &[u8]) -> Result<End, String> {
    let mut cpu = unicorn_with(flash).expect("Unicorn starts");
    let outcome = cpu.emu_start((FLASH.start | 1).into(), RETURN.into(), TIMEOUT_US, 0);
    let read = |register: i32| cpu.reg_read(register).unwrap() as u32;
    let registers = REGISTERS.map(|register| read(register.into()));
    if outcome.is_err() || registers[15] != RETURN {
        return Err(format!("{outcome:?} at {:#x}", registers[15]));
    }
    Ok(End {
        registers,
        singles: std::array::from_fn(|number| read(i32::from(S0) + number as i32)),
        apsr: read(XPSR.into()) & APSR_BITS,
        fpscr: read(FPSCR.into()),
        ram: cpu.mem_read_as_vec(RAM.start.into(), RAM.len()).unwrap(),
    })
}

fn unicorn_with(flash: &[u8]) -> Result<Unicorn<'static, ()>, uc_error> {
    let mut cpu = Unicorn::new(Arch::ARM, Mode::THUMB)?;
    cpu.ctl_set_cpu_model(ArmCpuModel::CORTEX_M4.into())?;
    cpu.mem_map(FLASH.start.into(), FLASH.len() as u64, Prot::READ | Prot::EXEC)?;
    cpu.mem_map(RAM.start.into(), RAM.len() as u64, Prot::READ | Prot::WRITE)?;
    cpu.mem_write(FLASH.start.into(), flash)?;
    for (register, value) in REGISTERS.into_iter().zip(first_registers()) {
        cpu.reg_write(register, value.into())?;
    }
    Ok(cpu)
}
