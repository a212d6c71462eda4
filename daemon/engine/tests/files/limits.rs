//! Past a limit, each kind of file gets a short refusal. A test's thread has as small a stack as the daemon's.

use tickrig_engine::files::{Rig, Scenario};

const MODEL: &str = "input signal A; signal B; controller: await (B) || plant: emit B";
const RIG: &str = "model = 'm.hsj'\nwcrt = '10ms'\nticks = 3\nboard.controller.link = 'virtual'\n";
const FAR: usize = 10_000;

/// Plans a scenario. Each of `files` is added to the good file of its name, if there is one.
fn plan(files: &[(&str, &str)]) -> Result<(), String> {
    let folder = tempfile::tempdir().unwrap();
    let all = [&[("m.hsj", MODEL), ("rig.toml", RIG), ("case.toml", "rig = 'rig.toml'\n")], files].concat();
    for (name, _) in &all {
        let text: String = all.iter().filter(|(other, _)| other == name).map(|(_, text)| *text).collect();
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    let planned = Scenario::load(&folder.path().join("case.toml"))
        .and_then(|case| case.plan(&Rig::load(case.rig_path()?)?, &case.settings()?[0], |_, _| {}));
    planned.map(drop).map_err(|problem| problem.to_string())
}

#[track_caller]
fn expect(files: &[(&str, &str)], words: &str) {
    let refusal = plan(files).unwrap_err();
    assert!(refusal.contains(words) && refusal.len() < 40_000, "{refusal:.2000}");
}

fn nest(opening: &str, middle: &str, closing: &str, levels: usize) -> String {
    format!("{}{middle}{}", opening.repeat(levels), closing.repeat(levels))
}

fn numbered(count: usize, text: impl Fn(usize) -> String) -> String {
    (0..count).map(text).collect()
}

#[test]
fn deep_toml_is_refused() {
    let dotted = "a.".repeat(60);
    for text in [
        format!("x = {}", nest("[", "1", "]", FAR)),
        format!("x = {}", nest("{a = ", "1", "}", FAR)),
        format!("{}a = 1", "a.".repeat(FAR)),
        format!("[{}a]", "a.".repeat(FAR)),
        format!("x = {}", nest(&format!("{{{dotted}a = "), "1", "}", 70)),
    ] {
        expect(&[("rig.toml", &text)], "nested more than 64 levels");
        expect(&[("case.toml", &text)], "nested more than 64 levels");
    }
    expect(&[("rig.toml", &format!("x = {}", nest("[", "1", "]", 64)))], "unknown key `x`");
    expect(&[("rig.toml", &format!("x = [{}]", "{a.b = 1.5}, 2.5, ".repeat(100)))], "unknown key `x`");
}

#[test]
fn a_deep_expression_works_up_to_the_limit_and_is_refused_past_it() {
    let case = |expression: String| format!("[[expect]]\neventually = '{expression}'");
    for (opening, closing, most, words) in
        [("(", ")", 199, "200 levels"), ("!", "", 199, "200 levels"), ("", " && A", 399, "400 operators")]
    {
        assert_eq!(plan(&[("case.toml", &case(nest(opening, "A", closing, most)))]), Ok(()));
        expect(&[("case.toml", &case(nest(opening, "A", closing, FAR)))], words);
    }
}

#[test]
fn a_deep_scene_is_refused() {
    for (levels, words) in [(127, "write an object"), (128, "more than 127 levels"), (FAR, "more than 127 levels")] {
        expect(&[("rig.toml", "scene = 's.json'"), ("s.json", &nest("[", "", "]", levels))], words);
    }
}

#[test]
fn brackets_do_not_nest_in_a_dbc_file() {
    for bracket in ["(", "["] {
        let text = format!("BO_ 1 M: 8 A\n SG_ S : 0|8@1+ {}", bracket.repeat(FAR));
        assert_eq!(tickrig_can::dbc::load(&text).unwrap_err().message, "this is not valid in a DBC file");
    }
}

#[test]
fn a_flood_of_errors_is_cut_short() {
    expect(&[("rig.toml", &numbered(FAR, |n| format!("k{n} = 1\n")))], "only the first 40");
    expect(&[("rig.toml", &numbered(FAR, |n| format!("set.k{n} = []\n")))], "only the first 40");
    let scene = format!(r#"{{"version": 1, "width": 1, "height": 1, "shapes": [{}7]}}"#, "7,".repeat(FAR));
    expect(&[("rig.toml", "scene = 's.json'"), ("s.json", &scene)], "only the first 40");
    let header = format!("tick{}", numbered(FAR, |n| format!(",q{n}")));
    expect(&[("rig.toml", "inputs = 'in.csv'"), ("in.csv", &header)], "`q0` is not an input");
}

#[test]
fn too_many_boards_are_refused() {
    expect(&[("rig.toml", &numbered(256, |n| format!("board.b{n}.link = 'virtual'\n")))], "more than 256 boards");
}

#[test]
fn a_tick_must_fit_one_message() {
    let outputs = |count| {
        format!(" || controller: {{{}}}", numbered(count, |n| format!("output int signal S{n}; emit S{n}(1);")))
    };
    assert_eq!(plan(&[("m.hsj", &outputs(97))]), Ok(()));
    expect(&[("m.hsj", &outputs(98))], "can take 1027 bytes, and the link's limit is 1024");
}
