//! The rules read as plainly as possible: walk the tree, and keep what is left of it for the next tick.

use std::cmp::Ordering;
use std::collections::HashMap;
use std::fmt;

use num_rational::BigRational;
use num_traits::{FromPrimitive, Signed, ToPrimitive, Zero};

use crate::tree::{Declaration, Expr, Program, Stmt, Tree, Type};

#[derive(Clone, Debug, PartialEq)]
enum Value {
    Boolean(bool),
    Exact(BigRational),
    Real(f64),
}

/// Overflow, division by zero or a conflict.
#[derive(Debug)]
pub struct Stopped;

type Outcome<T> = Result<T, Stopped>;

/// One incarnation of a declared name.
struct Cell {
    declaration: Declaration,
    present: bool,
    value: Value,
    emitted: bool,
    written: Option<Value>,
}

type Scope = HashMap<String, usize>;

/// What is left of a statement that has paused.
enum Left {
    Nothing,
    Start(Tree, Scope),
    /// A flow that has taken its first step, and has more to take.
    Flow(Tree, Scope),
    Then(Box<Left>, Tree, Scope),
    Parallel(Vec<Left>),
    Abort(Expr, Scope, Box<Left>),
    Suspend(Expr, Scope, Box<Left>),
}

/// The state at a tick's end.
#[derive(Debug, Default, PartialEq)]
pub struct Row {
    /// Each top-level name, whether it is present, and its value as text (empty if pure).
    pub names: Vec<(String, bool, String)>,
    pub assert_failed: bool,
    pub invariant_broke: bool,
    pub ended: bool,
}

pub struct Interpreter {
    wcrt: Value,
    cells: Vec<Cell>,
    top: Scope,
    left: Option<Left>,
    row: Row,
}

impl Interpreter {
    pub fn new(program: &Program) -> Self {
        let wcrt = Value::fraction(program.wcrt.0, program.wcrt.1);
        let mut this = Self { wcrt, cells: Vec::new(), top: Scope::new(), left: None, row: Row::default() };
        for declaration in &program.declarations {
            this.top = this.declare(declaration, &this.top.clone()).expect("an initial value is a leaf");
        }
        this.left = Some(Left::Parallel(
            program.halves.iter().map(|half| Left::Start(half.clone(), this.top.clone())).collect(),
        ));
        this
    }

    /// `None` if an error stops the run in this tick.
    pub fn step(&mut self, inputs: &[(&str, Option<i64>)]) -> Option<Row> {
        let left = self.left.take().expect("the program has not ended");
        self.left = self.resume(left).ok()?;
        for (name, value) in inputs {
            let cell = &mut self.cells[self.top[*name]];
            (cell.emitted, cell.written) = (true, value.map(|value| Value::fraction(value, 1)));
        }
        for cell in &mut self.cells {
            cell.present = std::mem::take(&mut cell.emitted);
            cell.value = cell.written.take().unwrap_or(cell.value.clone());
        }
        let text = |cell: &Cell| if cell.declaration.ty == Type::Pure { String::new() } else { cell.value.to_string() };
        let names =
            self.cells[..self.top.len()].iter().map(|cell| (cell.declaration.name.clone(), cell.present, text(cell)));
        Some(Row { names: names.collect(), ended: self.left.is_none(), ..std::mem::take(&mut self.row) })
    }

    fn declare(&mut self, declaration: &Declaration, scope: &Scope) -> Outcome<Scope> {
        let value = match &declaration.initial {
            Some(initial) => self.evaluate(initial, scope, &[])?,
            None if declaration.ty == Type::Boolean => Value::Boolean(false),
            None => Value::fraction(0, 1),
        };
        let value = value.as_type(declaration.ty);
        self.cells.push(Cell {
            declaration: declaration.clone(),
            present: false,
            value,
            emitted: false,
            written: None,
        });
        Ok(scope.clone().into_iter().chain([(declaration.name.clone(), self.cells.len() - 1)]).collect())
    }

