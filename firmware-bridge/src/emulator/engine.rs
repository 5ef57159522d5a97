//! A Cortex-M4 with one app's code in its flash.

use std::ops::Range;

use sidetwin_platform::layout::{APP, APP_RAM};
use unicorn_engine::{Arch, ArmCpuModel, Context, Mode, Prot, RegisterARM, Unicorn, uc_error};

use super::fault::{Cause, Fault};
use super::heap::Heap;
use super::hooks::{self, Watch};
use super::map::{HEAP, PLATFORM_PAGE, RETURN, STACK, THUMB};
use super::table::{self, Function};

/// The registers that carry the first four words of a call's arguments.
pub const ARGUMENT_REGISTERS: [RegisterARM; 4] =
    [RegisterARM::R0, RegisterARM::R1, RegisterARM::R2, RegisterARM::R3];
const XPSR_THUMB: u32 = 1 << 24;

/// All that an app can change and find again in its next callback.
pub struct Memory {
    ram: Vec<u8>,
    /// Kept, so that an uninitialised variable cannot show what another board did.
    stack: Vec<u8>,
    heap: Heap,
}

impl Default for Memory {
    fn default() -> Self {
        Self { ram: vec![0; APP_RAM.len()], stack: vec![0; STACK.len()], heap: Heap::default() }
    }
}

/// Why the app gave up the processor.
pub enum Exit {
    /// The callback has returned.
    Returned,
    /// The app calls the platform.
    Called(Function),
}

/// The processor and its memory.
pub struct Engine {
    cpu: Unicorn<'static, Watch>,
    /// The registers with which every callback begins.
    fresh: Context,
}

impl Engine {
    /// An engine whose app partition holds `code`, and blank flash after it.
    pub fn new(code: &[u8]) -> Result<Self, uc_error> {
        // `Mode::MCLASS` would force a Cortex-M33.
        let mut cpu = Unicorn::new_with_data(Arch::ARM, Mode::THUMB, Watch::default())?;
        cpu.ctl_set_cpu_model(ArmCpuModel::CORTEX_M4.into())?;
        // With an empty list of exits, no address is special and no run discards translations.
        cpu.ctl_exits_enable()?;
        let mut flash = table::platform_page();
        flash.extend(code);
        flash.resize(PLATFORM_PAGE.len() + APP.len(), 0xFF);
        cpu.mem_map(PLATFORM_PAGE.start.into(), flash.len() as u64, Prot::READ | Prot::EXEC)?;
        cpu.mem_write(PLATFORM_PAGE.start.into(), &flash)?;
        for area in [STACK, APP_RAM] {
            cpu.mem_map(area.start.into(), area.len() as u64, Prot::READ | Prot::WRITE)?;
        }
        hooks::install(&mut cpu)?;
        // No hook hears of the first block that an engine translates, so that must not be the app's.
        cpu.emu_start((RETURN | THUMB).into(), 0, 0, 0)?;
        cpu.reg_write(RegisterARM::LR, (RETURN | THUMB).into())?;
        Ok(Self { fresh: cpu.context_init()?, cpu })
    }

    /// Takes an app's memory in. Its heap stays here until [`Engine::save`].
    pub fn restore(&mut self, memory: &mut Memory) {
        for (area, bytes) in [(APP_RAM, &memory.ram), (STACK, &memory.stack)] {
            self.cpu.mem_write(area.start.into(), bytes).expect("RAM is mapped");
        }
        *self.heap() = std::mem::take(&mut memory.heap);
    }

    /// Gives an app its memory back.
    pub fn save(&mut self, memory: &mut Memory) {
        for (area, bytes) in [(APP_RAM, &mut memory.ram), (STACK, &mut memory.stack)] {
            self.cpu.mem_read(area.start.into(), bytes).expect("RAM is mapped");
        }
        memory.heap = std::mem::take(self.heap());
    }

    /// Prepares a callback. No register outlives one, so none can pass from board to board.
    pub fn begin(&mut self, uptime_ms: u32, stack_bytes: u32) {
        self.cpu.context_restore(&self.fresh).expect("the context is this engine's");
        self.set_register(RegisterARM::SP, STACK.start + stack_bytes);
        let watch = self.cpu.get_data_mut();
        watch.stack_bytes = stack_bytes;
        (watch.uptime_ms, watch.executed_bytes, watch.block) = (uptime_ms, 0, 0..0);
    }

