//! A checked program: names resolved, types known, constants folded.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use crate::expr::{Arithmetic, ExprId, Exprs};
use crate::{Diagnostic, Ratio, Source, Span, Type, Value, Word};

/// What a model needs from outside its source.
#[derive(Clone, Debug)]
pub struct Parameters {
    /// A tick's length in the model's unit of time. Above zero.
    pub wcrt: Ratio,
    /// New values for `const` names. A later one wins.
    pub overrides: Vec<(String, Value)>,
}

impl Default for Parameters {
    fn default() -> Self {
        Self { wcrt: Ratio::ONE, overrides: Vec::new() }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct VarId(pub(crate) u32);

impl VarId {
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    Inner,
    Input,
    Output,
}

/// A signal or a continuous variable.
#[derive(Clone, Debug)]
pub struct Var {
    /// As declared.
    pub name: String,
    /// Its name in traces, which is unique. `None` for a name that is not traced.
    pub trace_name: Option<String>,
    /// False for a continuous variable, which has no status.
    pub is_signal: bool,
    /// `None` for a pure signal.
    pub ty: Option<Type>,
    pub direction: Direction,
    pub span: Span,
    pub(crate) operator: Option<Arithmetic>,
    /// Its value before tick 1, if that is known without running.
    pub(crate) initial: Option<Word>,
    /// What went directly into `initial`: constants, and other names' initial values.
    pub(crate) initial_constants: BTreeSet<ConstId>,
    pub(crate) initial_names: BTreeSet<VarId>,
    /// The outermost branch that declares it.
    pub(crate) branch: Option<usize>,
    /// Where an input from outside counts as written.
    pub(crate) input_site: Option<SiteId>,
}

impl Var {
    pub fn display_name(&self) -> &str {
        self.trace_name.as_deref().unwrap_or(&self.name)
    }

    /// Whether emitting it fails the run.
    pub fn is_error(&self) -> bool {
        self.is_signal && self.name == "ERROR"
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct ConstId(pub(crate) u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct SiteId(pub(crate) u32);

impl SiteId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A place that a run can point to.
#[derive(Clone, Debug)]
pub struct Site {
    pub kind: SiteKind,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum SiteKind {
    /// Any other write or emission.
    Write,
    /// Emits a signal named `ERROR`.
    Error(VarId),
    Assert(Option<String>),
    /// Raised when a flow's first step already breaks its invariant.
    Flow,
}

impl Site {
    /// Whether raising it fails the run.
    pub fn is_failure(&self) -> bool {
        matches!(self.kind, SiteKind::Error(_) | SiteKind::Assert(_))
    }
}

#[derive(Debug)]
pub(crate) struct Stmt {
    pub kind: StmtKind,
    pub span: Span,
}

#[derive(Debug)]
pub(crate) enum StmtKind {
    Pause,
    Sequence(Vec<Stmt>),
    Parallel(Vec<Stmt>),
    Emit(VarId, SiteId),
    Write(VarId, ExprId, SiteId),
    Declare(VarId, Option<ExprId>),
    Assert(ExprId, SiteId),
    If(ExprId, Box<Stmt>, Box<Stmt>),
    Abort(Guard, Box<Stmt>),
    Suspend(Guard, Box<Stmt>),
    /// With no guard, this is `halt`.
    Await(Option<Guard>),
    Loop(Box<Stmt>),
    Flow(FlowId),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Guard {
    pub immediate: bool,
    pub condition: ExprId,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct FlowId(pub(crate) u32);

#[derive(Debug)]
pub(crate) struct Flow {
    pub drives: Box<[Drive]>,
    /// Reads driven variables through `Expr::Ahead`. `None` if it is always true.
    pub invariant: Option<ExprId>,
    pub site: SiteId,
}

/// All of one flow's rates for one variable.
#[derive(Debug)]
pub(crate) struct Drive {
    pub var: VarId,
    pub ty: Type,
    /// Each rate times the WCRT, and where it is written.
    pub steps: Vec<(ExprId, SiteId)>,
    /// Whether the invariant reads the variable, so that it needs a look-ahead.
    pub watched: bool,
}

/// What one branch of the outermost `||` touches, with the first place for each name.
#[derive(Debug, Default)]
pub(crate) struct Usage {
    pub reads: BTreeSet<VarId>,
    pub writes: BTreeMap<VarId, Span>,
    pub constants: BTreeSet<ConstId>,
    pub has_flow: bool,
}

#[derive(Debug)]
pub(crate) struct Branch {
    pub half: String,
    pub usage: Usage,
}

#[derive(Debug)]
pub struct Model {
    pub(crate) source: Source,
    pub(crate) parameters: Parameters,
    pub(crate) vars: Vec<Var>,
    pub(crate) traced: Vec<VarId>,
    pub(crate) constants: Vec<(String, Value)>,
    pub(crate) exprs: Exprs,
    pub(crate) flows: Vec<Flow>,
    pub(crate) sites: Vec<Site>,
    /// With `branches`, a `Parallel` of just those if `stray_statement` is `None`.
    pub(crate) body: Stmt,
    pub(crate) branches: Vec<Branch>,
    /// The first top-level statement that is neither a leading declaration nor the one `||`.
    pub(crate) stray_statement: Option<Span>,
    pub(crate) warnings: Vec<Diagnostic>,
}

impl Model {
    /// Checks a program. The error holds every diagnostic in source order, warnings too.
    pub fn compile(source: &Source, parameters: &Parameters) -> Result<Arc<Self>, Vec<Diagnostic>> {
        crate::check::check(source, parameters).map(Arc::new)
    }

    pub fn source(&self) -> &Source {
        &self.source
    }

    pub fn parameters(&self) -> &Parameters {
        &self.parameters
    }

    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    pub fn var(&self, id: VarId) -> &Var {
        &self.vars[id.index()]
    }

    /// Every name, traced or not.
    pub fn vars(&self) -> impl Iterator<Item = VarId> + Clone + use<> {
        (0..self.vars.len() as u32).map(VarId)
    }

    pub fn site(&self, id: SiteId) -> &Site {
        &self.sites[id.index()]
    }

    pub fn site_count(&self) -> usize {
        self.sites.len()
    }

    /// The names that traces show, in source order.
    pub fn traced(&self) -> &[VarId] {
        &self.traced
    }

    /// Every constant with its value, `WCRT` first.
    pub fn constants(&self) -> &[(String, Value)] {
        &self.constants
    }

    pub fn find(&self, trace_name: &str) -> Option<VarId> {
        self.traced.iter().copied().find(|&id| self.var(id).display_name() == trace_name)
    }

    /// Says what it means that `site` was raised in `tick`.
    pub fn explain_raised(&self, id: SiteId, tick: u64) -> Diagnostic {
        let Site { kind, span } = self.site(id);
        let help = "the trace up to that tick shows how it came about";
        match kind {
            SiteKind::Assert(Some(message)) => {
                Diagnostic::error(*span, format!("an assert failed in tick {tick}: {message}"), help)
            }
            SiteKind::Assert(None) => Diagnostic::error(*span, format!("an assert failed in tick {tick}"), help),
            SiteKind::Flow => Diagnostic::warning(
                *span,
                format!("this flow's first step broke its invariant in tick {tick}"),
                "a flow always takes one step; guard it with `if`, or use a shorter WCRT",
            ),
            _ => Diagnostic::error(*span, format!("ERROR was emitted in tick {tick}"), help),
        }
    }
}
