use super::*;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn evaluate(text: &str, unit: &str, m: f64) -> Result<f64, String> {
    let compiled = compile(&parse(text)?, &mut Symbols(vec![("m".into(), Unit::ONE)]))?;
    let mut formula = compiled.into_formula(Unit::parse(unit)?).ok_or("another dimension")?;
    let mut many = [0.0; 100];
    formula.evaluate(|_| std::slice::from_ref(&m), &mut many);
    assert_eq!(many[99].to_bits(), formula.value(|_| m).to_bits());
    Ok(many[99])
}

#[test]
fn quantities_as_people_type_them() {
    for (text, unit, expected) in [
        ("10mV", "V", 0.01),
        ("5 µm + 5 μm + 5 um", "nm", 15000.0),
        ("1 Ω·cm + 1 ohm cm + 1 ohm*cm", "ohm*m", 0.03),
        ("1 cm2 + 1 cm² + 1 cm^2", "mm^2", 300.0),
        ("−5 °C", "K", 268.15),
        ("300 K", "degC", 26.85),
        ("6.3 ° C - 1.3 deg C + (2 ºC - 1 Celsius) + 1 °K", "K", 7.0),
        ("35 Ω-cm", "ohm.m", 0.35),
        ("1 kohms*cm + 1 ohm.cm + 1 ohm.cm^2/mm", "ohm-cm", 1011.0),
        ("120 mS cm-2", "S.m-2", 1200.0),
        ("-1 M-1 s-1", "1/(mM*ms)", -1e-6),
        ("10 ms-2 ms", "ms", 8.0),
        ("30 ms / 10 ms-1", "1", 2.0),
        ("‐1.5×10⁻³\u{a0}m\u{200b}M", "uM", -1.5),
        ("10^3 ms", "s", 1.0),
        ("1 h + 30 minutes", "s", 5400.0),
        ("3^((16.3 degC - 6.3 degC)/10 K)", "1", 3.0),
        ("3 1/ms + 2/ms + 1 ms⁻¹", "Hz", 6000.0),
        ("1e-15 m^4/(N*s)", "mm^4/(N s)", 1e-3),
        ("240 mS/cm^2 / 120 mS/cm^2", "1", 2.0),
        ("2 um * m", "um", 6.0),
        ("2 cm/(m + 1)", "mm", 5.0),
        ("-m^2 + 2^-1", "%", -850.0),
        ("sqrt(4 um * 9 mm) * sin(90 deg)", "um", 36000f64.sqrt()),
        ("gas_constant * 6.3 degC / faraday", "mV", 24.081_137_81),
        ("if(m > 2 and not(m == 4), 1 mV, 0) + clamp(5 V, 0, 2 mV)", "mV", 3.0),
        ("mod(7 ms, 2000 us) * ceil(m / 2) * round(1.6) * log10(100)", "ms", 8.0),
    ] {
        let found = evaluate(text, unit, 3.0).unwrap_or_else(|error| panic!("{text}: {error}"));
        assert!((found / expected - 1.0).abs() < 1e-9, "{text} is {found} {unit}");
    }
}

#[test]
fn a_units_spelling_reads_as_that_unit() {
    for text in ["1 mV° C", "1 deg C", "1 h", "1 ohm.cm^2", "1 mS cm-2"] {
        let Ok(Expr::Number(_, Some((unit, spelling)))) = parse(text) else { panic!("{text} is no quantity") };
        assert_eq!(Unit::parse(&spelling), Ok(unit), "{text}");
    }
}

