//! Files as users write them, and as tickrig writes them.

mod inputs;
mod limits;
mod rigs;
mod scenes;
mod traces;

use std::sync::Arc;

use tickrig_hysysj::{Model, Parameters, Source};

fn compile(text: &str) -> Arc<Model> {
    Model::compile(&Source::new("model.hsj", text), &Parameters::default()).unwrap()
}
