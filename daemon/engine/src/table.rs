//! A signal table that owns its names, and how two of them differ.

use std::fmt;

use tickrig_bridge::{Constant, Kind, Signal, Table, wire};
use tickrig_hysysj::{Half, Port};

use crate::{printable, samples};

const KINDS: [(Kind, &str); 5] = [
    (Kind::Pure, "pure"),
    (Kind::Boolean, "boolean"),
    (Kind::Int, "int"),
    (Kind::Ratio, "ratio"),
    (Kind::Real, "real"),
];

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct SignalTable {
    pub inputs: Vec<(String, Kind)>,
    pub outputs: Vec<(String, Kind)>,
    pub constants: Vec<(String, String)>,
}

impl SignalTable {
    pub fn of(half: &Half) -> Self {
        let signals = |ports: &[Port]| ports.iter().map(|port| (port.name.clone(), samples::kind(port.ty))).collect();
        Self { inputs: signals(&half.inputs), outputs: signals(&half.outputs), constants: half.constants.clone() }
    }

    /// Reads the wire form.
    pub fn parse(mut bytes: &[u8]) -> Option<Self> {
        fn text(bytes: &mut &[u8]) -> Option<String> {
            let end = bytes.iter().position(|&byte| byte == 0)?;
            Some(printable(&bytes.split_off(..=end)?[..end]))
        }
        let mut table = Self::default();
        while let Some(&tag) = bytes.split_off_first() {
            let (name, kind) = (text(&mut bytes)?, KINDS.get(usize::from(tag & 0x0f))?.0);
            match tag & 0xf0 {
                wire::ENTRY_INPUT => table.inputs.push((name, kind)),
                wire::ENTRY_OUTPUT => table.outputs.push((name, kind)),
                wire::ENTRY_CONSTANT => table.constants.push((name, text(&mut bytes)?)),
                _ => return None,
            }
        }
        Some(table)
    }

    /// Lends it out in the bridge's form.
    pub fn with<T>(&self, borrow: impl FnOnce(Table<'_>) -> T) -> T {
        fn signals(owned: &[(String, Kind)]) -> Vec<Signal<'_>> {
            owned.iter().map(|(name, kind)| Signal { name, kind: *kind }).collect()
        }
        let constants: Vec<_> = self.constants.iter().map(|(name, value)| Constant { name, value }).collect();
        borrow(Table { inputs: &signals(&self.inputs), outputs: &signals(&self.outputs), constants: &constants })
    }

    pub fn hash(&self) -> u32 {
        self.with(|table| table.hash())
    }

    /// The longest request or reply.
    pub fn longest_message(&self) -> usize {
        let [_, [request, reply]] = self.message_lens();
        request.max(reply)
    }

    /// The lengths of a request and of a reply with the clock: at the least, and at the most.
    pub fn message_lens(&self) -> [[usize; 2]; 2] {
        // Type and sequence each way, and in the reply two times and the clock.
        let least = [2 + self.inputs.len().div_ceil(4), 2 + self.outputs.len().div_ceil(4) + 2 + 4];
        [least, self.with(|table| [wire::request_len(table.inputs), wire::reply_len(table.outputs)])]
    }

    /// The bytes of a request and its reply together on a serial line, at the least and at the most.
    pub fn bytes_per_tick(&self) -> (usize, usize) {
        // Two zeros, a COBS code and the CRC.
        const FRAMING: usize = 7;
        let [least, most] = self.message_lens();
        (least.iter().map(|len| len + FRAMING).sum(), most.into_iter().map(wire::frame_len).sum())
    }

    /// Each entry as its role, its name, and its type or value.
    fn entries(&self) -> Vec<(&str, &str, &str)> {
        let signals = [("input", &self.inputs), ("output", &self.outputs)].into_iter().flat_map(|(role, signals)| {
            signals.iter().map(move |(name, kind)| (role, name.as_str(), KINDS[*kind as usize].1))
        });
        signals.chain(self.constants.iter().map(|(name, value)| ("constant", name.as_str(), value.as_str()))).collect()
    }

    /// How the board's table differs from this one, which is the model's.
    pub fn differences(&self, board: &Self) -> Vec<String> {
        let (wanted, found) = (self.entries(), board.entries());
        let mut differences = Vec::new();
        for &(role, name, detail) in wanted.iter().filter(|entry| !found.contains(entry)) {
            differences.push(match found.iter().find(|other| (other.0, other.1) == (role, name)) {
                Some((.., other)) => format!("{role} `{name}` is {other} on the board and {detail} in the model"),
                None => format!("{role} `{name}` is missing on the board"),
            });
        }
        let extra =
            found.iter().filter(|(role, name, _)| !wanted.iter().any(|other| (other.0, other.1) == (role, name)));
        differences.extend(extra.map(|(role, name, _)| format!("{role} `{name}` is not in the model")));
        if differences.is_empty() {
            let why = if wanted == found {
                "its hash does not fit its entries"
            } else {
                "its entries are not sorted by name, each once"
            };
            differences.push(why.into());
        }
        differences
    }
}

/// One entry a line.
impl fmt::Display for SignalTable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let entries = self.entries();
        let width = entries.iter().map(|(_, name, _)| name.chars().count()).max().unwrap_or(0).min(40);
        entries.iter().try_for_each(|(role, name, detail)| writeln!(f, "  {role:8}  {name:width$}  {detail}"))
    }
}
