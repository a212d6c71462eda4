use tickrig_engine::files::Rig;

const MODEL: &str = "const top = 9; int signal TAG; signal GO; cont x; controller: await (TAG) || plant: { emit TAG(1); emit GO; x = 1 }";
const RIG: &str = "model = \"m.hsj\"\nwcrt = \"10ms\"\nscene = \"s.json\"\nboard.controller.link = \"virtual\"";

fn load(scene: &str) -> Result<String, String> {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in [("m.hsj", MODEL), ("rig.toml", RIG), ("s.json", scene)] {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    let plan = Rig::load(&folder.path().join("rig.toml")).and_then(|rig| rig.to_plan());
    plan.map(|plan| plan.scene.unwrap()).map_err(|problem| problem.to_string())
}

fn with_shapes(shapes: &str) -> String {
    format!("{{\"version\": 1, \"title\": \"é\", \"width\": 40, \"height\": 20, \"shapes\": [\n{shapes}]}}")
}

#[test]
fn a_scene_with_every_key_reaches_the_plan() {
    let scene = with_shapes(
        r#"{"shape": "rect", "x": 0, "y": "top", "width": "?TAG", "height": 2.5, "radius": 1, "fill": "blue"},
        {"shape": "circle", "x": {"of": "x", "from": [0, "top"], "to": [40, 0]}, "y": 1, "radius": 1, "stroke": "red"},
        {"shape": "line", "x": 0, "y": 0, "x2": 1, "y2": "WCRT", "thickness": 2, "when": {"GO": true, "?TAG": "top"}},
        {"shape": "text", "x": 0, "y": 0, "text": "{x} of {top} {", "size": 9, "align": "end",
         "when": {"x": {"above": 0, "below": "top", "not": 3}, "TAG": {"within": 5}}}"#,
    );
    assert_eq!(load(&scene), Ok(scene));
}

#[test]
fn each_mistake_has_its_place_and_its_remedy() {
    let circle = |rest: &str| with_shapes(&format!("{{\"shape\": \"circle\", \"x\": 0, \"y\": 0,\n{rest}}}"));
    for (scene, place, message, help) in [
        (circle(r#""raduis": 1"#), "3:1", "unknown key `raduis`", "did you mean `radius`?"),
        (circle(r#""fill": "red""#), "2:1", "`radius` is missing", "add `\"radius\""),
        (circle(r#""radius": "?TGA""#), "3:11", "the model has no `?TGA`", "did you mean `?TAG`?"),
        (circle(r#""radius": "?GO""#), "3:11", "the model has no `?GO`", "did you mean `GO`?"),
        (circle(r#""radius": null"#), "3:11", "cannot have this value", "write a number"),
        (circle(r#""radius": 1, "x": 2"#), "3:14", "given twice", "keep one"),
        (circle(r#""radius": 1, "fill": "url(x)""#), "3:22", "unknown word", "none, paper"),
        (circle(r#""radius": {"of": "x", "from": [0], "to": [0, 1]}"#), "3:31", "cannot have", "two ends"),
        (circle(r#""radius": 1, "when": {"go": 1}"#), "3:23", "the model has no `go`", "did you mean `GO`?"),
        (circle(r#""radius": 1, "when": {"GO": {"within": 0}}"#), "3:40", "cannot have", "from 1 to 1000"),
        (circle(r#""radius": 1,"#), "3:13", "trailing comma", "this file is JSON"),
        (with_shapes(r#"{"shape": "text", "x": 0, "y": 0, "text": "{tpo}"}"#), "2:43", "no `tpo`", "`top`?"),
        (with_shapes(r#"{"shape": "cirlce"}"#), "2:11", "unknown word `cirlce`", "did you mean `circle`?"),
        (with_shapes("7"), "2:1", "`shape` is missing", "a shape starts"),
        (r#"{"version": 2, "layers": []}"#.into(), "1:13", "cannot have", "version 1"),
        ("[\"é".into(), "1:3", "EOF", "this file is JSON"),
    ] {
        let error = load(&scene).unwrap_err();
        assert!([&format!("s.json:{place}"), message, help].iter().all(|part| error.contains(part)), "{error}");
    }
}
