//! The model's text as identifiers and comments that mean nothing more in any language.

use std::collections::HashSet;

const GREEK: [&str; 25] = [
    "alpha", "beta", "gamma", "delta", "epsilon", "zeta", "eta", "theta", "iota", "kappa", "lambda", "mu", "nu", "xi",
    "omicron", "pi", "rho", "sigma", "sigma", "tau", "upsilon", "phi", "chi", "psi", "omega",
];
const LONGEST_COMMENT: usize = 100;

/// Hands out ASCII identifiers, each once.
#[derive(Default)]
pub struct Identifiers(HashSet<String>);

impl Identifiers {
    pub fn make(&mut self, name: &str) -> String {
        let spell = |c: char| match c {
            'a'..='z' | 'A'..='Z' | '0'..='9' | '_' => c.to_string(),
            'α'..='ω' => GREEK[c as usize - 'α' as usize].into(),
            '.' | '#' => "_".into(),
            _ => format!("u{:04x}", u32::from(c)),
        };
        let base: String = name.chars().map(spell).collect();
        // C reserves names that start with an underscore.
        let base = if base.starts_with('_') { format!("v{base}") } else { base };
        let candidates = std::iter::once(base.clone()).chain((2..).map(|number| format!("{base}_{number}")));
        candidates.into_iter().find(|candidate| self.0.insert(candidate.clone())).expect("the candidates never end")
    }
}

/// One line that cannot end a comment, open another, form a trigraph or reorder what is shown.
pub fn comment_text(text: &str) -> String {
    let mut safe = String::new();
    for c in text.split_whitespace().collect::<Vec<_>>().join(" ").chars().take(LONGEST_COMMENT) {
        if matches!((safe.chars().next_back(), c), (Some('*'), '/') | (Some('/'), '*') | (Some('?'), '?')) {
            safe.push(' ');
        }
        safe.push(if c.is_ascii_graphic() || c == ' ' || c.is_alphanumeric() { c } else { '.' });
    }
    safe
}

/// A name for reports, within the protocol's 32 bytes and needing no escapes.
pub fn firmware_name(file_name: &str, half: &str) -> String {
    let name = format!("{} {half}", file_name.strip_suffix(".hsj").unwrap_or(file_name));
    name.chars().map(|c| if c.is_ascii_alphanumeric() || " -_".contains(c) { c } else { '_' }).take(32).collect()
}
