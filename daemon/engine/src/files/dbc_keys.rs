//! The keys of a board that is reached through a DBC file, as `docs/can.md` lists them.

use std::path::{Path, PathBuf};
use std::time::Duration;

use tickrig_hysysj::Value;
use toml::de::DeValue;

use super::rig_file::number_or_boolean;
use super::toml_reader::{Placed, Section};
use crate::duration::parse_positive;
use crate::plan::Presence;

#[derive(Clone, Debug, Default)]
pub struct DbcOptions {
    pub file: Option<Placed<PathBuf>>,
    pub signals: Vec<(Placed<String>, SignalOptions)>,
    pub messages: Vec<(Placed<String>, MessageOptions)>,
    pub responses: Vec<(Placed<String>, Placed<Vec<String>>)>,
}

/// A physical value, or a name from the signal's value table.
#[derive(Clone, Debug)]
pub enum Choice {
    Number(Value),
    Name(String),
}

#[derive(Clone, Debug, Default)]
pub struct SignalOptions {
    /// `Message.Signal`
    pub signal: Option<Placed<String>>,
    pub when: Option<Placed<Choice>>,
    pub otherwise: Option<Placed<Choice>>,
    pub present: Option<Presence>,
}

#[derive(Clone, Debug, Default)]
pub struct MessageOptions {
    /// The inner `None` turns the file's cycle time off.
    pub every: Option<Placed<Option<Duration>>>,
    pub on_change: Option<bool>,
    pub counter: Option<Placed<String>>,
    pub set: Vec<(Placed<String>, Placed<Choice>)>,
}

pub fn read(board: &mut Section<'_>, folder: &Path) -> DbcOptions {
    DbcOptions {
        file: board.placed_text("dbc", "bus.dbc", |text| Ok(folder.join(text))),
        signals: board.entries("signals", signal),
        messages: board.entries("messages", |messages, key| messages.section(key, message)),
        responses: board.entries("responses", |responses, key| responses.value(key, names)),
    }
}

fn text(text: &str) -> Result<String, String> {
    Ok(text.to_owned())
}

fn choice(value: &DeValue<'_>) -> Result<Choice, String> {
    let name = value.as_str().map(|name| Choice::Name(name.into()));
    let help = "write a number, or in quotes a name from the signal's value table";
    name.or(number_or_boolean(value).map(Choice::Number)).ok_or(help.into())
}

fn names(value: &DeValue<'_>) -> Result<Vec<String>, String> {
    let names: Option<Vec<String>> = match value {
        DeValue::String(name) => Some(vec![name.to_string()]),
        DeValue::Array(names) => names.iter().map(|name| name.get_ref().as_str().map(str::to_owned)).collect(),
        _ => None,
    };
    names
        .filter(|names| !names.is_empty())
        .ok_or("write the signals that answer it, such as `[\"TO_1\", \"TO_2\"]`".into())
}

fn signal<'a>(signals: &mut Section<'a>, key: &'a str) -> Option<SignalOptions> {
    if !signals.is_section(key) {
        return Some(SignalOptions { signal: signals.placed_text(key, "Message.Signal", text), ..Default::default() });
    }
    signals.section(key, |keys| SignalOptions {
        signal: keys.placed_text("signal", "Message.Signal", text),
        when: keys.value("when", choice),
        otherwise: keys.value("otherwise", choice),
        present: keys.text("present", "edge", str::parse),
    })
}

fn message(keys: &mut Section<'_>) -> MessageOptions {
    MessageOptions {
        every: keys.placed_text("every", "100ms", |text| match text {
            "never" => Ok(None),
            _ => parse_positive(text).map(Some).map_err(|why| format!("{why}, or \"never\"")),
        }),
        on_change: keys.boolean("on_change"),
        counter: keys.placed_text("counter", "Alive", text),
        set: keys.entries("set", |set, key| set.value(key, choice)),
    }
}
