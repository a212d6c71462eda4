//! What a name means at a place.

use std::collections::HashMap;

use super::Checker;
use crate::model::ConstId;
use crate::syntax::ast::Name;
use crate::{Diagnostic, Span, VarId, did_you_mean};

#[derive(Clone, Copy, Debug)]
pub enum Binding {
    Var(VarId),
    Const(ConstId),
}

/// A name declared directly in a branch of the outermost `||`.
#[derive(Clone, Copy)]
struct Shared {
    branch: usize,
    binding: Binding,
    span: Span,
}

pub struct Scopes<'s> {
    /// Innermost last.
    blocks: Vec<HashMap<&'s str, (Binding, Span)>>,
    shared: HashMap<&'s str, Vec<Shared>>,
    /// How many blocks lie outside the outermost `||`.
    outer_blocks: usize,
}

impl<'s> Scopes<'s> {
    pub fn with_builtin(name: &'s str, binding: Binding) -> Self {
        Self {
            blocks: vec![HashMap::from([(name, (binding, Span::default()))])],
            shared: HashMap::new(),
            outer_blocks: 0,
        }
    }

    pub fn open(&mut self) {
        self.blocks.push(HashMap::new());
    }

    pub fn close(&mut self) {
        self.blocks.pop();
    }

    /// Gives the place of the name that this block already has, if any.
    pub fn bind(&mut self, name: Name<'s>, binding: Binding) -> Option<Span> {
        self.blocks.last_mut()?.insert(name.text, (binding, name.span)).map(|(_, span)| span)
    }

    pub fn share(&mut self, name: Name<'s>, branch: usize, binding: Binding) {
        self.outer_blocks = self.blocks.len();
        self.shared.entry(name.text).or_default().push(Shared { branch, binding, span: name.span });
    }

    pub fn end_sharing(&mut self) {
        self.shared.clear();
        self.outer_blocks = 0;
    }
}

impl<'s> Checker<'s> {
    pub(super) fn resolve(&mut self, name: Name<'s>) -> Option<Binding> {
        let (outer, inner) = self.scopes.blocks.split_at(self.scopes.outer_blocks);
        let find = |blocks: &[HashMap<&'s str, (Binding, Span)>]| {
            blocks.iter().rev().find_map(|block| block.get(name.text).copied())
        };
        if let Some((binding, _)) = find(inner) {
            return Some(binding);
        }
        let outer = find(outer);
        let shared = self.scopes.shared.get(name.text).map_or(&[][..], Vec::as_slice);
        let own = shared.iter().find(|shared| Some(shared.branch) == self.branch);
        let diagnostic = match (own, shared, outer) {
            (Some(_), _, Some((binding, _))) | (_, [], Some((binding, _))) => return Some(binding),
            (Some(own), _, None) => Diagnostic::error(
                name.span,
                format!("`{}` is used before its declaration", name.text),
                "move the declaration up",
            )
            .with(own.span, "declared here"),
            (None, &[only], _) => return self.borrow_from_branch(name, only, outer.map(|(_, span)| span)),
            (None, [first, second, ..], _) => {
                let message = format!("`{}` is declared in more than one other branch", name.text);
                Diagnostic::error(name.span, message, "rename one of them, or declare it once before the `||`")
                    .with(first.span, "here")
                    .with(second.span, "and here")
            }
            (None, [], None) if self.is_trying || !self.has_room_for(true) => return None,
            (None, [], None) => {
                let visible = self.scopes.blocks.iter().flat_map(HashMap::keys).chain(self.scopes.shared.keys());
                let help = did_you_mean(name.text, visible.copied()).unwrap_or_else(|| {
                    if self.can_declare {
                        format!("declare it first: `signal {0}`, `cont {0}` or `const {0} = 1`", name.text)
                    } else {
                        "use the model's constants, and its names as `tickrig sim` shows them".into()
                    }
                });
                Diagnostic::error(name.span, format!("`{}` is not declared", name.text), help)
            }
        };
        self.report(diagnostic);
        None
    }

    fn borrow_from_branch(&mut self, name: Name<'s>, shared: Shared, hidden: Option<Span>) -> Option<Binding> {
        if matches!(shared.binding, Binding::Var(id) if self.vars[id.index()].initial.is_none()) {
            // What this branch read would depend on which branch ran first.
            let message =
                format!("`{}` gets its initial value while running, so other branches cannot use it", name.text);
            let help = "give it a constant initial value, or declare it before the `||`";
            self.report(Diagnostic::error(name.span, message, help).with(shared.span, "declared here"));
            return None;
        }
        if let Some(hidden) = hidden {
            let message = format!("`{}` means another branch's name here, not the outer one", name.text);
            let warning = Diagnostic::warning(name.span, message, "rename one of them");
            self.report(warning.with(shared.span, "this one is used").with(hidden, "this one is hidden"));
        }
        Some(shared.binding)
    }

    /// Resolves a name that is about to be written.
    pub(super) fn target(&mut self, name: Name<'s>) -> Option<VarId> {
        match self.resolve(name)? {
            Binding::Var(id) => {
                self.usage.writes.entry(id).or_insert(name.span);
                Some(id)
            }
            Binding::Const(_) => self.fail(
                name.span,
                format!("`{}` is a constant", name.text),
                "declare it with `cont` or `signal` to change it",
            ),
        }
    }
}
