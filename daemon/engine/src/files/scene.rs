//! A scene: the picture of a plant that the dashboard draws. `docs/dashboard.md` gives the format.

use std::collections::HashSet;

use tickrig_hysysj::{Diagnostic, MAX_DIAGNOSTICS, Model, Source, Span, did_you_mean};

use super::json_reader::{Json, Member};
use crate::Problem;

const COLOURS: &[&str] = &["none", "paper", "faint", "muted", "ink", "blue", "green", "orange", "red"];
const SHAPES: &[&str] = &["rect", "circle", "line", "text"];
/// The page fetches this many ticks for each picture.
const LONGEST_WITHIN: u64 = 1000;

#[derive(Clone, Copy)]
enum Kind {
    Version,
    Extent,
    Shapes,
    Word(&'static [&'static str]),
    /// A number, a name, or a scale.
    Quantity,
    /// A number or a name.
    Operand,
    Operands,
    Label,
    Text,
    When,
    Within,
}

type Keys = &'static [(&'static str, Kind)];

/// Gives the scene's JSON.
pub fn parse_scene(source: &Source, model: &Model) -> Result<String, Problem> {
    let json = Json::parse(source).map_err(|error| Problem::in_source(source, &[error]))?;
    let mut checker = Checker { names: names(model), errors: Vec::new() };
    let version = json.members().into_iter().flatten().find(|member| member.key == "version");
    // A later version's keys would only bury this error.
    version.iter().for_each(|version| checker.check(version.value, Kind::Version));
    if checker.errors.is_empty() {
        let needed =
            &[("version", Kind::Version), ("width", Kind::Extent), ("height", Kind::Extent), ("shapes", Kind::Shapes)];
        checker.object(json, needed, &[("title", Kind::Label)]);
    }
    if checker.errors.is_empty() {
        Ok(source.text().to_owned())
    } else {
        Err(Problem::in_source(source, &checker.errors))
    }
}

/// Constants, and the names of a CSV trace's columns.
fn names(model: &Model) -> HashSet<String> {
    let traced = model.traced().iter().map(|&id| model.var(id)).flat_map(|var| {
        [
            Some(var.display_name().to_owned()),
            var.ty.filter(|_| var.is_signal).map(|_| format!("?{}", var.display_name())),
        ]
    });
    traced.flatten().chain(model.constants().iter().map(|(name, _)| name.clone())).collect()
}

struct Checker {
    names: HashSet<String>,
    errors: Vec<Diagnostic>,
}

impl Checker {
    fn report(&mut self, span: Span, message: impl Into<String>, help: impl Into<String>) {
        if self.has_room() {
            self.errors.push(Diagnostic::error(span, message, help));
        }
    }

    /// One more than are shown, so that the user is told that there are more.
    fn has_room(&self) -> bool {
        self.errors.len() <= MAX_DIAGNOSTICS
    }

    fn require(&mut self, is_right: bool, json: Json<'_>, help: &str) {
        if !is_right {
            self.report(json.span(), "a scene cannot have this value here", help);
        }
    }

    fn unknown(&mut self, span: Span, what: &str, word: &str, known: &[&str]) {
        let help = did_you_mean(word, known.iter().copied());
        let help = help.unwrap_or_else(|| format!("write one of {}", known.join(", ")));
        self.report(span, format!("unknown {what} `{}`", crate::printable(word.as_bytes())), help);
    }

    fn name(&mut self, span: Span, name: &str) {
        if self.has_room() && !self.names.contains(name) {
            let help = did_you_mean(name, self.names.iter().map(String::as_str));
            let help =
                help.unwrap_or("name a constant, a variable `x`, a signal's status `S`, or its value `?S`".into());
            self.report(span, format!("the model has no `{}`", crate::printable(name.as_bytes())), help);
        }
    }

