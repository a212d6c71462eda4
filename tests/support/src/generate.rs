//! Well-typed programs from a seed.

use std::rc::Rc;

use fastrand::Rng;

use crate::tree::{Declaration, Expr, Program, Stmt, Tree, Type};

/// Who may write a name that both halves see.
#[derive(Clone, Copy, PartialEq)]
pub enum Writers {
    Anyone,
    /// The program can be split.
    OneHalf,
}

/// For each tick, the inputs that are present, with a value for `K`.
pub type Inputs = Vec<Vec<(&'static str, Option<i64>)>>;

pub fn random_inputs(seed: u64, ticks: usize) -> Inputs {
    let mut rng = Rng::with_seed(!seed);
    let mut tick = || {
        let all = [("I", None), ("J", None), ("K", Some(rng.i64(-3..6)))];
        all.into_iter().filter(|_| rng.u8(..3) == 0).collect()
    };
    (0..ticks).map(|_| tick()).collect()
}

pub fn random_program(seed: u64, writers: Writers) -> Program {
    program(seed, writers, false)
}

/// With no reals and no huge constants, and with a fixed denominator for each name.
pub fn random_fixed_point_program(seed: u64) -> Program {
    program(seed, Writers::Anyone, true)
}

fn program(seed: u64, writers: Writers, is_fixed_point: bool) -> Program {
    let mut maker = Maker { rng: Rng::with_seed(seed), visible: Vec::new(), locals: 0, is_fixed_point };
    for (name, ty) in [("I", Type::Pure), ("J", Type::Pure), ("K", Type::Int)] {
        let input =
            Declaration { name: name.into(), ty, is_cont: false, is_input: true, operator: None, initial: None };
        maker.visible.push((input, false));
    }
    for index in 0..12 {
        let declaration = maker.declaration(format!("v{index}"));
        maker.visible.push((declaration, true));
    }
    let declarations = maker.visible.iter().map(|(declaration, _)| declaration.clone()).collect();
    let may_end = maker.chance(6);
    let halves = [0, 1].map(|half| {
        for (index, (declaration, is_writable)) in maker.visible.iter_mut().enumerate() {
            *is_writable = !declaration.is_input && (writers == Writers::Anyone || index % 2 == half);
        }
        let body = Rc::new(Stmt::Sequence(maker.statement(4), maker.statement(3)));
        if may_end { body } else { maker.repeated(body) }
    });
    Program { wcrt: maker.pick(&[(1, 1), (2, 1), (1, 10), (3, 2)]), declarations, halves }
}

struct Maker {
    rng: Rng,
    /// Each name in scope, and whether the code being made may write it.
    visible: Vec<(Declaration, bool)>,
    locals: u32,
    is_fixed_point: bool,
}

fn may_be_instant(stmt: &Stmt) -> bool {
    match stmt {
        Stmt::Pause | Stmt::Halt | Stmt::Loop(_) | Stmt::Flow(..) => false,
        Stmt::Nothing | Stmt::Emit(..) | Stmt::Set { .. } | Stmt::Assert(_) => true,
        Stmt::Sequence(a, b) => may_be_instant(a) && may_be_instant(b),
        Stmt::If(_, a, b) => may_be_instant(a) || may_be_instant(b),
        Stmt::Parallel(branches) => branches.iter().all(|branch| may_be_instant(branch)),
        Stmt::Local(_, body) | Stmt::Suspend { body, .. } => may_be_instant(body),
        Stmt::Abort { immediate, body, .. } => *immediate || may_be_instant(body),
        Stmt::Await { immediate, .. } => *immediate,
    }
}

impl Maker {
    fn chance(&mut self, one_in: u32) -> bool {
        self.rng.u32(..one_in) == 0
    }

    fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.rng.usize(..choices.len())].clone()
    }

    fn name(&mut self, fits: impl Fn(&Declaration, bool) -> bool) -> Option<Declaration> {
        let is_hidden =
            |at: usize| self.visible[at + 1..].iter().any(|(later, _)| later.name == self.visible[at].0.name);
        let fitting =
            (0..self.visible.len()).filter(|&at| !is_hidden(at) && fits(&self.visible[at].0, self.visible[at].1));
        let fitting: Vec<usize> = fitting.collect();
        // Favour inner names, which are few and have the more delicate rules.
        let at = if self.chance(3) { *fitting.last()? } else { self.rng.choice(fitting)? };
        Some(self.visible[at].0.clone())
    }

    fn declaration(&mut self, name: String) -> Declaration {
        use Type::{Boolean, Int, Pure, Ratio, Real};
        let signals = [Pure, Pure, Pure, Boolean, Int, Int, Ratio, Real].map(|ty| (ty, false));
        let (ty, is_cont) =
            if self.chance(3) { (self.pick(&[Ratio, Ratio, Ratio, Real]), true) } else { self.pick(&signals) };
        let ty = if self.is_fixed_point && ty == Real { Ratio } else { ty };
        let operator = match (ty, self.rng.u8(..10)) {
            (Pure, _) | (_, 0) => None,
            (_, 1) if !(is_cont || self.is_fixed_point && ty == Ratio) => Some("*"),
            _ => Some("+"),
        };
        let initial = (ty != Pure && self.chance(2)).then(|| self.expression(ty, 0));
        Declaration { name, ty, is_cont, is_input: false, operator, initial }
    }

    fn repeated(&mut self, body: Tree) -> Tree {
        let body = if may_be_instant(&body) { Rc::new(Stmt::Sequence(body, Rc::new(Stmt::Pause))) } else { body };
        Rc::new(Stmt::Loop(body))
    }

    fn statement(&mut self, depth: u32) -> Tree {
        let Some(below) = depth.checked_sub(1) else { return Rc::new(self.simple_statement()) };
        let immediate = self.chance(3);
        Rc::new(match self.rng.u8(..14) {
            0..=3 => Stmt::Sequence(self.statement(below), self.statement(below)),
            4 | 5 => Stmt::Parallel((0..self.rng.u8(2..4)).map(|_| self.statement(below)).collect()),
            6 | 7 => Stmt::If(self.condition(), self.statement(below), self.statement(below)),
            8 => Stmt::Abort { immediate, condition: self.condition(), body: self.statement(below) },
            9 => Stmt::Suspend { immediate, condition: self.condition(), body: self.statement(below) },
            10 => {
                let body = self.statement(below);
                Stmt::Abort { immediate, condition: self.condition(), body: self.repeated(body) }
            }
            11 | 12 => {
                self.locals += 1;
                let declaration = self.declaration(format!("local{}", self.locals % 3));
                self.visible.push((declaration.clone(), true));
                let body = Rc::new(Stmt::Sequence(self.statement(below), self.statement(below)));
                self.visible.pop();
                Stmt::Local(declaration, body)
            }
            _ => self.simple_statement(),
        })
    }

    fn simple_statement(&mut self) -> Stmt {
        let stmt = match self.rng.u8(..40) {
            0 => Some(if self.chance(3) { Stmt::Halt } else { Stmt::Nothing }),
            1 | 2 => Some(Stmt::Assert(self.condition())),
            3..=5 => Some(Stmt::Await { immediate: self.chance(2), condition: self.condition() }),
            6..=14 => self.name(|name, is_writable| is_writable && !name.is_cont).map(|name| {
                Stmt::Emit(name.name, (name.ty != Type::Pure && self.chance(2)).then(|| self.written(name.ty, 2)))
            }),
            15..=23 => self.name(|name, is_writable| is_writable && name.ty != Type::Pure).map(|name| Stmt::Set {
                value: self.written(name.ty, 2),
                name: name.name,
                is_cont: name.is_cont,
            }),
            24..=30 => self.flow(),
            _ => None,
        };
        stmt.unwrap_or(Stmt::Pause)
    }

    fn flow(&mut self) -> Option<Stmt> {
        let mut rates = Vec::new();
        for _ in 0..self.pick(&[1, 1, 2, 3]) {
            let name = self.name(|name, is_writable| is_writable && name.is_cont)?;
            rates.push((name.name, self.written(name.ty, 1)));
        }
        let bound = |operator, limit| {
            Box::new(Expr::Binary(operator, Box::new(Expr::Cont(rates[0].0.clone())), Box::new(Expr::Number(limit, 1))))
        };
        let invariant = match self.rng.u8(..8) {
            0 => Expr::Boolean(true),
            1..=3 => self.condition(),
            _ => Expr::Binary("&&", bound("<=", self.rng.i64(1..12)), bound(">", self.rng.i64(-9..0))),
        };
        Some(Stmt::Flow(rates, invariant))
    }

    /// In fixed point, a fraction that could feed on itself is rounded to sixths.
    fn written(&mut self, ty: Type, depth: u32) -> Expr {
        let value = self.expression(ty, depth);
        if !self.is_fixed_point || ty != Type::Ratio || matches!(value, Expr::Number(..) | Expr::Wcrt) {
            return value;
        }
        let six = || Box::new(Expr::Number(6, 1));
        let sixths = Expr::Unary("round", Box::new(Expr::Binary("*", six(), Box::new(value))));
        Expr::Binary("/", Box::new(sixths), six())
    }

    fn condition(&mut self) -> Expr {
        self.expression(Type::Boolean, 2)
    }

    fn expression(&mut self, ty: Type, depth: u32) -> Expr {
        if depth == 0 || self.chance(3) {
            return self.leaf(ty);
        }
        let number = self.pick(&[Type::Int, Type::Int, Type::Ratio, Type::Ratio, Type::Real]);
        let (unary, operators, operand): (bool, &[&'static str], Type) = match (ty, self.rng.u8(..8)) {
            (Type::Boolean, 0) => (true, &["!"], ty),
            (Type::Boolean, 1..=3) => (false, &["&&", "&&", "||", "||", "==", "!="], ty),
            (Type::Boolean, _) => (false, &["<", "<=", ">", ">=", "==", "!="], number),
            (_, 0) => (true, &["-", "abs"], ty),
            (Type::Int, 1) => (true, &["floor", "round"], number),
            (Type::Ratio | Type::Real, 1) if self.chance(2) => (false, &["/"], ty),
            _ => (false, &["+", "+", "-", "-", "*", "min", "max"], ty),
        };
        let (operator, first) = (self.pick(operators), Box::new(self.expression(operand, depth - 1)));
        if unary {
            Expr::Unary(operator, first)
        } else {
            Expr::Binary(operator, first, Box::new(self.expression(operand, depth - 1)))
        }
    }

    fn leaf(&mut self, ty: Type) -> Expr {
        if ty == Type::Boolean && !self.chance(4) {
            let signal = self.name(|name, _| !name.is_cont).map_or("I".into(), |name| name.name);
            return Expr::Status(if self.chance(3) { self.pick(&["I", "J", "K"]).into() } else { signal });
        }
        if let Some(name) = self.name(|name, _| name.ty == ty).filter(|_| self.chance(2)) {
            return if name.is_cont { Expr::Cont(name.name) } else { Expr::SignalValue(name.name) };
        }
        match ty {
            Type::Pure | Type::Boolean => Expr::Boolean(self.rng.bool()),
            // Now and then a huge one, to reach the edges of 64 bits.
            Type::Int if !self.is_fixed_point && self.chance(60) => {
                Expr::Number(self.rng.i64(..) >> self.rng.u8(..34), 1)
            }
            Type::Int => Expr::Number(self.rng.i64(-2..5), 1),
            Type::Ratio if self.chance(8) => Expr::Wcrt,
            Type::Ratio if self.chance(2) => Expr::Number(self.rng.i64(-4..8), self.pick(&[2, 3, 10])),
            Type::Ratio => self.leaf(Type::Int),
            Type::Real => self.leaf(Type::Ratio),
        }
    }
}
