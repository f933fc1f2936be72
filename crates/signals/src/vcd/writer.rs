//! VCD writer, for viewers such as GTKWave and PulseView.

use std::io::{self, Write};

use crate::{DataType, RawValue};

/// Writes a value change dump with times in nanoseconds. End it with [`VcdWriter::finish`].
pub struct VcdWriter<W> {
    out: W,
    types: Vec<DataType>,
    now: i64,
}

impl<W: Write> VcdWriter<W> {
    /// Declares the wires, each with no value at time 0.
    pub fn new(mut out: W, comment: &str, wires: &[(&str, DataType)]) -> io::Result<Self> {
        writeln!(out, "$version petriwire {} $end", env!("CARGO_PKG_VERSION"))?;
        writeln!(out, "$comment {} $end", comment.replace('$', "_"))?;
        writeln!(out, "$timescale 1 ns $end\n$scope module signals $end")?;
        for (wire, &(name, data_type)) in wires.iter().enumerate() {
            let kind = match data_type {
                DataType::Bool | DataType::Unsigned { .. } => "wire",
                DataType::Signed { .. } => "integer",
                DataType::Float32 | DataType::Float64 => "real",
            };
            let name = name.replace(|letter: char| !letter.is_alphanumeric() && letter != '.', "_");
            writeln!(out, "$var {kind} {} {} {name} $end", width(data_type), code(wire))?;
        }
        writeln!(out, "$upscope $end\n$enddefinitions $end\n#0\n$dumpvars")?;
        let types = wires.iter().map(|wire| wire.1).collect();
        let mut writer = Self { out, types, now: 0 };
        (0..wires.len()).try_for_each(|wire| writer.change(0, wire, None))?;
        writeln!(writer.out, "$end")?;
        Ok(writer)
    }

    /// Sets a wire, given by its index in the declaration; `None` is unknown. A time before the
    /// previous call's is raised to that.
    pub fn change(&mut self, time: i64, wire: usize, value: Option<RawValue>) -> io::Result<()> {
        self.advance(time)?;
        let (data_type, code) = (self.types[wire], code(wire));
        match (data_type, value) {
            (DataType::Bool, None) => writeln!(self.out, "x{code}"),
            (DataType::Float32 | DataType::Float64, None) => writeln!(self.out, "rNaN {code}"),
            (_, None) => writeln!(self.out, "bx {code}"),
            (_, Some(RawValue::Float(number))) => writeln!(self.out, "r{number:?} {code}"),
            (DataType::Bool, Some(RawValue::Int(bit))) => writeln!(self.out, "{}{code}", bit & 1),
            (_, Some(RawValue::Int(number))) => {
                writeln!(self.out, "b{:b} {code}", number & ((1 << width(data_type)) - 1))
            }
        }
    }

    /// Ends the dump at `time`, and flushes it.
    pub fn finish(mut self, time: i64) -> io::Result<()> {
        self.advance(time)?;
        self.out.flush()
    }

    fn advance(&mut self, time: i64) -> io::Result<()> {
        if time > self.now {
            self.now = time;
            writeln!(self.out, "#{time}")?;
        }
        Ok(())
    }
}

fn width(data_type: DataType) -> usize {
    if data_type == DataType::Float32 { 64 } else { data_type.bits() }
}

/// A short identifier of printable characters, without `#` and `$`, which some readers reject.
fn code(mut wire: usize) -> String {
    const COUNT: usize = (b'~' - b'%' + 1) as usize;
    let mut code = String::new();
    loop {
        code.push(char::from(b'%' + (wire % COUNT) as u8));
        wire /= COUNT;
        if wire == 0 {
            return code;
        }
    }
}
