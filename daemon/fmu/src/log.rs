//! The last messages of an instance. Adding one allocates nothing, since a step that succeeds may warn.

use std::collections::VecDeque;
use std::sync::{Mutex, PoisonError};

use crate::{Kind, Variable};

const MOST_MESSAGES: usize = 8;
const MOST_BYTES: usize = 1024;

struct Message {
    bytes: [u8; MOST_BYTES],
    len: usize,
}

/// Behind a lock because an FMU may log from threads of its own.
pub struct Log(Mutex<VecDeque<Message>>);

impl Log {
    pub fn new() -> Self {
        Self(Mutex::new(VecDeque::with_capacity(MOST_MESSAGES)))
    }

    pub fn add(&self, text: &[u8]) {
        let mut message = Message { bytes: [0; MOST_BYTES], len: text.len().min(MOST_BYTES) };
        message.bytes[..message.len].copy_from_slice(&text[..message.len]);
        let mut messages = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if messages.len() == MOST_MESSAGES {
            messages.pop_front();
        }
        messages.push_back(message);
    }

    /// Oldest first, each on one line.
    pub fn read(&self, variables: &[Variable]) -> Vec<String> {
        let readable = |message: &Message| {
            let text = with_names(&String::from_utf8_lossy(&message.bytes[..message.len]), variables);
            text.replace(char::is_control, " ").trim().to_owned()
        };
        self.0.lock().unwrap_or_else(PoisonError::into_inner).iter().map(readable).collect()
    }
}

/// An FMU writes a variable as `#r12#` in FMI 2.0 and as `#12#` in 3.0, and `#` itself as `##`.
fn with_names(mut rest: &str, variables: &[Variable]) -> String {
    let mut text = String::new();
    while let Some((before, after)) = rest.split_once('#') {
        let replaced = after.split_once('#').and_then(|(inside, after)| match inside {
            "" => Some(("#", after)),
            _ => Some((name_of(inside, variables)?, after)),
        });
        let (replacement, after) = replaced.unwrap_or(("#", after));
        text.extend([before, replacement]);
        rest = after;
    }
    text + rest
}

fn name_of<'a>(mention: &str, variables: &'a [Variable]) -> Option<&'a str> {
    let (kind, digits) = match mention.split_at_checked(1)? {
        ("r", digits) => (Some(Kind::Real), digits),
        ("i", digits) => (Some(Kind::Integer), digits),
        ("b", digits) => (Some(Kind::Boolean), digits),
        ("s", digits) => (Some(Kind::Text), digits),
        _ => (None, mention),
    };
    let reference: u32 = digits.parse().ok()?;
    let is_meant = |variable: &&Variable| variable.reference == reference && kind.is_none_or(|it| it == variable.kind);
    Some(&variables.iter().find(is_meant)?.name)
}
