//! Expressions, statements and variables.

use super::*;
use proptest::prelude::*;

/// The value that statements give to `y` at each voltage.
fn results(statements: &str, more: &str, voltage: &[f64]) -> Vec<f64> {
    let source = format!("NEURON {{ SUFFIX test }} STATE {{ y }} INITIAL {{ {statements} }}\n{more}");
    Patch::start(&source, voltage).unwrap().values("y").into()
}

#[test]
fn expressions_follow_nmodl() {
    let cases = [
        ("3/2", 1.5),
        ("-v^2", -9.0),
        ("2^-v", 0.125),
        ("2^v^2", 512.0),
        ("10 (degC) / 4 (1/ms-mM) * v", 7.5),
        ("v - -1 - 1", 3.0),
        ("(v > 2 && v != 4) + (v < 2 || !v) + (v >= 3) + (v <= 2) + (v == 3)", 3.0),
        ("(v && 7) + (0 || v)", 2.0),
        ("celsius + diam + area", 20.0),
        ("fmod(-7, v) + ceil(v/2) + floor(-v/2) + round(-v/2) + trunc(-v/2)", -4.0),
        (
            "log10(v) + log2(v) + log1p(v) + expm1(v) + exp2(v)",
            3f64.log10() + 3f64.log2() + 4f64.ln() + 3f64.exp() + 7.0,
        ),
        ("asinh(-v) + acosh(v) + atanh(1/v) + cbrt(-9*v)", -3f64.asinh() + 3f64.acosh() + (1f64 / 3.0).atanh() - 3.0),
        ("hypot(v, 4) + fmin(v, 1) + fmax(v, 1) + erf(v) + erfc(v) + copysign(2, -v) + fdim(v, 1)", 10.0),
    ];
    for (expression, expected) in cases {
        assert_near(results(&format!("y = {expression}"), "", &[3.0])[0], expected, 1e-14);
    }
}

#[test]
fn arguments_go_by_value_and_hide_outer_names() {
    let blocks = "FUNCTION f(v (mV), y) (ms) { v = v + y  f = v + g() }  FUNCTION g() { g = 100 * v }";
    assert_eq!(results("y = f(1, 2) + v", blocks, &[5.0]), [508.0]);
}

#[test]
fn a_local_outside_the_blocks_hides_a_name_from_its_line_on() {
    let blocks = "PARAMETER { a = 1 }\nLOCAL a\nFUNCTION f() { a = a + 20  f = a }";
    assert_eq!(results("y = f() + a", blocks, &[0.0]), [21.0]);
}

#[test]
fn each_site_takes_its_own_branch_and_its_own_number_of_turns() {
    let branches = "if (v < 0) { y = 1 } else if (v < 10) { y = sqrt(v) } else { y = 3 }";
    assert_eq!(results(branches, "", &[-4.0, 4.0, 40.0]), [1.0, 2.0, 3.0]);
    let nested = "LOCAL n  n = v  while (n > 0) { FROM i = 1 TO n { y = y + i }  n = n - 1 }";
    assert_eq!(results(nested, "", &[0.0, 1.0, 4.0]), [0.0, 1.0, 20.0]);
    let endless_if_reached = "if (v > 0) { y = v  while (y < 100) { y = y * 2 } }";
    assert_eq!(results(endless_if_reached, "", &[-1.0, 3.0]), [0.0, 192.0]);
}

#[test]
fn arrays_take_known_and_computed_indices() {
    let source = "DEFINE N 3 NEURON { SUFFIX a } STATE { y } LOCAL a[N]
        INITIAL { FROM i = 0 TO N - 1 { a[i] = 10 * i }  a[v] = a[v] + 1  y = a[1] + a[v] }";
    assert_eq!(Patch::start(source, &[0.0, 1.0, 2.5]).unwrap().values("y"), [11.0, 22.0, 31.0]);
    let error = Patch::start(source, &[0.0, 3.0]).err().unwrap();
    assert_eq!(error.message, "test.mod:2: the index of `a` must be from 0 to 2");
}

#[test]
fn a_loop_that_never_ends_is_an_error() {
    let error = Patch::start("STATE { y }\nINITIAL { while (v < 0) { y = y + 1 } }", &[-1.0]).err().unwrap();
    assert!(error.message.starts_with("test.mod:2: this loop has not ended"), "{error}");
}

#[test]
fn return_leaves_the_procedure_only_where_it_is_reached() {
    let procedure = "PROCEDURE p() { y = 1  if (v > 0) {\nVERBATIM\n return 0;\nENDVERBATIM\n }  y = 2 }";
    assert_eq!(results("p()  y = y + 10", procedure, &[-1.0, 1.0]), [12.0, 11.0]);
}

