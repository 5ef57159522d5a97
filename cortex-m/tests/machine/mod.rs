//! Memory and random values for tests of single instructions.

use std::ops::Range;

use sidetwin_cortex_m::{AREA_BYTES, Bus, Cpu, Plain};

pub const FLASH: Range<u32> = 0x1_0000..0x1_3000;
pub const RAM: Range<u32> = 0x2000_0000..0x2000_4000;
pub const RAM_MIDDLE: u32 = 0x2000_1FC0;

#[derive(Clone, PartialEq)]
pub struct Memory<const TRACES: bool = true> {
    pub flash: Vec<u8>,
    pub ram: Vec<u8>,
    pub traced: Vec<u32>,
}

impl<const TRACES: bool> Memory<TRACES> {
    pub fn new(flash: &[u8], ram: &[u8]) -> Self {
        Self { flash: flash.to_vec(), ram: ram.to_vec(), traced: Vec::new() }
    }
}

impl<const TRACES: bool> Bus for Memory<TRACES> {
    const TRACES: bool = TRACES;

    fn read<const N: usize>(&mut self, address: u32) -> Option<[u8; N]> {
        let (area, bytes) =
            if address < RAM.start { (FLASH, &self.flash) } else { (RAM, &self.ram) };
        bytes.get(address.checked_sub(area.start)? as usize..)?.first_chunk().copied()
    }

    fn write<const N: usize>(&mut self, address: u32, bytes: [u8; N]) -> bool {
        let rest = self.ram.get_mut(address.wrapping_sub(RAM.start) as usize..);
        rest.and_then(|rest| rest.first_chunk_mut()).map(|place| *place = bytes).is_some()
    }

    /// The areas meet where most accesses go, so that each is tested, and so are their edges.
    fn plain(&mut self) -> Option<Plain<'_>> {
        let areas = self.ram.as_chunks_mut().0.first_chunk_mut()?;
        let starts = [RAM.start, RAM.start + AREA_BYTES as u32];
        Some(Plain::new((starts, areas), (FLASH.start, &self.flash)))
    }

    fn trace(&mut self, pc: u32) {
        self.traced.push(pc);
    }
}

pub fn bytes(halfwords: &[u16]) -> Vec<u8> {
    halfwords.iter().flat_map(|halfword| halfword.to_le_bytes()).collect()
}

/// All of a processor that can be seen from outside.
#[derive(Clone, Debug, PartialEq)]
pub struct State {
    pub registers: [u32; 16],
    pub apsr: u32,
    pub fpscr: u32,
    pub singles: [u32; 32],
}

impl State {
    pub fn of(cpu: &Cpu) -> Self {
        let (apsr, fpscr) = (cpu.apsr(), cpu.fpscr());
        Self { registers: cpu.registers, apsr, fpscr, singles: *cpu.singles() }
    }
}

/// SplitMix64, with a taste for the values at which arithmetic goes wrong.
pub struct Random(pub u64);

impl Random {
    pub fn word(&mut self) -> u32 {
        self.0 = self.0.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        ((mixed ^ mixed >> 27).wrapping_mul(0x94D0_49BB_1331_11EB) >> 32) as u32
    }

    pub fn below(&mut self, limit: u32) -> u32 {
        self.word() % limit
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len() as u32) as usize]
    }

    pub fn integer(&mut self) -> u32 {
        match self.below(8) {
            0 => self.pick(&[0, 1, 0x7FFF_FFFF, 0x8000_0000, 0x8000_8000, u32::MAX]),
            1 => self.below(35),
            2 => u32::from_le_bytes([(); 4].map(|()| self.pick(&[0, 1, 0x7F, 0x80, 0xFF]))),
            3 => (self.word() as i32 >> self.below(32)) as u32,
            _ => self.word(),
        }
    }

    pub fn single(&mut self) -> u32 {
        let exponent = match self.below(8) {
            0 => return self.integer(),
            1 => self.pick(&[0, 255]),
            2 => self.pick(&[0, 1, 2, 63, 64, 190, 191, 253, 254, 255]),
            3 | 4 => 100 + self.below(62),
            _ => 125 + self.below(4),
        };
        let fraction = match self.below(6) {
            0 => 0,
            1 => self.pick(&[1, 0x40_0000, 0x7F_FFFF]),
            2 | 3 => self.word() << self.below(23),
            _ => self.word(),
        };
        self.below(2) << 31 | exponent << 23 | fraction & 0x7F_FFFF
    }

    /// An address near the middle of RAM, which is a multiple of `alignment`.
    pub fn pointer(&mut self, alignment: u32) -> u32 {
        RAM_MIDDLE + self.below(256) / alignment * alignment
    }

    pub fn cpu(&mut self) -> Cpu {
        let mut cpu = Cpu::default();
        cpu.registers = [(); 16].map(|()| self.integer());
        cpu.registers[13] = self.pointer(4);
        *cpu.singles_mut() = [(); 32].map(|()| self.single());
        cpu.set_apsr(self.word());
        // Flags that are set already would hide whether an instruction sets them.
        cpu.set_fpscr(self.word() & self.pick(&[0, 0xFFFF_0000, 0xFFFF_0000, u32::MAX]));
        cpu
    }
}
