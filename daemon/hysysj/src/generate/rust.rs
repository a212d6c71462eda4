//! The files of a `no_std` crate.

use super::c::embedded;
use super::listing::{Dialect, lines};
use super::outline::Outline;
use super::reaction::Reaction;
use super::{Can, File, fill};
use crate::{Port, Program, Type, Word};

const BRIDGE: [(&str, &str); 15] = embedded!("bridges/rust":
    "lib.rs", "bridge.rs", "can.rs", "controller.rs", "port.rs", "signal.rs", "stopwatch.rs", "table.rs", "watchdog.rs",
    "wire/mod.rs", "wire/bytes.rs", "wire/can.rs", "wire/frame.rs", "wire/message.rs", "wire/samples.rs");

const KEYWORDS: &str = "Self abstract as async await become box break const continue crate do dyn else enum extern false \
    final fn for gen if impl in let loop macro match mod move mut override priv pub ref return self static struct super \
    trait true try type typeof unsafe unsized use virtual where while yield";

/// An identifier as a field. All that start like a keyword get the underscore, so none can collide.
pub fn field(identifier: &str) -> String {
    let is_keyword = KEYWORDS.split(' ').any(|keyword| keyword == identifier.trim_end_matches('_'));
    format!("{identifier}{}", if is_keyword { "_" } else { "" })
}

pub fn files(outline: &Outline<'_>, can: Option<Can>) -> Vec<File> {
    let mut files: Vec<File> =
        BRIDGE.iter().map(|(path, text)| File::generated(&format!("tickrig-bridge/src/{path}"), *text)).collect();
    let manifest =
        fill(include_str!("../../templates/rust/bridge-manifest.toml"), &[("VERSION", env!("CARGO_PKG_VERSION"))]);
    let (own_manifest, host, module) = if can.is_some() {
        (
            include_str!("../../templates/rust/can/manifest.toml"),
            include_str!("../../templates/rust/can/host.rs"),
            "pub mod can;\n",
        )
    } else {
        (include_str!("../../templates/rust/manifest.toml"), include_str!("../../templates/rust/host.rs"), "")
    };
    files.extend(can.map(|can| File::generated("src/can.rs", can_link(outline, can))));
    files.extend([
        File::generated("tickrig-bridge/Cargo.toml", manifest),
        File::users("Cargo.toml", own_manifest),
        File::users("src/lib.rs", fill(include_str!("../../templates/rust/lib.rs.in"), &[("CAN", module)])),
        File::users("examples/host.rs", host),
        File::generated("src/exact.rs", include_str!("../../templates/rust/exact.rs")),
        File::generated("src/sample.rs", include_str!("../../templates/rust/sample.rs")),
        File::generated("src/signals.rs", signals(outline)),
        outline.program.map_or_else(
            || File::users("src/logic.rs", own_logic(outline)),
            |program| File::generated("src/logic.rs", logic(outline, program)),
        ),
    ]);
    files
}

fn can_link(outline: &Outline<'_>, can: Can) -> String {
    fill(
        include_str!("../../templates/rust/can/can.rs.in"),
        &[
            ("ORIGIN", &outline.origin()),
            ("FIRMWARE", &outline.firmware_name()),
            ("WIDTH", if can.is_extended { "Extended" } else { "Standard" }),
            ("REQUEST_ID", &format!("{:#X}", can.request_id)),
            ("REPLY_ID", &format!("{:#X}", can.reply_id)),
            ("FD", &can.is_fd.to_string()),
            ("BITRATE", &can.bitrate.to_string()),
        ],
    )
}

fn signals(outline: &Outline<'_>) -> String {
    let half = outline.half;
    let each = |depth, ports: &[Port], line: &dyn Fn(usize, String, &Port) -> String| {
        lines(depth, outline.ports(ports).enumerate().map(|(index, (name, port))| line(index, field(name), port)))
    };
    let declare = |_, name, port: &Port| {
        format!("pub {name}: Signal<{}>,", port.ty.map_or("()", |ty| Dialect::Rust.type_name(ty)))
    };
    let entry = |_, _, port: &Port| {
        format!(
            "Entry {{ name: {:?}, kind: Kind::{} }},",
            port.name,
            port.ty.map_or("Pure".into(), |ty| format!("{ty:?}"))
        )
    };
    let read = |index, name, _: &Port| format!("{name}: Signal::from_sample(samples[{index}]),");
    let constants = half
        .constants
        .iter()
        .map(|(name, value)| format!("tickrig_bridge::Constant {{ name: {name:?}, value: {value:?} }},"));
    fill(
        include_str!("../../templates/rust/signals.rs.in"),
        &[
            ("ORIGIN", &outline.origin()),
            ("FIRMWARE", &outline.firmware_name()),
            ("INPUT_FIELDS", &each(1, &half.inputs, &declare)),
            ("OUTPUT_FIELDS", &each(1, &half.outputs, &declare)),
            ("INPUT_ENTRIES", &each(2, &half.inputs, &entry)),
            ("OUTPUT_ENTRIES", &each(2, &half.outputs, &entry)),
            ("CONSTANTS", &lines(2, constants)),
            ("READ_INPUTS", &each(3, &half.inputs, &read)),
            ("READ_OUTPUTS", &each(3, &half.outputs, &read)),
            (
                "WRITE_OUTPUTS",
                &each(2, &half.outputs, &|index, name, _| format!("samples[{index}] = self.{name}.to_sample();")),
            ),
        ],
    )
}

fn logic(outline: &Outline<'_>, program: &Program) -> String {
    let reaction = Reaction::new(outline, program, Dialect::Rust);
    let fields = outline.held_vars().flat_map(|(name, var)| {
        [
            var.ty.map(|ty| format!("{name}_value: {},", Dialect::Rust.type_name(ty))),
            var.is_signal.then(|| format!("{name}_present: bool,")),
        ]
    });
    let publish = reaction.publish(|name| format!("self.outputs.{}", field(name)));
    fill(
        include_str!("../../templates/rust/logic.rs.in"),
        &[
            ("ORIGIN", &outline.origin()),
            ("FIELDS", &lines(1, fields.flatten())),
            ("FLAGS", &lines(1, outline.written.iter().map(|&id| format!("{}_value: bool,", outline.identifier(id))))),
            ("LABELS", &lines(1, reaction.labels().map(|label| format!("{label},")))),
            ("FIRST_LABEL", reaction.labels().next().map_or("", String::as_str)),
            ("REST_BITS", &reaction.rest_bits().to_string()),
            ("THREADS", &program.rests.len().to_string()),
            ("SETTERS", &reaction.setters(1)),
            ("COMMIT", &lines(2, reaction.commit().into_iter().chain(publish))),
            ("RESET", &lines(2, reaction.reset())),
            ("BODY", &reaction.body(4)),
        ],
    )
}

fn own_logic(outline: &Outline<'_>) -> String {
    let initial = outline.ports(&outline.half.outputs).filter_map(|(name, port)| {
        let value = outline.model.var(port.var).initial.filter(|&word| word != Word::ZERO)?.typed(port.ty?);
        let path = if value.ty() == Type::Ratio { "crate::" } else { "" };
        Some(format!("outputs.{}.value = {path}{};", field(name), Dialect::Rust.literal(value)))
    });
    let initial = lines(2, std::iter::once("// Put your controller in its first state.".into()).chain(initial));
    fill(include_str!("../../templates/rust/own_logic.rs.in"), &[("ORIGIN", &outline.origin()), ("INITIAL", &initial)])
}
