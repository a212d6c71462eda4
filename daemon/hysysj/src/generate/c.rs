//! The files of a C folder or an Arduino sketch.

use super::listing::{Dialect, lines};
use super::outline::Outline;
use super::reaction::Reaction;
use super::{Can, File, Language, Options, fill};
use crate::{Port, Program, Type, Word};

macro_rules! embedded {
    ($folder:literal: $($name:literal),+) => { [$(($name, include_str!(concat!("../../", $folder, "/", $name)))),+] };
}
pub(super) use embedded;

const BRIDGE: [(&str, &str); 5] =
    embedded!("bridges/c": "tickrig.h", "tickrig.c", "tickrig_wire.h", "tickrig_wire.c", "tickrig_binary32.h");
const CAN_BRIDGE: [(&str, &str); 2] = embedded!("bridges/c": "tickrig_can.h", "tickrig_can.c");

/// The user's files, which differ with the kind of link.
struct Board {
    header: &'static str,
    sketch: &'static str,
    host: [(&'static str, &'static str); 2],
}

const SERIAL_BOARD: Board = Board {
    header: include_str!("../../templates/c/board.h"),
    sketch: include_str!("../../templates/arduino/sketch.ino"),
    host: embedded!("templates/c": "main.c", "board.c"),
};
const CAN_BOARD: Board = Board {
    header: include_str!("../../templates/c/can/board.h"),
    sketch: include_str!("../../templates/arduino/can/sketch.ino"),
    host: embedded!("templates/c/can": "main.c", "board.c"),
};
const TYPES: [Option<Type>; 5] = [None, Some(Type::Boolean), Some(Type::Int), Some(Type::Ratio), Some(Type::Real)];

pub fn files(outline: &Outline<'_>, options: &Options) -> Vec<File> {
    let bridge = BRIDGE.iter().chain(CAN_BRIDGE.iter().filter(|_| options.can.is_some()));
    let mut files: Vec<File> = bridge.map(|(path, text)| File::generated(path, *text)).collect();
    files.push(File::generated("tickrig_link.h", link_header(outline, options)));
    files.push(File::generated("tickrig_link.c", link_source(outline, options.can.is_some())));
    files.push(File::generated("controller.h", include_str!("../../templates/c/controller.h")));
    if let Some(program) = outline.program {
        files.push(File::generated("controller.c", controller(outline, program)));
        files.push(File::generated("tickrig_exact.h", include_str!("../../templates/c/tickrig_exact.h")));
        files.extend(
            outline
                .first_real
                .map(|_| File::generated("tickrig_real.h", include_str!("../../templates/c/tickrig_real.h"))),
        );
    } else {
        files.push(File::users("controller.c", own_controller(outline)));
    }
    let is_sketch = options.language == Language::Arduino;
    let board = if options.can.is_some() { CAN_BOARD } else { SERIAL_BOARD };
    let (stamped, parameters) = if is_sketch { ("0", "void") } else { ("1", "const char *interface") };
    files.push(File::users("board.h", fill(board.header, &[("STAMPED", stamped), ("INIT_PARAMETERS", parameters)])));
    if is_sketch {
        files.push(File::users(&format!("{}.ino", options.folder), board.sketch));
    } else {
        files.push(File::users("Makefile", include_str!("../../templates/c/Makefile")));
        files.extend(board.host.iter().map(|(path, text)| File::users(path, *text)));
    }
    files
}

fn type_word(port: &Port) -> String {
    port.ty.map_or("pure".into(), |ty| ty.to_string())
}

/// Each input and output as its type and its variable.
fn variables(outline: &Outline<'_>) -> Vec<String> {
    let groups = [("in", &outline.half.inputs), ("out", &outline.half.outputs)];
    groups
        .iter()
        .flat_map(|(side, ports)| {
            outline.ports(ports).map(move |(name, port)| format!("tickrig_{} {side}_{name};", type_word(port)))
        })
        .collect()
}

/// Bytes beyond ASCII go in octal, so that no compiler's idea of the character set can change them.
fn string(text: &str) -> String {
    let escape = |byte: u8| {
        if byte.is_ascii_alphanumeric() || b" _-./#".contains(&byte) {
            char::from(byte).to_string()
        } else {
            format!("\\{byte:03o}")
        }
    };
    format!("\"{}\"", text.bytes().map(escape).collect::<String>())
}

fn link_header(outline: &Outline<'_>, options: &Options) -> String {
    let needs_wide_double = outline.first_real.is_some() && !options.accepts_narrow_reals;
    let guard = if needs_wide_double { include_str!("../../templates/c/wide_double.inc") } else { "" };
    let signals = lines(0, variables(outline).into_iter().map(|variable| format!("extern {variable}")));
    fill(
        include_str!("../../templates/c/tickrig_link.h"),
        &[
            ("ORIGIN", &outline.origin()),
            ("CAN", &options.can.map_or(String::new(), can_ids)),
            ("GUARD", guard),
            ("SIGNALS", &signals),
        ],
    )
}

fn can_ids(can: Can) -> String {
    fill(
        include_str!("../../templates/c/can/ids.inc"),
        &[
            ("REQUEST_ID", &format!("{:#X}", can.request_id)),
            ("REPLY_ID", &format!("{:#X}", can.reply_id)),
            ("EXTENDED", &u8::from(can.is_extended).to_string()),
            ("FD", &u8::from(can.is_fd).to_string()),
            ("BITRATE", &can.bitrate.to_string()),
        ],
    )
}