    fn members<'a>(&mut self, json: Json<'a>) -> Option<Vec<Member<'a>>> {
        let members = json.members();
        self.require(members.is_some(), json, "write an object: `{\"key\": value}`");
        let mut seen = HashSet::new();
        for member in members.iter().flatten().filter(|member| !seen.insert(&member.key)) {
            self.report(member.key_span, "this key is given twice", "keep one");
        }
        members
    }

    fn object(&mut self, json: Json<'_>, needed: Keys, optional: &[(&str, Kind)]) {
        let Some(members) = self.members(json) else { return };
        let keys = || needed.iter().chain(optional);
        for member in &members {
            match keys().find(|(key, _)| *key == member.key) {
                Some(&(_, kind)) => self.check(member.value, kind),
                None => self.unknown(member.key_span, "key", &member.key, &keys().map(|key| key.0).collect::<Vec<_>>()),
            }
        }
        for (key, _) in needed.iter().filter(|(key, _)| !members.iter().any(|member| member.key == *key)) {
            let brace = Span { end: json.span().start + 1, ..json.span() };
            self.report(brace, format!("`{key}` is missing"), format!("add `\"{key}\": …` to this object"));
        }
    }

    fn check(&mut self, json: Json<'_>, kind: Kind) {
        use Kind::*;
        match (kind, json.get::<String>()) {
            (Version, _) => self.require(json.get() == Some(1), json, "this tickrig reads scenes of version 1"),
            (Extent, _) => self.require(json.get().is_some_and(|size: f64| size > 0.0), json, "write a number above 0"),
            (Within, _) => {
                let is_right = json.get().is_some_and(|ticks| (1..=LONGEST_WITHIN).contains(&ticks));
                self.require(is_right, json, &format!("write a number of ticks from 1 to {LONGEST_WITHIN}"));
            }
            (Shapes, _) => match json.items() {
                Some(shapes) => shapes.into_iter().for_each(|shape| self.shape(shape)),
                None => self.require(false, json, "write a list of shapes: `[{…}, {…}]`"),
            },
            (Word(known), Some(word)) if !known.contains(&word.as_str()) => {
                self.unknown(json.span(), "word", &word, known)
            }
            (Text, Some(text)) => {
                let names = text.split('{').skip(1).filter_map(|rest| rest.split_once('}'));
                names.for_each(|(name, _)| self.name(json.span(), name));
            }
            (Word(_) | Text | Label, text) => self.require(text.is_some(), json, "write text in quotes"),
            (Quantity, _) if json.members().is_some() => {
                self.object(json, &[("of", Operand), ("from", Operands), ("to", Operands)], &[]);
            }
            (Quantity | Operand, Some(name)) => self.name(json.span(), &name),
            (Quantity | Operand, None) => {
                let is_right = json.get::<f64>().is_some() || json.get::<bool>().is_some();
                self.require(is_right, json, "write a number, or a name in quotes");
            }
            (Operands, _) => match json.items().filter(|ends| ends.len() == 2) {
                Some(ends) => ends.into_iter().for_each(|end| self.check(end, Operand)),
                None => self.require(false, json, "write two ends, such as `[0, 100]`"),
            },
            (When, _) => {
                for Member { key, key_span, value } in self.members(json).unwrap_or_default() {
                    self.name(key_span, &key);
                    if value.members().is_some() {
                        let tests = [("not", Operand), ("above", Operand), ("below", Operand), ("within", Within)];
                        self.object(value, &[], &tests);
                    } else {
                        self.check(value, Operand);
                    }
                }
            }
        }
    }

    fn shape(&mut self, json: Json<'_>) {
        use Kind::*;
        let named = json.members().into_iter().flatten().find(|member| member.key == "shape");
        let (needed, own): (Keys, Keys) = match named.as_ref().and_then(|named| named.value.get::<String>()).as_deref()
        {
            Some("rect") => (
                &[("x", Quantity), ("y", Quantity), ("width", Quantity), ("height", Quantity)],
                &[("radius", Quantity)],
            ),
            Some("circle") => (&[("x", Quantity), ("y", Quantity), ("radius", Quantity)], &[]),
            Some("line") => (&[("x", Quantity), ("y", Quantity), ("x2", Quantity), ("y2", Quantity)], &[]),
            Some("text") => (
                &[("x", Quantity), ("y", Quantity), ("text", Text)],
                &[("size", Quantity), ("align", Word(&["start", "middle", "end"]))],
            ),
            _ => {
                return match named {
                    Some(named) => self.check(named.value, Word(SHAPES)),
                    None => self.report(json.span(), "`shape` is missing", "a shape starts `{\"shape\": \"rect\", …`"),
                };
            }
        };
        let shared = [
            ("shape", Label),
            ("fill", Word(COLOURS)),
            ("stroke", Word(COLOURS)),
            ("thickness", Quantity),
            ("when", When),
        ];
        self.object(json, needed, &[own, &shared].concat());
    }
}
