//! The code that keeps a controller's names: making them new, writing them, and ending a tick.

use super::Reaction;
use crate::expr::{Arithmetic, Comparison};
use crate::generate::listing::Listing;
use crate::program::{ENDED, START, Yield};
use crate::{Type, VarId, Word};

impl Reaction<'_> {
    /// Makes `var` new: absent, unwritten, and holding `value` at once.
    pub fn refresh(&self, var: VarId, value: Option<String>) -> Vec<String> {
        let name = self.outline.identifier(var);
        let field = |copy: &str, part: &str| self.dialect.own(&format!("{copy}.{name}_{part}"));
        let mut lines = Vec::new();
        if let Some(value) = value {
            lines.extend([
                format!("{} = {value};", field("last", "value")),
                format!("{} = {};", field("next", "value"), field("last", "value")),
            ]);
        }
        if self.outline.model.var(var).is_signal {
            lines.extend(["last", "next"].map(|copy| format!("{} = false;", field(copy, "present"))));
        }
        lines.extend(self.outline.written.contains(&var).then(|| format!("{} = false;", field("written", "value"))));
        lines
    }

    /// Puts every name and thread as it is before tick 1.
    pub fn reset(&self) -> Vec<String> {
        let rests = (0..self.program.rests.len() as u32)
            .map(|thread| self.rest(Yield { thread, rest: if thread == 0 { START } else { ENDED }, exit: 0 }));
        let names = self.outline.held.iter().flat_map(|&id| {
            let var = self.outline.model.var(id);
            self.refresh(id, var.ty.map(|ty| self.dialect.literal(var.initial.unwrap_or(Word::ZERO).typed(ty))))
        });
        rests.chain(names).collect()
    }

    /// Ends a tick: what was written can now be read, and nothing is present or written yet.
    pub fn commit(&self) -> Vec<String> {
        let mut lines = Vec::new();
        for &id in &self.outline.held {
            let field =
                |copy: &str, part: &str| self.dialect.own(&format!("{copy}.{}_{part}", self.outline.identifier(id)));
            if self.outline.model.var(id).is_signal {
                lines.extend([
                    format!("{} = {};", field("last", "present"), field("next", "present")),
                    format!("{} = false;", field("next", "present")),
                ]);
            }
            if self.outline.written.contains(&id) {
                lines.extend([
                    format!("{} = {};", field("last", "value"), field("next", "value")),
                    format!("{} = false;", field("written", "value")),
                ]);
            }
        }
        lines
    }

    /// Copies the outputs to where the link takes them from. `output` spells one of those places.
    pub fn publish(&self, output: impl Fn(&str) -> String) -> Vec<String> {
        let parts = self.outline.ports(&self.outline.half.outputs).flat_map(|(name, port)| {
            let parts = [self.outline.model.var(port.var).is_signal.then_some("present"), port.ty.map(|_| "value")];
            parts.into_iter().flatten().map(move |part| (name, port.var, part))
        });
        parts.map(|(name, var, part)| format!("{}.{part} = {};", output(name), self.spell.read(var, part))).collect()
    }

    /// One function for each written name, which combines a tick's writes to it.
    pub fn setters(&self, depth: usize) -> String {
        let (mut out, dialect) = (Listing::at_depth(depth), self.dialect);
        for &id in &self.outline.written {
            let (name, ty) = (self.outline.identifier(id), self.type_of(id));
            let (next, written, type_name) = (
                dialect.own(&format!("next.{name}_value")),
                dialect.own(&format!("written.{name}_value")),
                dialect.type_name(ty),
            );
            let combine = match self.outline.model.var(id).operator {
                Some(Arithmetic::Add) if ty == Type::Boolean => format!("{next} = {next} || value;"),
                Some(_) if ty == Type::Boolean => format!("{next} = {next} && value;"),
                Some(operator) => format!("{next} = {};", self.spell.arithmetic(operator, ty, &next, "value", "line")),
                None => format!(
                    "{} {{ {} }}",
                    dialect.when(&self.spell.comparison(Comparison::NotEqual, ty, &next, "value")),
                    dialect.raise("Conflict", "line")
                ),
            };
            out.line("");
            out.open(dialect.pick(
                format!("static void set_{name}({type_name} value, uint32_t line)"),
                format!("fn set_{name}(&mut self, value: {type_name}, line: u32, alarms: &Alarms)"),
            ));
            if !combine.contains("line)") {
                out.line(dialect.pick("(void)line;", "let _ = (line, alarms);"));
            }
            out.block(dialect.when(&written), [combine, "return;".into()]);
            out.line(format!("{next} = value;"));
            out.line(format!("{written} = true;"));
            out.close();
        }
        out.line("");
        out.finish()
    }
}
