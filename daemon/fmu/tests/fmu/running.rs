use std::thread;
use std::time::{Duration, Instant};

use tickrig_fmu::Scalar::{Boolean, Integer, Real};

use crate::tank::{Tank, VERSIONS, integer, real};

#[test]
fn the_tank_follows_its_equation() {
    const STEP: f64 = 0.1;
    for version in VERSIONS {
        let tank = Tank::new(version);
        let mut instance = tank.start(&[]);
        let (mut euler, mut exact, mut starts, mut was_pumping, mut low_steps) = (50.0, 50.0, 0, false, 0);
        for count in 0..600 {
            let (is_pumping, demand) = (count % 200 >= 100, 2.0 + f64::from(count % 7) / 4.0);
            instance.set(tank.index("pump"), Boolean(is_pumping)).unwrap();
            instance.set(tank.index("demand"), Real(demand)).unwrap();
            instance.step(f64::from(count) * STEP, STEP).unwrap();

            let net_flow = if is_pumping { 6.0 } else { 0.0 } - demand;
            (0..10).for_each(|_| euler += STEP / 10.0 * (net_flow - 0.01 * euler));
            exact = net_flow / 0.01 + (exact - net_flow / 0.01) * (-0.01 * STEP).exp();
            starts += i64::from(is_pumping && !was_pumping);
            low_steps += i32::from(euler <= 30.0);
            was_pumping = is_pumping;

            assert!((euler - exact).abs() < 0.01);
            assert_eq!(instance.get(tank.index("level")), Ok(Real(euler)));
            assert_eq!(instance.get(tank.index("is_low")), Ok(Boolean(euler <= 30.0)));
            assert_eq!(instance.get(tank.index("starts")), Ok(Integer(starts)));
            if version == 3 {
                assert_eq!(instance.get(tank.index("gauge")), Ok(Real(f64::from((euler / 100.0) as f32))));
            }
        }
        assert!(starts == 3 && (1..600).contains(&low_steps));
        assert_eq!(instance.messages(), [""; 0]);
    }
}

#[test]
fn instances_are_independent_and_move_between_threads() {
    for version in VERSIONS {
        let tank = Tank::new(version);
        let (inflow, pump, level) = (tank.index("inflow"), tank.index("pump"), tank.index("level"));
        let threads = [3.5, 12.5].map(|tuned| {
            let mut instance = tank.start(&[("leak", real(0.0))]);
            thread::spawn(move || {
                instance.set(inflow, Real(tuned))?;
                instance.set(pump, Boolean(true))?;
                instance.step(0.0, 10.0)?;
                instance.get(level)
            })
        });
        assert_eq!(threads.map(|thread| thread.join().unwrap()), [Ok(Real(60.0)), Ok(Real(150.0))]);
    }
}

#[test]
fn every_width_holds_its_range_and_no_more() {
    for (version, name, width, least, most) in [
        (2, "grade", "Int32", i32::MIN.into(), i32::MAX.into()),
        (3, "spare_int8", "Int8", -128, 127),
        (3, "spare_uint8", "UInt8", 0, 255),
        (3, "spare_int16", "Int16", -32768, 32767),
        (3, "spare_uint16", "UInt16", 0, 65535),
        (3, "spare_int32", "Int32", i32::MIN.into(), i32::MAX.into()),
        (3, "spare_uint32", "UInt32", 0, u32::MAX.into()),
        (3, "spare_int64", "Int64", i64::MIN, i64::MAX),
        (3, "spare_uint64", "UInt64", 0, i64::MAX),
    ] {
        let tank = Tank::new(version);
        let (mut instance, index) = (tank.start(&[]), tank.index(name));
        for (time, fitting, beyond) in [(0.0, least, least.checked_sub(1)), (1.0, most, most.checked_add(1))] {
            instance.set(index, Integer(fitting)).unwrap();
            if let Some(beyond) = beyond {
                let failure = instance.set(index, Integer(beyond)).unwrap_err();
                assert_eq!(failure.to_string(), format!("{beyond} does not fit in {width}"));
            }
            instance.step(time, 1.0).unwrap();
            assert_eq!(instance.get(index), Ok(Integer(fitting)), "{name}");
        }
    }
}

#[test]
fn mistaken_calls_fail_and_do_no_harm() {
    let tank = Tank::new(3);
    let mut instance = tank.start(&[]);
    for (name, value, expected) in [
        ("pump", Real(1.0), "the variable is a boolean, but the value is a real"),
        ("spare_float32", Real(1e39), "1e39 does not fit in Float32"),
        ("leak", Real(1.0), "only inputs and tunable parameters can be set while the FMU runs"),
        ("level", Real(1.0), "only inputs and tunable parameters can be set while the FMU runs"),
    ] {
        assert_eq!(instance.set(tank.index(name), value).unwrap_err().to_string(), expected);
    }
    for (index, expected) in [
        (tank.index("label"), "the variable is text, not a number or a boolean"),
        (tank.index("last_levels"), "the variable is an array, not a number or a boolean"),
        (tank.index("spare_uint64"), "18446744073709551615 does not fit in Int64"),
        (99, "there is no variable with the index 99"),
    ] {
        assert_eq!(instance.get(index).unwrap_err().to_string(), expected);
    }
    for step in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        let failure = instance.step(0.0, step).unwrap_err();
        assert_eq!(failure.to_string(), format!("a step of {step} s from 0 s is not possible"));
    }
    instance.set(tank.index("spare_float32"), Real(0.1)).unwrap();
    instance.step(0.0, 1.0).unwrap();
    assert_eq!(instance.get(tank.index("spare_float32")), Ok(Real(0.1_f32.into())));
}

#[test]
fn running_allocates_nothing_even_when_each_step_warns() {
    for version in VERSIONS {
        let tank = Tank::new(version);
        let mut instance = tank.start(&[("fail_at", real(0.0)), ("fail_with", integer(1))]);
        let inputs = [("pump", Boolean(true)), ("demand", Real(1.0)), ("grade", Integer(2))];
        let allocations = allocation_counter::measure(|| {
            for count in 0..20 {
                inputs.iter().for_each(|&(name, value)| instance.set(tank.index(name), value).unwrap());
                instance.step(count.into(), 1.0).unwrap();
                for name in ["level", "is_low", "starts"] {
                    instance.get(tank.index(name)).unwrap();
                }
            }
        });
        assert_eq!(allocations.count_total, 0);
        let last_eight: Vec<_> = (12..20).map(|time| format!("tank burst at {time}.00 s after 1 starts")).collect();
        assert_eq!(instance.messages(), last_eight);
    }
}

#[test]
fn the_tank_can_be_slow() {
    let mut instance = Tank::new(2).start(&[("step_sleep_ms", integer(30))]);
    let began = Instant::now();
    instance.step(0.0, 1.0).unwrap();
    assert!(began.elapsed() >= Duration::from_millis(30));
}
