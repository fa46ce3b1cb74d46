//! The fast paths change no result: vector instructions, fitted gates, threads and blocks.

use nernst_tests::*;

fn greatest_difference(a: &Results, b: &Results) -> f64 {
    let (a, b) = (a.traces(), b.traces());
    a.values().flatten().zip(b.values().flatten()).fold(0.0, |most, (a, b)| (a - b).abs().max(most))
}

const SHORT: [(&str, &[&str]); 3] = [
    ("bench/axon", &["length=10 mm", "duration=10 ms"]),
    ("bench/tree", &["duration=10 ms"]),
    ("bench/population", &["cells=70", "duration=10 ms"]),
];

#[test]
fn every_instruction_set_agrees_with_the_portable_path() {
    let scratch = Scratch::new();
    for (model, sets) in SHORT {
        let with = |set| scratch.run_with(&config(model), sets, |command| _ = command.env("NERNST_SIMD", set));
        let portable = with("portable");
        assert_eq!(portable.summary["timing"]["instructions"], "portable");
        assert!(portable.measure("spike_count") >= 1.0);
        for set in ["avx2", "avx512"] {
            assert!(greatest_difference(&with(set), &portable) < 1e-8, "{model} with {set}");
        }
    }
}

#[test]
fn fitted_gates_agree_with_exact_ones_inside_the_fit_and_beyond_it() {
    let scratch = Scratch::new();
    let exact = "components.channels.rate_tolerance=0";
    for (model, sets) in SHORT {
        let difference = greatest_difference(
            &scratch.run(&config(model), sets),
            &scratch.run(&config(model), &[sets, &[exact]].concat()),
        );
        assert!(difference > 0.0 && difference < 2e-3, "{model}: {difference} mV");
    }
    for (holding, command) in [("holding=-160 mV", "command=130 mV"), ("holding=95 mV", "command=-120 mV")] {
        let run = |more: &[&str]| scratch.run(&config("cable/voltage-clamp"), &[&[holding, command], more].concat());
        run(&[]).assert_same(&run(&[exact]));
    }
}

#[test]
fn results_do_not_depend_on_the_threads() {
    let scratch = Scratch::new();
    let sets = ["cells=200", "duration=20 ms", "probes.somas.record=true"];
    let with = |threads| {
        scratch.run_with(&config("bench/population"), &sets, |command| _ = command.args(["--threads", threads]))
    };
    let one = with("1");
    assert_eq!(one.traces().len(), 1 + 200 + 2);
    ["2", "7"].into_iter().for_each(|threads| with(threads).assert_same(&one));
}

#[test]
fn a_cell_of_a_population_behaves_as_it_does_alone() {
    let scratch = Scratch::new();
    let together = scratch.run(&config("bench/population"), &["cells=101", "duration=20 ms"]).traces();
    let alone =
        scratch.run(&config("bench/population"), &["cells=1", "duration=20 ms", "stimulus_amplitude=0.6 nA"]).traces();
    assert_ne!(together["first"], together["last"]);
    together["last"].iter().zip(&alone["first"]).for_each(|(&a, &b)| assert_close(a, b, 1e-8));
}

#[test]
fn the_gates_of_the_benchmark_are_fitted_however_they_are_written() {
    for channels in ["channels=native", "channels=equations", "channels=nmodl"] {
        let model = config("bench/population");
        Scratch::new().nernst(["check", "-v", &model, "--set", channels]).expect(0, &["its gates are fitted"]);
    }
}
