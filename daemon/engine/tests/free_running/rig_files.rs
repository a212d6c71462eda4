use crate::bench::plan;
use crate::latencies::{CAROUSEL, DBC, keys};

#[track_caller]
fn expect(refused: Result<tickrig_engine::plan::Plan, String>, words: &[&str]) {
    let message = refused.err().unwrap_or_default();
    assert!(words.iter().all(|word| message.contains(word)), "wanted {words:?} in:\n{message}");
}

#[test]
fn a_broken_dbc_file_is_shown_at_its_line() {
    let with = |dbc: &str| plan(CAROUSEL, dbc, "", keys());
    expect(with(&DBC.replace("0|2@1+", "0|2@7+")), &["b.dbc:10:", "a signal reads `SG_"]);
    expect(with(&DBC.replace("BO_ 257", "BO_ 0x101")), &["b.dbc:13:", "in decimal"]);
    expect(with(&DBC.replace("Reader: 2", "Reader: 1")), &["`Reader` cannot be used: its signal `Alive` does not fit"]);
    expect(with(""), &["DBC file"]);
    assert!(with(&DBC.replace("Heartbeat: 1", "Heartbeat: 99")).is_ok());
}

#[test]
fn a_mapping_that_cannot_work_is_refused_with_its_cause() {
    for (old, new, words) in [
        ("Reader.Tag", "Reader.Tga", ["the message `Reader` has no signal `Tga`", "`Tag`"]),
        ("Reader.Tag", "Raeder.Tag", ["the DBC file has no message `Raeder`", "`Reader`"]),
        ("Reader.Tag", "Tag", ["names no DBC signal", "Message.Signal"]),
        ("DONE =", "DOEN =", ["shares with the plant no signal `DOEN`", "`DONE`"]),
        ("DONE =", "\"?DONE\" =", ["is a pure signal", "remove the `?`"]),
        ("\"Storage1\"", "\"Storage3\"", ["the value table of `Target` has no `Storage3`", "Storage"]),
        ("\"Storage1\"", "3", ["`Target` cannot have this value", "0 to 2"]),
        ("\nTO_2 =", "\n# TO_2 =", ["the plant reads `TO_2`, but it is not mapped", "signals]"]),
        ("Belt.ItemLeft", "Diverter.Alive", ["go opposite ways in `Diverter`", "one sender"]),
        ("Belt.ItemLeft", "Reader.Tag", ["needs a value for present and one for absent", "`otherwise`"]),
        ("\"500ms\"", "\"5ms\"", ["cannot be sent that often", "10 ms"]),
        ("every = \"500ms\", on_change = true", "on_change = false", ["would never be sent", "`every`"]),
        ("Diverter = { counter", "Diverter = { every = \"1s\", counter", ["the controller sends `Diverter`", "only"]),
        ("Reader = { counter = \"Alive\"", "Reader = { counter = \"Tag\"", ["`Tag` cannot count", "not mapped"]),
        ("Reader = { counter", "Reader = { countre", ["unknown key `countre`", "`counter`"]),
        ("TAG = [\"TO_1\", \"TO_2\"]", "", ["pairs of stimulus and response", "responses]"]),
        ("TAG = [\"TO_1\"", "TAG = [\"DONE\"", ["the controller sends no mapped `DONE`", "TO_1"]),
    ] {
        assert!(keys().contains(old));
        expect(plan(CAROUSEL, DBC, "", &keys().replacen(old, new, 1)), &["rig.toml:", words[0], words[1]]);
    }
    for top in ["pace = \"fast\"", "on_miss = \"wait\"", "shadow = true"] {
        expect(plan(CAROUSEL, DBC, top, keys()), &["is not in lockstep"]);
    }
    for (id, why) in [(256, "but others would be sent too"), (512, "is periodic, so a frame of it is no response")] {
        expect(plan(CAROUSEL, &DBC.replace("BO_ 1792 100", &format!("BO_ {id} 100")), "", keys()), &[why]);
    }
    expect(
        plan(CAROUSEL, DBC, "", &keys().replace("Belt = {", "Heartbeat = {")),
        &["the controller sends `Heartbeat`"],
    );
    expect(plan(CAROUSEL, DBC, "", &format!("bitrate = 10000\n{}", keys())), &["2 frames can take 14 ms"]);
}