    /// Puts `bytes` on the stack, as a caller would, and gives their address.
    pub fn push(&mut self, bytes: &[u8]) -> u32 {
        let address = (self.register(RegisterARM::SP) - bytes.len() as u32) & !7;
        self.cpu.mem_write(address.into(), bytes).expect("arguments fit the stack");
        self.set_register(RegisterARM::SP, address);
        address
    }

    /// Runs from the code pointer `target` until the app returns or calls the platform.
    pub fn run(&mut self, mut target: u32) -> Result<Exit, Fault> {
        if target & THUMB == 0 {
            let cause = if target == 0 { Cause::Jump(0) } else { Cause::NotThumb(target) };
            return Err(self.blame_branch(cause, target));
        }
        loop {
            let result = self.cpu.emu_start(target.into(), 0, 0, 0);
            let pc = self.register(RegisterARM::PC);
            match self.cpu.get_data_mut().stop.take() {
                Some((cause @ Cause::Jump(to), _)) => return Err(self.blame_branch(cause, to)),
                Some((cause, at)) => return Err(Fault { cause, pc: at.unwrap_or(pc) }),
                None => {}
            }
            if result.is_ok() {
                let halted_at = pc.wrapping_sub(2);
                if halted_at == RETURN {
                    return Ok(Exit::Returned);
                } else if let Some(function) = Function::at(halted_at) {
                    return Ok(Exit::Called(function));
                }
            } else if self.register(RegisterARM::XPSR) & XPSR_THUMB == 0 {
                // The block at the target was entered, but nothing of it ran.
                let watch = self.cpu.get_data_mut();
                if watch.block.start == pc {
                    watch.block = watch.previous_block.clone();
                }
                return Err(self.blame_branch(Cause::NotThumb(pc), pc));
            } else if pc < APP.start {
                return Err(self.blame_branch(Cause::Jump(pc), pc));
            } else if pc != self.cpu.get_data().block.end {
                return Err(Fault { cause: Cause::Undefined, pc });
            }
            // WFI, WFE or YIELD ended the block. On the chip, the next interrupt ends the wait.
            target = pc | THUMB;
        }
    }

    /// Blames the app's latest instruction, which is a branch, or `fallback` if none has run.
    pub fn blame_branch(&self, cause: Cause, fallback: u32) -> Fault {
        let Range { mut start, end } = self.cpu.get_data().block;
        let mut pc = fallback;
        while start < end {
            let mut halfword = [0; 2];
            let is_wide = self.read(start, &mut halfword) && halfword[1] >= 0xE8;
            (pc, start) = (start, start + if is_wide { 4 } else { 2 });
        }
        Fault { cause, pc }
    }

    /// The value of a core register.
    pub fn register(&self, name: RegisterARM) -> u32 {
        hooks::register(&self.cpu, name)
    }

    /// The values of r0 to r14, and then `pc`.
    pub fn registers(&self, pc: u32) -> [u32; 16] {
        use RegisterARM::*;
        let names = [R0, R1, R2, R3, R4, R5, R6, R7, R8, R9, R10, R11, R12, SP, LR];
        std::array::from_fn(|number| names.get(number).map_or(pc, |&name| self.register(name)))
    }

    /// Sets a core register.
    pub fn set_register(&mut self, name: RegisterARM, value: u32) {
        self.cpu.reg_write(name, value.into()).expect("the processor has this register");
    }

    /// The heap of the app in the engine.
    pub fn heap(&mut self) -> &mut Heap {
        &mut self.cpu.get_data_mut().heap
    }

    /// Fills `bytes` from `address`. Tells whether the app could have read them.
    pub fn read(&self, address: u32, bytes: &mut [u8]) -> bool {
        if holds(&HEAP, address, bytes.len()) {
            self.cpu.get_data().heap.read(address, bytes);
            return true;
        }
        self.cpu.mem_read(address.into(), bytes).is_ok()
    }

    /// Stores `bytes` at `address`, if the app could have. Tells whether it did.
    pub fn write(&mut self, address: u32, bytes: &[u8]) -> bool {
        if holds(&HEAP, address, bytes.len()) {
            return self.heap().write(address, bytes);
        }
        [APP_RAM, STACK].iter().any(|area| holds(area, address, bytes.len()))
            && self.cpu.mem_write(address.into(), bytes).is_ok()
    }
}

fn holds(area: &Range<u32>, address: u32, size_bytes: usize) -> bool {
    area.contains(&address) && size_bytes <= (area.end - address) as usize
}
