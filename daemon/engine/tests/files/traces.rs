use std::time::Duration;

use tickrig_engine::files::TraceWriter;
use tickrig_engine::plan::TraceFormat;
use tickrig_hysysj::{Machine, Program};
use vcd::Command;

const MODEL: &str = "signal P; int signal N; boolean signal B; cont a, b, c; real cont r;
    emit P; emit N(-3); ?B = true; a = 1/3; b = -0.1; c = 2.5; r = 0.1; pause;
    ?N = 9007199254740993; r = 1e30";

fn trace(format: TraceFormat) -> String {
    let (model, mut text) = (crate::compile(MODEL), Vec::new());
    let mut machine = Machine::new(Program::whole(&model));
    let mut writer = TraceWriter::new(&mut text, format, &model, model.traced(), Duration::from_millis(10)).unwrap();
    for tick in 1..=2 {
        machine.step(&[]).unwrap();
        writer.row(tick, machine.state()).unwrap();
    }
    writer.finish().unwrap();
    String::from_utf8(text).unwrap()
}

#[test]
fn json_has_a_string_wherever_a_number_would_not_be_exact() {
    let rows = [
        r#"{"tick":1,"present":["P","N"],"values":{"N":-3,"B":true,"a":"1/3","b":"-1/10","c":2.5,"r":0.1}}"#,
        r#"{"tick":2,"present":[],"values":{"N":"9007199254740993","B":true,"a":"1/3","b":"-1/10","c":2.5,"r":1e30}}"#,
    ];
    assert_eq!(trace(TraceFormat::Jsonl).lines().collect::<Vec<_>>(), rows);
}

#[test]
fn csv_has_a_column_for_each_status_and_each_value() {
    let rows = [
        "tick,P,N,?N,B,?B,a,b,c,r",
        "1,1,1,-3,0,true,1/3,-0.1,2.5,0.1",
        "2,0,0,9007199254740993,0,true,1/3,-0.1,2.5,1e30",
    ];
    assert_eq!(trace(TraceFormat::Csv).lines().collect::<Vec<_>>(), rows);
}

#[test]
fn the_table_lists_values_and_then_what_is_present() {
    let text = trace(TraceFormat::Table);
    let words: Vec<_> =
        text.lines().take(2).map(|line| line.split_whitespace().collect::<Vec<_>>().join(" ")).collect();
    assert_eq!(words, ["tick N B a b c r present", "1 -3 true 1/3 -0.1 2.5 0.1 P N"]);
}

#[test]
fn a_vcd_holds_each_change_at_its_ticks_end() {
    let text = trace(TraceFormat::Vcd);
    let mut parser = vcd::Parser::new(text.as_bytes());
    let header = parser.parse_header().unwrap();
    let code = |name| header.find_var(&["model", name]).unwrap().code;
    let (mut time, mut changes) = (0, Vec::new());
    for command in parser.map(Result::unwrap) {
        match command {
            Command::Timestamp(nanos) => time = nanos / 1_000_000,
            Command::ChangeScalar(id, value) if id == code("P") => changes.push(format!("{time} P {value}")),
            Command::ChangeVector(id, bits) if id == code("?N") => {
                changes.push(format!("{time} N {}", u64::from_str_radix(&bits.to_string(), 2).unwrap() as i64))
            }
            Command::ChangeReal(id, value) if id == code("c") => changes.push(format!("{time} c {value}")),
            _ => {}
        }
    }
    assert_eq!((changes.join(", ").as_str(), time), ("10 P 1, 10 N -3, 10 c 2.5, 20 P 0, 20 N 9007199254740993", 30));
}
