//! A model, a rig file, a scenario and an input table, as editors, spreadsheets and PDFs leave them.

use std::fs;

use crate::harness::{Files, tickrig};

const FILES: [(&str, &str); 4] = [
    (
        "model.hsj",
        "// Größe in µm\ninput ratio signal Größe; signal HIGH; cont x;\ncontroller: loop { if (x >= 4) emit HIGH; pause }\n|| plant: { assert(x >= -1, \"it's low\"); do {x' = ?Größe} until (true) }\n",
    ),
    (
        "rig.toml",
        "model = \"model.hsj\"\nwcrt = \"10ms\"\ntime_unit = \"5000us\"\npace = 'fast'\n[board.controller]\nlink = \"virtual\"\n",
    ),
    ("in.csv", "tick,Größe\n1,1.5\n4,-0.25\n"),
    (
        "s.toml",
        "rig = \"rig.toml\" # it's \"here\nduration = \"60ms\"\ninputs = \"in.csv\"\n[[expect]]\neventually = \"HIGH && ?Größe <= -0.25\"\n",
    ),
];

fn trace(save: impl Fn(&str, &str) -> Vec<u8>) -> String {
    let files = Files::new();
    FILES.iter().for_each(|(name, text)| fs::write(files.path(name), save(name, text)).unwrap());
    tickrig(&format!("test {} --record {}", files.path("s.toml"), files.path("out"))).expect(0, "PASS");
    tickrig(&format!("export {}", files.path("out/s.mcap"))).stdout
}

#[test]
fn every_encoding_and_line_ending_gives_the_same_run() {
    let plain = trace(|_, text| text.into());
    assert!(plain.ends_with("\n6,0,-0.25,1,8\n"), "{plain}");
    let saves: [fn(&str) -> Vec<u8>; 6] = [
        |text| format!("\u{feff}{text}").into(),
        |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        |text| text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        // These characters have the same numbers in Windows-1252.
        |text| text.chars().map(|c| c as u8).collect(),
        |text| text.replace('\n', "\r\n").into(),
        |text| format!("\n{}", text.replace('\n', "\n \n")).into(),
    ];
    saves.iter().for_each(|save| assert_eq!(trace(|_, text| save(text)), plain));
}

#[test]
fn typeset_text_and_a_spreadsheets_table_give_the_same_run() {
    let typeset = |name: &str, text: &str| match name {
        "in.csv" => "Messreihe 3;\n;\n Tick ; GRÖßE \n1;1,5\n;\n4;−0,25\n".to_owned(),
        _ => {
            let text =
                text.replace("= \"", "=\u{a0}“").replace(", \"", ", “").replace('"', "”").replace("'fast'", "‘fast’");
            text.replace("x'", "x′")
                .replace("<=", "≤")
                .replace('-', "–")
                .replace("0ms", "0 ms")
                .replace("0us", "0\u{202f}µs")
        }
    };
    assert_eq!(trace(|name, text| typeset(name, text).into()), trace(|_, text| text.into()));
}
