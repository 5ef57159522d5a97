//! An interpreter of the code that runs on a Cortex-M4F: ARMv7E-M, with the DSP extension and
//! the single-precision FPU.
//!
//! [`Code`] decodes flash once. A [`Cpu`] runs it, on memory that you supply as a [`Bus`], until
//! it branches out of the code, faults, or has used up its fuel. A [`Memo`] is several times as
//! fast for a function that is called again and again, and mostly does the same.
//!
//! ```
//! use sidetwin_cortex_m::{Bus, Code, Cpu, Stop};
//!
//! /// 256 bytes at address 0x2000_0000.
//! struct Ram([u8; 256]);
//!
//! impl Ram {
//!     fn at<const N: usize>(&mut self, address: u32) -> Option<&mut [u8; N]> {
//!         let offset = address.checked_sub(0x2000_0000)?;
//!         self.0.get_mut(offset as usize..)?.first_chunk_mut()
//!     }
//! }
//!
//! impl Bus for Ram {
//!     fn read<const N: usize>(&mut self, address: u32) -> Option<[u8; N]> {
//!         self.at(address).copied()
//!     }
//!
//!     fn write<const N: usize>(&mut self, address: u32, bytes: [u8; N]) -> bool {
//!         self.at(address).map(|place| *place = bytes).is_some()
//!     }
//! }
//!
//! let code = Code::new(0x1000, &[
//!     0x48, 0x43, // muls r0, r1
//!     0x10, 0x60, // str r0, [r2]
//!     0x70, 0x47, // bx lr
//! ]);
//! let mut cpu = Cpu::default();
//! cpu.registers[..3].copy_from_slice(&[6, 7, 0x2000_0000]);
//! cpu.registers[14] = 0x101; // The return address lies outside the code, and has the Thumb bit.
//! cpu.registers[15] = 0x1000;
//!
//! let (mut ram, mut fuel) = (Ram([0; 256]), 1000);
//! assert_eq!(cpu.run(&code, &mut ram, &mut fuel), Stop::Left { from: 0x1004 });
//! assert_eq!((cpu.registers[15], ram.0[0], fuel), (0x100, 42, 997));
//! ```
//!
//! # What is modelled
//!
//! The core runs privileged, in thread mode, with the FPU on. Division by zero faults, as it does
//! with `CCR.DIV_0_TRP` set. Single loads and stores may be unaligned; double, multiple,
//! exclusive and floating-point ones may not. Floating point gives the same bits on every host,
//! with ARM's NaN rules, every mode of `FPSCR`, and its cumulative exception flags.
//!
//! # What is not
//!
//! - Time, exceptions and interrupts. `WFI`, `WFE` and barriers do nothing. `PRIMASK`,
//!   `FAULTMASK` and all eight bits of `BASEPRI` only hold their values.
//! - Peripherals, including the core's own. Every address goes to the bus.
//! - Code in RAM, and flash that changes.
//! - A second stack. `MSP` and `PSP` both read as `SP`, and `CONTROL` and `IPSR` as 0. Writing
//!   `MSP`, `PSP` or `CONTROL` is [`Fault::Unsupported`].
//! - The chip clears the low two bits of `SP`. Here they stay, so the next `PUSH` faults.
//! - Encodings that ARM calls unpredictable. They are [`Fault::Unsupported`], or
//!   [`Fault::Undefined`] if a bit that should be fixed is wrong.

mod action;
mod alu;
mod bus;
mod code;
mod cpu;
mod decode;
mod execute;
mod float;
mod handler;
mod memo;
mod memory;
mod op;
mod operands;
mod phrase;
mod program;
mod rare;
mod stack;
mod stop;
mod word;

pub use bus::{AREA_BYTES, Bus, Plain};
pub use code::Code;
pub use cpu::Cpu;
pub use memo::{Host, Memo};
pub use stop::{Fault, Stop};
