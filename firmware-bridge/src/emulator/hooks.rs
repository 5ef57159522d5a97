//! What watches the app from inside the engine.

use std::ops::Range;

use sidetwin_platform::layout::APP;
use unicorn_engine::{HookType, MemType, RegisterARM, Unicorn, uc_error};

use super::fault::Cause;
use super::heap::Heap;
use super::map::{FILLER, HEAP, STACK};
use super::table::Function;

/// How much code one callback may run: some 12 million instructions, or 0.2 s on the chip.
const LIMIT_BYTES: u32 = 32 << 20;
/// The most that one instruction pushes. It faults before it moves the stack pointer.
const PUSH_BYTES: u32 = 128;

/// What the hooks share with the code around the engine.
#[derive(Default)]
pub struct Watch {
    /// The heap of the app in the engine.
    pub heap: Heap,
    /// Time stands still during a callback.
    pub uptime_ms: u32,
    /// The size of this callback's stack.
    pub stack_bytes: u32,
    /// How much code this callback has run.
    pub executed_bytes: u32,
    /// The latest straight run of the app's instructions.
    pub block: Range<u32>,
    /// The one before it.
    pub previous_block: Range<u32>,
    /// The first thing that went wrong, with the program counter if the hook could tell it.
    pub stop: Option<(Cause, Option<u32>)>,
}

type Cpu<'a> = Unicorn<'a, Watch>;

/// The value of a core register.
pub fn register(cpu: &Cpu<'_>, name: RegisterARM) -> u32 {
    cpu.reg_read(name).expect("the processor has this register") as u32
}

/// Adds every hook, and the heap.
pub fn install(cpu: &mut Cpu<'static>) -> Result<(), uc_error> {
    // A range that ends before it begins means all addresses.
    cpu.add_block_hook(1, 0, on_block)?;
    cpu.add_mem_hook(HookType::MEM_INVALID, 1, 0, on_bad_access)?;
    cpu.add_intr_hook(on_exception)?;
    cpu.add_edge_gen_hook(1, 0, |cpu, _, _| keep_stoppable(cpu))?;
    // As a device, because a write hook would slow every load and store of every app.
    cpu.mmio_map(HEAP.start.into(), HEAP.len() as u64, Some(read_heap), Some(write_heap))
}

fn stop(cpu: &mut Cpu<'_>, cause: Cause, pc: Option<u32>) {
    cpu.get_data_mut().stop.get_or_insert((cause, pc));
    cpu.emu_stop().expect("a running engine can stop");
}

fn on_block(cpu: &mut Cpu<'_>, address: u64, size_bytes: u32) {
    let (address, watch) = (address as u32, cpu.get_data_mut());
    if address >= APP.start {
        let block = address..address.saturating_add(size_bytes);
        watch.previous_block = std::mem::replace(&mut watch.block, block);
    }
    watch.executed_bytes += size_bytes;
    if watch.executed_bytes > LIMIT_BYTES {
        let pc = watch.block.start;
        stop(cpu, Cause::EndlessLoop { limit_bytes: LIMIT_BYTES }, Some(pc));
    } else if address == Function::UptimeMs.address() {
        let uptime_ms = watch.uptime_ms;
        cpu.reg_write(RegisterARM::R0, uptime_ms.into()).expect("the processor has r0");
    }
}

fn on_bad_access(cpu: &mut Cpu<'_>, kind: MemType, address: u64, _: usize, _: i64) -> bool {
    let address = address as u32;
    let lowest = register(cpu, RegisterARM::SP).saturating_sub(PUSH_BYTES);
    let cause = match kind {
        MemType::FETCH_UNMAPPED | MemType::FETCH_PROT => Cause::Jump(address),
        _ if (lowest..STACK.start).contains(&address) => {
            Cause::StackOverflow { address, stack_bytes: cpu.get_data().stack_bytes }
        }
        MemType::WRITE_UNMAPPED | MemType::WRITE_PROT => Cause::Write(address),
        _ => Cause::Read(address),
    };
    let pc = register(cpu, RegisterARM::PC);
    cpu.get_data_mut().stop.get_or_insert((cause, Some(pc)));
    false
}

/// `number` is one of QEMU's `EXCP_` constants for Arm.
fn on_exception(cpu: &mut Cpu<'_>, number: u32) {
    let pc = register(cpu, RegisterARM::PC);
    let (cause, pc) = match number {
        2 => (Cause::Exception("supervisor call"), pc.wrapping_sub(2)),
        3 | 8 => (Cause::Jump(pc), pc),
        4 | 22 => (Cause::Exception("unaligned access"), pc),
        7 | 16 => (Cause::Exception("breakpoint"), pc),
        17 => (Cause::Undefined, pc),
        _ => (Cause::Exception("processor exception"), pc),
    };
    stop(cpu, cause, Some(pc));
}

/// Unicorn 2.1 leaves the check for a stop out of a block if the one that it translated before
/// ended inside an IT block, so `it eq; bxeq lr; b .` would spin for ever. Translating some plain
/// instructions after each block clears that state.
fn keep_stoppable(cpu: &mut Cpu<'_>) {
    let filler = u64::from(FILLER);
    let redone = cpu.ctl_remove_cache(filler, filler + 2);
    redone.and_then(|()| cpu.ctl_request_cache(filler, None)).expect("the filler is mapped");
}

fn read_heap(cpu: &mut Cpu<'_>, offset: u64, size_bytes: usize) -> u64 {
    let mut bytes = [0; 8];
    cpu.get_data().heap.read(HEAP.start + offset as u32, &mut bytes[..size_bytes]);
    u64::from_le_bytes(bytes)
}

fn write_heap(cpu: &mut Cpu<'_>, offset: u64, size_bytes: usize, value: u64) {
    let address = HEAP.start + offset as u32;
    if !cpu.get_data_mut().heap.write(address, &value.to_le_bytes()[..size_bytes]) {
        stop(cpu, Cause::Write(address), None);
    }
}
