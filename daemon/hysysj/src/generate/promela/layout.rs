//! Blocks and the jumps between them as `d_step`s, in which Spin stores no state.

use std::collections::BTreeSet;
use std::fmt::Write;
use std::ops::Range;

use crate::{Diagnostic, Span};

/// Spin refuses a `d_step` of more than 2,047 elements.
const LONGEST_STEP: usize = 2000;

#[derive(Default)]
pub struct Block {
    pub span: Option<Span>,
    pub comment: Option<String>,
    pub lines: Vec<String>,
    /// Conditions of which at most one holds, and the block that each leads to.
    pub jumps: Vec<(String, usize)>,
    /// Where control goes if none holds, unless that is the next block.
    pub otherwise: Option<usize>,
}

impl Block {
    /// At least as many as Spin counts, with the ways into the block and out of its `d_step`.
    fn elements(&self) -> usize {
        let of_line = |line: &String| {
            let is_macro = line.trim_start().starts_with(|c: char| c.is_ascii_uppercase());
            line.matches(';').count() + 2 * line.matches("::").count() + 2 * usize::from(is_macro)
        };
        let ways_out = self.jumps.len() + usize::from(self.otherwise.is_some());
        self.lines.iter().map(of_line).sum::<usize>() + 5 * ways_out + 2
    }
}

pub struct Steps {
    pub text: String,
    /// What the text adds to the state.
    pub state: &'static str,
}

pub fn steps(blocks: &[Block]) -> Result<Steps, Diagnostic> {
    let parts = divide(blocks)?;
    let layout = Layout::new(blocks, &parts);
    if let [whole] = &parts[..] {
        return Ok(Steps { text: format!("    d_step {{\n{}    }}\n", layout.part(whole)), state: "" });
    }
    let mut text = "    /* The tick is too long for one d_step. */\n    going_to = 0;\n    do\n".to_owned();
    for part in &parts {
        let _ = writeln!(text, "    :: d_step {{\n      {} <= going_to && going_to < {};", part.start, part.end);
        text += "      if\n";
        for entry in layout.entries.range(part.start + 1..part.end) {
            let _ = writeln!(text, "      :: going_to == {entry} -> goto at_{entry}");
        }
        let _ = writeln!(text, "      :: else -> skip\n      fi;\n{}      going_to = {};", layout.part(part), part.end);
        let _ = writeln!(text, "leave_{}:\n      skip\n    }}", part.start);
    }
    let _ = writeln!(text, "    :: going_to == {} -> break\n    od;\n    going_to = 0", blocks.len());
    // Spin does not restore what is hidden when it backs up, and would then try another part.
    Ok(Steps { text, state: "int going_to; /* 0 between ticks */\n" })
}

fn divide(blocks: &[Block]) -> Result<Vec<Range<usize>>, Diagnostic> {
    let (mut parts, mut start, mut elements) = (Vec::new(), 0, 0);
    for (index, block) in blocks.iter().enumerate() {
        if block.elements() > LONGEST_STEP {
            let span = block.span.or_else(|| blocks[index..].iter().find_map(|block| block.span));
            let help = "divide it into smaller statements or branches, or check the model with `tickrig verify`";
            return Err(Diagnostic::error(span, "this is too large for one of Spin's steps", help));
        }
        if elements + block.elements() > LONGEST_STEP {
            parts.push(start..index);
            (start, elements) = (index, 0);
        }
        elements += block.elements();
    }
    parts.push(start..blocks.len());
    Ok(parts)
}

struct Layout<'a> {
    blocks: &'a [Block],
    /// The blocks that a `goto` leads to.
    labelled: BTreeSet<usize>,
    /// Those of them that another part leads to.
    entries: BTreeSet<usize>,
}

impl<'a> Layout<'a> {
    fn new(blocks: &'a [Block], parts: &[Range<usize>]) -> Self {
        let mut layout = Self { blocks, labelled: BTreeSet::new(), entries: BTreeSet::new() };
        for part in parts {
            for index in part.clone() {
                for to in blocks[index].jumps.iter().map(|jump| jump.1).chain(layout.otherwise(index)) {
                    layout.labelled.insert(to);
                    if !part.contains(&to) {
                        layout.entries.insert(to);
                    }
                }
            }
        }
        layout
    }

    fn otherwise(&self, index: usize) -> Option<usize> {
        self.blocks[index].otherwise.filter(|&to| to != index + 1)
    }

    fn part(&self, part: &Range<usize>) -> String {
        let go = |to: usize| match part.contains(&to) {
            true => format!("goto at_{to}"),
            false => format!("going_to = {to}; goto leave_{}", part.start),
        };
        let (mut text, mut last_comment) = (String::new(), None);
        for index in part.clone() {
            let Block { comment, lines, jumps, .. } = &self.blocks[index];
            if self.labelled.contains(&index) {
                // Spin merges a label that has no statement of its own with its neighbours.
                let _ =
                    writeln!(text, "at_{index}:{}", if lines.is_empty() && jumps.is_empty() { " skip;" } else { "" });
            }
            if let Some(comment) = comment.as_ref().filter(|&comment| Some(comment) != last_comment) {
                let _ = writeln!(text, "      /* {comment} */");
            }
            last_comment = comment.as_ref();
            for line in lines {
                let _ = writeln!(text, "      {line}");
            }
            let otherwise = self.otherwise(index).map(go);
            let _ = match (&jumps[..], otherwise) {
                ([], None) => Ok(()),
                ([], Some(jump)) => writeln!(text, "      {jump};"),
                (_, otherwise) => {
                    let arms: Vec<String> =
                        jumps.iter().map(|(test, to)| format!(":: {test} -> {}", go(*to))).collect();
                    let (between, last) = (if arms.len() > 1 { "\n         " } else { " " }, otherwise.as_deref());
                    writeln!(text, "      if {}{between}:: else -> {} fi;", arms.join(between), last.unwrap_or("skip"))
                }
            };
        }
        text
    }
}
