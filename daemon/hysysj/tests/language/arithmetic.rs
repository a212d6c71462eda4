use num_rational::BigRational;
use num_traits::{ToPrimitive, Zero};
use proptest::prelude::*;
use tickrig_hysysj::{Ratio, Value};

/// Small, huge and highly composite numbers, so that results land on both sides of the limit.
fn number() -> impl Strategy<Value = i64> {
    prop_oneof![
        -12..12_i64,
        (any::<i64>(), 0..63).prop_map(|(number, shift)| number >> shift),
        (0..3_i64).prop_map(|gap| i64::MAX - gap),
        (0..3_i64).prop_map(|gap| i64::MIN + gap),
        (0..30_u32, 0..12_u32, -7..7_i64).prop_map(|(twos, threes, rest)| 2_i64.pow(twos) * 3_i64.pow(threes) * rest),
    ]
}

fn ratio() -> impl Strategy<Value = Ratio> {
    (number(), number()).prop_filter_map("must fit", |(over, under)| Ratio::new(over.into(), under.into()).ok())
}

fn big(ratio: Ratio) -> BigRational {
    BigRational::new(ratio.numerator().into(), ratio.denominator().into())
}

fn if_it_fits(big: BigRational) -> Option<(i64, i64)> {
    big.numer().to_i64().zip(big.denom().to_i64())
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(20_000))]

    #[test]
    fn a_result_is_exact_and_fails_only_if_it_does_not_fit(a in ratio(), b in ratio()) {
        let parts = |result: Result<Ratio, _>| result.ok().map(|ratio| (ratio.numerator(), ratio.denominator()));
        prop_assert_eq!(parts(a.checked_add(b)), if_it_fits(big(a) + big(b)));
        prop_assert_eq!(parts(a.checked_sub(b)), if_it_fits(big(a) - big(b)));
        prop_assert_eq!(parts(a.checked_mul(b)), if_it_fits(big(a) * big(b)));
        prop_assert_eq!(parts(a.checked_div(b)), (!big(b).is_zero()).then(|| if_it_fits(big(a) / big(b))).flatten());
        prop_assert_eq!(parts(a.checked_neg()), if_it_fits(-big(a)));
        prop_assert_eq!(a.cmp(&b), big(a).cmp(&big(b)));
        prop_assert_eq!(Some((a.floor(), 1)), if_it_fits(big(a).floor()));
        prop_assert_eq!(Some((a.round(), 1)), if_it_fits(big(a).round()));
    }
}

#[test]
fn typed_values_are_read_exactly() {
    let read = |text| Value::parse(text).map(|value| format!("{} {value}", value.ty()));
    for (text, wanted) in [
        ("0.1", "ratio 1/10"),
        (" -2.50 ", "ratio -5/2"),
        ("-.5", "ratio -1/2"),
        ("+3.0", "int 3"),
        ("1e-3", "ratio 1/1000"),
        ("2.5E2", "int 250"),
        ("-1 / 3", "ratio -1/3"),
        ("TRUE", "boolean true"),
        ("-9223372036854775808", "int -9223372036854775808"),
        ("6.02e23", "real 6.02e23"),
    ] {
        assert_eq!(read(text).as_deref(), Some(wanted), "{text}");
    }
    for text in ["", ".", "-", "1/0", "1,5", "nan", "inf", "1e999", "--1", "1.2.3", "0x10", "1/2/3"] {
        assert_eq!(read(text), None, "{text}");
    }
}
