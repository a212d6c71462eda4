use super::ast::{Class, Declaration, Expr, Guard, Stmt, StmtKind};
use super::lexer::{self, KEYWORDS, Kind};
use super::parser::{Parsed, Parser};
use crate::expr::Arithmetic;
use crate::{Direction, Type, did_you_mean};

const FLOW_FORM: &str = "a flow reads `do {x' = 1 || y' = 2} until (x <= 10)`";

impl<'s> Parser<'s, '_> {
    pub(super) fn statement(&mut self) -> Parsed<Stmt<'s>> {
        let start = self.peek(0).span;
        let kind = self.nested(Self::statement_kind)?;
        Ok(Stmt { kind, span: start.to(self.previous().span) })
    }

    fn body(&mut self) -> Parsed<Box<Stmt<'s>>> {
        self.statement().map(Box::new)
    }

    fn statement_kind(&mut self) -> Parsed<StmtKind<'s>> {
        let parse: fn(&mut Self) -> Parsed<StmtKind<'s>> = match self.peek(0).kind {
            Kind::Name => return self.label_or_assignment(),
            Kind::Fixed(
                "input" | "output" | "int" | "integer" | "ratio" | "boolean" | "real" | "signal" | "cont" | "const",
            ) => {
                return self.declarations();
            }
            Kind::Fixed("nothing") => |_| Ok(StmtKind::Nothing),
            Kind::Fixed("pause") => |_| Ok(StmtKind::Pause),
            Kind::Fixed("halt") => |_| Ok(StmtKind::Halt),
            Kind::Fixed("{") => Self::block,
            Kind::Fixed("emit") => Self::emit,
            Kind::Fixed("?") => Self::set_value,
            Kind::Fixed("if") => Self::conditional,
            Kind::Fixed("abort") => |parser| Ok(StmtKind::Abort(parser.guard()?, parser.body()?)),
            Kind::Fixed("suspend") => |parser| Ok(StmtKind::Suspend(parser.guard()?, parser.body()?)),
            Kind::Fixed("await") => |parser| Ok(StmtKind::Await(parser.guard()?)),
            Kind::Fixed("loop") => |parser| Ok(StmtKind::Loop(parser.body()?)),
            Kind::Fixed("do") => Self::flow,
            Kind::Fixed("assert") => Self::assertion,
            Kind::Fixed("else") => {
                return Err(self.expected("a statement", "`else` follows one statement; put braces around several"));
            }
            Kind::Fixed("||") => {
                return Err(self.expected("a statement", "`||` needs a branch before it, with no `;` between"));
            }
            _ => return Err(self.expected("a statement", "write `nothing` for an empty one")),
        };
        self.bump();
        parse(self)
    }

    fn block(&mut self) -> Parsed<StmtKind<'s>> {
        let opening = self.previous().span;
        let items = self.sequence();
        if self.eat("}") {
            return Ok(StmtKind::Block(items));
        }
        self.fail(opening, "this `{` is never closed", "add its `}`");
        Err(self.give_up())
    }

    fn label_or_assignment(&mut self) -> Parsed<StmtKind<'s>> {
        let name = self.name("")?;
        if self.eat(":") {
            return Ok(StmtKind::Labelled(name, self.body()?));
        }
        if self.eat("=") {
            return Ok(StmtKind::Assign(name, Box::new(self.right_hand_side()?)));
        }
        let help = if self.is("'") {
            format!("a rate belongs in a flow; {FLOW_FORM}")
        } else {
            did_you_mean(name.text, KEYWORDS.iter().copied()).unwrap_or_else(|| {
                format!("write `emit {0}` to emit a signal, or `{0} = …` to set a variable", name.text)
            })
        };
        Err(self.fail(name.span, format!("`{}` does not start a statement", name.text), help))
    }

    fn emit(&mut self) -> Parsed<StmtKind<'s>> {
        let name = self.name("write `emit S`, or `emit S(value)`")?;
        let value = if self.is("(") { Some(self.parenthesised()?) } else { None };
        Ok(StmtKind::Emit(name, value))
    }

    fn set_value(&mut self) -> Parsed<StmtKind<'s>> {
        let help = "write `?S = value`";
        let name = self.name(help)?;
        self.expect("=", help)?;
        Ok(StmtKind::SetValue(name, Box::new(self.right_hand_side()?)))
    }

    fn conditional(&mut self) -> Parsed<StmtKind<'s>> {
        let condition = self.parenthesised()?;
        let has_then = !(self.is("else") || self.is(";") || self.is("||") || self.at_sequence_end());
        let then = if has_then { Some(self.body()?) } else { None };
        if self.peek(1).kind == Kind::Fixed("else") {
            self.eat(";");
        }
        let otherwise = if self.eat("else") { Some(self.body()?) } else { None };
        Ok(StmtKind::If { condition, then, otherwise })
    }

    fn open_condition(&mut self) -> Parsed<()> {
        self.expect("(", "a condition goes in parentheses")
    }

    fn parenthesised(&mut self) -> Parsed<Box<Expr<'s>>> {
        self.open_condition()?;
        self.expression_and_close().map(Box::new)
    }

    fn guard(&mut self) -> Parsed<Guard<'s>> {
        self.open_condition()?;
        Ok(Guard { immediate: self.eat("immediate"), condition: Box::new(self.expression_and_close()?) })
    }

    fn flow(&mut self) -> Parsed<StmtKind<'s>> {
        self.expect("{", FLOW_FORM)?;
        let mut rates = Vec::new();
        while rates.is_empty() || self.eat("||") {
            let name = self.name(FLOW_FORM)?;
            self.expect("'", FLOW_FORM)?;
            self.expect("=", FLOW_FORM)?;
            rates.push((name, self.right_hand_side()?));
        }
        self.expect("}", FLOW_FORM)?;
        self.expect("until", FLOW_FORM)?;
        Ok(StmtKind::Flow { rates, invariant: self.parenthesised()? })
    }

    fn assertion(&mut self) -> Parsed<StmtKind<'s>> {
        let help = "write `assert(condition)` or `assert(condition, \"what went wrong\")`";
        self.open_condition()?;
        let condition = Box::new(self.expression()?);
        let mut message = None;
        if self.eat(",") {
            if self.peek(0).kind != Kind::Text {
                return Err(self.expected("text in quotes", help));
            }
            let token = self.bump();
            message = Some(lexer::unquote(self.spelling(token)));
        }
        self.expect(")", help)?;
        Ok(StmtKind::Assert(condition, message))
    }

    fn declarations(&mut self) -> Parsed<StmtKind<'s>> {
        let class = self.class()?;
        let mut declarations = Vec::new();
        while declarations.is_empty() || self.eat(",") {
            let name = self.name("a declaration lists names: `signal A, B`")?;
            let operator = match (self.spelling(self.peek(0)), self.peek(1).kind) {
                ("op", Kind::Fixed("+")) => Some(Arithmetic::Add),
                ("op", Kind::Fixed("*")) => Some(Arithmetic::Multiply),
                _ => None,
            };
            let operator = operator.map(|operator| (operator, self.bump().span.to(self.bump().span)));
            let initial = if self.eat("=") { Some(self.right_hand_side()?) } else { None };
            declarations.push(Declaration { class, name, operator, initial });
        }
        Ok(StmtKind::Declare(declarations))
    }

    fn class(&mut self) -> Parsed<Class> {
        let directions = [("input", Direction::Input), ("output", Direction::Output)];
        let types = [
            ("int", Type::Int),
            ("integer", Type::Int),
            ("ratio", Type::Ratio),
            ("boolean", Type::Boolean),
            ("real", Type::Real),
        ];
        let direction = directions.into_iter().find(|(word, _)| self.eat(word)).map(|(_, direction)| direction);
        let ty = types.into_iter().find(|(word, _)| self.eat(word)).map(|(_, ty)| ty);
        if self.eat("signal") {
            Ok(Class::Signal(direction.unwrap_or(Direction::Inner), ty))
        } else if direction.is_none() && matches!(ty, None | Some(Type::Real)) && self.eat("cont") {
            Ok(Class::Cont(ty.unwrap_or(Type::Ratio)))
        } else if direction.is_none() && ty.is_none() && self.eat("const") {
            Ok(Class::Const)
        } else {
            Err(self.expected(
                "`signal`",
                "declarations read `input int signal S`, `cont x`, `real cont x` or `const k = 1`",
            ))
        }
    }
}