#[test]
fn scratch_variables_do_not_leak_between_sites() {
    let source = "NEURON { SUFFIX a GLOBAL seen } ASSIGNED { seen } STATE { y } LOCAL first
        INITIAL { first = v } BREAKPOINT { SOLVE p } PROCEDURE p() { seen = seen + v  y = first + seen }";
    let mut patch = Patch::start(source, &[1.0, 10.0]).unwrap();
    (0..2).for_each(|_| patch.step(1.0).unwrap());
    assert_eq!(patch.values("y"), [3.0, 30.0]);
}

#[test]
fn the_model_overrides_declared_values_with_a_warning() {
    let source = "NEURON { SUFFIX a USEION k READ ek }\nPARAMETER { celsius = 37\n ek = -100 y0 = 4 }
        STATE { y z } INITIAL { z = celsius + ek }";
    let patch = Patch::at(source, 0.0);
    assert_eq!((patch.value("y"), patch.value("z")), (4.0, 18.0));
    let (_, warnings) = crate::nmodl::compile(source, Path::new("a.mod")).unwrap();
    let unused = |line, name| format!("a.mod:{line}: the value of `{name}` is unused: it comes from the model");
    assert_eq!(warnings, [unused(2, "celsius"), unused(3, "ek")]);
}

#[test]
fn currents_cross_the_boundary_in_the_membranes_units() {
    let source = "NEURON { SUFFIX a USEION ca READ ica USEION k READ ek WRITE ik NONSPECIFIC_CURRENT i }
        STATE { y } INITIAL { y = ica } BREAKPOINT { ik = 0.5 * (v - ek)  i = v^2 }";
    let mut patch = Patch::at(source, 4.0);
    assert_eq!(patch.value("y"), -0.5);
    let (current, slope) = patch.current();
    assert_near(current, 17_000.0, 1e-12);
    assert_near(slope, 500.0 + 8001.0, 1e-9);
}

#[test]
fn the_rest_of_a_breakpoint_acts_on_states_after_the_step() {
    for current in ["", "NONSPECIFIC_CURRENT i"] {
        let source = format!(
            "NEURON {{ SUFFIX a USEION ca WRITE cai {current} }} STATE {{ c }} INITIAL {{ c = 1 }}
            BREAKPOINT {{ SOLVE d METHOD euler  if (c < 0.5) {{ c = 0.5 }}  cai = c }} DERIVATIVE d {{ c' = -1 }}"
        );
        let mut patch = Patch::at(&source, 0.0);
        for expected in [0.625, 0.5] {
            patch.step(0.375).unwrap();
            assert_eq!([patch.value("c"), patch.value("cai")], [expected; 2]);
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 40, rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn removable_singularities_are_accurate_at_and_near_the_point(half in -90..40, k in 2.0..20.0f64, a in 0.01..2.0f64) {
        let spellings = [
            format!("{a} * (v - {half}) / (1 - exp(-(v - {half}) / {k}))"),
            format!("-{a} * ({half} - v) / -(exp(({half} - v) / {k}) - 1)"),
            format!("({a} * v - {a} * {half}) / (2 - 2 * exp({half} / {k} - v / {k})) * 2"),
            format!("{a} / (1 - exp((half - v) / k)) * (v - half)"),
        ];
        let distances = [0.0, 1e-13, -1e-9, 1e-5, 3.0];
        for spelling in spellings {
            let parameters = format!("PARAMETER {{ half = {half} k = {k} }}");
            let found = results(&format!("y = {spelling}"), &parameters, &distances.map(|d| f64::from(half) + d));
            for (found, distance) in found.into_iter().zip(distances) {
                let expected = if distance == 0.0 { a * k } else { -a * distance / (-distance / k).exp_m1() };
                prop_assert!((found / expected - 1.0).abs() < 1e-12, "{spelling} at {distance}: {found}");
            }
        }
    }

    #[test]
    fn a_site_gives_the_same_bits_in_any_company(voltage in prop::collection::vec(-100.0..50.0f64, 1..300)) {
        let source = "STATE { y } INITIAL { y = exp(v / 30) } BREAKPOINT { SOLVE d METHOD derivimplicit }
            DERIVATIVE d { y' = sin(v) - y^3 * fabs(v) }";
        let stepped = |voltage: &[f64]| {
            let mut patch = Patch::start(source, voltage).unwrap();
            patch.step(0.5).unwrap();
            patch.values("y").to_vec()
        };
        let together = stepped(&voltage);
        for site in [0, voltage.len() / 2, voltage.len() - 1] {
            prop_assert_eq!(together[site], stepped(&voltage[site..=site])[0]);
        }
    }
}
