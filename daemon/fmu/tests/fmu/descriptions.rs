use std::process::Command;

use tickrig_fmu::{Causality, Kind};

use crate::tank::{Archive, Tank, VERSIONS};

const _: fn(&Tank) -> &(dyn Send + Sync + std::fmt::Debug) = |tank| &*tank.0;

#[test]
fn the_model_is_described() {
    for version in VERSIONS {
        let archive = Archive::new(version);
        let tank = archive.open();
        let description = tank.0.description();
        assert_eq!(description.fmi_version, format!("{version}.0"));
        assert_eq!(description.model_name, "Tank");
        assert_eq!(description.token, "{6f1c0d52-7a34-4be8-9c15-2d8e4a90b7f3}");
        assert_eq!(description.generation_tool, "tickrig tests");
        assert_eq!(description.fixed_step, None);
        let sum = Command::new("sha256sum").arg(&archive.path).output().unwrap().stdout;
        assert_eq!(description.sha256.as_bytes(), &sum[..64]);

        for (name, causality, kind, can_be_given) in [
            ("inflow", Causality::Parameter, Kind::Real, true),
            ("label", Causality::Parameter, Kind::Text, true),
            ("pump", Causality::Input, Kind::Boolean, true),
            ("grade", Causality::Input, Kind::Integer, true),
            ("level", Causality::Output, Kind::Real, false),
            ("starts", Causality::Output, Kind::Integer, false),
            ("pumped", Causality::Other, Kind::Real, true),
        ] {
            let variable = tank.variable(name);
            assert_eq!((variable.causality, variable.kind, variable.can_be_given()), (causality, kind, can_be_given));
        }
    }
}

