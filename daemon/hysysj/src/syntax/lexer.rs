use crate::{Diagnostic, Span};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Name,
    Number,
    Text,
    /// A keyword or punctuation, in its plain spelling.
    Fixed(&'static str),
    End,
}

#[derive(Clone, Copy, Debug)]
pub struct Token {
    pub kind: Kind,
    pub span: Span,
}

pub const KEYWORDS: &[&str] = &[
    "abort",
    "assert",
    "await",
    "boolean",
    "const",
    "cont",
    "do",
    "else",
    "emit",
    "false",
    "halt",
    "if",
    "immediate",
    "input",
    "int",
    "integer",
    "loop",
    "nothing",
    "output",
    "pause",
    "ratio",
    "real",
    "signal",
    "suspend",
    "true",
    "until",
];

/// Longer spellings come first.
const PUNCTUATION: &[&str] = &[
    "||", "&&", "==", "!=", "<=", ">=", "{", "}", "(", ")", ";", ",", ":", "?", "'", "=", "<", ">", "!", "+", "-", "*",
    "/",
];

/// What a word processor or a PDF turns plain punctuation into.
const TYPESET: &[(char, &str)] = &[
    ('′', "'"),
    ('’', "'"),
    ('‘', "'"),
    ('´', "'"),
    ('−', "-"),
    ('–', "-"),
    ('‐', "-"),
    ('‑', "-"),
    ('×', "*"),
    ('∥', "||"),
    ('‖', "||"),
    ('∗', "*"),
    ('≤', "<="),
    ('≥', ">="),
    ('≠', "!="),
];

const QUOTES: [char; 5] = ['"', '“', '”', '„', '″'];

/// Always ends with [`Kind::End`], placed just after the last token.
pub fn tokens(text: &str, names_have_dots: bool, diagnostics: &mut Vec<Diagnostic>) -> Vec<Token> {
    let mut tokens: Vec<Token> = Vec::new();
    let mut at = 0;
    while at < text.len() && diagnostics.len() < crate::check::MAX_DIAGNOSTICS {
        let (len, scanned) = scan(&text[at..], names_have_dots);
        let span = Span::from(at..at + len);
        match scanned {
            Ok(kind) => tokens.extend(kind.map(|kind| Token { kind, span })),
            Err((message, help)) => {
                let first_line = text[span.range()].lines().next().map_or(0, str::len);
                diagnostics.push(Diagnostic::error(Span::from(at..at + first_line), message, help));
            }
        }
        at += len;
    }
    let end = tokens.last().map_or(0, |token| token.span.end);
    tokens.push(Token { kind: Kind::End, span: Span { start: end, end } });
    tokens
}

type Scanned = Result<Option<Kind>, (String, &'static str)>;

/// The length and kind of what `rest` starts with. Space and comments have no kind.
fn scan(rest: &str, names_have_dots: bool) -> (usize, Scanned) {
    let first = rest.chars().next().unwrap_or(' ');
    if first.is_whitespace() || first == '\u{feff}' {
        (first.len_utf8(), Ok(None))
    } else if rest.starts_with("//") {
        (rest.find(['\n', '\r']).unwrap_or(rest.len()), Ok(None))
    } else if let Some(comment) = rest.strip_prefix("/*") {
        match comment.find("*/") {
            Some(end) => (end + 4, Ok(None)),
            None => (rest.len(), Err(("this comment never ends".into(), "close it with `*/`"))),
        }
    } else if first == '_' || unicode_ident::is_xid_start(first) {
        let is_in_name = |c| unicode_ident::is_xid_continue(c) || names_have_dots && c == '.';
        let word = &rest[..rest.find(|c| !is_in_name(c)).unwrap_or(rest.len())];
        (word.len(), Ok(Some(KEYWORDS.binary_search(&word).map_or(Kind::Name, |at| Kind::Fixed(KEYWORDS[at])))))
    } else if rest.strip_prefix('.').unwrap_or(rest).starts_with(|c: char| c.is_ascii_digit()) {
        (number_len(rest.as_bytes()), Ok(Some(Kind::Number)))
    } else if QUOTES.contains(&first) {
        quoted(rest, first)
    } else if let Some(plain) = PUNCTUATION.iter().find(|plain| rest.starts_with(**plain)) {
        (plain.len(), Ok(Some(Kind::Fixed(plain))))
    } else if let Some((_, plain)) = TYPESET.iter().find(|(typeset, _)| *typeset == first) {
        (first.len_utf8(), Ok(Some(Kind::Fixed(plain))))
    } else {
        let help = match first {
            '|' => "write `||`",
            '&' => "write `&&`",
            '#' => "comments start with `//`",
            '%' => "there is no remainder operator; write `a - b * floor(a / b)`",
            '^' => "there is no power operator; multiply, or use `exp` and `ln`",
            _ => "remove it, or put it in a comment",
        };
        (first.len_utf8(), Err((format!("unexpected character `{}`", first.escape_debug()), help)))
    }
}

fn number_len(bytes: &[u8]) -> usize {
    let after_digits = |from: usize| from + bytes[from..].iter().take_while(|byte| byte.is_ascii_digit()).count();
    let mut len = after_digits(0);
    if bytes.get(len) == Some(&b'.') {
        len = after_digits(len + 1);
    }
    match bytes[len..] {
        [b'e' | b'E', b'0'..=b'9', ..] | [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => after_digits(len + 2),
        _ => len,
    }
}

fn quoted(rest: &str, opening: char) -> (usize, Scanned) {
    let closes = |c: char| if opening == '"' { c == '"' } else { QUOTES.contains(&c) };
    let mut escaped = false;
    for (at, c) in rest.char_indices().skip(1).take_while(|&(_, c)| c != '\n') {
        if closes(c) && !escaped {
            return (at + c.len_utf8(), Ok(Some(Kind::Text)));
        }
        escaped = c == '\\' && !escaped;
    }
    (rest.find('\n').unwrap_or(rest.len()), Err(("this text never ends".into(), "close it with `\"` on the same line")))
}

/// The characters between a text token's quotes. A backslash makes the next one plain.
pub fn unquote(token: &str) -> String {
    let mut chars = token.chars();
    chars.next();
    chars.next_back();
    std::iter::from_fn(|| chars.next().and_then(|c| if c == '\\' { chars.next() } else { Some(c) })).collect()
}