    fn start(&mut self, tree: &Tree, scope: &Scope) -> Outcome<Option<Left>> {
        match &**tree {
            Stmt::Nothing => {}
            Stmt::Pause => return Ok(Some(Left::Nothing)),
            Stmt::Halt => return Ok(Some(Left::Start(tree.clone(), scope.clone()))),
            Stmt::Emit(name, value) => {
                if let Some(value) = value {
                    self.write(scope[name], self.evaluate(value, scope, &[])?)?;
                }
                self.cells[scope[name]].emitted = true;
            }
            Stmt::Set { name, value, .. } => self.write(scope[name], self.evaluate(value, scope, &[])?)?,
            Stmt::Assert(condition) => self.row.assert_failed |= !self.holds(condition, scope)?,
            Stmt::Sequence(first, second) => {
                return self.resume(Left::Then(
                    Box::new(Left::Start(first.clone(), scope.clone())),
                    second.clone(),
                    scope.clone(),
                ));
            }
            Stmt::Loop(body) => {
                let left = self.start(body, scope)?.expect("a loop's body pauses");
                return Ok(Some(Left::Then(Box::new(left), tree.clone(), scope.clone())));
            }
            Stmt::Parallel(branches) => {
                return self.resume(Left::Parallel(
                    branches.iter().map(|branch| Left::Start(branch.clone(), scope.clone())).collect(),
                ));
            }
            Stmt::Local(declaration, body) => {
                let inner = self.declare(declaration, scope)?;
                return self.start(body, &inner);
            }
            Stmt::If(condition, then, otherwise) => {
                return self.start(if self.holds(condition, scope)? { then } else { otherwise }, scope);
            }
            Stmt::Await { immediate, condition } => {
                let abort = Stmt::Abort {
                    immediate: *immediate,
                    condition: condition.clone(),
                    body: Tree::new(Stmt::Loop(Tree::new(Stmt::Pause))),
                };
                return self.start(&Tree::new(abort), scope);
            }
            Stmt::Abort { immediate, condition, body } | Stmt::Suspend { immediate, condition, body } => {
                let wrap = if matches!(**tree, Stmt::Abort { .. }) { Left::Abort } else { Left::Suspend };
                let wrap = |left| wrap(condition.clone(), scope.clone(), Box::new(left));
                return if *immediate {
                    self.resume(wrap(Left::Start(body.clone(), scope.clone())))
                } else {
                    Ok(self.start(body, scope)?.map(wrap))
                };
            }
            Stmt::Flow(..) => return self.flow(tree, scope, true).map(Some),
        }
        Ok(None)
    }

    fn resume(&mut self, left: Left) -> Outcome<Option<Left>> {
        Ok(match left {
            Left::Nothing => None,
            Left::Start(tree, scope) => self.start(&tree, &scope)?,
            Left::Flow(tree, scope) => Some(self.flow(&tree, &scope, false)?),
            Left::Then(first, second, scope) => match self.resume(*first)? {
                Some(first) => Some(Left::Then(Box::new(first), second, scope)),
                None => self.start(&second, &scope)?,
            },
            Left::Parallel(branches) => {
                let left: Vec<Left> = branches
                    .into_iter()
                    .filter_map(|branch| self.resume(branch).transpose())
                    .collect::<Outcome<_>>()?;
                (!left.is_empty()).then_some(Left::Parallel(left))
            }
            Left::Abort(condition, scope, _) if self.holds(&condition, &scope)? => None,
            Left::Abort(condition, scope, body) => {
                self.resume(*body)?.map(|body| Left::Abort(condition, scope, Box::new(body)))
            }
            Left::Suspend(condition, scope, body) => {
                let body = if self.holds(&condition, &scope)? { Some(*body) } else { self.resume(*body)? };
                body.map(|body| Left::Suspend(condition, scope, Box::new(body)))
            }
        })
    }

