//! Injected faults: what each does to a signal, and that a run with them can be repeated.

use serde_json::{Value, json};

use crate::harness::{CAROUSEL, Files, board, tickrig};
use crate::scenarios::Bench;

/// What the controller echoes of N = 10, 20, 30 in ticks 2, 4 and 6, by the tick that it is about.
fn echoed(fault: &str) -> Value {
    let bench = Bench::new("", "");
    let scenario =
        format!("stimulus = [{{ signal = 'N', steps = [10, 20, 30], from = 2, every = 2 }}]\nfault = [{{ {fault} }}]");
    bench.test(&scenario).expect(0, "PASS");
    assert_eq!(bench.events("s", "N"), json!([[2, 10], [4, 20], [6, 30]]), "the plant keeps the truth");
    tickrig(&format!("replay {}", bench.0.path("out/s.mcap"))).expect(0, "AGREES: 10 ticks");
    bench.events("s", "ECHO").as_array().unwrap().iter().map(|it| json!([it[0].as_u64().unwrap() - 1, it[1]])).collect()
}

#[test]
fn each_fault_on_a_sensor_reaches_the_board_and_its_shadow() {
    for (fault, expected) in [
        ("kind = 'dropped', at = 4", json!([[2, 10], [6, 30]])),
        ("kind = 'stuck', value = 5, from = 3", json!([[2, 10], [4, 5], [6, 5]])),
        ("kind = 'stuck', present = true, from = 7, to = 8", json!([[2, 10], [4, 20], [6, 30], [7, 30], [8, 30]])),
        ("kind = 'stuck', from = 3, to = 5", json!([[2, 10], [3, 10], [4, 10], [5, 10], [6, 30]])),
        ("kind = 'offset', by = -3, to = 4", json!([[2, 7], [4, 17], [6, 30]])),
        ("kind = 'delayed', by = '30ms'", json!([[5, 10], [7, 20], [9, 30]])),
        ("kind = 'delayed', by = 3, at = 4", json!([[2, 10], [6, 30], [7, 20]])),
    ] {
        assert_eq!(echoed(&format!("signal = 'N', {fault}")), expected, "{fault}");
    }
}

#[test]
fn a_fault_on_an_output_reaches_the_plant_and_the_board_still_matches() {
    assert_eq!(echoed("signal = 'ECHO', kind = 'offset', by = 1"), json!([[2, 11], [4, 21], [6, 31]]));
    assert_eq!(echoed("signal = 'ECHO', kind = 'delayed', by = 1"), json!([[3, 10], [5, 20], [7, 30]]));
}

#[test]
fn noise_stays_within_its_size() {
    let bench = Bench::new("", "");
    let scenario =
        "ticks = 300\nstimulus = [{ signal = 'N', value = 100 }]\nfault = [{ signal = 'N', kind = 'noisy', by = 2 }]";
    bench.test(scenario).expect(0, "PASS");
    let seen: std::collections::BTreeSet<_> =
        bench.events("s", "ECHO").as_array().unwrap().iter().map(|it| it[1].as_i64().unwrap()).collect();
    assert_eq!(Vec::from_iter(seen), [98, 99, 100, 101, 102]);
}

#[test]
fn the_same_seed_gives_the_same_trace_and_a_run_with_faults_replays_exactly() {
    let ((_board, link), files) = (board(CAROUSEL), Files::new());
    let faults = [
        "kind = 'dropped'\nsignal = 'TAG'\nprobability = 0.3",
        "kind = 'noisy'\nsignal = 'DONE'\nprobability = 0.05",
        "kind = 'offset'\nsignal = 'TAG'\nby = 1\nprobability = 0.2",
        "kind = 'loss'\nprobability = 0.03",
        "kind = 'corruption'\nprobability = 0.03",
        "kind = 'delay'\nby = '12ms'\nprobability = 0.02",
        "kind = 'outage'\nfor = '35ms'\nat = 100",
    ];
    let rig = files.carousel_rig(&faults.map(|fault| format!("\n[[fault]]\n{fault}")).concat());
    let run = |seed: u64| {
        let record = files.path("run.mcap");
        let done = tickrig(&format!(
            "run {rig} --link {link} --pace fast --on-miss continue --ticks 400 --seed {seed} --record {record}"
        ));
        tickrig(&format!("replay {record}")).expect(0, "AGREES: 400 ticks");
        tickrig(&format!("replay {record} --link virtual")).expect(0, "AGREES");
        let misses = &done.expect(1, "ERROR was emitted").summary["misses"];
        assert!(
            misses["controller"] == 0 && misses["link"].as_u64() > Some(10) && done.board()["verdict"] == "pass",
            "{}",
            done.stdout
        );
        done.trace
    };
    let first = run(7);
    assert!(first == run(7) && first != run(8));
}
