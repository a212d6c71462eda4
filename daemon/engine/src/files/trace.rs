//! A trace: for each tick, the state at its end.

use std::io::{self, Write};
use std::path::Path;
use std::time::Duration;

use tickrig_hysysj::{Model, State, Type, Value, VarId};
use vcd::{IdCode, TimescaleUnit, VarType};

use crate::duration::nanos;
use crate::plan::TraceFormat;

/// A longer name sticks out. Formatting panics at a width of more than 16 bits.
const WIDEST_COLUMN: usize = 200;

/// The format that a file's extension names, or else JSON Lines.
pub fn format_for_path(path: &Path) -> TraceFormat {
    path.extension()
        .and_then(|extension| extension.to_str()?.to_ascii_lowercase().parse().ok())
        .unwrap_or(TraceFormat::Jsonl)
}

/// A name that a trace shows.
#[derive(Clone, Debug)]
pub struct TraceColumn {
    pub name: String,
    pub is_signal: bool,
    pub ty: Option<Type>,
}

struct Column {
    name: String,
    /// The name as a JSON string.
    quoted: String,
    is_signal: bool,
    ty: Option<Type>,
    /// In this row.
    is_present: bool,
    value: Option<Value>,
    /// Its wires in a VCD, and what they last showed.
    codes: [Option<IdCode>; 2],
    shown: Option<(bool, Option<Value>)>,
}

impl Column {
    fn width(&self) -> usize {
        let usual = match self.ty {
            Some(Type::Real) => 18,
            Some(Type::Ratio) => 7,
            _ => 5,
        };
        self.name.chars().count().clamp(usual, WIDEST_COLUMN)
    }
}

pub struct TraceWriter<W: Write> {
    out: W,
    format: TraceFormat,
    columns: Vec<Column>,
    traced: Vec<VarId>,
    period: Duration,
    last_tick: u64,
}

impl<W: Write> TraceWriter<W> {
    /// A trace of these names of a model, for [`TraceWriter::row`].
    pub fn new(out: W, format: TraceFormat, model: &Model, traced: &[VarId], period: Duration) -> io::Result<Self> {
        let columns = traced.iter().map(|&id| model.var(id));
        let columns = columns.map(|var| TraceColumn {
            name: var.display_name().to_owned(),
            is_signal: var.is_signal,
            ty: var.ty,
        });
        Ok(Self { traced: traced.to_vec(), ..Self::with_columns(out, format, columns, period)? })
    }

    /// Writes the header.
    pub fn with_columns(
        out: W,
        format: TraceFormat,
        columns: impl Iterator<Item = TraceColumn>,
        period: Duration,
    ) -> io::Result<Self> {
        let columns = columns.map(|TraceColumn { name, is_signal, ty }| {
            let quoted = serde_json::Value::from(&*name).to_string();
            Column { name, quoted, is_signal, ty, is_present: false, value: None, codes: [None; 2], shown: None }
        });
        let mut writer = Self { out, format, columns: columns.collect(), traced: Vec::new(), period, last_tick: 0 };
        match format {
            TraceFormat::Table => writer.table_header()?,
            TraceFormat::Csv => writer.csv_header()?,
            TraceFormat::Vcd => writer.vcd_header()?,
            TraceFormat::Jsonl => {}
        }
        Ok(writer)
    }

    pub fn row(&mut self, tick: u64, state: &State) -> io::Result<()> {
        for (column, &var) in self.columns.iter_mut().zip(&self.traced) {
            (column.is_present, column.value) = (state.is_present(var), column.ty.map(|ty| state.word(var).typed(ty)));
        }
        self.write_row(tick)
    }

    /// A row from each column's status and value. A value may be missing.
    pub fn row_of(&mut self, tick: u64, cells: impl Iterator<Item = (bool, Option<Value>)>) -> io::Result<()> {
        self.columns.iter_mut().zip(cells).for_each(|(column, cell)| (column.is_present, column.value) = cell);
        self.write_row(tick)
    }

    fn write_row(&mut self, tick: u64) -> io::Result<()> {
        self.last_tick = tick;
        match self.format {
            TraceFormat::Table => self.table_row(tick),
            TraceFormat::Csv => self.csv_row(tick),
            TraceFormat::Jsonl => self.json_row(tick),
            TraceFormat::Vcd => self.vcd_row(tick),
        }
    }