#[test]
fn mistakes_are_named() {
    for (text, expected) in [
        ("1 mV + 1 ms", "`+` cannot combine a voltage with a time"),
        ("exp(3 mV)", "`exp` needs a plain number, but is given a voltage"),
        ("5 mv", "did you mean `mV`?"),
        ("0,5", "decimal point"),
        ("1 J/mol K", "use parentheses"),
        ("(20 degC - 6 degC)/10 degC", "difference of temperatures in K"),
        ("1 < m < 2", "do not chain"),
        ("sqr(2)", "did you mean `sqrt`?"),
        ("clamp(1)", "clamp(x, low, high)"),
        ("sqrt(1 um)", "has no unit"),
        ("(1", "`)`"),
        (&"(".repeat(100), "nested more than"),
        (&"1+".repeat(5000), "more than 2000 parts"),
    ] {
        let error = evaluate(text, "1", 3.0).unwrap_err();
        assert!(error.contains(expected), "{text}: {error}");
    }
}

/// An expression that is a length, and its value in um where `m` is 3.
fn length() -> impl Strategy<Value = (String, f64)> {
    let units = prop::sample::select(vec![("nm", 1e-3), ("um", 1.0), ("mm", 1e3)]);
    let quantity =
        (-9..10, units).prop_map(|(count, (unit, size))| (format!("{count} {unit}"), f64::from(count) * size));
    quantity.prop_recursive(4, 16, 2, |inner| {
        (inner.clone(), inner, 0..6).prop_map(|((a, x), (b, y), form)| match form {
            0 => (format!("({a} + {b} * m)"), x + y * 3.0),
            1 => (format!("({a} - {b} - {b})"), x - y - y),
            2 => (format!("max({a}, -{b})"), x.max(-y)),
            3 => (format!("if(m > 2 and m^2 < 10, {a}, {b})"), x),
            4 => (format!("({a} / m / 2)"), x / 6.0),
            _ => (format!("sqrt(({a})^2 + ({b})^2)"), x.hypot(y)),
        })
    })
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, cases: 2000, ..Default::default() })]

    #[test]
    fn no_text_panics(text in r"( |[-+*/^(),<=]|[0-9.e]{1,3}|m|mV|degC|cm²|if|min|°){0,12}") {
        if let Err(message) = evaluate(&text, "1", 0.5) {
            prop_assert!(!message.is_empty());
        }
    }

    #[test]
    fn every_way_to_write_a_quotient_is_the_same_unit(
        value in 1e-3..1e3f64,
        above in "[mukµμ]?(S|F|A|V|Pa|N|mol|ohm|Ω)",
        below in "[cmuµμ]?(m|s|V)",
        power in 2..=3usize,
        space in "( |\u{a0}|\u{202f}|\t)?",
    ) {
        let (unit, high) = (format!("{above}/{below}^{power}"), ["²", "³"][power - 2]);
        for written in [
            format!("{above}/{below}{power}"),
            format!("{above}/{below}{high}"),
            format!("{above}·{below}⁻{high}"),
            format!("{above} {below}-{power}"),
            format!("{above}.{below}^−{power}"),
            format!("{above}*{below}**(-{power})"),
        ] {
            prop_assert_eq!(evaluate(&format!("{value}{space}{written}"), &unit, 0.0), Ok(value), "{}", written);
            prop_assert_eq!(Unit::parse(&written), Unit::parse(&unit));
        }
    }

    #[test]
    fn an_expression_has_the_value_of_its_arithmetic((text, expected) in length()) {
        let found = evaluate(&text, "um", 3.0).unwrap();
        prop_assert!((found - expected).abs() <= 1e-9 * (1e3 + expected.abs()), "{} is {}, not {}", text, found, expected);
    }

    #[test]
    fn a_value_survives_a_change_of_prefix(value in -1e6..1e6f64, from in "[munpk]", to in "[munpk]", base in "[sVAm]") {
        let there = evaluate(&format!("{value} {from}{base}"), &format!("{to}{base}"), 0.0).unwrap();
        let back = evaluate(&format!("{there:e} {to}{base}"), &format!("{from}{base}"), 0.0).unwrap();
        prop_assert!((back - value).abs() <= 1e-15 * value.abs());
    }
}
