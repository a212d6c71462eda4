//! The token cursor, sequences, and recovery from errors.

use super::ast::{Name, Stmt, StmtKind};
use super::lexer::{KEYWORDS, Kind, Token};
use crate::check::MAX_DIAGNOSTICS;
use crate::{Diagnostic, Span};

/// Bounds every recursion over a program, so that no input can overflow the stack.
pub const MAX_NESTING: u32 = 200;

/// An error has been reported, and the parser must find a place to go on from.
pub struct Reported;

pub type Parsed<T> = Result<T, Reported>;

pub struct Parser<'s, 'd> {
    text: &'s str,
    tokens: Vec<Token>,
    at: usize,
    nesting: u32,
    /// Set once going on would only give noise.
    gave_up: bool,
    /// The lexer dropped something, so syntax errors may be its echo.
    lexer_failed_at: Vec<u32>,
    diagnostics: &'d mut Vec<Diagnostic>,
}

impl<'s, 'd> Parser<'s, 'd> {
    pub fn new(text: &'s str, tokens: Vec<Token>, diagnostics: &'d mut Vec<Diagnostic>) -> Self {
        let lexer_failed_at = diagnostics.iter().filter_map(|diagnostic| Some(diagnostic.span?.start)).collect();
        Self { text, tokens, at: 0, nesting: 0, gave_up: false, lexer_failed_at, diagnostics }
    }

