use super::ast::{Expr, ExprKind, Operator};
use super::lexer::Kind;
use super::parser::{MAX_NESTING, Parsed, Parser};
use crate::expr::{Arithmetic, Comparison};
use crate::{Ratio, Span, Value};

/// A chain such as `a + b + …` nests with no parentheses, so it has a bound of its own.
const MAX_HEIGHT: u32 = 2 * MAX_NESTING;

const OR: u8 = 1;

/// C's precedence: a higher number binds tighter.
fn operator(kind: Kind) -> Option<(u8, Operator)> {
    let Kind::Fixed(spelling) = kind else { return None };
    Some(match spelling {
        "||" => (OR, Operator::Or),
        "&&" => (2, Operator::And),
        "==" => (3, Operator::Compare(Comparison::Equal)),
        "!=" => (3, Operator::Compare(Comparison::NotEqual)),
        "<" => (4, Operator::Compare(Comparison::Less)),
        "<=" => (4, Operator::Compare(Comparison::LessOrEqual)),
        ">" => (4, Operator::Compare(Comparison::Greater)),
        ">=" => (4, Operator::Compare(Comparison::GreaterOrEqual)),
        "+" => (5, Operator::Arithmetic(Arithmetic::Add)),
        "-" => (5, Operator::Arithmetic(Arithmetic::Subtract)),
        "*" => (6, Operator::Arithmetic(Arithmetic::Multiply)),
        "/" => (6, Operator::Arithmetic(Arithmetic::Divide)),
        _ => return None,
    })
}

impl<'s> Parser<'s, '_> {
    pub(super) fn expression(&mut self) -> Parsed<Expr<'s>> {
        self.binary(OR)
    }

    /// An expression that is the whole text.
    pub(super) fn formula(&mut self) -> Parsed<Expr<'s>> {
        let expr = self.expression()?;
        if self.peek(0).kind == Kind::End {
            return Ok(expr);
        }
        let help = if self.is("=") { "write `==` to compare" } else { "join conditions with `&&` or `||`" };
        Err(self.expected("an operator", help))
    }

    /// After `=`, a bare `||` starts another branch or rate.
    pub(super) fn right_hand_side(&mut self) -> Parsed<Expr<'s>> {
        self.binary(OR + 1)
    }

    pub(super) fn expression_and_close(&mut self) -> Parsed<Expr<'s>> {
        let expr = self.expression()?;
        let help =
            if self.is("=") { "write `==` to compare" } else { "close the parenthesis, or put an operator here" };
        self.expect(")", help)?;
        Ok(expr)
    }

    fn binary(&mut self, loosest: u8) -> Parsed<Expr<'s>> {
        let mut left = self.nested(Self::operand)?;
        while let Some((level, operator)) = operator(self.peek(0).kind).filter(|(level, _)| *level >= loosest) {
            self.bump();
            let right = self.nested(|parser| parser.binary(level + 1))?;
            let (start, below) = (left.span, left.height.max(right.height));
            left = self.node(ExprKind::Binary(operator, Box::new(left), Box::new(right)), start, below)?;
        }
        Ok(left)
    }

    fn node(&mut self, kind: ExprKind<'s>, start: Span, height_below: u32) -> Parsed<Expr<'s>> {
        if height_below >= MAX_HEIGHT {
            let message = format!("this expression chains more than {MAX_HEIGHT} operators");
            return Err(self.fail(self.previous().span, message, "group its terms with parentheses"));
        }
        Ok(Expr { kind, span: start.to(self.previous().span), height: height_below + 1 })
    }

    fn operand(&mut self) -> Parsed<Expr<'s>> {
        let token = self.peek(0);
        let (kind, height_below) = match token.kind {
            Kind::Number => (self.number("")?, 0),
            // Read as one literal, because the most negative int has no positive twin.
            Kind::Fixed("-") if self.peek(1).kind == Kind::Number => {
                self.bump();
                (self.number("-")?, 0)
            }
            Kind::Fixed(prefix @ ("-" | "!")) => {
                self.bump();
                let inner = Box::new(self.nested(Self::operand)?);
                let height = inner.height;
                (if prefix == "-" { ExprKind::Negate(inner) } else { ExprKind::Not(inner) }, height)
            }
            Kind::Fixed(word @ ("true" | "false")) => {
                self.bump();
                (ExprKind::Literal(Value::Boolean(word == "true")), 0)
            }
            Kind::Fixed("?") => {
                self.bump();
                (ExprKind::ValueOf(self.name("`?S` is the value of signal S")?), 0)
            }
            Kind::Fixed("(") => {
                self.bump();
                let inner = self.expression_and_close()?;
                return Ok(Expr { span: token.span.to(self.previous().span), ..inner });
            }
            Kind::Name => self.name_or_call()?,
            _ => return Err(self.expected("a value", "write a number, a name, `?S` or an expression in parentheses")),
        };
        self.node(kind, token.span, height_below)
    }

    fn name_or_call(&mut self) -> Parsed<(ExprKind<'s>, u32)> {
        let name = self.name("")?;
        if !self.eat("(") {
            return Ok((ExprKind::Name(name), 0));
        }
        let mut arguments = vec![self.expression()?];
        while self.eat(",") {
            arguments.push(self.expression()?);
        }
        self.expect(")", "separate arguments with `,` and end them with `)`")?;
        let height = arguments.iter().map(|argument| argument.height).max().unwrap_or(0);
        Ok((ExprKind::Call(name, arguments), height))
    }

    fn number(&mut self, sign: &str) -> Parsed<ExprKind<'s>> {
        let token = self.bump();
        let text = format!("{sign}{}", self.spelling(token));
        let has_exponent = text.contains(['e', 'E']);
        let value = match Ratio::parse_decimal(&text) {
            Some(ratio) if has_exponent || text.contains('.') => Some(Value::Ratio(ratio)),
            Some(ratio) => Some(Value::Int(ratio.numerator())),
            None if has_exponent => Value::parse(&text),
            None => None,
        };
        let help = "use fewer digits, or write it with an exponent, such as `6.02e23`, to get the nearest `real`";
        value.map(ExprKind::Literal).ok_or_else(|| self.fail(token.span, "this number does not fit in 64 bits", help))
    }
}
