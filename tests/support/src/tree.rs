//! A program as a tree, and as source text.

use std::fmt::{self, Display};
use std::rc::Rc;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Type {
    Pure,
    Boolean,
    Int,
    Ratio,
    Real,
}

#[derive(Clone, Debug)]
pub struct Declaration {
    pub name: String,
    pub ty: Type,
    pub is_cont: bool,
    pub is_input: bool,
    /// `+` or `*`.
    pub operator: Option<&'static str>,
    pub initial: Option<Expr>,
}

#[derive(Clone, Debug)]
pub enum Expr {
    Boolean(bool),
    Number(i64, i64),
    Wcrt,
    Status(String),
    SignalValue(String),
    Cont(String),
    /// An operator or a function, as it is spelled.
    Unary(&'static str, Box<Expr>),
    Binary(&'static str, Box<Expr>, Box<Expr>),
}

pub type Tree = Rc<Stmt>;

#[derive(Debug)]
pub enum Stmt {
    Nothing,
    Pause,
    Halt,
    Emit(String, Option<Expr>),
    Set { name: String, is_cont: bool, value: Expr },
    Assert(Expr),
    Sequence(Tree, Tree),
    Parallel(Vec<Tree>),
    Local(Declaration, Tree),
    If(Expr, Tree, Tree),
    Abort { immediate: bool, condition: Expr, body: Tree },
    Suspend { immediate: bool, condition: Expr, body: Tree },
    Await { immediate: bool, condition: Expr },
    Loop(Tree),
    Flow(Vec<(String, Expr)>, Expr),
}

/// Declarations, then a `controller` and a `plant` in parallel.
#[derive(Debug)]
pub struct Program {
    /// A numerator and a denominator.
    pub wcrt: (i64, i64),
    pub(crate) declarations: Vec<Declaration>,
    pub(crate) halves: [Tree; 2],
}

impl Display for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for declaration in &self.declarations {
            writeln!(f, "{declaration};")?;
        }
        // The inner braces keep local names from being shared between the halves.
        writeln!(f, "controller: {{{{\n{}\n}}}} || plant: {{{{\n{}\n}}}}", self.halves[0], self.halves[1])
    }
}

impl Display for Declaration {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let class = match (self.is_cont, self.ty) {
            (true, Type::Real) => "real cont",
            (true, _) => "cont",
            (_, Type::Pure) => "signal",
            (_, Type::Boolean) => "boolean signal",
            (_, Type::Int) => "int signal",
            (_, Type::Ratio) => "ratio signal",
            (_, Type::Real) => "real signal",
        };
        write!(f, "{}{class} {}", if self.is_input { "input " } else { "" }, self.name)?;
        self.operator.iter().try_for_each(|operator| write!(f, " op{operator}"))?;
        self.initial.iter().try_for_each(|initial| write!(f, " = {initial}"))
    }
}

impl Display for Expr {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Boolean(on) => write!(f, "{on}"),
            Self::Number(number, 1) => write!(f, "{number}"),
            Self::Number(over, under) => write!(f, "({over}/{under})"),
            Self::Wcrt => write!(f, "WCRT"),
            Self::Status(name) | Self::Cont(name) => write!(f, "{name}"),
            Self::SignalValue(name) => write!(f, "?{name}"),
            Self::Unary(operator, a) => write!(f, "{operator}({a})"),
            Self::Binary(function @ ("min" | "max"), a, b) => write!(f, "{function}({a}, {b})"),
            Self::Binary(operator, a, b) => write!(f, "({a} {operator} {b})"),
        }
    }
}

impl Display for Stmt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let when = |immediate: &bool| if *immediate { "immediate " } else { "" };
        match self {
            Self::Nothing => write!(f, "nothing"),
            Self::Pause => write!(f, "pause"),
            Self::Halt => write!(f, "halt"),
            Self::Emit(name, None) => write!(f, "emit {name}"),
            Self::Emit(name, Some(value)) => write!(f, "emit {name}({value})"),
            Self::Set { name, is_cont, value } => write!(f, "{}{name} = {value}", if *is_cont { "" } else { "?" }),
            Self::Assert(condition) => write!(f, "assert({condition})"),
            Self::Sequence(first, second) => write!(f, "{first};\n{second}"),
            Self::Parallel(branches) => {
                write!(f, "{}", branches.iter().map(|branch| format!("{{{branch}}}")).collect::<Vec<_>>().join(" || "))
            }
            Self::Local(declaration, body) => write!(f, "{{{declaration};\n{body}}}"),
            Self::If(condition, then, otherwise) => write!(f, "if ({condition}) {{{then}}} else {{{otherwise}}}"),
            Self::Abort { immediate, condition, body } => {
                write!(f, "abort ({}{condition}) {{{body}}}", when(immediate))
            }
            Self::Suspend { immediate, condition, body } => {
                write!(f, "suspend ({}{condition}) {{{body}}}", when(immediate))
            }
            Self::Await { immediate, condition } => write!(f, "await ({}{condition})", when(immediate)),
            Self::Loop(body) => write!(f, "loop {{{body}}}"),
            Self::Flow(rates, invariant) => {
                let rates: Vec<_> = rates.iter().map(|(name, rate)| format!("{name}' = {rate}")).collect();
                write!(f, "do {{{}}} until ({invariant})", rates.join(" || "))
            }
        }
    }
}
