//! A diagnostic as text. Neither the time nor the length grows with the file.

use std::ops::Range;

use annotate_snippets::{Annotation, AnnotationKind, Group, Level, Origin, Renderer, Snippet};

use crate::{Diagnostic, Source, Span};

/// The most bytes that are laid out as one piece, which takes time for each of them.
const LONGEST_SNIPPET: usize = 8 << 10;
/// In characters. A message can quote a name or list names.
const LONGEST_SENTENCE: usize = 2000;
const LONGEST_QUOTE: usize = 60;

/// A place, and a note unless it is the one that the message is about.
type Mark<'a> = (Span, Option<&'a str>);

impl Source {
    /// The message with the lines that it is about, as plain text.
    pub fn render(&self, diagnostic: &Diagnostic) -> String {
        let level = if diagnostic.is_error() { Level::ERROR } else { Level::WARNING };
        let mut group = Group::with_title(level.primary_title(shortened(&diagnostic.message)));
        if let Some(span) = diagnostic.span {
            let related = diagnostic.related.iter().map(|(span, note)| (*span, Some(note.as_str())));
            let marks: Vec<Mark<'_>> = std::iter::once((span, None)).chain(related).collect();
            group = match self.snippet(&marks) {
                Some(snippet) => group.element(snippet),
                None => marks.into_iter().fold(group, |group, mark| self.add_alone(group, mark)),
            };
        }
        Renderer::plain().render(&[group.element(Level::HELP.message(harmless(&shortened(&diagnostic.help))))])
    }

    /// `None` if the lines from the first mark to the last are too much.
    fn snippet<'a>(&'a self, marks: &[Mark<'a>]) -> Option<Snippet<'a, Annotation<'a>>> {
        let first = marks.iter().map(|(span, _)| self.line(*span)).min()?;
        let last = marks.iter().map(|(span, _)| self.line(Span { start: span.end, ..*span })).max()?;
        // The end of the file is shown on the line before, if its own is empty.
        let first = if self.lines(first, last).is_empty() { first.saturating_sub(1).max(1) } else { first };
        let Range { start, end } = Some(self.lines(first, last)).filter(|bytes| bytes.len() <= LONGEST_SNIPPET)?;
        let annotate = |&(span, note): &Mark<'a>| {
            let kind = if note.is_some() { AnnotationKind::Context } else { AnnotationKind::Primary };
            kind.span(span.start as usize - start..span.end as usize - start).label(note)
        };
        let snippet = Snippet::source(&self.text()[start..end]).line_start(first as usize).path(self.name());
        Some(snippet.annotations(marks.iter().map(annotate)))
    }

    /// Shows the line on which a mark starts or, if even that is too long, a few words from there on.
    fn add_alone<'a>(&'a self, group: Group<'a>, (span, note): Mark<'a>) -> Group<'a> {
        let line = self.line(span);
        let line_end = (self.lines(line, line).start + self.line_text(line).len()).max(span.start as usize);
        if let Some(snippet) = self.snippet(&[(Span { end: span.end.min(line_end as u32), ..span }, note)]) {
            return group.element(snippet);
        }
        let quote: String = self.text()[span.start as usize..line_end].chars().take(LONGEST_QUOTE).collect();
        let origin = Origin::path(self.name()).line(line as usize).char_column(self.column(span) as usize);
        let note = format!("{}: `{quote}`", note.unwrap_or("in a very long line, at"));
        group.element(origin).element(Level::NOTE.message(harmless(&note)))
    }
}

/// Keeps both ends, since the middle is where a sentence quotes.
fn shortened(sentence: &str) -> String {
    let head = sentence.char_indices().nth(LONGEST_SENTENCE / 2);
    match head.zip(sentence.char_indices().nth_back(LONGEST_SENTENCE / 2)) {
        Some(((head, _), (tail, _))) if head < tail => format!("{}…{}", &sentence[..head], &sentence[tail..]),
        _ => sentence.into(),
    }
}

/// A note may quote the file, whose control characters must not reach a terminal.
fn harmless(text: &str) -> String {
    text.replace(|c: char| c.is_control() && c != '\n', "\u{fffd}")
}
