//! The conversations in `firmware-bridge/golden`.

use std::fs;
use std::path::Path;

use crate::{Events, c_bridge, rust_bridge};

const FOLDER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../golden");

/// For each command: its line number, its text and the events that it must cause.
#[derive(Default)]
struct Conversation {
    line_numbers: Vec<usize>,
    commands: Vec<String>,
    expected: Vec<Events>,
}

fn load(path: &Path) -> Conversation {
    let mut conversation = Conversation::default();
    for (index, line) in fs::read_to_string(path).unwrap().lines().enumerate() {
        let line = line.split('#').next().unwrap().trim();
        if let Some(event) = line.strip_prefix("< ") {
            conversation.expected.last_mut().expect("an event before any command").push(event.into());
        } else if !line.is_empty() {
            conversation.line_numbers.push(index + 1);
            conversation.commands.push(line.into());
            conversation.expected.push(Events::new());
        }
    }
    conversation
}

fn check_all(play: fn(&[String]) -> Vec<Events>) {
    let mut paths: Vec<_> = fs::read_dir(FOLDER).unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.retain(|path| path.extension().is_some_and(|extension| extension == "txt"));
    assert!(!paths.is_empty(), "no conversations in {FOLDER}");

    let first_difference = |path: &Path| {
        let Conversation { line_numbers, commands, expected } = load(path);
        let got = play(&commands);
        let at = (0..commands.len()).find(|&at| got[at] != expected[at])?;
        Some(format!("{}:{}\nexpected {:#?}\ngot {:#?}", path.display(), line_numbers[at], expected[at], got[at]))
    };
    let differences: Vec<_> = paths.iter().filter_map(|path| first_difference(path)).collect();
    assert!(differences.is_empty(), "{}", differences.join("\n\n"));
}

#[test]
fn the_rust_bridge_gives_the_golden_bytes() {
    check_all(rust_bridge::play);
}

#[test]
fn the_c_bridge_gives_the_golden_bytes() {
    check_all(c_bridge::play);
}

#[test]
fn a_usual_carousel_tick_takes_at_most_20_bytes_each_way() {
    let commands = load(&Path::new(FOLDER).join("carousel.txt")).commands;
    let byte_count = |line: &String| line.split(' ').count() - 1;
    for events in [rust_bridge::play(&commands), c_bridge::play(&commands)] {
        let ticks: Vec<_> = (0..events.len()).filter(|&at| events[at].contains(&"reacted".into())).collect();
        assert_eq!(ticks.len(), 2);
        for at in ticks {
            let request = commands[..at].iter().rfind(|line| line.starts_with("in ")).unwrap();
            let reply = events[at].iter().find(|event| event.starts_with("out ")).unwrap();
            assert!(byte_count(request) <= 20 && byte_count(reply) <= 20, "{request}\n{reply}");
        }
    }
}

/// The C bridge refuses such a name instead.
#[test]
fn the_rust_bridge_cuts_a_long_name_between_characters() {
    let welcome = |name: String| {
        let mut commands = load(&Path::new(FOLDER).join("carousel.txt")).commands;
        commands[0] = format!("name {name}");
        rust_bridge::play(&commands)
    };
    assert_eq!(welcome("x".repeat(31) + "θ"), welcome("x".repeat(31)));
}