    pub fn program(mut self) -> Vec<Stmt<'s>> {
        let mut items = self.sequence();
        while self.is("}") {
            self.fail(self.peek(0).span, "this `}` closes nothing", "remove it, or add the `{` that it belongs to");
            self.bump();
            items.append(&mut self.sequence());
        }
        items
    }

    pub(super) fn peek(&self, ahead: usize) -> Token {
        self.tokens[(self.at + ahead).min(self.tokens.len() - 1)]
    }

    pub(super) fn previous(&self) -> Token {
        self.tokens[self.at.saturating_sub(1)]
    }

    pub(super) fn bump(&mut self) -> Token {
        let token = self.peek(0);
        self.at = (self.at + 1).min(self.tokens.len() - 1);
        token
    }

    pub(super) fn spelling(&self, token: Token) -> &'s str {
        &self.text[token.span.range()]
    }

    pub(super) fn is(&self, fixed: &'static str) -> bool {
        self.peek(0).kind == Kind::Fixed(fixed)
    }

    pub(super) fn eat(&mut self, fixed: &'static str) -> bool {
        self.is(fixed) && self.bump().kind != Kind::End
    }

    pub(super) fn expect(&mut self, fixed: &'static str, help: &str) -> Parsed<()> {
        if self.eat(fixed) { Ok(()) } else { Err(self.expected(&format!("`{fixed}`"), help)) }
    }

    pub(super) fn name(&mut self, help: &str) -> Parsed<Name<'s>> {
        match self.peek(0).kind {
            Kind::Name => {
                let token = self.bump();
                Ok(Name { text: self.spelling(token), span: token.span })
            }
            Kind::Fixed(word) if KEYWORDS.contains(&word) => {
                Err(self.expected("a name", "that word is reserved; choose another name"))
            }
            _ => Err(self.expected("a name", help)),
        }
    }

    pub(super) fn expected(&mut self, what: &str, help: &str) -> Reported {
        let token = self.peek(0);
        let found =
            if token.kind == Kind::End { "the end of the file".into() } else { format!("`{}`", self.spelling(token)) };
        self.fail(token.span, format!("expected {what}, found {found}"), help)
    }

    pub(super) fn fail(&mut self, span: Span, message: impl Into<String>, help: impl Into<String>) -> Reported {
        let gap_end = if self.peek(0).kind == Kind::End { u32::MAX } else { self.peek(0).span.start };
        let gap_start = if self.at == 0 { 0 } else { self.previous().span.end };
        let is_echo = self.lexer_failed_at.iter().any(|at| (gap_start..gap_end).contains(at));
        if !self.gave_up && !is_echo {
            self.diagnostics.push(Diagnostic::error(span, message, help));
        }
        if self.diagnostics.len() >= MAX_DIAGNOSTICS && self.diagnostics.iter().any(Diagnostic::is_error) {
            self.give_up();
        }
        Reported
    }

    pub(super) fn give_up(&mut self) -> Reported {
        (self.gave_up, self.at) = (true, self.tokens.len() - 1);
        Reported
    }

    /// Parses something that lies one level deeper.
    pub(super) fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.nesting == MAX_NESTING {
            let message = format!("this is nested more than {MAX_NESTING} levels deep");
            self.fail(self.peek(0).span, message, "split it into parts that follow each other or run in parallel");
            return Err(self.give_up());
        }
        self.nesting += 1;
        let parsed = parse(self);
        self.nesting -= 1;
        parsed
    }

    pub(super) fn at_sequence_end(&self) -> bool {
        self.is("}") || self.peek(0).kind == Kind::End
    }

    /// Statements up to a `}` or the end of the file.
    pub(super) fn sequence(&mut self) -> Vec<Stmt<'s>> {
        let mut items = Vec::new();
        loop {
            while self.eat(";") {}
            if self.at_sequence_end() {
                self.warn_of_tight_parallels(&items);
                return items;
            }
            let start = self.at;
            match self.parallel().and_then(|item| self.separator().map(|()| item)) {
                Ok(item) => items.push(item),
                Err(Reported) => self.skip_statement(start),
            }
        }
    }

    fn separator(&mut self) -> Parsed<()> {
        let last = self.previous();
        if self.is(";") || self.at_sequence_end() || last.kind == Kind::Fixed("}") {
            return Ok(());
        }
        let next = self.peek(0);
        if self.text[last.span.end as usize..next.span.start as usize].contains('\n') {
            // The next line is most likely a good statement, so there is nothing to skip.
            self.fail(Span { start: last.span.end, ..last.span }, "expected `;` after this statement", "add `;` here");
            return Ok(());
        }
        Err(self.expected("`;`", "put `;` between statements"))
    }

    fn parallel(&mut self) -> Parsed<Stmt<'s>> {
        let first = self.statement()?;
        if !self.is("||") {
            return Ok(first);
        }
        let start = first.span;
        let mut branches = vec![first];
        while self.eat("||") {
            branches.push(self.statement()?);
        }
        Ok(Stmt { kind: StmtKind::Parallel(branches), span: start.to(self.previous().span) })
    }

    /// Skips to the end of the statement that began at token `start`, keeping braces matched.
    fn skip_statement(&mut self, start: usize) {
        let step = |token: &Token| match token.kind {
            Kind::Fixed("{") => 1,
            Kind::Fixed("}") => -1,
            _ => 0,
        };
        let mut depth: i32 = self.tokens[start..self.at].iter().map(step).sum();
        while self.peek(0).kind != Kind::End && (depth > 0 || !self.is("}")) {
            let token = self.bump();
            depth += step(&token);
            let ends = matches!(token.kind, Kind::Fixed(";" | "}"));
            if ends && depth == 0 && !["else", "until", "||"].iter().any(|goes_on| self.is(goes_on)) {
                return;
            }
        }
    }

    /// In Esterel `;` binds tighter than `||`, so a bare branch next to a `;` reads otherwise there.
    fn warn_of_tight_parallels(&mut self, items: &[Stmt<'s>]) {
        let is_bare = |branch: Option<&Stmt<'s>>| {
            !matches!(branch.map(|b| &b.kind), Some(StmtKind::Block(_) | StmtKind::Labelled(..)))
        };
        for (at, item) in items.iter().enumerate() {
            let StmtKind::Parallel(branches) = &item.kind else { continue };
            let follows_statement = items[..at].last().is_some_and(|before| !before.is_declaration());
            let misleads =
                follows_statement && is_bare(branches.first()) || at + 1 < items.len() && is_bare(branches.last());
            if misleads && self.diagnostics.len() < MAX_DIAGNOSTICS / 2 {
                self.diagnostics.push(Diagnostic::warning(
                    item.span,
                    "`||` binds tighter than `;`, so only this part runs in parallel",
                    "put braces around each branch to say what you mean: `{a; b} || {c; d}`",
                ));
            }
        }
    }
}
