//! No input may panic or overflow a test thread's stack.

use proptest::prelude::*;
use tickrig_hysysj::generate::{Language, Options, generate};
use tickrig_hysysj::{Machine, Model, Parameters, Program, Source};

/// Compiles and runs one tick, or gives the rendered errors.
fn try_out(text: &str) -> Result<(), String> {
    let source = Source::new("test.hsj", text);
    let model = Model::compile(&source, &Parameters::default())
        .map_err(|errors| errors.iter().map(|error| source.render(error)).collect::<String>())?;
    Machine::new(Program::whole(&model)).step(&[]).map_err(|fault| source.render(&fault.explain(&model, 1)))
}

#[test]
fn deep_nesting_works_up_to_the_limit_and_is_refused_past_it() {
    let shapes: [fn(usize) -> String; 7] = [
        |n| format!("{}pause{}", "{ nothing || ".repeat(n), "}".repeat(n)),
        |n| format!("{}pause", "abort (x > 1) ".repeat(n)),
        |n| format!("{}pause", "if (x > 1) pause else ".repeat(n)),
        |n| format!("x = {}x{}", "(".repeat(n), ")".repeat(n)),
        |n| format!("x = {}x{}", "abs(".repeat(n), ")".repeat(n)),
        |n| format!("x = {}x", "- ".repeat(n)),
        |n| format!("{}x = x{}", "if (x < 1) ".repeat(n.min(190)), " + x".repeat(2 * n)),
    ];
    for shape in shapes {
        assert_eq!(try_out(&format!("cont x; {}", shape(195))), Ok(()));
        let refusal = try_out(&format!("cont x; {}", shape(50_000))).unwrap_err();
        assert!(refusal.contains("more than 200 levels") || refusal.contains("more than 400 operators"), "{refusal}");
    }
}

#[test]
fn a_flood_of_errors_is_cut_short() {
    for line in ["emit NOPE;\n", "emit ;\n", "$\n", "}\n"] {
        assert_eq!(crate::compile_with(&line.repeat(10_000), &Parameters::default()).unwrap_err().len(), 40, "{line}");
    }
}

#[test]
fn a_message_is_short_and_placed_however_long_the_text() {
    let far = "pause;\n".repeat(5000);
    for (text, words) in [
        (format!("{}emit NOPE", "pause;".repeat(5000)), ["test.hsj:1:30006", "`NOPE`"]),
        (format!("emit {}", "x".repeat(100_000)), ["test.hsj:1:6", "x` is not declared"]),
        (format!("signal A;\n{far}signal A"), ["test.hsj:5002:8", "first declared here"]),
        (format!("{far}loop {{\n{}}}", "nothing;\n".repeat(5000)), ["test.hsj:5001:1", "5001 | loop {"]),
    ] {
        let refusal = try_out(&text).unwrap_err();
        assert!(refusal.len() < 5000 && words.iter().all(|word| refusal.contains(word)), "{refusal:.5000}");
    }
}

#[test]
fn thousands_of_wrong_initial_values_cost_no_search_each() {
    let text: String = (0..5000).map(|n| format!("cont x{n} = nope;")).collect();
    let errors = crate::compile_with(&format!("{{{text}}} || pause"), &Parameters::default()).unwrap_err();
    assert_eq!((errors.len(), errors[0].message.as_str()), (40, "`nope` is not declared"));
}

#[test]
fn a_long_line_of_namesakes_is_generated_in_linear_time() {
    let model = crate::compile(&format!("controller: {{{}}} || plant: halt", "{signal S; emit S; pause}".repeat(5000)));
    let options = Options {
        language: Language::C,
        interface_only: false,
        accepts_narrow_reals: false,
        folder: "f".into(),
        can: None,
    };
    let files = generate(&model, &model.half("controller").unwrap(), &options).unwrap();
    assert!(files.iter().any(|file| file.text.contains("S_5000_present")));
}

#[test]
fn too_much_source_is_refused() {
    assert!(try_out(&" ".repeat((16 << 20) + 1)).unwrap_err().contains("larger than 16 MiB"));
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(1000))]

    #[test]
    fn a_damaged_model_compiles_or_is_refused_with_a_remedy(
        edits in prop::collection::vec((any::<prop::sample::Index>(), 0..12_usize, "[{}();|'=?:α\"/*\n0-9a-z ]{0,3}"), 1..4),
    ) {
        let mut text: Vec<char> = include_str!("../../../../examples/carousel/carousel.hsj").chars().collect();
        for (at, len, insert) in edits {
            let at = at.index(text.len());
            text.splice(at..(at + len).min(text.len()), insert.chars());
        }
        if let Err(message) = try_out(&text.into_iter().collect::<String>()) {
            prop_assert!(message.contains("test.hsj:") && message.contains("help: "), "{}", message);
        }
    }
}