    fn flow(&mut self, tree: &Tree, scope: &Scope, is_first: bool) -> Outcome<Left> {
        let Stmt::Flow(rates, invariant) = &**tree else { unreachable!() };
        let mut steps = Vec::new();
        for (name, rate) in rates {
            let cell = scope[name];
            let rate = self.evaluate(rate, scope, &[])?.as_type(self.cells[cell].declaration.ty);
            let step = Value::binary("*", &rate, &self.wcrt)?;
            self.write(cell, Value::binary("+", &self.cells[cell].value, &step)?)?;
            if mentions(invariant, name) {
                steps.push((cell, step));
            }
        }
        let one = self.one_step_on(&[], &steps)?;
        self.row.invariant_broke |= is_first && self.evaluate(invariant, scope, &one)? == Value::Boolean(false);
        let goes_on = self.evaluate(invariant, scope, &self.one_step_on(&one, &steps)?)? == Value::Boolean(true);
        Ok(if goes_on { Left::Flow(tree.clone(), scope.clone()) } else { Left::Nothing })
    }

    fn one_step_on(&self, from: &[(usize, Value)], steps: &[(usize, Value)]) -> Outcome<Vec<(usize, Value)>> {
        let mut to: HashMap<usize, Value> = HashMap::new();
        for (cell, step) in steps {
            let value = Value::binary("+", &self.read(*cell, from), step)?;
            to.insert(*cell, self.combine(*cell, to.get(cell), value)?);
        }
        Ok(to.into_iter().collect())
    }

    fn combine(&self, cell: usize, earlier: Option<&Value>, value: Value) -> Outcome<Value> {
        match (earlier, self.cells[cell].declaration.operator) {
            (None, _) => Ok(value),
            (Some(earlier), Some(operator)) => Value::binary(operator, earlier, &value),
            (Some(earlier), None) => {
                if *earlier == value {
                    Ok(value)
                } else {
                    Err(Stopped)
                }
            }
        }
    }

    fn write(&mut self, cell: usize, value: Value) -> Outcome<()> {
        let value = value.as_type(self.cells[cell].declaration.ty);
        self.cells[cell].written = Some(self.combine(cell, self.cells[cell].written.as_ref(), value)?);
        Ok(())
    }

    fn read(&self, cell: usize, ahead: &[(usize, Value)]) -> Value {
        ahead.iter().find(|(other, _)| *other == cell).map_or(&self.cells[cell].value, |(_, value)| value).clone()
    }

    fn holds(&self, condition: &Expr, scope: &Scope) -> Outcome<bool> {
        Ok(self.evaluate(condition, scope, &[])? == Value::Boolean(true))
    }

    fn evaluate(&self, expr: &Expr, scope: &Scope, ahead: &[(usize, Value)]) -> Outcome<Value> {
        Ok(match expr {
            Expr::Boolean(on) => Value::Boolean(*on),
            Expr::Number(over, under) => Value::fraction(*over, *under),
            Expr::Wcrt => self.wcrt.clone(),
            Expr::Status(name) => Value::Boolean(self.cells[scope[name]].present),
            Expr::SignalValue(name) | Expr::Cont(name) => self.read(scope[name], ahead),
            Expr::Unary(operator, a) => self.evaluate(a, scope, ahead)?.unary(operator)?,
            Expr::Binary(operator, a, b) => match (*operator, self.evaluate(a, scope, ahead)?) {
                ("&&", a @ Value::Boolean(false)) | ("||", a @ Value::Boolean(true)) => a,
                ("&&" | "||", _) => self.evaluate(b, scope, ahead)?,
                (_, a) => Value::binary(operator, &a, &self.evaluate(b, scope, ahead)?)?,
            },
        })
    }
}

fn mentions(expr: &Expr, name: &str) -> bool {
    match expr {
        Expr::Cont(other) => other == name,
        Expr::Unary(_, a) => mentions(a, name),
        Expr::Binary(_, a, b) => mentions(a, name) || mentions(b, name),
        _ => false,
    }
}

