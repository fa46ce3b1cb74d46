//! What is refused, and how it is said.

use super::*;
use proptest::prelude::*;

/// Puts `text` on line 3 of a file, and expects a refusal there that holds each of `words`.
#[track_caller]
fn check(text: &str, words: &[&str]) {
    let source = format!("NEURON {{ SUFFIX a }}\nSTATE {{ y z[2] }}\n{text}");
    let Err(error) = compile(&source) else { panic!("accepted: {text}") };
    assert_eq!(error.code, abi::STATUS_LOCATED);
    assert!(error.message.starts_with("test.mod:3: "), "{error}");
    assert!(words.iter().all(|word| error.message.contains(word)), "{error}");
}

#[test]
fn tier_3_names_the_construct_and_what_to_do() {
    let cases = [
        ("VERBATIM\n#include <math.h>\nENDVERBATIM", "VERBATIM", "native plugin"),
        ("PROCEDURE unused() { VERBATIM return 1; ENDVERBATIM }", "VERBATIM", "native plugin"),
        ("NEURON { POINTER pre }", "POINTER", "inputs"),
        ("NEURON { RANGE y BBCOREPOINTER p }", "BBCOREPOINTER", "inputs"),
        ("NEURON { ARTIFICIAL_CELL c }", "ARTIFICIAL_CELL", "events"),
        ("NEURON { RANDOM r }", "RANDOM", "noise"),
        ("INITIAL { net_send(1, 1) }", "net_send", "BREAKPOINT"),
        ("NET_RECEIVE(w) { if (0) { net_event(t) } }", "net_event", "probe"),
        ("NET_RECEIVE(w) { net_move(t + 1) }", "net_move", "BREAKPOINT"),
        ("NET_RECEIVE(w) { WATCH (v > 0) 2 }", "WATCH", "PROCEDURE"),
        ("NET_RECEIVE(w) { FOR_NETCONS(x) { } }", "FOR_NETCONS", "NET_RECEIVE"),
        ("FUNCTION f() { f = normrand(0, 1) }", "normrand", "noise"),
        ("BEFORE STEP { y = 1 }", "BEFORE", "PROCEDURE"),
        ("AFTER SOLVE { y = 1 }", "AFTER", "PROCEDURE"),
        ("NONLINEAR n { ~ y^2 = 1 }", "NONLINEAR", "STEADYSTATE"),
        ("FUNCTION_TABLE tau(v)", "FUNCTION_TABLE", "FUNCTION"),
        ("KINETIC k { LONGITUDINAL_DIFFUSION 1 { y } }", "LONGITUDINAL_DIFFUSION", "Delete"),
        ("KINETIC k { ~ y -> (1) }", "->", "<<"),
        ("INCLUDE \"other.inc\"", "INCLUDE", "paste"),
        ("STATE { w START 1 }", "START", "INITIAL"),
        ("INITIAL { printf(\"y: %g\", y) }", "printf", "record"),
        ("BREAKPOINT { SOLVE d METHOD runge } DERIVATIVE d { y' = 1 }", "METHOD runge", "cnexp"),
    ];
    for (text, construct, remedy) in cases {
        check(text, &[&format!("`{construct}` is not supported"), remedy]);
    }
}

