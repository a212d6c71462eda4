//! An inputs file: a `tick` column, and a column for each input.

use std::collections::HashMap;

use tickrig_hysysj::{Diagnostic, Direction, Model, Source, Span, Stimulus, Type, Value, VarId, did_you_mean};

use crate::Problem;
use crate::inputs::Inputs;

const DELIMITERS: [u8; 4] = [b',', b';', b'\t', b'|'];
/// How far down the header is looked for, below a title.
const HEADER_WITHIN_ROWS: usize = 50;
const MOST_ERRORS: usize = 20;

struct Cell {
    text: String,
    span: Span,
}

/// The rows that hold anything, with cells trimmed.
fn rows(text: &str, delimiter: u8) -> impl Iterator<Item = Vec<Cell>> {
    let reader =
        csv::ReaderBuilder::new().has_headers(false).flexible(true).delimiter(delimiter).from_reader(text.as_bytes());
    // Text in memory, with rows of any length, cannot fail to read.
    let rows = reader.into_records().map_while(Result::ok).map(move |record| {
        let mut at = record.position().map_or(0, |position| position.byte() as usize);
        // What is left of the line, kept so that a long one is not searched for its end in every cell.
        let mut line = "";
        let cell = |field: &str| {
            let field = field.trim().trim_matches('"').trim();
            if line.is_empty() {
                at = text.len() - text[at..].trim_start_matches('\n').len();
                line = text[at..].lines().next().unwrap_or("");
            }
            let (start, len) = line.find(field).map_or((0, 0), |start| (start, field.len()));
            (at, line) = (at + start + len, &line[start + len..]);
            Cell { text: field.to_owned(), span: (at - len..at).into() }
        };
        record.iter().map(cell).collect::<Vec<_>>()
    });
    rows.filter(|row| row.iter().any(|cell| !cell.text.is_empty()))
}

fn tick_column(row: &[Cell]) -> Option<usize> {
    row.iter()
        .position(|cell| cell.text == "tick")
        .or_else(|| row.iter().position(|cell| cell.text.eq_ignore_ascii_case("tick")))
}

pub fn parse_inputs(source: &Source, model: &Model) -> Result<Inputs, Problem> {
    let text = source.text();
    let headers = DELIMITERS.into_iter().filter_map(|delimiter| {
        let (above, _) =
            rows(text, delimiter).take(HEADER_WITHIN_ROWS).enumerate().find(|(_, row)| tick_column(row).is_some())?;
        Some((above, delimiter))
    });
    let Some((above, delimiter)) = headers.min_by_key(|(above, _)| *above) else {
        let first_line = Span::from(0..text.lines().next().map_or(0, str::len));
        let error = Diagnostic::error(
            first_line,
            "an inputs file needs a `tick` column",
            "start it with a header such as `tick,START,LEVEL`",
        );
        return Err(Problem::in_source(source, &[error]));
    };
    let mut rows = rows(text, delimiter).skip(above);
    let header = rows.next().unwrap_or_default();
    let grouping_marks = match delimiter {
        b',' => &[','][..],
        b';' => &['.'],
        _ => &[',', '.'],
    };
    let mut table = Table { model, grouping_marks, errors: Vec::new(), timed: Vec::new(), seen: HashMap::new() };
    let tick_column = tick_column(&header).unwrap_or(0);
    let columns = table.columns(&header, tick_column);
    if table.errors.is_empty() {
        for row in rows {
            table.row(&row, tick_column, &columns);
            if table.errors.len() >= MOST_ERRORS {
                break;
            }
        }
    }
    if table.errors.is_empty() { Ok(Inputs::new(table.timed)) } else { Err(Problem::in_source(source, &table.errors)) }
}

struct Table<'m> {
    model: &'m Model,
    /// What may part thousands. Semicolons go with decimal commas, but tabs are used in every language.
    grouping_marks: &'static [char],
    errors: Vec<Diagnostic>,
    timed: Vec<(u64, Stimulus)>,
    seen: HashMap<(u64, VarId), Span>,
}

