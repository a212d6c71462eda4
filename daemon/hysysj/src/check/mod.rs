//! From a syntax tree to a [`Model`]: names, types and constants.

mod declaration;
mod expression;
mod flow;
mod outermost;
mod scope;
mod statement;

use std::collections::HashMap;

use self::scope::{Binding, Scopes};
use crate::expr::Exprs;
use crate::model::{Branch, ConstId, Flow, Usage};
use crate::syntax::ast::Name;
use crate::{
    Diagnostic, Formula, Model, Parameters, Site, SiteId, SiteKind, Source, Span, Type, Value, Var, VarId, did_you_mean,
};

/// More than this many messages help nobody, and each one costs a search for a suggestion.
pub const MAX_DIAGNOSTICS: usize = 40;
const MAX_SOURCE_BYTES: usize = 16 << 20;
const MAX_NAMES: usize = 200_000;

const WCRT: ConstId = ConstId(0);

#[derive(Clone, Copy)]
enum ConstState {
    /// Declared in an outermost branch that has not been looked at yet.
    Pending,
    /// Its error has been reported.
    Broken,
    Known(Value),
}

struct Checker<'s> {
    parameters: &'s Parameters,
    diagnostics: Vec<Diagnostic>,
    scopes: Scopes<'s>,
    vars: Vec<Var>,
    traced: Vec<VarId>,
    constants: Vec<(&'s str, ConstState)>,
    exprs: Exprs,
    flows: Vec<Flow>,
    sites: Vec<Site>,
    branches: Vec<Branch>,
    /// The outermost branch being checked, and what it has touched so far.
    branch: Option<usize>,
    usage: Usage,
    /// Names of outermost branches, made before any branch was checked, by their place.
    made_early: HashMap<Span, Binding>,
    /// While true, no statement can have run, so every name still holds its initial value.
    reads_initial_values: bool,
    /// While true, what is checked will be checked again if it has an error.
    is_trying: bool,
    /// In an invariant: the variables that the flow drives, and whether each has been read.
    looking_ahead: HashMap<VarId, bool>,
    /// False in a formula, which can only use the names that a model has.
    can_declare: bool,
}

pub fn check(source: &Source, parameters: &Parameters) -> Result<Model, Vec<Diagnostic>> {
    if source.text().len() > MAX_SOURCE_BYTES {
        let message = format!("{} is larger than {} MiB", source.name(), MAX_SOURCE_BYTES >> 20);
        return Err(vec![Diagnostic::error(None, message, "check that this is a HySysJ model")]);
    }
    let mut diagnostics = Vec::new();
    let items = crate::syntax::parse(source.text(), &mut diagnostics);
    // Statements that did not parse may have declared names, so checking on would mislead.
    let diagnostics = only_warnings(diagnostics)?;
    if items.is_empty() {
        let message = format!("{} holds no statements", source.name());
        return Err(vec![Diagnostic::error(None, message, "a model needs at least one, such as `pause`")]);
    }

    let mut checker = Checker::new(parameters, diagnostics);
    let (body, stray_statement) = checker.program(&items);
    checker.name_traces();
    checker.check_overrides();
    if let Some(var) = checker.vars.get(MAX_NAMES) {
        checker.error(
            var.span,
            format!("the model declares more than {MAX_NAMES} names"),
            "split it into several models",
        );
    }

    let Checker { diagnostics, vars, traced, constants, exprs, flows, sites, branches, .. } = checker;
    let warnings = only_warnings(diagnostics)?;
    let known = |(name, state): (&str, ConstState)| match state {
        ConstState::Known(value) => (name.to_owned(), value),
        _ => unreachable!("a constant with no value has reported an error"),
    };
    Ok(Model {
        source: source.clone(),
        parameters: parameters.clone(),
        constants: constants.into_iter().map(known).collect(),
        vars,
        traced,
        exprs,
        flows,
        sites,
        body,
        branches,
        stray_statement,
        warnings,
    })
}

