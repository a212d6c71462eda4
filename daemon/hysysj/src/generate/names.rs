//! The model's text as identifiers and comments that mean nothing more in any language.

use std::collections::{HashMap, HashSet};

const GREEK: [&str; 25] = [
    "alpha", "beta", "gamma", "delta", "epsilon", "zeta", "eta", "theta", "iota", "kappa", "lambda", "mu", "nu", "xi",
    "omicron", "pi", "rho", "sigma", "sigma", "tau", "upsilon", "phi", "chi", "psi", "omega",
];
const LONGEST_COMMENT: usize = 100;

/// Hands out ASCII identifiers, each once.
#[derive(Default)]
pub struct Identifiers {
    taken: HashSet<String>,
    /// The last number that each name was given, so that many namesakes need no long search.
    numbers: HashMap<String, u32>,
}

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
        let number = self.numbers.entry(base.clone()).or_default();
        loop {
            *number += 1;
            let candidate = if *number == 1 { base.clone() } else { format!("{base}_{number}") };
            if self.taken.insert(candidate.clone()) {
                return candidate;
            }
        }
    }
}

/// As much of a line as a comment could show. A long line is quoted once for each of its statements.
pub fn quotable(line: &str) -> &str {
    &line[..(0..=line.len().min(4 * LONGEST_COMMENT)).rfind(|&at| line.is_char_boundary(at)).unwrap_or(0)]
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
