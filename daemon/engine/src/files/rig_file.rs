//! The keys of a rig file, as `docs/rig-file.md` lists them.

use std::path::{Path, PathBuf};

use tickrig_can::CanId;
use tickrig_hysysj::{Source, Value};
use toml::de::DeValue;

use super::rig::{BoardOptions, Rig, parse_tolerance};
use super::toml_reader::{Section, read_toml, straighten};
use super::{dbc_keys, fault_keys, fmu_keys};
use crate::Problem;
use crate::duration::{parse, parse_positive};
use crate::link::can::CanOptions;
use crate::link::{BoardCommand, LinkSpec};
use crate::plan::{Budget, ClockKind};

const VERSION: u32 = 1;

const HOMES: &[(&str, &[&str])] = &[
    (
        "at the top of the file, above every heading",
        &["model", "wcrt", "time_unit", "ticks", "pace", "on_miss", "fail_fast", "shadow", "inputs", "seed"],
    ),
    (
        "under a board's heading, such as `[board.controller]`",
        &["link", "baud", "clock", "delay", "delay_on", "watchdog", "flash", "reset", "dbc", "bitrate", "fd"],
    ),
];

pub fn parse_rig(source: Source, folder: &Path) -> Result<Rig, Problem> {
    let source = straighten(source);
    let rig = read_toml(&source, HOMES, |top| {
        top.version(VERSION, "rig files");
        let path = |text: &str| Ok::<PathBuf, String>(folder.join(text));
        let mut rig = Rig {
            model: top.placed_text("model", "plant.hsj", path),
            wcrt: top.text("wcrt", "10ms", parse_positive),
            time_unit: top.text("time_unit", "10ms", parse_positive),
            ticks: top.integer("ticks", 1..=u64::MAX),
            pace: top.text("pace", "fast", str::parse),
            on_miss: top.text("on_miss", "wait", str::parse),
            fail_fast: top.boolean("fail_fast"),
            shadow: top.boolean("shadow"),
            tolerance: top.value("tolerance", tolerance).map(|placed| placed.value),
            inputs: top.placed_text("inputs", "inputs.csv", path),
            scene: top.placed_text("scene", "scene.json", path),
            set: top.entries("set", constant),
            question: top.section("verify", super::question::read).unwrap_or_default(),
            budget: top.section("budget", budget).unwrap_or_default(),
            boards: top.entries("board", |boards, half| boards.section(half, |keys| board(keys, folder))),
            seed: top.integer("seed", 0..=u64::MAX),
            faults: top.sections("fault", fault_keys::read),
            fmus: top.entries("fmu", |fmus, name| fmus.section(name, |keys| fmu_keys::read(keys, folder))),
            ..Rig::default()
        };
        top.section("host", |host| {
            rig.max_lateness = host.text("max_lateness", "1ms", parse_positive);
            rig.realtime_priority = host.boolean("realtime_priority");
            rig.cpu = host.integer("cpu", 0..=usize::MAX);
        });
        rig
    })?;
    Ok(Rig { source: Some(source), ..rig })
}

/// A number keeps the digits that were typed, so that `0.1` is exactly a tenth.
pub(super) fn number_or_boolean(value: &DeValue<'_>) -> Option<Value> {
    match value {
        DeValue::Boolean(on) => Some(Value::Boolean(*on)),
        DeValue::Integer(integer) => i64::from_str_radix(integer.as_str(), integer.radix()).ok().map(Value::Int),
        DeValue::Float(float) => Value::parse(float.as_str()),
        DeValue::String(text) => Value::parse(text),
        _ => None,
    }
}

fn tolerance(value: &DeValue<'_>) -> Result<f64, String> {
    parse_tolerance(&number_or_boolean(value).map_or(String::new(), |value| value.to_string()))
}

pub(super) fn constant<'a>(set: &mut Section<'a>, name: &'a str) -> Option<Value> {
    let help = "write a number, `true`, `false`, or a fraction in quotes such as `\"1/3\"`";
    set.value(name, |value| number_or_boolean(value).ok_or(help.into())).map(|placed| placed.value)
}

fn budget(budget: &mut Section<'_>) -> Budget {
    Budget {
        total: budget.integer("total", 0..=u64::MAX),
        consecutive: budget.integer("consecutive", 0..=u64::MAX),
        startup_ticks: budget.integer("startup_ticks", 0..=u64::MAX).unwrap_or(0),
    }
}

fn board(board: &mut Section<'_>, folder: &Path) -> BoardOptions {
    BoardOptions {
        link: board.text("link", "serial:/dev/ttyACM0", |text| {
            text.parse().map(|spec: LinkSpec| spec.with_port(|path| folder.join(path)))
        }),
        baud: board.integer("baud", 1..=u32::MAX),
        dtr: board.boolean("dtr"),
        rts: board.boolean("rts"),
        flash: command(board, "flash", folder),
        reset: command(board, "reset", folder),
        clock: board.text("clock", "emulated", |text| match text.parse() {
            // Only the virtual board may go unchecked, and it says so itself.
            Ok(ClockKind::Virtual) | Err(_) => Err("write \"wall\" for a real board, or \"emulated\"".into()),
            kind => kind,
        }),
        handshake_timeout: board.text("handshake_timeout", "5s", parse_positive),
        reply_timeout: board.text("reply_timeout", "3s", |text| match text {
            "never" => Ok(None),
            _ => parse_positive(text).map(Some).map_err(|why| format!("{why}, or \"never\"")),
        }),
        watchdog: board.text("watchdog", "500ms", parse_positive),
        delay: board.text("delay", "2ms", parse),
        delay_on: board.name("delay_on", "TAG"),
        can: can(board),
        dbc: dbc_keys::read(board, folder),
    }
}

fn can(board: &mut Section<'_>) -> CanOptions {
    let mut id = |key| {
        let id = board.value(key, |value| {
            let number = value.as_integer().and_then(|it| u32::from_str_radix(it.as_str(), it.radix()).ok());
            let id = number.filter(|&number| CanId::new(number, true).is_some());
            id.ok_or(format!("write an id of at most 29 bits, with no quotes, such as `{key} = 0x6A0`"))
        });
        id.map(|id| id.value)
    };
    CanOptions {
        request_id: id("request_id"),
        reply_id: id("reply_id"),
        extended_ids: board.boolean("extended_ids"),
        fd: board.boolean("fd"),
        bitrate: board.integer("bitrate", 1..=u32::MAX),
        data_bitrate: board.integer("data_bitrate", 1..=u32::MAX),
        adapter_latency: board.text("adapter_latency", "2ms", parse),
    }
}

/// A list is a program and its arguments. Text is a line for the shell.
fn command(board: &mut Section<'_>, key: &'static str, folder: &Path) -> Option<BoardCommand> {
    let words = board.value(key, |value| {
        let words: Option<Vec<&str>> = match value {
            DeValue::String(line) => Some(vec!["sh", "-c", line]),
            DeValue::Array(words) => words.iter().map(|word| word.get_ref().as_str()).collect(),
            _ => None,
        };
        let words = words
            .filter(|words| !words.is_empty())
            .ok_or(format!("write a command, such as `{key} = \"make {key}\"`"))?;
        Ok(words.into_iter().map(str::to_owned).collect())
    })?;
    Some(BoardCommand { purpose: key, words: words.value, folder: folder.join(".") })
}
