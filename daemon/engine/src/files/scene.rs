//! A scene: the picture of a plant that the dashboard draws.

use tickrig_hysysj::{Model, Source};

use crate::Problem;

/// Gives the scene's JSON.
pub fn parse_scene(source: &Source, _model: &Model) -> Result<String, Problem> {
    let parsed = serde_json::from_str::<serde_json::Value>(source.text());
    parsed
        .map(|_| source.text().to_owned())
        .map_err(|error| Problem::new(format!("{}: {error}", source.name()), "a scene is JSON"))
}
