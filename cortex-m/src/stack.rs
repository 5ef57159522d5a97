//! Loads and stores at SP. With `QUICK`, they look only in the stack's area of the plain memory.

use crate::bus::Bus;
use crate::cpu::Cpu;
use crate::memory::{aligned, load, members, store};
use crate::stop::Fault;

/// The registers of a `PUSH` or `POP`, as hexadecimal digits from the lowest up. This is quicker
/// to walk than a bit mask. Only the first digit can be zero, so it needs no length.
#[derive(Clone, Copy)]
pub struct List(pub u32);

impl List {
    const CAPACITY: usize = 8;

    /// The registers in a bit mask, unless there are none or too many.
    pub fn new(mask: u16) -> Option<Self> {
        let digits =
            members(mask).zip(0..).map(|(register, index)| (register as u32) << (4 * index));
        (1..=Self::CAPACITY).contains(&(mask.count_ones() as usize)).then(|| Self(digits.sum()))
    }

    /// The numbers of the registers.
    #[inline(always)]
    pub fn members(self) -> impl Iterator<Item = usize> {
        let rest = |&digits: &u32| Some(digits >> 4).filter(|&rest| rest != 0);
        std::iter::successors(Some(self.0), rest).map(|digits| digits as usize % 16)
    }
}

#[inline(always)]
fn words<const N: usize>(bus: &mut impl Bus, address: u32) -> Option<&mut [[u8; 4]; N]> {
    bus.plain()?.stack_words(address)
}

#[inline(always)]
pub fn load_stack<const QUICK: bool>(bus: &mut impl Bus, address: u32) -> Result<u32, Fault> {
    if !QUICK {
        return load::<4>(bus, address);
    }
    let &mut [word] = words(bus, address).ok_or(Fault::Read(address))?;
    Ok(u32::from_le_bytes(word))
}

#[inline(always)]
pub fn store_stack<const QUICK: bool>(
    bus: &mut impl Bus,
    address: u32,
    value: u32,
) -> Result<(), Fault> {
    if !QUICK {
        return store::<4>(bus, address, value);
    }
    *words(bus, address).ok_or(Fault::Write(address))? = [value.to_le_bytes()];
    Ok(())
}

impl Cpu {
    #[inline(always)]
    pub(crate) fn load_list<const QUICK: bool>(
        &mut self,
        bus: &mut impl Bus,
        list: List,
        address: u32,
    ) -> Result<(), Fault> {
        aligned(address, 4)?;
        if !QUICK {
            return self.load_all(bus, list.members(), address);
        }
        let words = words::<{ List::CAPACITY }>(bus, address);
        for (word, register) in words.ok_or(Fault::Read(address))?.iter().zip(list.members()) {
            self.registers[register] = u32::from_le_bytes(*word);
        }
        Ok(())
    }

    #[inline(always)]
    pub(crate) fn store_list<const QUICK: bool>(
        &self,
        bus: &mut impl Bus,
        list: List,
        address: u32,
    ) -> Result<(), Fault> {
        aligned(address, 4)?;
        if !QUICK {
            return self.store_all(bus, list.members(), address);
        }
        let words = words::<{ List::CAPACITY }>(bus, address);
        for (word, register) in words.ok_or(Fault::Write(address))?.iter_mut().zip(list.members()) {
            *word = self.registers[register].to_le_bytes();
        }
        Ok(())
    }
}