impl Table<'_> {
    fn columns(&mut self, header: &[Cell], tick_column: usize) -> Vec<Option<VarId>> {
        let model = self.model;
        let inputs: Vec<(&str, VarId)> = model
            .traced()
            .iter()
            .filter(|&&id| model.var(id).direction == Direction::Input)
            .map(|&id| (model.var(id).display_name(), id))
            .collect();
        let mut columns: Vec<Option<VarId>> = vec![None; header.len()];
        for (at, Cell { text, span }) in
            header.iter().enumerate().filter(|(at, cell)| *at != tick_column && !cell.text.is_empty())
        {
            let alike: Vec<_> = inputs.iter().filter(|(name, _)| name.to_lowercase() == text.to_lowercase()).collect();
            let error = match (inputs.iter().find(|(name, _)| name == text), &alike[..]) {
                (Some(&(name, id)), _) | (None, &[&(name, id)]) if columns.contains(&Some(id)) => {
                    Diagnostic::error(*span, format!("there are two columns for `{name}`"), "remove one")
                }
                (Some(&(_, id)), _) | (None, &[&(_, id)]) => {
                    columns[at] = Some(id);
                    continue;
                }
                (None, [first, second, ..]) => Diagnostic::error(
                    *span,
                    format!("`{text}` could be `{}` or `{}`", first.0, second.0),
                    "spell it as the model does",
                ),
                (None, []) => {
                    let names: Vec<&str> = inputs.iter().map(|(name, _)| *name).collect();
                    let list = if names.is_empty() {
                        "the model declares no `input signal`".into()
                    } else {
                        format!("the inputs are {}", names.join(", "))
                    };
                    Diagnostic::error(
                        *span,
                        format!("`{text}` is not an input of the model"),
                        did_you_mean(text, names).unwrap_or(list),
                    )
                }
            };
            self.errors.push(error);
            if self.errors.len() >= MOST_ERRORS {
                break;
            }
        }
        columns
    }

    fn row(&mut self, row: &[Cell], tick_column: usize, columns: &[Option<VarId>]) {
        let tick_cell = row.get(tick_column).unwrap_or(&row[0]);
        let tick = match self.value(tick_cell) {
            Ok(Value::Int(tick @ 1..)) if tick_column < row.len() => tick as u64,
            _ => {
                let error = Diagnostic::error(
                    tick_cell.span,
                    "this row has no tick, and ticks count from 1",
                    "give each row a whole number from 1 in the `tick` column",
                );
                return self.errors.push(error);
            }
        };
        for (at, cell) in row.iter().enumerate().filter(|(at, cell)| *at != tick_column && !cell.text.is_empty()) {
            let Some(var) = columns.get(at).copied().flatten() else {
                let help = "name its column in the header; with commas between cells, write decimals with a point";
                self.errors.push(Diagnostic::error(cell.span, "this cell is under no column", help));
                continue;
            };
            match self.stimulus(var, cell) {
                Ok(None) => {}
                Ok(Some(stimulus)) => match self.seen.insert((tick, var), cell.span) {
                    None => self.timed.push((tick, stimulus)),
                    Some(first) => {
                        let message =
                            format!("`{}` is given twice for tick {tick}", self.model.var(var).display_name());
                        self.errors
                            .push(Diagnostic::error(cell.span, message, "remove one").with(first, "first given here"));
                    }
                },
                Err(error) => self.errors.push(error),
            }
        }
    }

    fn value(&self, cell: &Cell) -> Result<Value, Diagnostic> {
        let text = cell.text.replace('\u{2212}', "-");
        let is_grouped =
            text.trim_start_matches(['-', '+']).split_once(self.grouping_marks).is_some_and(|(thousands, rest)| {
                (1..=3).contains(&thousands.len())
                    && !thousands.starts_with('0')
                    && rest.len() == 3
                    && rest.bytes().all(|byte| byte.is_ascii_digit())
            });
        if is_grouped {
            let help =
                format!("write `{}` for thousands, or `{text}0` for a fraction", text.replace(self.grouping_marks, ""));
            return Err(Diagnostic::error(cell.span, format!("`{text}` could be thousands or a fraction"), help));
        }
        let help = "write a number such as `7`, `-0.25` or `1/3`, with no unit or grouping, or `true` or `false`";
        Value::parse(&text.replacen(',', ".", 1))
            .ok_or_else(|| Diagnostic::error(cell.span, format!("`{text}` is not a value"), help))
    }

    fn stimulus(&self, var: VarId, cell: &Cell) -> Result<Option<Stimulus>, Diagnostic> {
        let (value, declared) = (self.value(cell)?, self.model.var(var));
        let ty = declared.ty.unwrap_or(Type::Boolean);
        let converted = match value {
            Value::Int(bit @ (0 | 1)) if ty == Type::Boolean => Some(Value::Boolean(bit == 1)),
            _ => value.convert(ty),
        };
        let Some(value) = converted else {
            let help = match declared.ty {
                None => "it is a pure signal: write 1 for present, and 0 or nothing for absent".into(),
                Some(Type::Boolean) => "write `true` or `false`".into(),
                Some(ty) => format!("it is declared `{ty}`, and nothing rounds by itself"),
            };
            return Err(Diagnostic::error(
                cell.span,
                format!("`{}` cannot be {}", declared.display_name(), cell.text),
                help,
            ));
        };
        Ok(match declared.ty {
            None => (value == Value::Boolean(true)).then_some(Stimulus { var, value: None }),
            Some(_) => Some(Stimulus { var, value: Some(value.into()) }),
        })
    }
}
