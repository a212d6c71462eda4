//! The top level, whose names are traced and whose `||` gives the halves.

use std::collections::HashMap;
use std::mem;

use super::Checker;
use super::declaration::Level;
use super::scope::Binding;
use crate::Span;
use crate::model::{Branch, Stmt, StmtKind, Usage};
use crate::syntax::ast::{self, Declaration};

/// The declarations directly in a branch, each with whether only declarations come before it.
fn direct_declarations<'a, 's>(branch: &'a ast::Stmt<'s>) -> impl Iterator<Item = (&'a Declaration<'s>, bool)> {
    let leading = branch.items().iter().take_while(|item| item.is_declaration()).count();
    branch.items().iter().enumerate().flat_map(move |(at, item)| {
        let declarations =
            if let ast::StmtKind::Declare(declarations) = &item.unlabelled().kind { &declarations[..] } else { &[] };
        declarations.iter().map(move |declaration| (declaration, at < leading))
    })
}

impl<'s> Checker<'s> {
    /// Gives the body, and the first statement that keeps it from being split into halves.
    pub(super) fn program(&mut self, mut items: &[ast::Stmt<'s>]) -> (Stmt, Option<Span>) {
        let (mut body, mut stray, mut at_start) = (Vec::new(), None, true);
        let whole = items[0].span.to(items[items.len() - 1].span);
        self.scopes.open();
        while let [item, rest @ ..] = items {
            items = rest;
            let is_parallel = matches!(item.unlabelled().kind, ast::StmtKind::Parallel(_));
            match &item.unlabelled().kind {
                // Its plant is outside the model.
                _ if at_start
                    && rest.is_empty()
                    && item.label().is_some_and(|label| label.text == "controller")
                    && !is_parallel =>
                {
                    body.push(self.outermost_parallel(std::slice::from_ref(item), item.span, at_start));
                    break;
                }
                // Braces around all that is left change nothing about what is outermost.
                ast::StmtKind::Block(inner) if rest.is_empty() => {
                    self.scopes.open();
                    items = inner;
                    continue;
                }
                ast::StmtKind::Parallel(branches) => body.push(self.outermost_parallel(branches, item.span, at_start)),
                _ => _ = self.statement_into(item, Level::Outermost { at_start }, &mut body),
            }
            if !at_start || !(is_parallel || item.is_declaration()) {
                stray = stray.or(Some(item.span));
            }
            at_start &= item.is_declaration();
        }
        let is_split = stray.is_none() && body.len() == 1 && !self.branches.is_empty();
        let body = if is_split { body.remove(0) } else { Stmt { kind: StmtKind::Sequence(body), span: whole } };
        (body, stray.or((!is_split).then_some(whole)))
    }

    fn outermost_parallel(&mut self, branches: &[ast::Stmt<'s>], span: Span, at_start: bool) -> Stmt {
        let first = self.branches.len();
        // Each branch sees the others' names, so all are made and given values before any is checked.
        for (index, branch) in (first..).zip(branches) {
            self.branch = Some(index);
            for (declaration, _) in direct_declarations(branch) {
                let binding = self.make(declaration, true);
                self.made_early.insert(declaration.name.span, binding);
                self.scopes.share(declaration.name, index, binding);
            }
        }
        for constants in [true, false] {
            for (index, branch) in (first..).zip(branches) {
                self.branch = Some(index);
                self.scopes.open();
                for (declaration, leads) in direct_declarations(branch) {
                    let binding = self.made_early[&declaration.name.span];
                    match binding {
                        Binding::Const(id) if constants => self.evaluate_constant(id, declaration),
                        Binding::Var(id) if !constants => self.try_initial(id, declaration, at_start && leads),
                        _ => {}
                    }
                    self.scopes.bind(declaration.name, binding);
                }
                self.scopes.close();
            }
        }

        let mut checked = Vec::new();
        for (index, branch) in (first..).zip(branches) {
            (self.branch, self.usage) = (Some(index), Usage::default());
            checked.push(self.scoped(branch).0);
            let usage = mem::take(&mut self.usage);
            let unlabelled = if usage.has_flow { "plant" } else { "controller" };
            self.branches
                .push(Branch { half: branch.label().map_or(unlabelled, |label| label.text).to_owned(), usage });
        }
        self.branch = None;
        self.scopes.end_sharing();
        Stmt { kind: StmtKind::Parallel(checked), span }
    }

    /// Gives each traced name a name of its own: `x`, else `half.x`, else `half.x#2`.
    pub(super) fn name_traces(&mut self) {
        self.traced.sort_by_key(|id| self.vars[id.index()].span);
        let mut declared: HashMap<String, usize> = HashMap::new();
        for id in &self.traced {
            *declared.entry(self.vars[id.index()].name.clone()).or_default() += 1;
        }
        let mut taken: HashMap<String, usize> = HashMap::new();
        for id in &self.traced {
            let var = &mut self.vars[id.index()];
            let name = match var.branch {
                Some(branch) if declared[&var.name] > 1 => format!("{}.{}", self.branches[branch].half, var.name),
                _ => var.name.clone(),
            };
            let count = *taken.entry(name.clone()).and_modify(|count| *count += 1).or_insert(1);
            var.trace_name = Some(if count == 1 { name } else { format!("{name}#{count}") });
        }
    }
}