fn link_source(outline: &Outline<'_>, is_on_can: bool) -> String {
    let half = outline.half;
    let entries = |side: &str, ports: &[Port]| -> Vec<String> {
        outline
            .ports(ports)
            .map(|(name, port)| {
                format!("TICKRIG_{}({}, &{side}_{name}),", type_word(port).to_uppercase(), string(&port.name))
            })
            .collect()
    };
    let constants =
        half.constants.iter().map(|(name, value)| format!("{{{}, {}}},", string(name), string(value))).collect();
    let groups = [
        ("signal", "input", entries("in", &half.inputs)),
        ("signal", "output", entries("out", &half.outputs)),
        ("constant", "constant", constants),
    ];
    let (mut tables, mut fields) = (String::new(), Vec::new());
    // C has no empty arrays, and the configuration's default is none.
    for (ty, group, entries) in groups.into_iter().filter(|(.., entries)| !entries.is_empty()) {
        tables += &format!("static const tickrig_{ty} {group}s[] = {{\n{}\n}};\n", lines(1, entries));
        fields.extend([format!(".{group}s = {group}s,"), format!(".{group}_count = TICKRIG_COUNT({group}s),")]);
    }
    let counts =
        |ports: &[Port]| TYPES.map(|ty| ports.iter().filter(|port| port.ty == ty).count().to_string()).join(", ");
    let (port, read, write, init) = if is_on_can {
        let init = [
            "tickrig_status status = tickrig_can_init(&can, &can_config, &config);",
            "return status == TICKRIG_OK ? tickrig_init(&bridge, &config) : status;",
        ];
        (include_str!("../../templates/c/can/port.inc"), "read_can", "write_can", Vec::from(init))
    } else {
        ("", "board_read", "board_write", vec!["return tickrig_init(&bridge, &config);"])
    };
    fill(
        include_str!("../../templates/c/tickrig_link.c"),
        &[
            ("ORIGIN", &outline.origin()),
            ("SIGNALS", &lines(0, variables(outline))),
            ("TABLES", &tables),
            ("INPUT_COUNTS", &counts(&half.inputs)),
            ("OUTPUT_COUNTS", &counts(&half.outputs)),
            ("FIRMWARE", &string(&outline.firmware_name())),
            ("TABLE_FIELDS", &lines(1, fields)),
            ("PORT", port),
            ("READ", read),
            ("WRITE", write),
            ("INIT", &lines(1, init.into_iter().map(String::from))),
        ],
    )
}

fn controller(outline: &Outline<'_>, program: &Program) -> String {
    let reaction = Reaction::new(outline, program, Dialect::C);
    let structure = |comment: &str, fields: Vec<String>, variables: &str| {
        if fields.is_empty() {
            String::new()
        } else {
            format!("\n/* {comment} */\nstatic struct {{\n{}\n}} {variables};\n", lines(1, fields))
        }
    };
    let fields = outline.held_vars().flat_map(|(name, var)| {
        [
            var.ty.map(|ty| format!("{} {name}_value;", Dialect::C.type_name(ty))),
            var.is_signal.then(|| format!("bool {name}_present;")),
        ]
    });
    let flags = outline.written.iter().map(|&id| format!("bool {}_value;", outline.identifier(id)));
    let memory = structure(
        "Every read sees `last`. Writes go to `next`, and show when the tick ends.",
        fields.flatten().collect(),
        "last, next",
    ) + &structure("Which values have been written in this tick.", flags.collect(), "written");
    let includes = match (outline.first_real, outline.needs_libm) {
        (None, _) => "",
        (Some(_), false) => "#include \"tickrig_real.h\"\n",
        (Some(_), true) => "#define TICKRIG_WITH_LIBM\n#include \"tickrig_real.h\"\n",
    };
    fill(
        include_str!("../../templates/c/controller.c"),
        &[
            ("ORIGIN", &outline.origin()),
            ("INCLUDES", includes),
            ("REST_BITS", &reaction.rest_bits().to_string()),
            ("THREADS", &program.rests.len().to_string()),
            ("MEMORY", &memory),
            ("SETTERS", &reaction.setters(0)),
            ("COMMIT", &lines(1, reaction.commit().into_iter().chain(reaction.publish(|name| format!("out_{name}"))))),
            ("RESET", &lines(1, reaction.reset())),
            ("BODY", &reaction.body(1)),
        ],
    )
}

fn own_controller(outline: &Outline<'_>) -> String {
    let initial = outline.ports(&outline.half.outputs).flat_map(|(name, port)| {
        let word = outline.model.var(port.var).initial.filter(|&word| word != Word::ZERO);
        match word.zip(port.ty).map(|(word, ty)| word.typed(ty)) {
            None => Vec::new(),
            Some(crate::Value::Ratio(ratio)) => {
                let parts = [("num", ratio.numerator()), ("den", ratio.denominator())];
                parts
                    .map(|(part, number)| {
                        format!("out_{name}.value.{part} = {};", Dialect::C.literal(crate::Value::Int(number)))
                    })
                    .into()
            }
            Some(value) => vec![format!("out_{name}.value = {};", Dialect::C.literal(value))],
        }
    });
    let initial = lines(1, std::iter::once("/* Put your controller in its first state. */".into()).chain(initial));
    fill(include_str!("../../templates/c/own_controller.c"), &[("ORIGIN", &outline.origin()), ("INITIAL", &initial)])
}
