//! Draws instructions from the classes in `classes.txt`, which explains its own notation.

use sidetwin_cortex_m::Cpu;

use crate::machine::Random;

pub struct Class {
    pub name: &'static str,
    pattern: String,
}

impl Class {
    pub fn all() -> Vec<Self> {
        let lines = include_str!("classes.txt").lines();
        let classes = lines.filter(|line| !line.is_empty() && !line.starts_with('#')).map(|line| {
            let (name, pattern) = line.split_once(':').unwrap();
            Self { name, pattern: pattern.replace(' ', "") }
        });
        classes.collect()
    }

    pub fn fits_it_block(&self) -> bool {
        !self.name.contains("!!")
    }

    pub fn ends_it_block(&self) -> bool {
        self.name.contains('!')
    }

    /// Draws the halfwords, and gives the registers of `cpu` the values that they need.
    pub fn draw(&self, random: &mut Random, cpu: &mut Cpu, code_pointer: u32) -> Vec<u16> {
        if self.name.contains('@') {
            (cpu.registers[0], cpu.registers[7]) = (random.pointer(4), random.pointer(4));
        }
        let (mut halfwords, mut taken) = (Vec::new(), Vec::new());
        for instruction in self.pattern.split(',') {
            assert!([16, 32].contains(&instruction.len()), "{} has a wrong length", self.name);
            let mut word = 0;
            for (position, letter) in instruction.char_indices().filter(|field| field.1 != '.') {
                let width =
                    1 + instruction[position + 1..].bytes().take_while(|&b| b == b'.').count();
                let field = match letter {
                    '0' => 0,
                    '1' => 1,
                    'x' => random.below(2),
                    'y' => 1 + random.below((1 << width) - 1),
                    _ => loop {
                        let register = random.below(1 << width);
                        if register == 13
                            || register == 15
                            || letter != 'r' && taken.contains(&register)
                        {
                            continue;
                        }
                        let value = &mut cpu.registers[register as usize];
                        match letter {
                            'r' => break register,
                            'u' => {}
                            'b' => *value = random.pointer(1),
                            'a' => *value = random.pointer(4),
                            'i' => *value = random.below(64),
                            'p' => *value = code_pointer,
                            _ => panic!("{} has the unknown letter {letter}", self.name),
                        }
                        taken.push(register);
                        break register;
                    },
                };
                word = word << width | field;
            }
            if instruction.len() == 32 {
                halfwords.push((word >> 16) as u16);
            }
            halfwords.push(word as u16);
        }
        halfwords
    }
}
