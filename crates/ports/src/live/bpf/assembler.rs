//! Minimal eBPF assembler. RFC 9669 defines the encoding.

use std::os::fd::{AsRawFd, OwnedFd};

#[derive(Clone, Copy)]
#[repr(C)]
pub struct Instruction {
    code: u8,
    registers: u8,
    offset: i16,
    immediate: i32,
}

/// A call takes its arguments in R1 to R5, clobbers them, and returns R0. R6 to R9 are preserved.
#[derive(Clone, Copy)]
pub enum Register {
    R0,
    R1,
    R2,
    R3,
    R4,
    R6 = 6,
    R7,
    R8,
    R9,
    Stack,
}

#[derive(Clone, Copy)]
pub enum Width {
    U8 = 0x10,
    U16 = 0x08,
    U32 = 0x00,
    U64 = 0x18,
}

#[derive(Clone, Copy)]
pub enum JumpOp {
    Equal = 0x10,
    NotEqual = 0x50,
    AtMost = 0xb0,
}

#[derive(Clone, Copy)]
pub enum Helper {
    MapLookup = 1,
    MonotonicTime = 5,
    Redirect = 23,
    LoadBytes = 26,
    RingReserve = 131,
    RingSubmit = 132,
}

#[derive(Clone, Copy)]
pub struct Label(usize);

#[derive(Default)]
pub struct Assembler {
    code: Vec<Instruction>,
    label_positions: Vec<usize>,
    jumps: Vec<(usize, Label)>,
}

impl Assembler {
    pub fn label(&mut self) -> Label {
        self.label_positions.push(0);
        Label(self.label_positions.len() - 1)
    }

    /// Makes `label` refer to the next instruction.
    pub fn bind(&mut self, label: Label) -> &mut Self {
        self.label_positions[label.0] = self.code.len();
        self
    }

    pub fn set(&mut self, to: Register, value: i32) -> &mut Self {
        self.emit(0xb7, to, 0, 0, value)
    }

    pub fn copy(&mut self, to: Register, from: Register) -> &mut Self {
        self.emit(0xbf, to, from as u8, 0, 0)
    }

    pub fn add(&mut self, to: Register, value: i32) -> &mut Self {
        self.emit(0x07, to, 0, 0, value)
    }

    pub fn load(&mut self, width: Width, to: Register, base: Register, at: usize) -> &mut Self {
        self.emit(0x61 | width as u8, to, base as u8, at as i16, 0)
    }

    /// Loads a big-endian `u16`.
    pub fn load_be16(&mut self, to: Register, base: Register, at: usize) -> &mut Self {
        self.load(Width::U16, to, base, at).emit(0xdc, to, 0, 0, 16)
    }

    pub fn store(&mut self, width: Width, base: Register, at: usize, from: Register) -> &mut Self {
        self.emit(0x63 | width as u8, base, from as u8, at as i16, 0)
    }

    /// Adds `amount` to the 64-bit number at `address`, atomically.
    pub fn atomic_add(&mut self, address: Register, amount: Register) -> &mut Self {
        self.emit(0xdb, address, amount as u8, 0, 0)
    }

    pub fn set_map(&mut self, to: Register, map: &OwnedFd) -> &mut Self {
        self.emit(0x18, to, 1, 0, map.as_raw_fd()).emit(0, Register::R0, 0, 0, 0)
    }

    pub fn jump_if(&mut self, left: Register, op: JumpOp, right: i32, to: Label) -> &mut Self {
        self.jumps.push((self.code.len(), to));
        self.emit(0x05 | op as u8, left, 0, 0, right)
    }

    pub fn jump(&mut self, to: Label) -> &mut Self {
        self.jumps.push((self.code.len(), to));
        self.emit(0x05, Register::R0, 0, 0, 0)
    }

    pub fn call(&mut self, helper: Helper) -> &mut Self {
        self.emit(0x85, Register::R0, 0, 0, helper as i32)
    }

    /// Ends the program with the result in R0.
    pub fn exit(&mut self) -> &mut Self {
        self.emit(0x95, Register::R0, 0, 0, 0)
    }

    pub fn finish(mut self) -> Vec<Instruction> {
        for (at, label) in self.jumps {
            self.code[at].offset = self.label_positions[label.0] as i16 - at as i16 - 1;
        }
        self.code
    }

    fn emit(&mut self, code: u8, to: Register, from: u8, offset: i16, immediate: i32) -> &mut Self {
        let to = to as u8;
        let registers =
            if cfg!(target_endian = "little") { from << 4 | to } else { to << 4 | from };
        self.code.push(Instruction { code, registers, offset, immediate });
        self
    }
}
