//! Indented lines of code, and what C and Rust spell differently.

use super::names::comment_text;
use crate::{Type, Value};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Dialect {
    C,
    Rust,
}

impl Dialect {
    pub fn pick<T>(self, c: T, rust: T) -> T {
        if self == Self::C { c } else { rust }
    }

    pub fn type_name(self, ty: Type) -> &'static str {
        match ty {
            Type::Boolean => "bool",
            Type::Int => self.pick("int64_t", "i64"),
            Type::Ratio => self.pick("tickrig_fraction", "Fraction"),
            Type::Real => self.pick("double", "f64"),
        }
    }

    pub fn literal(self, value: Value) -> String {
        match value {
            // In C this would be the negation of a number that does not fit.
            Value::Int(i64::MIN) => self.pick("INT64_MIN", "i64::MIN").into(),
            Value::Ratio(ratio) => {
                format!("fraction({}, {})", self.literal(Value::Int(ratio.numerator())), ratio.denominator())
            }
            _ => value.to_string(),
        }
    }

    /// A part of the controller's memory.
    pub fn own(self, field: &str) -> String {
        format!("{}{field}", self.pick("", "self."))
    }

    /// A call of a function that can raise an alarm.
    pub fn checked(self, function: &str, arguments: &str, line: impl std::fmt::Display) -> String {
        format!("{}{function}({arguments}, {line})", self.pick("", "alarms."))
    }

    pub fn raise(self, alarm: &str, line: impl std::fmt::Display) -> String {
        self.pick(
            format!("link_raise(TICKRIG_ALARM_{}, {line});", alarm.to_uppercase()),
            format!("alarms.raise(Alarm::{alarm}, {line});"),
        )
    }

    /// The head of a block that runs if `condition` holds.
    pub fn when(self, condition: &str) -> String {
        self.pick(format!("if ({condition})"), format!("if {condition}"))
    }

    pub fn local(self, name: &str, ty: Type, value: &str) -> String {
        let ty = self.type_name(ty);
        self.pick(format!("const {ty} {name} = {value};"), format!("let {name}: {ty} = {value};"))
    }

    pub fn comment(self, text: &str) -> String {
        let text = comment_text(text);
        self.pick(format!("/* {text} */"), format!("// {text}"))
    }
}

pub struct Listing {
    text: String,
    depth: usize,
}

impl Listing {
    pub fn at_depth(depth: usize) -> Self {
        Self { text: String::new(), depth }
    }

    pub fn line(&mut self, line: impl AsRef<str>) {
        let line = line.as_ref();
        self.text.extend([&"    ".repeat(if line.is_empty() { 0 } else { self.depth }), line, "\n"]);
    }

    pub fn label(&mut self, label: &str) {
        self.text.extend([label, ":\n"]);
    }

    pub fn open(&mut self, head: impl AsRef<str>) {
        self.line(format!("{} {{", head.as_ref()).trim_start());
        self.depth += 1;
    }

    pub fn close(&mut self) {
        self.depth -= 1;
        self.line("}");
    }

    pub fn block(&mut self, head: impl AsRef<str>, lines: impl IntoIterator<Item = String>) {
        self.open(head);
        lines.into_iter().for_each(|line| self.line(line));
        self.close();
    }

    /// Without the last line feed, which the template has.
    pub fn finish(mut self) -> String {
        self.text.pop();
        self.text
    }
}

/// The lines at one depth, for a template.
pub fn lines(depth: usize, lines: impl IntoIterator<Item = String>) -> String {
    let mut listing = Listing::at_depth(depth);
    lines.into_iter().for_each(|line| listing.line(line));
    listing.finish()
}
