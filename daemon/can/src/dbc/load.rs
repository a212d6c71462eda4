//! From the text of a DBC file to its messages.

use std::time::Duration;

use can_dbc::{
    AttributeDefinition, AttributeValue, AttributeValueType, ByteOrder, Dbc, DbcError, MessageId, MultiplexIndicator,
    NumericValue, SignalExtendedValueType, ValueType,
};
use pest::error::InputLocation;
use tickrig_bridge::wire::can::{CLASSIC_LEN, FD_LEN};
use tickrig_hysysj::{Diagnostic, Ratio, Span};

use super::{Encoding, Message, Selector, Signal};
use crate::{CanId, FrameKind};

pub fn load(text: &str) -> Result<Vec<Message>, Diagnostic> {
    let dbc = Dbc::try_from(text).map_err(|error| explain(text, &error))?;
    // The parser keeps only the low bits of an id that is too long, which would be another message's.
    let too_long: Vec<&str> = text.lines().filter_map(name_if_id_is_too_long).collect();
    let load = |message: &can_dbc::Message| {
        let loaded = load_message(&dbc, message);
        let defect = "its id needs 29 bits and is not marked as extended by adding 2147483648, or it needs more";
        if too_long.contains(&message.name.as_str()) {
            Message { defect: Some(defect.into()), ..loaded }
        } else {
            loaded
        }
    };
    Ok(dbc.messages.iter().map(load).collect())
}

fn name_if_id_is_too_long(line: &str) -> Option<&str> {
    let mut words = line.trim_start().strip_prefix("BO_ ")?.split([' ', '\t', ':']).filter(|word| !word.is_empty());
    words
        .next()?
        .parse()
        .is_ok_and(|id: u32| (1 << 11..1 << 31).contains(&id) || id >= (1 << 31) + (1 << 29))
        .then(|| words.next())?
}

fn explain(text: &str, error: &DbcError) -> Diagnostic {
    let DbcError::Pest(error) = error else {
        let help = "mend it in the editor that wrote it";
        return Diagnostic::error(None, format!("the DBC file cannot be read: {error}"), help);
    };
    let (InputLocation::Pos(at) | InputLocation::Span((at, _))) = error.location;
    let line_start = text[..at].rfind('\n').map_or(0, |newline| newline + 1);
    let help = match text[line_start..].split_whitespace().next() {
        Some("SG_") => "a signal reads `SG_ Name : START|BITS@1+ (FACTOR,OFFSET) [MIN|MAX] \"UNIT\" RECEIVER`",
        Some("BO_") => "a message reads `BO_ ID Name: BYTES SENDER`, with its id in decimal",
        _ => "look for a missing `;` or `\"` here or in the line before",
    };
    let end = at + text[at..].chars().next().map_or(0, char::len_utf8);
    Diagnostic::error(Span::from(at..end), "this is not valid in a DBC file", help)
}

fn number(value: &NumericValue) -> f64 {
    match *value {
        NumericValue::Uint(number) => number as f64,
        NumericValue::Int(number) => number as f64,
        NumericValue::Double(number) => number,
    }
}

fn attribute_number(value: &AttributeValue) -> Option<f64> {
    match value {
        AttributeValue::Uint(number) => Some(*number as f64),
        AttributeValue::Int(number) => Some(*number as f64),
        AttributeValue::Double(number) => Some(*number),
        AttributeValue::String(text) => text.parse().ok(),
    }
}

/// An attribute that is an enumeration. A message gives its index, and a default its name.
fn message_word<'a>(dbc: &'a Dbc, id: MessageId, attribute: &str) -> Option<&'a str> {
    match dbc.resolved_message_attribute(id, attribute)? {
        AttributeValue::String(word) => Some(word),
        index => dbc.attribute_definitions.iter().find_map(|definition| match definition {
            AttributeDefinition::Message(name, AttributeValueType::Enum(words)) if name == attribute => {
                words.get(attribute_number(index)? as usize).map(String::as_str)
            }
            _ => None,
        }),
    }
}