impl Value {
    fn fraction(over: i64, under: i64) -> Self {
        Self::Exact(BigRational::new(over.into(), under.into()))
    }

    fn exact(ratio: BigRational) -> Outcome<Self> {
        ratio.numer().to_i64().and(ratio.denom().to_i64()).map(|_| Self::Exact(ratio)).ok_or(Stopped)
    }

    fn real(real: f64) -> Outcome<Self> {
        if real.is_finite() { Ok(Self::Real(real + 0.0)) } else { Err(Stopped) }
    }

    fn to_real(&self) -> f64 {
        match self {
            Self::Exact(ratio) => ratio.numer().to_i64().unwrap() as f64 / ratio.denom().to_i64().unwrap() as f64,
            Self::Real(real) => *real,
            Self::Boolean(_) => unreachable!("the program is well typed"),
        }
    }

    fn as_type(&self, ty: Type) -> Self {
        if ty == Type::Real { Self::Real(self.to_real()) } else { self.clone() }
    }

    fn unary(self, operator: &str) -> Outcome<Self> {
        match (operator, self) {
            (_, Self::Boolean(on)) => Ok(Self::Boolean(!on)),
            ("-", Self::Exact(a)) => Self::exact(-a),
            ("abs", Self::Exact(a)) => Self::exact(a.abs()),
            ("floor", Self::Exact(a)) => Self::exact(a.floor()),
            (_, Self::Exact(a)) => Self::exact(a.round()),
            ("-", Self::Real(a)) => Self::real(-a),
            ("abs", Self::Real(a)) => Self::real(a.abs()),
            (_, Self::Real(a)) => Self::Exact(BigRational::from_f64(a).unwrap()).unary(operator),
        }
    }

    fn binary(operator: &str, a: &Self, b: &Self) -> Outcome<Self> {
        let (order, a, b) = match (a, b) {
            (Self::Boolean(x), Self::Boolean(y)) => (x.cmp(y), a.clone(), b.clone()),
            (Self::Exact(x), Self::Exact(y)) => (x.cmp(y), a.clone(), b.clone()),
            _ => (a.to_real().partial_cmp(&b.to_real()).unwrap(), a.as_type(Type::Real), b.as_type(Type::Real)),
        };
        match (operator, a, b) {
            ("<", ..) => Ok(Self::Boolean(order.is_lt())),
            ("<=", ..) => Ok(Self::Boolean(order.is_le())),
            (">", ..) => Ok(Self::Boolean(order.is_gt())),
            (">=", ..) => Ok(Self::Boolean(order.is_ge())),
            ("==", ..) => Ok(Self::Boolean(order.is_eq())),
            ("!=", ..) => Ok(Self::Boolean(order.is_ne())),
            ("min", a, b) | ("*", a @ Self::Boolean(_), b) => Ok(if order == Ordering::Less { a } else { b }),
            ("max", a, b) | ("+", a @ Self::Boolean(_), b) => Ok(if order == Ordering::Less { b } else { a }),
            ("+", Self::Exact(a), Self::Exact(b)) => Self::exact(a + b),
            ("-", Self::Exact(a), Self::Exact(b)) => Self::exact(a - b),
            ("*", Self::Exact(a), Self::Exact(b)) => Self::exact(a * b),
            (_, Self::Exact(a), Self::Exact(b)) => {
                if b.is_zero() {
                    Err(Stopped)
                } else {
                    Self::exact(a / b)
                }
            }
            ("+", a, b) => Self::real(a.to_real() + b.to_real()),
            ("-", a, b) => Self::real(a.to_real() - b.to_real()),
            ("*", a, b) => Self::real(a.to_real() * b.to_real()),
            (_, a, b) => Self::real(a.to_real() / b.to_real()),
        }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Boolean(on) => write!(f, "{on}"),
            Self::Exact(ratio) => write!(f, "{ratio}"),
            Self::Real(real) => write!(f, "{real:?}"),
        }
    }
}
