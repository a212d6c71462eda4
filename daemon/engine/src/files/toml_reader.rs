//! Reads TOML by key, so that every error has its place and an unknown key gets a suggestion.

use std::cell::RefCell;
use std::collections::HashSet;
use std::fmt::Display;
use std::ops::RangeInclusive;

use tickrig_hysysj::{Diagnostic, MAX_DIAGNOSTICS, Source, Span, did_you_mean};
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

fn parse(text: &str) -> Result<Spanned<DeTable<'_>>, Diagnostic> {
    super::toml_depth::check(text)?;
    DeTable::parse(text).map_err(|error| {
        let help = "this file is TOML: one `key = value` a line, with text and times in straight quotes, such as `wcrt = \"10ms\"`";
        Diagnostic::error(error.span().map(Span::from), error.message(), help)
    })
}

/// Makes plain the quotes and spaces that a word processor or a PDF has put into a file that
/// is otherwise no TOML. Those inside plain quotes and comments are left alone.
pub fn straighten(source: Source) -> Source {
    const DOUBLE: [char; 4] = ['“', '”', '„', '″'];
    const SINGLE: [char; 3] = ['‘', '’', '′'];
    if parse(source.text()).is_ok() {
        return source;
    }
    // What ends the text or comment under way, and whether typeset quotes do too.
    let (mut open, mut is_escaped): (Option<(char, bool)>, bool) = (None, false);
    let straighten = |c: char| {
        let plain = match c {
            _ if DOUBLE.contains(&c) => '"',
            _ if SINGLE.contains(&c) => '\'',
            '\u{2212}' | '–' => '-',
            _ if c.is_whitespace() && !c.is_ascii() => ' ',
            _ => c,
        };
        let was_escaped = std::mem::replace(&mut is_escaped, false);
        match open {
            None if matches!(plain, '"' | '\'') => open = Some((plain, plain != c)),
            None if c == '#' => open = Some(('\n', false)),
            None => {}
            Some((end, is_typeset)) if c == '\n' || !was_escaped && (c == end || is_typeset && plain == end) => {
                open = None
            }
            Some((end, _)) => {
                is_escaped = end == '"' && c == '\\' && !was_escaped;
                return c;
            }
        }
        plain
    };
    Source::new(source.name(), source.text().chars().map(straighten).collect::<String>())
}

/// Parses `source`, and lets `read` take keys from it. Keys that it never asked for are errors.
/// `homes` says where keys belong that are easily put under the wrong heading.
pub fn read_toml<T>(
    source: &Source,
    homes: &[(&str, &[&str])],
    read: impl FnOnce(&mut Section<'_>) -> T,
) -> Result<T, Problem> {
    let document = parse(source.text()).map_err(|error| Problem::in_source(source, &[error]))?;
    let errors = RefCell::new(Vec::new());
    let value =
        Section { table: document.get_ref(), span: None, asked: Vec::new(), homes, errors: &errors }.read_all(read);
    let mut errors = errors.into_inner();
    errors.sort_by_key(|error| error.span);
    if errors.is_empty() { Ok(value) } else { Err(Problem::in_source(source, &errors)) }
}

pub struct Section<'a> {
    table: &'a DeTable<'a>,
    /// Of its heading.
    pub span: Option<Span>,
    /// In order, with repeats.
    asked: Vec<&'a str>,
    homes: &'a [(&'a str, &'a [&'a str])],
    errors: &'a RefCell<Vec<Diagnostic>>,
}

impl<'a> Section<'a> {
    fn read_all<T>(mut self, read: impl FnOnce(&mut Self) -> T) -> T {
        let value = read(&mut self);
        let mut asked = HashSet::new();
        self.asked.retain(|key| asked.insert(*key));
        let mut unknown: Vec<_> = self.table.keys().filter(|key| !asked.contains(key.get_ref().as_ref())).collect();
        unknown.sort_by_key(|key| key.span().start);
        // One more than are shown, so that the user is told that there are more.
        for key in unknown.into_iter().take(MAX_DIAGNOSTICS + 1) {
            let name: &str = key.get_ref();
            let home =
                self.homes.iter().find(|(_, keys)| keys.contains(&name)).map(|(home, _)| format!("it belongs {home}"));
            let help = home.or_else(|| did_you_mean(name, self.asked.iter().copied()));
            self.report(
                Span::from(key.span()),
                format!("unknown key `{name}`"),
                help.unwrap_or_else(|| format!("the keys here are {}", self.asked.join(", "))),
            );
        }
        value
    }

    pub fn report(&self, span: impl Into<Option<Span>>, message: impl Into<String>, help: impl Into<String>) {
        self.errors.borrow_mut().push(Diagnostic::error(span, message, help));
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

    /// Reads each section that is headed `[[key]]`.
    pub fn sections<T>(&mut self, key: &'a str, mut read: impl FnMut(&mut Section<'a>) -> Option<T>) -> Vec<T> {
        let Some((span, value)) = self.find(key) else { return Vec::new() };
        let items = value.get_ref().as_array().filter(|items| items.iter().all(|item| item.get_ref().is_table()));
        let Some(items) = items else {
            self.report(
                span,
                format!("`{key}` must be a list of sections"),
                format!("head each one `[[{key}]]`, with two brackets"),
            );
            return Vec::new();
        };
        let section = |item: &'a Spanned<DeValue<'a>>| {
            let (table, span) = (item.get_ref().as_table()?, Some(item.span().into()));
            Section { table, span, asked: Vec::new(), homes: self.homes, errors: self.errors }.read_all(&mut read)
        };
        items.iter().filter_map(section).collect()
    }

    pub fn has(&self, key: &str) -> bool {
        self.table.contains_key(key)
    }

    /// Reports that `key` is missing, if it is.
    pub fn require(&self, key: &str, example: &str) {
        if !self.has(key) {
            self.report(self.span, format!("`{key}` is missing"), format!("add a line such as `{key} = {example}`"));
        }
    }

    /// Reports each of `keys` that is given, as being of no use with `what`.
    pub fn refuse(&mut self, keys: &[&'a str], what: &str) {
        for key in keys {
            if let Some((span, _)) = self.find(key) {
                self.report(span, format!("`{key}` does not go with {what}"), "remove it");
            }
        }
    }

    /// The one of `keys` that is given, or else an error.
    pub fn one_of(&mut self, keys: &[&'a str]) -> Option<&'a str> {
        let given: Vec<&str> = keys.iter().copied().filter(|key| self.find(key).is_some()).collect();
        if given.len() != 1 {
            let help = format!("give it just one of {}", keys.join(", "));
            self.report(
                self.span,
                if given.is_empty() { "this section says too little" } else { "this section says too much" },
                help,
            );
        }
        given.first().copied().filter(|_| given.len() == 1)
    }

    /// Requires `version`, if it is given, to be `known`.
    pub fn version(&mut self, known: u32, files: &str) {
        self.value("version", |version| {
            let is_known = version.as_integer().is_some_and(|version| version.as_str().parse() == Ok(known));
            is_known
                .then_some(())
                .ok_or(format!("this tickrig reads {files} of version {known}; update it to read later ones"))
        });
    }

    pub fn name(&mut self, key: &'a str, example: &str) -> Option<Placed<String>> {
        self.placed_text(key, example, |text| Ok(text.to_owned()))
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
            .map_err(|help| self.report(Span::from(value.span()), format!("`{key}` cannot have this value"), help));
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
        Some(
            Section { table, span: Some(span), asked: Vec::new(), homes: self.homes, errors: self.errors }
                .read_all(read),
        )
    }
}
