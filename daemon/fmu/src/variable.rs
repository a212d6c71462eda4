//! The variables of a model description.

use std::fmt;

use roxmltree::Node;

use crate::Error;
use crate::description::Version;
use crate::value::Storage;
use crate::xml::{children, invalid, one_of, required};

#[derive(Clone, Debug, PartialEq)]
pub struct Variable {
    pub name: String,
    pub causality: Causality,
    pub kind: Kind,
    pub(crate) reference: u32,
    /// Only numbers and booleans have one.
    pub(crate) storage: Option<Storage>,
    pub(crate) can_be_set_while_running: bool,
    can_be_given: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Causality {
    Parameter,
    Input,
    Output,
    /// Locals, time, and calculated and structural parameters.
    Other,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Real,
    /// Of any width, or an enumeration.
    Integer,
    Boolean,
    Text,
    /// Says what it is, such as "an array".
    Unsupported(&'static str),
}

pub(crate) const CLOCK: Kind = Kind::Unsupported("a clock");

/// Fit to follow "is".
impl fmt::Display for Kind {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(match self {
            Self::Real => "a real",
            Self::Integer => "an integer",
            Self::Boolean => "a boolean",
            Self::Text => "text",
            Self::Unsupported(what) => what,
        })
    }
}

impl Variable {
    /// Whether `Instance::start` takes a start value for it.
    pub fn can_be_given(&self) -> bool {
        self.can_be_given
    }
}

const CAUSALITIES: [&str; 7] =
    ["parameter", "calculatedParameter", "structuralParameter", "input", "output", "local", "independent"];
const VARIABILITIES: [&str; 5] = ["constant", "fixed", "tunable", "discrete", "continuous"];
const INITIALS: [&str; 3] = ["exact", "approx", "calculated"];

/// The variable of an element of `ModelVariables`, then its aliases. In FMI 2.0 each alias has its own element.
pub(crate) fn read_with_aliases(element: Node, version: Version) -> Result<Vec<Variable>, Error> {
    let name = required(element, "name")?;
    let reference = required(element, "valueReference")?;
    let Ok(reference) = reference.trim().parse() else {
        return Err(invalid(element, format!("the valueReference {reference:?} is not an unsigned 32-bit number")));
    };
    let (kind, storage) = match version {
        Version::Two => type_in_fmi2(element).ok_or_else(|| invalid(element, format!("{name:?} has no type")))?,
        Version::Three => type_in_fmi3(element),
    };
    let causality = one_of(element, "causality", &CAUSALITIES)?.unwrap_or("local");
    let variability = one_of(element, "variability", &VARIABILITIES)?;
    let initial = one_of(element, "initial", &INITIALS)?;
    let takes_start = match causality {
        "parameter" | "input" => true,
        // These default to `calculated`, except for constants.
        "output" | "local" | "calculatedParameter" => matches!(initial, Some("exact" | "approx")),
        // A structural parameter would need configuration mode.
        _ => false,
    };
    let variable = Variable {
        name: name.to_owned(),
        causality: match causality {
            "parameter" => Causality::Parameter,
            "input" => Causality::Input,
            "output" => Causality::Output,
            _ => Causality::Other,
        },
        kind,
        reference,
        storage,
        can_be_set_while_running: matches!((causality, variability), ("input", _) | ("parameter", Some("tunable"))),
        can_be_given: takes_start && variability != Some("constant") && !matches!(kind, Kind::Unsupported(_)),
    };
    let mut variables = vec![variable.clone()];
    for alias in children(element, "Alias") {
        variables.push(Variable { name: required(alias, "name")?.to_owned(), ..variable.clone() });
    }
    Ok(variables)
}

fn type_in_fmi2(element: Node) -> Option<(Kind, Option<Storage>)> {
    element.children().find_map(|child| {
        let storage = match child.tag_name().name() {
            "Real" => Storage::Float64,
            "Integer" | "Enumeration" => Storage::Int32,
            "Boolean" => Storage::IntAsBool,
            "String" => return Some((Kind::Text, None)),
            _ => return None,
        };
        Some((storage.kind(), Some(storage)))
    })
}

fn type_in_fmi3(element: Node) -> (Kind, Option<Storage>) {
    let storage = match element.tag_name().name() {
        "Clock" => return (CLOCK, None),
        _ if children(element, "Dimension").next().is_some() => return (Kind::Unsupported("an array"), None),
        // It has a value only in event mode, when its clock ticks.
        _ if element.attribute("clocks").is_some_and(|clocks| !clocks.trim().is_empty()) => {
            return (Kind::Unsupported("a clocked variable"), None);
        }
        "Float32" => Storage::Float32,
        "Float64" => Storage::Float64,
        "Int8" => Storage::Int8,
        "UInt8" => Storage::UInt8,
        "Int16" => Storage::Int16,
        "UInt16" => Storage::UInt16,
        "Int32" => Storage::Int32,
        "UInt32" => Storage::UInt32,
        "Int64" | "Enumeration" => Storage::Int64,
        "UInt64" => Storage::UInt64,
        "Boolean" => Storage::Bool,
        "String" => return (Kind::Text, None),
        "Binary" => return (Kind::Unsupported("binary data"), None),
        _ => return (Kind::Unsupported("of an unknown type"), None),
    };
    (storage.kind(), Some(storage))
}
