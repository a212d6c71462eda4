//! From text to a tree, with as many errors as can be told apart.

pub mod ast;
mod expression;
mod lexer;
mod parser;
mod statement;

use crate::Diagnostic;

/// Parses a whole file. The tree is usable only if no error was reported.
pub fn parse<'s>(text: &'s str, diagnostics: &mut Vec<Diagnostic>) -> Vec<ast::Stmt<'s>> {
    let tokens = lexer::tokens(text, false, diagnostics);
    parser::Parser::new(text, tokens, diagnostics).program()
}

/// Parses one expression, in which a name may have its half before it, as in a trace.
pub fn parse_formula<'s>(text: &'s str, diagnostics: &mut Vec<Diagnostic>) -> Option<ast::Expr<'s>> {
    let tokens = lexer::tokens(text, true, diagnostics);
    parser::Parser::new(text, tokens, diagnostics).formula().ok()
}
