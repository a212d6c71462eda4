mod against_the_rules;
mod arithmetic;
mod diagnostics;
mod halves;
mod limits;
mod quick_forms;
mod semantics;

use std::sync::Arc;

use tickrig_hysysj::{Diagnostic, Model, Parameters, Source};

fn compile_with(text: &str, parameters: &Parameters) -> Result<Arc<Model>, Vec<Diagnostic>> {
    Model::compile(&Source::new("test.hsj", text), parameters)
}

fn compile(text: &str) -> Arc<Model> {
    compile_with(text, &Parameters::default()).unwrap_or_else(|errors| panic!("{errors:#?}"))
}
