//! Reads TOML by key, so that every error has its place and an unknown key gets a suggestion.

use std::cell::RefCell;
use std::fmt::Display;
use std::ops::RangeInclusive;

use tickrig_hysysj::{Diagnostic, Source, Span, did_you_mean};
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::Problem;

/// A value with its place. One from a flag has none.
#[derive(Clone, Debug)]
pub struct Placed<T> {
    pub value: T,
    pub span: Option<Span>,
}

impl<T> From<T> for Placed<T> {
    fn from(value: T) -> Self {
        Self { value, span: None }
    }
}

/// Parses `source`, and lets `read` take keys from it. Keys that it never asked for are errors.
/// `homes` says where keys belong that are easily put under the wrong heading.
pub fn read_toml<T>(
    source: &Source,
    homes: &[(&str, &[&str])],
    read: impl FnOnce(&mut Section<'_>) -> T,
) -> Result<T, Problem> {
    let document = DeTable::parse(source.text()).map_err(|error| {
        let help = "this file is TOML: one `key = value` a line, with text and times in straight quotes, such as `wcrt = \"10ms\"`";
        Problem::in_source(source, &[Diagnostic::error(error.span().map(Span::from), error.message(), help)])
    })?;
    let errors = RefCell::new(Vec::new());
    let value = Section { table: document.get_ref(), asked: Vec::new(), homes, errors: &errors }.read_all(read);
    let mut errors = errors.into_inner();
    errors.sort_by_key(|error| error.span);
    if errors.is_empty() { Ok(value) } else { Err(Problem::in_source(source, &errors)) }
}

pub struct Section<'a> {
    table: &'a DeTable<'a>,
    asked: Vec<&'a str>,
    homes: &'a [(&'a str, &'a [&'a str])],
    errors: &'a RefCell<Vec<Diagnostic>>,
}

impl<'a> Section<'a> {
    fn read_all<T>(mut self, read: impl FnOnce(&mut Self) -> T) -> T {
        let value = read(&mut self);
        for key in self.table.keys().filter(|key| !self.asked.contains(&key.get_ref().as_ref())) {
            let name: &str = key.get_ref();
            let home =
                self.homes.iter().find(|(_, keys)| keys.contains(&name)).map(|(home, _)| format!("it belongs {home}"));
            let help = home.or_else(|| did_you_mean(name, self.asked.iter().copied()));
            self.report(
                key.span(),
                format!("unknown key `{name}`"),
                help.unwrap_or_else(|| format!("the keys here are {}", self.asked.join(", "))),
            );
        }
        value
    }

    pub fn report(&self, span: impl Into<Span>, message: String, help: impl Into<String>) {
        self.errors.borrow_mut().push(Diagnostic::error(span.into(), message, help));
    }

    fn find(&mut self, key: &'a str) -> Option<(Span, &'a Spanned<DeValue<'a>>)> {
        self.asked.push(key);
        self.table.get_key_value(key).map(|(key, value)| (key.span().into(), value))
    }

    /// The keys of a section whose keys are the user's own.
    fn keys(&self) -> Vec<Placed<&'a str>> {
        let mut keys: Vec<_> = self
            .table
            .keys()
            .map(|key| Placed { value: key.get_ref().as_ref(), span: Some(key.span().into()) })
            .collect();
        keys.sort_by_key(|key| key.span);
        keys
    }

    /// Reads each of the user's own keys in the section `key`.
    pub fn entries<T>(
        &mut self,
        key: &'a str,
        mut read: impl FnMut(&mut Section<'a>, &'a str) -> Option<T>,
    ) -> Vec<(Placed<String>, T)> {
        let entries = self.section(key, |section| {
            let keys = section.keys().into_iter();
            keys.filter_map(|Placed { value, span }| {
                Some((Placed { value: value.to_owned(), span }, read(section, value)?))
            })
            .collect()
        });
        entries.unwrap_or_default()
    }

    pub fn is_section(&self, key: &str) -> bool {
        self.table.get(key).is_some_and(|value| value.get_ref().is_table())
    }

    /// `convert` gives the value, or what to write instead.
    pub fn value<T>(
        &mut self,
        key: &'a str,
        convert: impl FnOnce(&DeValue<'a>) -> Result<T, String>,
    ) -> Option<Placed<T>> {
        let (_, value) = self.find(key)?;
        let converted = convert(value.get_ref())
            .map_err(|help| self.report(value.span(), format!("`{key}` cannot have this value"), help));
        Some(Placed { value: converted.ok()?, span: Some(value.span().into()) })
    }

    pub fn placed_text<T>(
        &mut self,
        key: &'a str,
        example: &str,
        parse: impl FnOnce(&str) -> Result<T, String>,
    ) -> Option<Placed<T>> {
        self.value(key, |value| {
            parse(value.as_str().ok_or_else(|| format!("write text in quotes, such as `{key} = \"{example}\"`"))?)
        })
    }

    pub fn text<T>(&mut self, key: &'a str, example: &str, parse: impl FnOnce(&str) -> Result<T, String>) -> Option<T> {
        self.placed_text(key, example, parse).map(|placed| placed.value)
    }

    pub fn boolean(&mut self, key: &'a str) -> Option<bool> {
        self.value(key, |value| value.as_bool().ok_or("write `true` or `false`, with no quotes".into()))
            .map(|placed| placed.value)
    }

    pub fn integer<T: TryFrom<i128> + PartialOrd + Display>(
        &mut self,
        key: &'a str,
        range: RangeInclusive<T>,
    ) -> Option<T> {
        let placed = self.value(key, |value| {
            let number =
                value.as_integer().and_then(|integer| i128::from_str_radix(integer.as_str(), integer.radix()).ok());
            let number = number.and_then(|number| T::try_from(number).ok()).filter(|number| range.contains(number));
            number.ok_or_else(|| format!("write a whole number from {} up, with no quotes", range.start()))
        });
        placed.map(|placed| placed.value)
    }

    pub fn section<T>(&mut self, key: &'a str, read: impl FnOnce(&mut Section<'a>) -> T) -> Option<T> {
        let (span, value) = self.find(key)?;
        let Some(table) = value.get_ref().as_table() else {
            self.report(
                span,
                format!("`{key}` must be a section"),
                "put its keys under a heading, such as `[set]` or `[board.controller]`",
            );
            return None;
        };
        Some(Section { table, asked: Vec::new(), homes: self.homes, errors: self.errors }.read_all(read))
    }
}