    pub fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }

    pub fn finish(&mut self) -> io::Result<()> {
        if self.format == TraceFormat::Vcd {
            // Without a later time, a viewer would give the last row no width.
            vcd::Writer::new(&mut self.out)
                .timestamp(nanos(self.period).saturating_mul(self.last_tick.saturating_add(1)))?;
        }
        self.flush()
    }

    fn table_header(&mut self) -> io::Result<()> {
        write!(self.out, "{:>6}", "tick")?;
        for column in self.columns.iter().filter(|column| column.ty.is_some()) {
            write!(self.out, "  {:>1$}", column.name, column.width())?;
        }
        writeln!(self.out, "  present")
    }

    fn table_row(&mut self, tick: u64) -> io::Result<()> {
        write!(self.out, "{tick:>6}")?;
        for column in self.columns.iter().filter(|column| column.ty.is_some()) {
            write!(self.out, "  {:>1$}", column.value.map(decimal).unwrap_or_default(), column.width())?;
        }
        let mut gap = "  ";
        for column in self.columns.iter().filter(|column| column.is_present) {
            write!(self.out, "{}{}", std::mem::replace(&mut gap, " "), column.name)?;
        }
        writeln!(self.out)
    }

    // Names hold no comma, quote or formula sign, since they are identifiers.
    fn csv_header(&mut self) -> io::Result<()> {
        write!(self.out, "tick")?;
        for Column { name, is_signal, ty, .. } in &self.columns {
            match (is_signal, ty) {
                (true, Some(_)) => write!(self.out, ",{name},?{name}")?,
                _ => write!(self.out, ",{name}")?,
            }
        }
        writeln!(self.out)
    }

    fn csv_row(&mut self, tick: u64) -> io::Result<()> {
        write!(self.out, "{tick}")?;
        for column in &self.columns {
            if column.is_signal {
                write!(self.out, ",{}", u8::from(column.is_present))?;
            }
            if column.ty.is_some() {
                write!(self.out, ",{}", column.value.map(decimal).unwrap_or_default())?;
            }
        }
        writeln!(self.out)
    }

    fn json_row(&mut self, tick: u64) -> io::Result<()> {
        write!(self.out, "{{\"tick\":{tick},\"present\":[")?;
        for (at, column) in self.columns.iter().filter(|column| column.is_present).enumerate() {
            write!(self.out, "{}{}", if at == 0 { "" } else { "," }, column.quoted)?;
        }
        write!(self.out, "],\"values\":{{")?;
        for (at, (column, value)) in self.columns.iter().filter_map(|column| Some((column, column.value?))).enumerate()
        {
            write!(self.out, "{}{}:", if at == 0 { "" } else { "," }, column.quoted)?;
            if is_exact_as_double(value) {
                write!(self.out, "{}", decimal(value))?
            } else {
                write!(self.out, "\"{value}\"")?
            }
        }
        writeln!(self.out, "}}}}")
    }

    fn vcd_header(&mut self) -> io::Result<()> {
        let mut vcd = vcd::Writer::new(&mut self.out);
        vcd.timescale(1, TimescaleUnit::NS)?;
        vcd.add_module("model")?;
        for Column { name, is_signal, ty, codes, .. } in &mut self.columns {
            codes[0] = is_signal.then(|| vcd.add_wire(1, name)).transpose()?;
            let shape = ty.map(|ty| match ty {
                Type::Boolean => (VarType::Wire, 1),
                Type::Int => (VarType::Integer, 64),
                Type::Ratio | Type::Real => (VarType::Real, 64),
            });
            let value_name = if *is_signal { format!("?{name}") } else { name.clone() };
            codes[1] = shape.map(|(kind, width)| vcd.add_var(kind, width, &value_name, None)).transpose()?;
        }
        vcd.upscope()?;
        vcd.enddefinitions()
    }

    fn vcd_row(&mut self, tick: u64) -> io::Result<()> {
        let mut vcd = vcd::Writer::new(&mut self.out);
        vcd.timestamp(nanos(self.period).saturating_mul(tick))?;
        for column in &mut self.columns {
            let (present, value) = (column.is_present, column.value);
            let before = column.shown.replace((present, value));
            if let Some(code) = column.codes[0].filter(|_| before.is_none_or(|before| before.0 != present)) {
                vcd.change_scalar(code, present)?;
            }
            match column.codes[1].filter(|_| before.is_none_or(|before| before.1 != value)).zip(value) {
                Some((code, Value::Boolean(on))) => vcd.change_scalar(code, on)?,
                Some((code, Value::Int(number))) => {
                    let bits = (64 - number.leading_zeros()).max(1);
                    vcd.change_vector(code, (0..bits).rev().map(|bit| vcd::Value::from(number >> bit & 1 == 1)))?;
                }
                Some((code, value)) => vcd.change_real(code, value.to_f64())?,
                None => {}
            }
        }
        Ok(())
    }
}

/// Whether a reader that parses JSON numbers as doubles gets this very value.
pub fn is_exact_as_double(value: Value) -> bool {
    const WHOLE_LIMIT: u64 = 1 << 53;
    match value {
        Value::Boolean(_) | Value::Real(_) => true,
        Value::Int(number) => number.unsigned_abs() <= WHOLE_LIMIT,
        Value::Ratio(ratio) => {
            let denominator = ratio.denominator() as u64;
            ratio.numerator().unsigned_abs() <= WHOLE_LIMIT
                && denominator.is_power_of_two()
                && denominator <= 1 << MOST_DECIMALS
        }
    }
}

const MOST_DECIMALS: u32 = 18;

/// A ratio as a decimal where that is exact, and otherwise as a fraction.
pub fn decimal(value: Value) -> String {
    let Value::Ratio(ratio) = value else { return value.to_string() };
    let denominator = ratio.denominator() as u128;
    let Some(places) =
        (1..=MOST_DECIMALS).find(|&places| !ratio.is_whole() && 10_u128.pow(places).is_multiple_of(denominator))
    else {
        return value.to_string();
    };
    let scale = 10_u128.pow(places);
    let scaled = u128::from(ratio.numerator().unsigned_abs()) * (scale / denominator);
    format!(
        "{}{}.{:03$}",
        if ratio.numerator() < 0 { "-" } else { "" },
        scaled / scale,
        scaled % scale,
        places as usize
    )
}