#[test]
fn what_cannot_be_given_is_marked() {
    assert_eq!(Tank::new(3).variable("last_levels").kind, Kind::Unsupported("an array"));
    assert!(!Tank::new(3).variable("time").can_be_given());
    for (element, attributes, kind, can_be_given) in [
        ("Binary", r#"causality="input""#, Kind::Unsupported("binary data"), false),
        ("Clock", r#"causality="input""#, Kind::Unsupported("a clock"), false),
        ("Int8", r#"causality="input" clocks="98""#, Kind::Unsupported("a clocked variable"), false),
        ("Float16", "", Kind::Unsupported("of an unknown type"), false),
        ("UInt64", r#"causality="structuralParameter" initial="exact""#, Kind::Integer, false),
        ("Float64", r#"variability="constant" initial="exact""#, Kind::Real, false),
        ("Float64", r#"causality="calculatedParameter""#, Kind::Real, false),
        ("Float64", r#"causality="output" initial="exact""#, Kind::Real, true),
    ] {
        let added = format!(r#"<{element} name="added" valueReference="99" {attributes}/></ModelVariables>"#);
        let tank = Archive::new(3).replacing("</ModelVariables>", &added).open();
        assert_eq!((tank.variable("added").kind, tank.variable("added").can_be_given()), (kind, can_be_given));
    }
}

#[test]
fn a_step_is_fixed_only_if_the_fmu_says_so() {
    let fixed_step = |version, attribute| {
        let archive = Archive::new(version).replacing(r#"canHandleVariableCommunicationStepSize="true""#, attribute);
        archive.open().0.description().fixed_step
    };
    assert_eq!(fixed_step(2, r#"canHandleVariableCommunicationStepSize="false""#), Some(0.1));
    assert_eq!(fixed_step(2, ""), Some(0.1));
    assert_eq!(fixed_step(2, r#"canHandleVariableCommunicationStepSize="1""#), None);
    assert_eq!(fixed_step(3, r#"fixedInternalStepSize="2e-3""#), Some(0.002));
}

#[test]
fn other_encodings_are_read() {
    let utf16 = |text: &str, to_bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(to_bytes).collect();
    type Encode<'a> = &'a dyn Fn(&str) -> Vec<u8>;
    let encodings: [(&str, Encode); 7] = [
        ("UTF-8", &|text| format!("\u{feff}{text}").into_bytes()),
        ("UTF-16", &|text| utf16(&format!("\u{feff}{text}"), u16::to_le_bytes)),
        ("UTF-16", &|text| utf16(&format!("\u{feff}{text}"), u16::to_be_bytes)),
        ("UTF-16LE", &|text| utf16(text, u16::to_le_bytes)),
        ("UTF-16BE", &|text| utf16(text, u16::to_be_bytes)),
        ("UTF-16", &|text| text.as_bytes().to_vec()),
        ("ISO-8859-1", &|text| text.chars().map(|character| character as u8).collect()),
    ];
    for (label, encode) in encodings {
        let archive = Archive::new(2).replacing("Tank", "Behälter");
        let archive = archive.with_description(|text| encode(&text.replace("UTF-8", label)));
        assert_eq!(archive.open().0.description().model_name, "Behälter", "{label}");
    }
    let unknown = Archive::new(2).replacing("UTF-8", "EBCDIC");
    assert_eq!(unknown.refusal(), "modelDescription.xml is in the unknown encoding \"EBCDIC\"");
}

#[test]
fn bad_xml_is_located() {
    for (text, expected) in [
        ("<a>\n  <b></c>\n</a>", "line 2, column 6: expected 'b' tag, not 'c'"),
        ("<a>\n  <b/>", "line 2, column 7: the root node was opened but never closed"),
        ("\n<!DOCTYPE a [<!ENTITY b 'c'>]><a/>", "line 2, column 1: XML with DTD detected"),
    ] {
        let refusal = Archive::new(2).with_description(|_| text.into()).refusal();
        assert_eq!(refusal, format!("modelDescription.xml is not valid XML at {expected}"));
    }
}

#[test]
fn deep_nesting_does_not_overflow_the_stack() {
    let refusal = Archive::new(2).with_description(|_| "<a>".repeat(200_000).into()).refusal();
    assert!(refusal.starts_with("modelDescription.xml is "), "{refusal}");
}

#[test]
fn wrong_descriptions_are_located() {
    for (version, old, new, expected) in [
        (2, "fmiModelDescription", "a", "2, column 1: the root element is <a>, not <fmiModelDescription>"),
        (2, "guid=", "id=", "2, column 1: <fmiModelDescription> has no guid"),
        (2, r#"<Real start="6"/>"#, "", "15, column 5: \"inflow\" has no type"),
        (3, r#"name="leak""#, r#"name="inflow""#, "14, column 5: a second variable is named \"inflow\""),
        (3, r#"ce="0""#, r#"ce="-1""#, "13, column 5: the valueReference \"-1\" is not an unsigned 32-bit number"),
        (3, r#"Size="true""#, r#"Size="yes""#, "4, column 3: canHandleVariableCommunicationStepSize is \"yes\", not"),
        (
            3,
            "<CoSimulation",
            "<CoSimulation fixedInternalStepSize='-1'",
            "4, column 3: fixedInternalStepSize is \"-1\"",
        ),
    ] {
        let refusal = Archive::new(version).replacing(old, new).refusal();
        assert!(refusal.starts_with(&format!("modelDescription.xml is wrong at line {expected}")), "{refusal}");
    }
}

#[test]
fn other_versions_and_interfaces_are_refused() {
    for (old, new, expected) in [
        ("\"3.0\"", "\"1.0\"", "the FMU is for FMI 1.0, which is not supported"),
        ("\"3.0\"", "\"4.0\"", "the FMU is for the unknown FMI version \"4.0\""),
        ("\"3.0\"", "\"3.0-beta.2\"", "the FMU is for the unknown FMI version \"3.0-beta.2\""),
        ("<CoSimulation", "<ModelExchange", "the FMU is for model exchange only, so it has no solver of its own"),
        ("<CoSimulation", "<ScheduledExecution", "the FMU is for scheduled execution only"),
        ("<CoSimulation", "<Other", "the FMU has no co-simulation interface"),
    ] {
        assert_eq!(Archive::new(3).replacing(old, new).refusal(), expected);
    }
    for identifier in ["../tank", "", "2tanks", "a b", "tänk"] {
        let archive = Archive::new(2).replacing("Identifier=\"tank\"", &format!("Identifier=\"{identifier}\""));
        assert_eq!(archive.refusal(), format!("the modelIdentifier \"{identifier}\" is not a plain C identifier"));
    }
}
