//! What a Thumb-2 instruction does to the stack, and where it may go.

/// The part of an instruction that matters to the depth of the stack.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effect {
    /// Lowers the stack pointer by this many bytes.
    Grow(u32),
    /// Sets the stack pointer from a register.
    GrowUnknown,
    /// Calls this address.
    Call(u32),
    /// May go on at this address.
    Jump(u32),
    /// Calls, or goes on at, the address in a register.
    Indirect,
    Other,
}

/// The effect and the length in bytes of the instruction that begins `code`, at `address`.
pub fn decode(code: &[u8], address: u32) -> Option<(Effect, u32)> {
    let half = |at: usize| Some(u32::from(u16::from_le_bytes(*code.get(at..)?.first_chunk()?)));
    let (first, pc) = (half(0)?, address.wrapping_add(4));
    Some(if first < 0xE800 { (narrow(first, pc), 2) } else { (wide(first, half(2)?, pc), 4) })
}

/// `pc` plus the signed number in the low `bits` of `offset`.
fn relative(pc: u32, offset: u32, bits: u32) -> u32 {
    pc.wrapping_add_signed((offset << (32 - bits)).cast_signed() >> (32 - bits))
}

fn narrow(half: u32, pc: u32) -> Effect {
    const BX_LR: u32 = 0x4770;
    match half {
        // push
        0xB400..=0xB5FF => Effect::Grow((half & 0x1FF).count_ones() * 4),
        // sub sp, #n
        0xB080..=0xB0FF => Effect::Grow((half & 0x7F) * 4),
        // b, with and without a condition
        0xD000..=0xDDFF => Effect::Jump(relative(pc, half << 1, 9)),
        0xE000..=0xE7FF => Effect::Jump(relative(pc, half << 1, 12)),
        // bx, blx
        0x4700..=0x47FF if half != BX_LR => Effect::Indirect,
        // add sp, r and mov sp, r
        _ if half & 0xFD87 == 0x4485 => Effect::GrowUnknown,
        _ => Effect::Other,
    }
}

fn wide(first: u32, second: u32, pc: u32) -> Effect {
    let writes_sp = second & 0x8F00 == 0x0D00;
    let immediate = (first & 0x400) << 1 | (second & 0x7000) >> 4 | second & 0xFF;
    match first {
        // push.w
        0xE92D => Effect::Grow(second.count_ones() * 4),
        // str r, [sp, #-n]!
        0xF84D if second & 0x0F00 == 0x0D00 => Effect::Grow(second & 0xFF),
        // strd r, r, [sp, #-n]! and vpush
        0xE96D | 0xED2D | 0xED6D => Effect::Grow((second & 0xFF) * 4),
        // sub.w sp, sp, #n
        0xF1AD | 0xF5AD if writes_sp => Effect::Grow(expand(immediate)),
        // subw sp, sp, #n
        0xF2AD | 0xF6AD if writes_sp => Effect::Grow(immediate),
        // sub.w sp, sp, r
        0xEBAD if writes_sp => Effect::GrowUnknown,
        0xF000..=0xF7FF if second & 0x8000 != 0 => branch(first, second, pc),
        _ => Effect::Other,
    }
}

fn branch(first: u32, second: u32, pc: u32) -> Effect {
    let (sign, j1, j2) = (first >> 10 & 1, second >> 13 & 1, second >> 11 & 1);
    let low = (second & 0x7FF) << 1;
    let far =
        sign << 24 | (j1 ^ sign ^ 1) << 23 | (j2 ^ sign ^ 1) << 22 | (first & 0x3FF) << 12 | low;
    let near = sign << 20 | j2 << 19 | j1 << 18 | (first & 0x3F) << 12 | low;
    match second & 0x5000 {
        0x5000 => Effect::Call(relative(pc, far, 25)),
        0x1000 => Effect::Jump(relative(pc, far, 25)),
        // The last two conditions encode barriers and hints instead.
        0 if first >> 6 & 0xF < 0xE => Effect::Jump(relative(pc, near, 21)),
        _ => Effect::Other,
    }
}

/// The value of a 12-bit modified immediate.
fn expand(immediate: u32) -> u32 {
    match [1, 0x0001_0001, 0x0100_0100, 0x0101_0101].get(immediate as usize >> 8) {
        Some(copies) => (immediate & 0xFF) * copies,
        None => (0x80 | immediate & 0x7F).rotate_right(immediate >> 7),
    }
}
