//! Bounds the depth of a TOML file before it is parsed.
//!
//! The parser limits brackets and the parts of a key one by one, but together they can make a tree
//! that overflows the stack when it is dropped.

use tickrig_hysysj::{Diagnostic, Span};
use toml_parser::lexer::TokenKind;

const MOST_LEVELS: usize = 64;

pub fn check(text: &str) -> Result<(), Diagnostic> {
    // For each open bracket, what closes it and the depth just inside it.
    let (mut open, mut depth): (Vec<(TokenKind, usize)>, usize) = (Vec::new(), 0);
    for token in toml_parser::Source::new(text).lex() {
        match (token.kind(), open.last().copied()) {
            (TokenKind::Dot, _) => depth += 1,
            (opener @ (TokenKind::LeftSquareBracket | TokenKind::LeftCurlyBracket), _) => {
                let is_square = opener == TokenKind::LeftSquareBracket;
                depth += 1;
                open.push((
                    if is_square { TokenKind::RightSquareBracket } else { TokenKind::RightCurlyBracket },
                    depth,
                ));
            }
            (kind, Some((closer, inside))) if kind == closer => {
                open.pop();
                depth = inside - 1;
            }
            (TokenKind::Comma, Some((_, inside))) => depth = inside,
            (TokenKind::Newline, None) => depth = 0,
            _ => {}
        }
        if depth > MOST_LEVELS {
            return Err(Diagnostic::error(
                Span::from(token.span().start()..token.span().end()),
                format!("this is nested more than {MOST_LEVELS} levels deep"),
                "look for a `[` or `{` that is never closed, here or above",
            ));
        }
    }
    Ok(())
}
