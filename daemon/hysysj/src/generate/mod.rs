//! A half as firmware: the files of a folder that builds as it is. Also a whole model as Promela.

mod c;
mod expression;
mod listing;
mod names;
mod outline;
mod promela;
mod reaction;
mod rust;

use std::sync::Arc;

pub use self::names::Identifiers;
use self::outline::Outline;
pub use self::promela::promela;
use crate::{Diagnostic, Half, Model, Program};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Language {
    C,
    Rust,
    Arduino,
}

#[derive(Clone, Debug)]
pub struct Options {
    pub language: Language,
    /// Write the signals and the glue, and leave the reaction to the user.
    pub interface_only: bool,
    /// The user accepts that `real` may be computed with fewer than 64 bits.
    pub accepts_narrow_reals: bool,
    /// The folder's name, which an Arduino sketch must share.
    pub folder: String,
    /// The glue takes CAN frames, and not bytes.
    pub can: Option<Can>,
}

#[derive(Clone, Copy, Debug)]
pub struct Can {
    pub request_id: u32,
    pub reply_id: u32,
    /// Both ids have 29 bits, and not 11.
    pub is_extended: bool,
    pub is_fd: bool,
    pub bitrate: u32,
}

#[derive(Clone, Debug)]
pub struct File {
    /// Relative, with `/` between its parts.
    pub path: String,
    pub text: String,
    /// A starting point for the user to edit, as opposed to something that follows from the model.
    pub is_users: bool,
}

impl File {
    fn generated(path: &str, text: impl Into<String>) -> Self {
        Self { path: path.into(), text: text.into(), is_users: false }
    }

    fn users(path: &str, text: impl Into<String>) -> Self {
        Self { is_users: true, ..Self::generated(path, text) }
    }
}

/// `half` must be modelled, unless only its interface is asked for.
pub fn generate(model: &Arc<Model>, half: &Half, options: &Options) -> Result<Vec<File>, Diagnostic> {
    let program = Program::of_half(model, half).filter(|_| !options.interface_only);
    let outline = Outline::new(model, half, program.as_deref());
    if let Some(span) =
        outline.first_real.filter(|_| options.language == Language::Arduino && !options.accepts_narrow_reals)
    {
        let message =
            format!("`{}` uses `real`, and a `double` has only 32 bits on AVR boards such as the Uno", half.name);
        return Err(Diagnostic::error(
            span,
            message,
            "use exact types, or accept a tolerance that 32 bits can keep: `--tolerance 1e-5`, both here and in the run",
        ));
    }
    Ok(match options.language {
        Language::C | Language::Arduino => c::files(&outline, options),
        Language::Rust => rust::files(&outline, options.can),
    })
}

/// Fills each `@NAME@` of a template. What is filled in is never searched for more.
fn fill(template: &str, values: &[(&str, &str)]) -> String {
    let value = |name| values.iter().find(|(key, _)| *key == name).unwrap_or_else(|| panic!("no value for @{name}@")).1;
    template.split('@').enumerate().map(|(at, part)| if at % 2 == 0 { part } else { value(part) }).collect()
}
