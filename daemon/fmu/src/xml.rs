//! From the bytes of modelDescription.xml to elements, with errors that say where.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use roxmltree::{Document, Node};

use crate::error::{EXPORT_AGAIN, Error};

/// The standard asks for UTF-8, but not every tool obeys.
pub fn decode(bytes: &[u8]) -> Result<Cow<'_, str>, Error> {
    let (encoding, mark_len) = match (Encoding::for_bom(bytes), bytes) {
        (Some(marked), _) => marked,
        (None, [b'<', 0, ..]) => (UTF_16LE, 0),
        (None, [0, b'<', ..]) => (UTF_16BE, 0),
        (None, _) => (declared_encoding(bytes)?, 0),
    };
    // A stray byte is most likely in a description, which is no reason to refuse the model.
    Ok(encoding.decode_without_bom_handling(&bytes[mark_len..]).0)
}

fn declared_encoding(bytes: &[u8]) -> Result<&'static Encoding, Error> {
    let first_tag = String::from_utf8_lossy(bytes.split(|&byte| byte == b'>').next().unwrap_or_default());
    let label = first_tag.strip_prefix("<?xml").and_then(|tag| tag.split_once("encoding")?.1.split(['"', '\'']).nth(1));
    let Some(label) = label else { return Ok(UTF_8) };
    match Encoding::for_label_no_replacement(label.as_bytes()) {
        // A declaration that could be read as ASCII is not in UTF-16, whatever it says.
        Some(encoding) if encoding == UTF_16LE || encoding == UTF_16BE => Ok(UTF_8),
        Some(encoding) => Ok(encoding),
        None => Err(Error::new(
            format!("modelDescription.xml is in the unknown encoding {label:?}"),
            "export the FMU again, with its description in UTF-8",
        )),
    }
}

pub fn parse(text: &str) -> Result<Document<'_>, Error> {
    Document::parse(text).map_err(|error| {
        use roxmltree::Error::{DtdDetected, NoRootNode, UnclosedRootNode, UnexpectedEndOfStream};
        let (line, column) = match error {
            // roxmltree puts these at 1:1.
            UnexpectedEndOfStream | UnclosedRootNode | NoRootNode => end_of(text),
            DtdDetected => end_of(&text[..text.find("<!DOCTYPE").unwrap_or(0)]),
            _ => (error.pos().row as usize, error.pos().col as usize),
        };
        let reason = error.to_string().replace(&format!(" at {}", error.pos()), "");
        let message = format!("modelDescription.xml is not valid XML at line {line}, column {column}: {reason}");
        Error::new(message, EXPORT_AGAIN)
    })
}

fn end_of(text: &str) -> (usize, usize) {
    let last_line = text.rsplit('\n').next().unwrap_or_default();
    (text.matches('\n').count() + 1, last_line.chars().count() + 1)
}

pub fn invalid(element: Node, reason: String) -> Error {
    let (line, column) = end_of(&element.document().input_text()[..element.range().start]);
    Error::new(format!("modelDescription.xml is wrong at line {line}, column {column}: {reason}"), EXPORT_AGAIN)
}

pub fn children<'a, 'text>(parent: Node<'a, 'text>, name: &'static str) -> impl Iterator<Item = Node<'a, 'text>> {
    parent.children().filter(move |child| child.tag_name().name() == name)
}

pub fn required<'a>(element: Node<'a, '_>, attribute: &str) -> Result<&'a str, Error> {
    let missing = || invalid(element, format!("<{}> has no {attribute}", element.tag_name().name()));
    element.attribute(attribute).ok_or_else(missing)
}

pub fn one_of<'a>(element: Node<'a, '_>, attribute: &str, allowed: &[&str]) -> Result<Option<&'a str>, Error> {
    match element.attribute(attribute).map(str::trim) {
        Some(word) if !allowed.contains(&word) => {
            Err(invalid(element, format!("{attribute} is {word:?}, not one of {}", allowed.join(", "))))
        }
        word => Ok(word),
    }
}

/// False if absent, as all capability flags are.
pub fn flag(element: Node, attribute: &str) -> Result<bool, Error> {
    Ok(matches!(one_of(element, attribute, &["true", "false", "1", "0"])?, Some("true" | "1")))
}

/// Zero counts as absent: it is how some tools say that they have no step.
pub fn step_size(element: Node, attribute: &str) -> Result<Option<f64>, Error> {
    let Some(text) = element.attribute(attribute) else { return Ok(None) };
    match text.trim().parse::<f64>() {
        Ok(seconds) if seconds.is_finite() && seconds >= 0.0 => Ok((seconds > 0.0).then_some(seconds)),
        _ => Err(invalid(element, format!("{attribute} is {text:?}, not a number of seconds"))),
    }
}
