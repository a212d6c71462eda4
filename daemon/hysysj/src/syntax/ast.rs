use crate::expr::{Arithmetic, Comparison};
use crate::{Direction, Span, Type, Value};

#[derive(Clone, Copy, Debug)]
pub struct Name<'s> {
    pub text: &'s str,
    pub span: Span,
}

#[derive(Debug)]
pub struct Stmt<'s> {
    pub kind: StmtKind<'s>,
    pub span: Span,
}

#[derive(Debug)]
pub enum StmtKind<'s> {
    Nothing,
    Pause,
    Halt,
    Block(Vec<Stmt<'s>>),
    Parallel(Vec<Stmt<'s>>),
    Labelled(Name<'s>, Box<Stmt<'s>>),
    Emit(Name<'s>, Option<Box<Expr<'s>>>),
    /// `?S = e`
    SetValue(Name<'s>, Box<Expr<'s>>),
    /// `a = e`
    Assign(Name<'s>, Box<Expr<'s>>),
    If {
        condition: Box<Expr<'s>>,
        then: Option<Box<Stmt<'s>>>,
        otherwise: Option<Box<Stmt<'s>>>,
    },
    Abort(Guard<'s>, Box<Stmt<'s>>),
    Suspend(Guard<'s>, Box<Stmt<'s>>),
    Await(Guard<'s>),
    Loop(Box<Stmt<'s>>),
    Flow {
        rates: Vec<(Name<'s>, Expr<'s>)>,
        invariant: Box<Expr<'s>>,
    },
    Assert(Box<Expr<'s>>, Option<String>),
    Declare(Vec<Declaration<'s>>),
}

#[derive(Debug)]
pub struct Guard<'s> {
    pub immediate: bool,
    pub condition: Box<Expr<'s>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    Signal(Direction, Option<Type>),
    Cont(Type),
    Const,
}

#[derive(Debug)]
pub struct Declaration<'s> {
    pub class: Class,
    pub name: Name<'s>,
    pub operator: Option<(Arithmetic, Span)>,
    pub initial: Option<Expr<'s>>,
}

#[derive(Debug)]
pub struct Expr<'s> {
    pub kind: ExprKind<'s>,
    pub span: Span,
    /// The longest path to a leaf, which bounds every later recursion.
    pub height: u32,
}

#[derive(Debug)]
pub enum ExprKind<'s> {
    Literal(Value),
    Name(Name<'s>),
    /// `?S`
    ValueOf(Name<'s>),
    Not(Box<Expr<'s>>),
    Negate(Box<Expr<'s>>),
    Binary(Operator, Box<Expr<'s>>, Box<Expr<'s>>),
    Call(Name<'s>, Vec<Expr<'s>>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Arithmetic(Arithmetic),
    Compare(Comparison),
    And,
    Or,
}

impl<'s> Stmt<'s> {
    pub fn is_declaration(&self) -> bool {
        matches!(self.unlabelled().kind, StmtKind::Declare(_))
    }

    pub fn label(&self) -> Option<Name<'s>> {
        if let StmtKind::Labelled(label, _) = self.kind { Some(label) } else { None }
    }

    pub fn unlabelled(&self) -> &Stmt<'s> {
        let mut stmt = self;
        while let StmtKind::Labelled(_, inner) = &stmt.kind {
            stmt = inner;
        }
        stmt
    }

    /// A block's statements, or this one alone.
    pub fn items(&self) -> &[Stmt<'s>] {
        match &self.unlabelled().kind {
            StmtKind::Block(items) => items,
            _ => std::slice::from_ref(self),
        }
    }
}
