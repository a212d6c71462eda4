//! Each model in `tests/diagnostics` sits beside the messages that it must give.
//! `UPDATE_EXPECTED=1 cargo test` rewrites them, for review in the diff.

use std::fs;
use std::path::Path;

use tickrig_hysysj::{Model, Parameters, Source, Value};

#[test]
fn messages_show_the_place_and_the_remedy() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/diagnostics");
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let models: Vec<_> = paths.filter(|path| path.extension().is_some_and(|extension| extension == "hsj")).collect();
    assert!(!models.is_empty());
    for path in models {
        let source = Source::new(path.file_name().unwrap().to_str().unwrap(), fs::read_to_string(&path).unwrap());
        let diagnostics = Model::compile(&source, &Parameters::default())
            .map_or_else(|errors| errors, |model| model.warnings().to_vec());
        let messages: String = diagnostics.iter().map(|diagnostic| source.render(diagnostic) + "\n").collect();
        if std::env::var_os("UPDATE_EXPECTED").is_some() {
            fs::write(path.with_extension("txt"), &messages).unwrap();
        }
        assert_eq!(messages, fs::read_to_string(path.with_extension("txt")).unwrap(), "{}", path.display());
    }
}

#[test]
fn a_bad_override_is_refused() {
    let refusal = |name: &str, value| {
        let parameters = Parameters { overrides: vec![(name.into(), value)], ..Parameters::default() };
        let error = crate::compile_with("const theta = 6; pause", &parameters).unwrap_err().remove(0);
        format!("{}; {}", error.message, error.help)
    };
    assert!(refusal("tehta", Value::Int(1)).ends_with("no such constant; did you mean `theta`?"));
    assert!(refusal("WCRT", Value::Int(1)).ends_with("`--wcrt`"));
    assert_eq!(refusal("theta", Value::Boolean(true)), "cannot set `theta` to true; set it to a number");
}