#[test]
fn mistakes_are_explained() {
    let cases = [
        ("BREAKPOINT { SOLVE d METHOD cnexp } DERIVATIVE d { y' = -y * y }", "use METHOD derivimplicit"),
        ("BREAKPOINT { SOLVE d } DERIVATIVE d { y' = 1 }", "no METHOD"),
        ("BREAKPOINT { SOLVE state } PROCEDURE states() { }", "did you mean `states`?"),
        ("INITIAL { y = celcius }", "did you mean `celsius`?"),
        ("INITIAL { y = expo(1) }", "did you mean `exp`?"),
        ("INITIAL { y = exp(1, 2) }", "takes 1 arguments"),
        ("INITIAL { y = z }", "is an array"),
        ("INITIAL { z[2] = 1 }", "from 0 to 1, but is 2"),
        ("INITIAL { y' = 1 }", "DERIVATIVE block"),
        ("INITIAL { y = f(1) } FUNCTION f(x) { f = f(x) }", "calls itself"),
        ("INITIAL { SOLVE l } LINEAR l { ~ y + z[0] = 1 }", "1 equations in 2 unknowns"),
        ("INITIAL { SOLVE l } LINEAR l { ~ y * y = 1 }", "not linear"),
        ("INITIAL { y = 1 BREAKPOINT { }", "is a `}` missing"),
        ("INITIAL { y = 1; }", "found `;`"),
        ("INITIAL { y = 1", "never ends"),
        ("COMMENT open", "add ENDCOMMENT"),
        ("PARAMETER { a = 1 a = 2 }", "declared twice"),
        ("NEURON { USEION ca READ ek }", "cai, cao, eca or ica"),
        ("NEURON { USEION ca READ cai VALENCE 1 }", "valence of ca is 2"),
        ("UNITS { F = (faraday) (volt) }", "dimensions differ"),
    ];
    cases.into_iter().for_each(|(text, words)| check(text, &[words]));
}

#[test]
fn files_past_the_limits_are_refused() {
    check(&format!("INITIAL {{ y = {}1 }}", "(".repeat(10_000)), &["nests more than 64"]);
    check(&"THREADSAFE ".repeat(60_000), &["more than 50000 words"]);
    check("ASSIGNED { big[1e9] }", &["from 1 to 1000"]);
    check("INITIAL { FROM i = 1 TO 999 { FROM j = 1 TO 999 { y = 1 } } }", &["1000000 terms"]);
    let calls = |count, body: fn(usize) -> String| {
        let functions: String = (0..count).map(|k| format!("FUNCTION f{k}() {{ f{k} = {} }} ", body(k + 1))).collect();
        format!("INITIAL {{ y = f0() }} {functions} FUNCTION f{count}() {{ }}")
    };
    check(&calls(40, |next| format!("f{next}() + f{next}()")), &["1000000 terms"]);
    check(&calls(1000, |next| format!("f{next}()")), &["nest more than 200"]);
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 3000, rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn a_damaged_file_runs_or_is_refused_but_never_panics(edits in prop::collection::vec((0..1000usize, 0..1000usize), 1..3)) {
        let mut words: Vec<&str> = "NEURON { SUFFIX a USEION ca READ ica , cao WRITE cai , ica RANGE k } UNITS { F = (faraday) (coul) }
            PARAMETER { k = 2 (/ms) } ASSIGNED { q } STATE { m A B c[2] } INITIAL { q = f ( v ) SOLVE s STEADYSTATE sparse SOLVE l }
            BREAKPOINT { SOLVE d METHOD cnexp SOLVE s METHOD sparse ica = m * ( v - q ) at_time(k) } DERIVATIVE d { m' = ( f ( v ) - m ) / k }
            KINETIC s { COMPARTMENT k { A B } ~ A <-> B ( k , q ) cai = f_flux CONSERVE A + B = 1 } NET_RECEIVE ( w , n ) { m = w + n }
            LINEAR l { FROM i = 0 TO 1 { ~ c[i] = k } } FUNCTION f ( x ) { LOCAL j while ( j < x ) { j = j + 1 } if ( x > 0 ) { f = j } }"
            .split_whitespace()
            .collect();
        for (at, from) in edits {
            let count = words.len();
            words[at % count] = if from % 4 == 0 { "" } else { words[from % count] };
        }
        if let Ok(mut patch) = Patch::start(&words.join(" "), &[-1.0, 2.0]) {
            patch.step(0.1).and_then(|()| [Job::EachCurrent, Job::Rates, Job::Receive, Job::Edges].into_iter().try_for_each(|job| patch.run(job))).ok();
        }
    }
}