fn load_message(dbc: &Dbc, message: &can_dbc::Message) -> Message {
    let id = match message.id {
        MessageId::Standard(number) => CanId { number: number.into(), is_extended: false },
        MessageId::Extended(number) => CanId { number, is_extended: true },
    };
    let len = usize::try_from(message.size).unwrap_or(usize::MAX);
    let is_fd =
        len > CLASSIC_LEN || message_word(dbc, message.id, "VFrameFormat").is_some_and(|it| it.ends_with("_FD"));
    let switches_rate = message_word(dbc, message.id, "CANFD_BRS") != Some("0");
    let millis = dbc.resolved_message_attribute(message.id, "GenMsgCycleTime").and_then(attribute_number);
    let signals: Result<Vec<_>, _> =
        message.signals.iter().map(|signal| load_signal(dbc, message, signal, len.min(FD_LEN))).collect();
    let mut loaded = Message {
        name: message.name.clone(),
        id,
        kind: if is_fd { FrameKind::Fd { switches_rate } } else { FrameKind::Classic },
        len,
        sender: message.transmitter.clone(),
        cycle: millis.and_then(|millis| Duration::try_from_secs_f64(millis / 1e3).ok()).filter(|time| !time.is_zero()),
        defect: signals.as_ref().err().cloned(),
        signals: signals.unwrap_or_default(),
    };
    let count = loaded.signals.len();
    let is_unreachable =
        |it: &Selector| it.values.iter().any(|range| *range.start() > loaded.signals[it.multiplexor].mask());
    if len > FD_LEN {
        loaded.defect = Some(format!("it has {len} bytes, and a frame holds at most {FD_LEN}"));
    } else if (0..count).any(|signal| loaded.selectors(signal).nth(count).is_some()) {
        (loaded.defect, loaded.signals) = (Some("its multiplexors select each other in a circle".into()), Vec::new());
    } else if let Some(signal) =
        loaded.signals.iter().find(|signal| signal.selector.as_ref().is_some_and(is_unreachable))
    {
        loaded.defect = Some(format!("its signal `{}` needs a value that its multiplexor cannot hold", signal.name));
    }
    loaded
}

fn load_signal(dbc: &Dbc, message: &can_dbc::Message, signal: &can_dbc::Signal, len: usize) -> Result<Signal, String> {
    let (name, factor, offset) = (&signal.name, signal.factor, signal.offset);
    let (encoding, widths) = match (dbc.extended_value_type_for_signal(message.id, name), signal.value_type) {
        (Some(SignalExtendedValueType::IEEEfloat32Bit), _) => (Encoding::Float, 32..=32),
        (Some(SignalExtendedValueType::IEEEdouble64bit), _) => (Encoding::Float, 64..=64),
        (_, ValueType::Signed) => (Encoding::Signed, 1..=64),
        (_, ValueType::Unsigned) => (Encoding::Unsigned, 1..=64),
    };
    if !widths.contains(&signal.size) {
        return Err(format!("its signal `{name}` cannot have {} bits", signal.size));
    } else if !factor.is_normal() || !offset.is_finite() {
        return Err(format!("its signal `{name}` has a factor of {factor} and an offset of {offset}"));
    }
    let decimal = |number: f64| Ratio::parse_decimal(&number.to_string());
    let choices = dbc.value_descriptions_for_signal(message.id, name).unwrap_or_default();
    let mut loaded = Signal {
        name: name.clone(),
        start: signal.start_bit.min(u32::MAX.into()) as usize,
        width: signal.size as usize,
        is_big_endian: signal.byte_order == ByteOrder::BigEndian,
        encoding,
        factor,
        offset,
        exact: decimal(factor).zip(decimal(offset)).filter(|_| encoding != Encoding::Float),
        declared_range: Some((number(&signal.min), number(&signal.max))).filter(|&range| range != (0.0, 0.0)),
        choices: choices.iter().map(|choice| (choice.id, choice.description.clone())).collect(),
        start_bits: 0,
        selector: selector(dbc, message, signal)?,
    };
    if loaded.places().any(|(byte, _)| byte >= len) {
        return Err(format!("its signal `{name}` does not fit its {len} bytes"));
    }
    let start = dbc.resolved_signal_attribute(message.id, name, "GenSigStartValue").and_then(attribute_number);
    // Editors write a start value of all ones without regard to the sign.
    let bits = |raw: f64| loaded.bits_of_float(raw).unwrap_or(raw as i128 as u64 & loaded.mask());
    loaded.start_bits = start.map_or(0, bits);
    Ok(loaded)
}

fn selector(dbc: &Dbc, message: &can_dbc::Message, signal: &can_dbc::Signal) -> Result<Option<Selector>, String> {
    let (MultiplexIndicator::MultiplexedSignal(value) | MultiplexIndicator::MultiplexorAndMultiplexedSignal(value)) =
        signal.multiplexer_indicator
    else {
        return Ok(None);
    };
    let extended =
        dbc.extended_multiplex.iter().find(|it| it.message_id == message.id && it.signal_name == signal.name);
    let multiplexor = message.signals.iter().position(|other| match extended {
        Some(extended) => other.name == extended.multiplexor_signal_name,
        None => other.multiplexer_indicator == MultiplexIndicator::Multiplexor,
    });
    let values =
        extended.map(|it| it.mappings.iter().map(|range| range.min_value..=range.max_value).collect::<Vec<_>>());
    Ok(Some(Selector {
        multiplexor: multiplexor.ok_or_else(|| format!("its signal `{}` has no multiplexor", signal.name))?,
        values: values.filter(|values| !values.is_empty()).unwrap_or_else(|| vec![value..=value]),
    }))
}
