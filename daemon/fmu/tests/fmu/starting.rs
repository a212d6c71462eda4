use tickrig_fmu::{Instance, Scalar};

use crate::tank::{Archive, LIBRARY, LOW_MARK, Tank, VERSIONS, boolean, integer, message, real, text};

#[test]
fn start_values_are_given_when_each_is_allowed() {
    for version in VERSIONS {
        let tank = Tank::new(version);
        let mut instance = tank.start(&[
            ("pump", boolean(true)),
            ("demand", real(1.0)),
            ("grade", integer(2)),
            ("pumped", real(100.0)),
            ("inflow", real(11.0)),
            ("leak", real(0.0)),
            ("start_level", real(20.0)),
        ]);
        instance.step(0.0, 5.0).unwrap();
        assert_eq!(instance.get(tank.index("level")), Ok(Scalar::Real(70.0)));
        assert_eq!(instance.get(tank.index("pumped")), Ok(Scalar::Real(155.0)));
        assert_eq!(instance.get(tank.index("intake")), Ok(Scalar::Real(155.0)), "an alias");
        assert_eq!(instance.get(tank.index("grade")), Ok(Scalar::Integer(2)));
    }
}

#[test]
fn bad_start_values_are_refused() {
    let tank = Tank::new(3);
    for (name, start, reason) in [
        ("level", real(1.0), "the model decides it"),
        ("last_levels", real(1.0), "it is an array"),
        ("leak", text("much"), "the variable is a real, but the value is text"),
        ("leak", integer(1), "the variable is a real, but the value is an integer"),
        ("label", boolean(true), "the variable is text, but the value is a boolean"),
        ("label", text("a\0b"), "the text has a NUL character"),
        ("label", text(&"a".repeat(3000)), "fmi3SetString returned Error (it logged: the text is too long)"),
        ("spare_int8", integer(128), "128 does not fit in Int8"),
    ] {
        assert_eq!(tank.refusal(&[(name, start)]), format!("\"{name}\" cannot be given a start value: {reason}"));
    }
    let refusal = |name, starts| message(Instance::start(&tank.0, name, starts).unwrap_err());
    assert_eq!(refusal(" ", &[]), "\" \" cannot name an instance");
    let starts = [(99, real(1.0))];
    assert_eq!(refusal("plant", &starts), "there is no variable with the index 99");
}

#[test]
fn a_model_that_will_not_start_is_quoted() {
    for version in VERSIONS {
        assert_eq!(
            Tank::new(version).refusal(&[("leak", real(-1.0))]),
            format!(
                "the FMU failed to initialize: fmi{version}ExitInitializationMode returned Error \
                 (it logged: leak is negative (rule #1))"
            )
        );
        let refused = "the FMU refused to be instantiated (it logged:";
        let other_token = Archive::new(version).replacing("{6f1c", "{0000").open();
        assert_eq!(other_token.refusal(&[]), format!("{refused} the token is not this model's)"));
        let no_resources = Archive::new(version).changed(|entries| entries.truncate(LOW_MARK)).open();
        assert_eq!(no_resources.refusal(&[]), format!("{refused} low_mark.txt cannot be read)"));
    }
}

#[test]
fn a_broken_library_opens_but_does_not_start() {
    let junk = Archive::new(2).changed(|entries| entries[LIBRARY].1 = vec![b'x'; 4096]).open();
    assert_eq!(junk.refusal(&[]), "binaries/linux64/tank.so cannot be loaded: invalid ELF header");

    let renaming = |old: &str, new: &str| {
        let archive = Archive::new(2).changed(|entries| {
            let library = &mut entries[LIBRARY].1;
            let offset = library.windows(old.len()).position(|bytes| bytes == old.as_bytes()).unwrap();
            library[offset..][..new.len()].copy_from_slice(new.as_bytes());
        });
        archive.open().refusal(&[])
    };
    assert_eq!(renaming("fmi2DoStep", "fmi2NoStep"), "binaries/linux64/tank.so lacks the function fmi2DoStep");
    let refusal = renaming("nanosleep", "nanosheep");
    assert!(refusal.starts_with("binaries/linux64/tank.so cannot be loaded: undefined symbol: nanosheep"), "{refusal}");
}

#[test]
fn once_per_process_means_one_at_a_time() {
    let archive =
        Archive::new(2).replacing("<CoSimulation", "<CoSimulation canBeInstantiatedOnlyOncePerProcess='true'");
    let (tank, copy) = (archive.open(), archive.open());
    assert!(tank.refusal(&[("leak", real(-1.0))]).starts_with("the FMU failed to initialize"));
    let first = tank.start(&[]);
    for second in [&tank, &copy] {
        assert_eq!(second.refusal(&[]), "the FMU allows only one instance in a process, and one is running");
    }
    drop(first);
    assert_eq!(tank.start(&[]).get(tank.index("level")), Ok(Scalar::Real(50.0)));
}
