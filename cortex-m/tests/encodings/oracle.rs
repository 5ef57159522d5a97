//! Unicorn, as a Cortex-M4 with the same memory.

use unicorn_engine::RegisterARM::{self, *};
use unicorn_engine::{Arch, ArmCpuModel, Context, Mode, Prot, Unicorn, uc_error};

use crate::machine::{FLASH, RAM, State, bytes};

const CORE: [RegisterARM; 16] = [R0, R1, R2, R3, R4, R5, R6, R7, R8, R9, R10, R11, R12, SP, LR, PC];

pub struct Oracle {
    cpu: Unicorn<'static, ()>,
    fresh: Context,
}

impl Oracle {
    pub fn new(flash: &[u8]) -> Result<Self, uc_error> {
        let mut cpu = Unicorn::new(Arch::ARM, Mode::THUMB)?;
        cpu.ctl_set_cpu_model(ArmCpuModel::CORTEX_M4.into())?;
        cpu.ctl_exits_enable()?;
        cpu.mem_map(FLASH.start.into(), FLASH.len() as u64, Prot::READ | Prot::EXEC)?;
        cpu.mem_map(RAM.start.into(), RAM.len() as u64, Prot::READ | Prot::WRITE)?;
        // The first use of the FPU resets FPSCR, so get that over with: `vmov r0, s0` and `bkpt`.
        cpu.mem_write(FLASH.start.into(), &bytes(&[0xEE10, 0x0A10, 0xBE00]))?;
        assert_eq!(cpu.emu_start((FLASH.start | 1).into(), 0, 0, 0), Err(uc_error::EXCEPTION));
        let mut oracle = Self { fresh: cpu.context_init()?, cpu };
        oracle.program(FLASH.start, flash)?;
        Ok(oracle)
    }

    pub fn program(&mut self, address: u32, code: &[u8]) -> Result<(), uc_error> {
        self.cpu.mem_write(address.into(), code)?;
        self.cpu.ctl_remove_cache(address.into(), u64::from(address) + code.len() as u64)
    }

    /// Runs until something goes wrong, which is usually a breakpoint.
    pub fn run(&mut self, state: &State, ram: &mut [u8]) -> Result<(State, uc_error), uc_error> {
        let cpu = &mut self.cpu;
        let single = |number: usize| i32::from(S0) + number as i32;
        cpu.context_restore(&self.fresh)?;
        cpu.mem_write(RAM.start.into(), ram)?;
        for (name, value) in CORE.into_iter().zip(state.registers) {
            cpu.reg_write(name, value.into())?;
        }
        for (number, value) in state.singles.into_iter().enumerate() {
            cpu.reg_write(single(number), value.into())?;
        }
        cpu.reg_write(XPSR_NZCVQG, state.apsr.into())?;
        cpu.reg_write(FPSCR, state.fpscr.into())?;
        let end = cpu.emu_start((state.registers[15] | 1).into(), 0, 0, 0).err();
        cpu.mem_read(RAM.start.into(), ram)?;
        let read = |name: i32| cpu.reg_read(name).unwrap() as u32;
        let state = State {
            registers: CORE.map(|name| read(name.into())),
            apsr: read(XPSR.into()) & 0xF80F_0000,
            fpscr: read(FPSCR.into()),
            singles: std::array::from_fn(|number| read(single(number))),
        };
        Ok((state, end.unwrap_or(uc_error::OK)))
    }
}