pub fn check_formula(model: &Model, text: &str, ty: Type) -> Result<Formula, Vec<Diagnostic>> {
    let mut diagnostics = Vec::new();
    let Some(expr) = crate::syntax::parse_formula(text, &mut diagnostics).filter(|_| diagnostics.is_empty()) else {
        return Err(diagnostics);
    };
    let mut checker = Checker {
        vars: model.vars.clone(),
        constants: model.constants.iter().map(|(name, value)| (name.as_str(), ConstState::Known(*value))).collect(),
        can_declare: false,
        ..Checker::new(&model.parameters, diagnostics)
    };
    let constants = (0..).zip(&model.constants).map(|(id, (name, _))| (name.as_str(), Binding::Const(ConstId(id))));
    let vars = model.traced.iter().map(|&id| (model.var(id).display_name(), Binding::Var(id)));
    for (text, binding) in constants.chain(vars) {
        checker.scopes.bind(Name { text, span: Span::default() }, binding);
    }
    let root = checker.expression_of(&expr, ty);
    let has_twin = |(name, value): &&(String, Value)| model.constants.iter().any(|it| it.0 == *name && it.1 != *value);
    if let Some((name, _)) = checker.usage.constants.iter().map(|id| &model.constants[id.0 as usize]).find(has_twin) {
        let message = format!("the model has several constants named `{name}`, with different values");
        return Err(vec![Diagnostic::error(expr.span, message, "rename one of them, or write the value here")]);
    }
    root.map(|root| Formula { exprs: checker.exprs, root, ty }).ok_or(checker.diagnostics)
}

fn only_warnings(mut diagnostics: Vec<Diagnostic>) -> Result<Vec<Diagnostic>, Vec<Diagnostic>> {
    diagnostics.sort_by_key(|diagnostic| diagnostic.span.map(|span| span.start));
    diagnostics.dedup();
    if diagnostics.iter().any(Diagnostic::is_error) { Err(diagnostics) } else { Ok(diagnostics) }
}

impl<'s> Checker<'s> {
    fn new(parameters: &'s Parameters, diagnostics: Vec<Diagnostic>) -> Self {
        Self {
            parameters,
            diagnostics,
            scopes: Scopes::with_builtin("WCRT", Binding::Const(WCRT)),
            vars: Vec::new(),
            traced: Vec::new(),
            constants: vec![("WCRT", ConstState::Known(Value::Ratio(parameters.wcrt)))],
            exprs: Exprs::default(),
            flows: Vec::new(),
            sites: Vec::new(),
            branches: Vec::new(),
            branch: None,
            usage: Usage::default(),
            made_early: HashMap::new(),
            reads_initial_values: false,
            is_trying: false,
            looking_ahead: HashMap::new(),
            can_declare: true,
        }
    }

    fn has_room_for(&self, is_error: bool) -> bool {
        // Warnings never fill the list, so that it always shows an error if there is one.
        self.diagnostics.len() < if is_error { MAX_DIAGNOSTICS } else { MAX_DIAGNOSTICS / 2 }
    }

    fn report(&mut self, diagnostic: Diagnostic) {
        if self.has_room_for(diagnostic.is_error()) {
            self.diagnostics.push(diagnostic);
        }
    }

    fn error(&mut self, span: Span, message: impl Into<String>, help: impl Into<String>) {
        self.report(Diagnostic::error(span, message, help));
    }

    /// Reports an error, for a caller that has no result to give.
    fn fail<T>(&mut self, span: Span, message: impl Into<String>, help: impl Into<String>) -> Option<T> {
        self.error(span, message, help);
        None
    }

    fn site(&mut self, kind: SiteKind, span: Span) -> SiteId {
        self.sites.push(Site { kind, span });
        SiteId(self.sites.len() as u32 - 1)
    }

    fn check_overrides(&mut self) {
        let declared: Vec<&str> = self.constants[1..].iter().map(|(name, _)| *name).collect();
        for (name, _) in &self.parameters.overrides {
            if !self.has_room_for(true) || declared.contains(&name.as_str()) {
                continue;
            }
            let help = if name == "WCRT" {
                "it follows from `--wcrt`".into()
            } else if declared.is_empty() {
                "only names declared with `const` can be set, and the model has none".into()
            } else {
                did_you_mean(name, declared.iter().copied())
                    .unwrap_or_else(|| format!("its constants are {}", declared.join(", ")))
            };
            self.report(Diagnostic::error(
                None,
                format!("cannot set `{name}`: the model declares no such constant"),
                help,
            ));
        }
    }
}
