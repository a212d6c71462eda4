//! Reads JSON so that every value keeps its place in the file.

use std::fmt;

use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;
use tickrig_hysysj::{Diagnostic, Source, Span};

/// serde_json's own limit.
const MOST_LEVELS: usize = 127;

#[derive(Clone, Copy)]
pub struct Json<'a> {
    file: &'a str,
    /// A part of `file`.
    text: &'a str,
}

pub struct Member<'a> {
    pub key: String,
    pub key_span: Span,
    pub value: Json<'a>,
}

impl<'a> Json<'a> {
    pub fn parse(source: &'a Source) -> Result<Self, Diagnostic> {
        let file = source.text();
        // A raw value's numbers and escapes are not checked, so the whole is parsed first.
        let parsed = serde_json::from_str::<serde_json::Value>(file).and_then(|_| serde_json::from_str(file));
        parsed.map(|raw: &RawValue| Self { file, text: raw.get() }).map_err(|error| {
            let before: usize = file.split_inclusive('\n').take(error.line().saturating_sub(1)).map(str::len).sum();
            let near = (before + error.column().saturating_sub(1)).min(file.len());
            let at = (0..=near).rfind(|&at| file.is_char_boundary(at)).unwrap_or(0);
            if error.to_string().starts_with("recursion limit") {
                let message = format!("this is nested more than {MOST_LEVELS} levels deep");
                return Diagnostic::error(Span::from(at..at), message, "look for a `[` or `{` that is never closed");
            }
            let help =
                "this file is JSON: keys and text in straight quotes, no comments, and no comma before `]` or `}`";
            Diagnostic::error(Span::from(at..at), error.to_string().split(" at line ").next().unwrap_or_default(), help)
        })
    }

    fn part(self, raw: &'a RawValue) -> Self {
        Self { text: raw.get(), ..self }
    }

    pub fn span(self) -> Span {
        let start = self.text.as_ptr().addr() - self.file.as_ptr().addr();
        (start..start + self.text.len()).into()
    }

    pub fn get<T: Deserialize<'a>>(self) -> Option<T> {
        serde_json::from_str(self.text).ok()
    }

    pub fn items(self) -> Option<Vec<Self>> {
        Some(self.get::<Vec<&RawValue>>()?.into_iter().map(|raw| self.part(raw)).collect())
    }

    /// In the file's order, with any repeats.
    pub fn members(self) -> Option<Vec<Member<'a>>> {
        let pairs = serde_json::Deserializer::from_str(self.text).deserialize_map(Pairs).ok()?;
        let member = |(key, value)| {
            Some(Member { key: self.part(key).get()?, key_span: self.part(key).span(), value: self.part(value) })
        };
        pairs.into_iter().map(member).collect()
    }
}

struct Pairs;

impl<'a> Visitor<'a> for Pairs {
    type Value = Vec<(&'a RawValue, &'a RawValue)>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'a>>(self, mut map: A) -> Result<Self::Value, A::Error> {
        std::iter::from_fn(|| map.next_entry().transpose()).collect()
    }
}
