use std::sync::Arc;

use tickrig_engine::files::{parse_inputs, read_source};
use tickrig_engine::inputs::Playback;

const MODEL: &str = "input signal GO; input ratio signal Füllung; input int signal N; input boolean signal ON; halt";
const PLAIN: &str = "tick,GO,Füllung,N,ON\n2,1,-0.25,,\n5,0,,0,false\n";
const MEANING: &str = "2 GO, 2 Füllung=-1/4, 5 N=0, 5 ON=false";

/// What the file gives in ticks 1 to 9, or its errors.
fn read(bytes: impl AsRef<[u8]>) -> String {
    let (folder, model) = (tempfile::tempdir().unwrap(), crate::compile(MODEL));
    let path = folder.path().join("in.csv");
    std::fs::write(&path, bytes).unwrap();
    let mut inputs = match read_source(&path).and_then(|source| parse_inputs(&source, &model)) {
        Ok(inputs) => Playback::new(Arc::new(inputs)),
        Err(problem) => return problem.to_string(),
    };
    let mut given = Vec::new();
    for tick in 1..10 {
        for stimulus in inputs.take(tick) {
            let var = model.var(stimulus.var);
            let value = stimulus.value.zip(var.ty).map_or(String::new(), |(word, ty)| format!("={}", word.typed(ty)));
            given.push(format!("{tick} {}{value}", var.name));
        }
    }
    given.join(", ")
}

#[test]
fn every_usual_encoding_reads_the_same() {
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<_>>();
    let marked = format!("\u{feff}{PLAIN}");
    let cp1252: Vec<u8> = PLAIN.chars().map(|c| c as u8).collect();
    for bytes in [
        PLAIN.into(),
        marked.clone().into(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(PLAIN, u16::to_le_bytes),
        cp1252,
    ] {
        assert_eq!(read(bytes), MEANING);
    }
    assert!(read(b"PK\x03\x04\0\0\x08\0 a spreadsheet's own format").contains("not a text file"));
}

#[test]
fn every_usual_layout_reads_the_same() {
    for text in [
        &PLAIN.replace('\n', "\r\n"),
        &PLAIN.replace('\n', "\r"),
        &PLAIN.replace('\n', "\n\n,,,,\n"),
        &PLAIN.replace(',', "\t"),
        &PLAIN.replace(',', ";").replace('.', ","),
        &format!("Stimulus for bench 2, morning\n\n{PLAIN}"),
        " Tick , go ,\"FÜLLUNG\", n , On,\n 2 , TRUE ,−1/4\n5.0,,,0,0,\n",
        "N,ON,GO,Füllung,tick\n0,false,,,5\n,,1,\"-0,25\",2\n",
    ] {
        assert_eq!(read(text), MEANING, "{text}");
    }
}

#[test]
fn what_is_wrong_or_ambiguous_is_named_with_its_place() {
    for (text, place, words) in [
        ("GO,N\n1,2\n", "1:1", "needs a `tick` column"),
        ("tick,Fülung\n", "1:6", "did you mean `Füllung`?"),
        ("tick,GO,go\n", "1:9", "two columns for `GO`"),
        ("tick,N\n\n0,1\n", "3:1", "has no tick"),
        ("tick,N\n1,1.5\n", "2:3", "`N` cannot be 1.5"),
        ("tick,GO\n2,2\n", "2:3", "pure signal"),
        ("tick,N\n1,7 kg\n", "2:3", "is not a value"),
        ("tick,N\n1,1\n1,2\n", "3:3", "given twice for tick 1"),
        ("tick,Füllung\n1,0,5\n", "2:5", "under no column"),
        ("tick;N\n1;1.000\n", "2:3", "could be thousands"),
        ("tick,N\n1,\"1,000\"\n", "2:4", "could be thousands"),
    ] {
        let message = read(text);
        assert!(message.contains(&format!("in.csv:{place}")) && message.contains(words), "{message}");
    }
}
