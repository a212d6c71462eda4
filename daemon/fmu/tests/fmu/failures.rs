use std::fs;

use tempfile::NamedTempFile;
use tickrig_fmu::{Instance, Scalar, Start};

use crate::tank::{Tank, VERSIONS, boolean, integer, real, text};

/// The calls that ended an instance, as the FMU saw them.
struct Journal(NamedTempFile);

impl Journal {
    fn new() -> Self {
        Self(NamedTempFile::new().unwrap())
    }

    fn start(&self) -> (&'static str, Start) {
        ("journal", text(self.0.path().to_str().unwrap()))
    }

    fn calls(&self) -> String {
        fs::read_to_string(self.0.path()).unwrap().trim().replace('\n', " ")
    }

    fn after_dropping(&self, instance: Instance) -> String {
        drop(instance);
        self.calls()
    }
}

#[test]
fn only_an_instance_that_ran_is_terminated() {
    for version in VERSIONS {
        let (tank, journal) = (Tank::new(version), Journal::new());
        assert_eq!(journal.after_dropping(tank.start(&[journal.start()])), "terminate free");
        for bad_start in [("leak", real(-1.0)), ("demand", text("much"))] {
            let journal = Journal::new();
            tank.refusal(&[journal.start(), bad_start]);
            assert_eq!(journal.calls(), "free");
        }
    }
}

#[test]
fn each_status_ends_the_run_as_the_standard_allows() {
    for (versions, code, status, can_be_read, last_calls) in [
        (&VERSIONS[..], 2, "Discard", true, "terminate free"),
        (&VERSIONS, 3, "Error", false, "free"),
        (&VERSIONS, 4, "Fatal", false, ""),
        (&[2], 5, "Pending", false, "cancel free"),
        (&[3], 5, "the unknown status 5", false, ""),
        (&VERSIONS, 77, "the unknown status 77", false, ""),
    ] {
        for &version in versions {
            let (tank, journal) = (Tank::new(version), Journal::new());
            let mut instance = tank.start(&[journal.start(), ("fail_at", real(1.0)), ("fail_with", integer(code))]);
            instance.step(0.0, 1.0).unwrap();
            let failure = instance.step(1.0, 1.0).unwrap_err();
            assert_eq!(failure.to_string(), format!("fmi{version}DoStep returned {status}"));
            assert_eq!(instance.step(1.0, 1.0), Err(failure));
            assert_eq!(instance.set(tank.index("pump"), Scalar::Boolean(true)), Err(failure));
            assert_eq!(instance.get(tank.index("level")).err(), (!can_be_read).then_some(failure));
            assert_eq!(journal.after_dropping(instance), last_calls, "{failure}");
        }
    }
}

#[test]
fn a_fatal_failure_spoils_every_instance_of_that_fmu() {
    for version in VERSIONS {
        let (tank, journal) = (Tank::new(version), Journal::new());
        let mut bystander = tank.start(&[journal.start()]);
        tank.start(&[("fail_at", real(0.0)), ("fail_with", integer(4))]).step(0.0, 1.0).unwrap_err();
        let spoiled = "another instance of the FMU failed fatally";
        assert_eq!(bystander.step(0.0, 1.0).unwrap_err().to_string(), spoiled);
        assert_eq!(journal.after_dropping(bystander), "");
        assert_eq!(tank.refusal(&[]), spoiled);
        assert_eq!(Tank::new(version).start(&[]).step(0.0, 1.0), Ok(()));
    }
}

#[test]
fn a_model_may_ask_to_end() {
    for version in VERSIONS {
        let (tank, journal) = (Tank::new(version), Journal::new());
        let mut instance = tank.start(&[journal.start(), ("end_at", real(2.0)), ("leak", real(0.0))]);
        instance.step(0.0, 1.0).unwrap();
        let failure = instance.step(1.0, 1.0).unwrap_err();
        assert_eq!(failure.to_string(), "the FMU asked to end the simulation");
        assert_eq!(instance.get(tank.index("level")), Ok(Scalar::Real(45.0)));
        assert_eq!(instance.step(2.0, 1.0), Err(failure));
        assert_eq!(journal.after_dropping(instance), "terminate free");
    }
}

#[test]
fn messages_are_formatted_tidied_and_bounded() {
    for version in VERSIONS {
        let tank = Tank::new(version);
        let messages = |label: &str| {
            let mut instance = tank.start(&[("label", text(label)), ("fail_at", real(0.25)), ("pump", boolean(true))]);
            instance.step(0.0, 0.25).unwrap();
            instance.step(0.25, 0.25).unwrap_err();
            instance.messages()
        };
        assert_eq!(messages("Süd 100%s #7\nor #999#"), ["Süd 100%s #7 or #999# burst at 0.25 s after 1 starts"]);
        assert_eq!(messages(&"x".repeat(2000)), ["x".repeat(1024)]);
    }
}
