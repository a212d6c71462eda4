//! Messages about a place in a file.

use std::ops::Range;

/// A range of bytes in a source text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Span {
    pub start: u32,
    pub end: u32,
}

impl Span {
    pub fn to(self, last: Span) -> Span {
        Span { start: self.start, end: last.end }
    }

    pub fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

impl From<Range<usize>> for Span {
    fn from(range: Range<usize>) -> Self {
        Span { start: range.start as u32, end: range.end as u32 }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    Error,
    Warning,
}

/// What is wrong, where, and what to do about it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    pub severity: Severity,
    pub message: String,
    /// `None` when the cause is not in the file, such as a flag.
    pub span: Option<Span>,
    pub related: Vec<(Span, String)>,
    pub help: String,
}

impl Diagnostic {
    pub fn error(span: impl Into<Option<Span>>, message: impl Into<String>, help: impl Into<String>) -> Self {
        Self {
            severity: Severity::Error,
            message: message.into(),
            span: span.into(),
            related: Vec::new(),
            help: help.into(),
        }
    }

    pub fn warning(span: Span, message: impl Into<String>, help: impl Into<String>) -> Self {
        Self { severity: Severity::Warning, ..Self::error(span, message, help) }
    }

    pub fn with(mut self, span: Span, note: impl Into<String>) -> Self {
        self.related.push((span, note.into()));
        self
    }

    pub fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }
}

/// A file's text, and the name that messages give it.
#[derive(Clone, Debug)]
pub struct Source {
    name: String,
    text: String,
    line_starts: Vec<u32>,
}

impl Source {
    pub fn new(name: impl Into<String>, text: impl Into<String>) -> Self {
        let text = text.into();
        let line_starts = std::iter::once(0).chain(text.match_indices('\n').map(|(at, _)| at as u32 + 1)).collect();
        Self { name: name.into(), text, line_starts }
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    /// The line on which `span` starts, from 1.
    pub fn line(&self, span: Span) -> u32 {
        self.line_starts.partition_point(|&start| start <= span.start) as u32
    }

    /// The text of a line, counted from 1.
    pub fn line_text(&self, line: u32) -> &str {
        self.text[self.lines(line, line)].trim_end_matches(['\r', '\n'])
    }

    /// The bytes of these lines, with their ends.
    pub(crate) fn lines(&self, first: u32, last: u32) -> Range<usize> {
        let end = self.line_starts.get(last as usize).map_or(self.text.len(), |&start| start as usize);
        self.line_starts[first as usize - 1] as usize..end
    }

    /// The character in its line at which `span` starts, from 1.
    pub fn column(&self, span: Span) -> u32 {
        let before = Span { start: self.line_starts[self.line(span) as usize - 1], end: span.start };
        self.text[before.range()].chars().count() as u32 + 1
    }

    /// `path:line:column`.
    pub fn place(&self, span: Span) -> String {
        format!("{}:{}:{}", self.name, self.line(span), self.column(span))
    }
}

/// "did you mean `…`?" for the candidate nearest to `wrong`, if one is near enough to be a slip.
pub fn did_you_mean<'a>(wrong: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<String> {
    const LONGEST_COMPARED: usize = 200;
    /// Pairs of letters. Beyond this, a suggestion is not worth the wait.
    const MOST_COMPARED: usize = 5_000_000;
    let wrong = (wrong.len() <= LONGEST_COMPARED).then(|| wrong.to_lowercase())?;
    let slips_allowed = (wrong.chars().count() + 1) / 3;
    let comparable: Vec<&str> = candidates.into_iter().filter(|name| name.len() <= LONGEST_COMPARED).collect();
    if comparable.iter().map(|name| name.len() * wrong.len()).sum::<usize>() > MOST_COMPARED {
        return None;
    }
    let (slips, name) =
        comparable.iter().map(|name| (strsim::osa_distance(&wrong, &name.to_lowercase()), name)).min()?;
    (slips <= slips_allowed).then(|| format!("did you mean `{name}`?"))
}
