//! Mechanisms from equations, from NMODL files and from the library, each against another way of getting the answer.

use nernst_tests::{Results, Scratch, assert_close, config, observed_order, root};
use std::fs;

/// One of the examples of the manual, by its `name`.
fn example(name: &str) -> String {
    let page = fs::read_to_string(root().join("docs/equations.md")).unwrap();
    let mut blocks = page.split("```").skip(1).step_by(2).map(|block| block.split_once('\n').unwrap().1);
    blocks.find(|text| text.contains(&format!("name = \"{name}\""))).unwrap().into()
}

/// A patch of 100 um^2 at -65 mV, held at 0 mV from 1 to 6 ms, with the probe `y` on a field of its membrane.
fn clamped(scratch: &Scratch, mechanisms: &[&str], field: &str) -> &'static str {
    let methods = config("cable/parts/methods");
    let mechanisms: String =
        mechanisms.iter().map(|body| format!("[[components.channels.mechanisms]]\n{body}\n")).collect();
    let model = format!(
        r#"include = '{methods}'
parameters.dt = "5 us"
domains.patch.shape = "patch"
schedule.until = "10 ms"
probes.y = "channels.{field}"
[components.cable]
domain = "patch"
clamps = [{{ holding = "-65 mV", pulses = [{{ start = "1 ms", duration = "5 ms", amplitude = "65 mV" }}] }}]
[components.channels]
domain = "patch"
temperature = "12 degC"
rate_tolerance = 0
{mechanisms}"#
    );
    scratch.write("model.toml", model)
}

fn run(mechanisms: &[&str], field: &str, sets: &[&str]) -> Results {
    let scratch = Scratch::new();
    scratch.run(clamped(&scratch, mechanisms, field), sets)
}

fn trace(mechanisms: &[&str], field: &str) -> Vec<f64> {
    run(mechanisms, field, &[]).traces().remove("y").unwrap()
}

fn last(mechanisms: &[&str], field: &str) -> f64 {
    trace(mechanisms, field).pop().unwrap()
}

/// `tolerance` is a share of the largest expected value.
#[track_caller]
fn assert_traces_agree(found: &[f64], expected: &[f64], tolerance: f64) {
    let largest = expected.iter().fold(0.0, |largest, value| value.abs().max(largest));
    assert!(found.len() == expected.len() && largest > 0.0);
    found.iter().zip(expected).for_each(|(&found, &expected)| assert_close(found, expected, tolerance * largest));
}

#[test]
fn the_three_ways_of_writing_hodgkin_huxley_agree() {
    let scratch = Scratch::new();
    let [native, equations, nmodl] = ["native", "equations", "nmodl"].map(|way| {
        let sets = [&format!("channels={way}"), "cells=19", "duration=30 ms", "temperature=10 degC", "g_k=30 mS/cm^2"];
        scratch.run(&config("bench/population"), &sets)
    });
    assert!(native.measure("spike_count") > 38.0);
    for other in [equations, nmodl] {
        assert_traces_agree(&other.traces()["last"], &native.traces()["last"], 1e-6);
    }
}

#[test]
fn every_instruction_set_gives_the_same_answer() {
    let scratch = Scratch::new();
    let model = clamped(&scratch, &[&example("markov"), &example("calcium")], "current");
    let [portable, avx2, best] = ["portable", "avx2", "avx512"].map(|set| {
        scratch.run_with(model, &[], |command| _ = command.env("NERNST_SIMD", set)).traces().remove("y").unwrap()
    });
    assert_traces_agree(&avx2, &portable, 1e-10);
    assert_traces_agree(&best, &portable, 1e-10);
}

#[test]
fn a_listed_file_can_take_the_place_of_the_built_in_channels() {
    let (scratch, model) = (Scratch::new(), config("cable/nmodl-patch"));
    let squid = fs::read_to_string(root().join("configs/bench/squid.mod")).unwrap();
    // As Windows saves it, and with no leak, since `hh` keeps its own.
    let saved = format!("\u{feff}: 6.3 \u{b0}C\n{}", squid.replace("0.0003", "0")).replace('\n', "\r\n");
    scratch.write("squid.mod", saved.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    let built_in = scratch.run(&model, &["duration=25 ms"]);
    let listed = scratch.run(&model, &["duration=25 ms", "mod_files=squid.mod", "g_na=0 S/m^2", "g_k=0 S/m^2"]);
    assert_close(listed.measure("last_spike_time"), built_in.measure("last_spike_time"), 1e-3);
}

#[test]
fn calcium_agrees_between_the_library_the_equations_and_the_formula() {
    let library = ["use = 'ca_ghk'", "use = 'ca_pool'"];
    for field in ["current.ca", "inside.ca"] {
        assert_traces_agree(&trace(&[&example("calcium")], field), &trace(&library, field), 1e-6);
    }
    // At 0 mV the current is P z F (inside - outside), and the gate is steady after a few of its time constants.
    let open = 1.0 / (1.0 + (-20.0f64 / 7.0).exp());
    let steady = 5e-5 * open * open * 2.0 * 96485.33212 * (5e-5 - 2.0);
    let current = trace(&["use = 'ca_ghk'\ntau = '0.2 ms'"], "current.ca");
    assert_close(current[current.len() / 2], steady, 1e-6 * steady.abs());
}

#[test]
fn calcium_opens_its_potassium_channel() {
    let found = last(&["use = 'k_ca'\nhalf = '2.5e-5 mM'"], "current.k");
    assert_close(found, 16.0 / 17.0 * (77.0 - 65.0), 1e-9);
}

#[test]
fn the_markov_sodium_channel_is_m3h_when_uncoupled_and_starts_steady_when_coupled() {
    let uncoupled = trace(&["use = 'na_markov'\ncoupling = 1"], "current.na");
    assert_traces_agree(&uncoupled, &trace(&["use = 'hh'"], "current.na"), 1e-3);
    let coupled = trace(&["use = 'na_markov'\ncoupling = 2"], "na_markov.i1");
    assert_close(coupled[100], coupled[0], 1e-10);
    assert!(coupled[0] > 0.01 && (coupled[400] - coupled[0]).abs() > 0.01);
}

#[test]
fn a_scheme_starts_steady_and_converges_at_the_order_of_its_method() {
    let push = (-35.0f64 / 20.0).exp();
    let odds = [(1.0 / push + 1.0) / (2.0 * push), 1.0, 10.0 * push];
    assert_close(trace(&[&example("markov")], "markov.open")[0], 1.0 / odds.iter().sum::<f64>(), 1e-12);
    for (method, order) in [("backward-euler", 1.0), ("sdirk2", 2.0)] {
        let scheme = format!("{}method = '{method}'", example("markov"));
        let ends = ["dt=20 us", "dt=10 us", "dt=5 us"].map(|dt| {
            let sets = [dt, "schedule.until=2 ms", "method=staggered-backward-euler"];
            run(&[&scheme], "markov.open", &sets).traces()["y"].last().copied().unwrap()
        });
        assert_close(observed_order(ends), order, 0.1);
    }
}

#[test]
fn coupled_nonlinear_states_follow_their_solution_under_any_integrator() {
    let decay = "use = 'equations'\nname = 'e'\nmethod = 'sdirk2'
        states.a = { start = '2 uM', rate = '-a * b / 1 uM / 10 ms' }
        states.b = { start = 'a', rate = '-a^2 / 1 uM / 10 ms' }";
    for method in ["method=staggered-crank-nicolson", "method=crank-nicolson"] {
        assert_close(*run(&[decay], "e.a", &[method]).traces()["y"].last().unwrap(), 2.0 / 3.0, 1e-6);
    }
}

#[test]
fn a_pump_and_a_stretch_channel_match_the_native_ones() {
    for field in ["current.na", "current.k"] {
        assert_traces_agree(&trace(&[&example("pump")], field), &trace(&["use = 'na-k-pump'"], field), 1e-12);
    }
    let native = trace(&["use = 'stretch'\nstrain = 0.12"], "current");
    assert_traces_agree(&trace(&[&example("piezo")], "current"), &native, 1e-12);
}

#[test]
fn a_named_input_drives_equations_files_and_native_channels_alike() {
    let scratch = Scratch::new();
    scratch.write(
        "piezo.mod",
        "NEURON { SUFFIX piezo RANGE strain } STATE { open } INITIAL { open = steady() }
        BREAKPOINT { SOLVE gate METHOD cnexp } DERIVATIVE gate { open' = steady() - open }
        FUNCTION steady() { steady = 1 / (1 + exp((0.1 - strain) / 0.015)) }",
    );
    let source = "use = 'equations'\nname = 'load'\nstates.x = { start = 0, rate = '0.02 / ms' }";
    let [native, equations, file] = [
        "use = 'stretch'\nname = 'piezo'",
        &example("piezo").replace("strain = 0.12", ""),
        "use = 'nmodl'\nfile = 'piezo.mod'",
    ]
    .map(|channel| {
        let wired = "components.channels.inputs={ voltage = 'cable.voltage', 'piezo.strain' = 'channels.load.x' }";
        scratch.run(clamped(&scratch, &[source, channel], "piezo.open"), &[wired]).traces().remove("y").unwrap()
    });
    assert!(native[0] < 0.01 && native[native.len() - 1] > 0.9);
    assert_traces_agree(&equations, &native, 1e-12);
    assert_traces_agree(&file, &native, 1e-12);
}

#[test]
fn synapses_sum_their_events() {
    let scratch = Scratch::new();
    scratch.write(
        "syn.mod",
        "NEURON { POINT_PROCESS syn NONSPECIFIC_CURRENT i } STATE { g (uS) } DERIVATIVE d { g' = -g / 2 }
        BREAKPOINT { SOLVE d METHOD cnexp  i = g * v } NET_RECEIVE(w (uS)) { g = g + w }",
    );
    let events = "events = ['2 ms', '5 ms']";
    let file = format!("use = 'nmodl'\nfile = 'syn.mod'\nweight = 0.001\n{events}");
    // 1 nS on 100 um^2 is 1 mS/cm^2.
    let expected = -65.0 * ((-4.0f64).exp() + (-2.5f64).exp());
    for synapse in [format!("use = 'exp_synapse'\n{events}"), example("synapse"), file] {
        let results = scratch.run(clamped(&scratch, &[&synapse], "current"), &[]);
        assert_close(*results.traces()["y"].last().unwrap(), expected, 1e-5);
    }
}

#[test]
fn the_double_exponential_peaks_at_its_peak_even_with_equal_times() {
    for (rise, decay) in [(0.5, 5.0), (2.0, 2.0), (3.0, 1.0)] {
        let synapse =
            format!("use = 'exp2_synapse'\nrise = '{rise} ms'\ndecay = '{decay} ms'\nevents = ['1 ms']\nweight = 3");
        assert_close(trace(&[&synapse], "exp2_synapse.g").into_iter().fold(0.0, f64::max), 0.003, 1e-8);
    }
}

#[test]
fn steps_end_on_the_times_that_a_file_announces() {
    let scratch = Scratch::new();
    scratch.write(
        "pulse.mod",
        "NEURON { POINT_PROCESS pulse ELECTRODE_CURRENT i } PARAMETER { on = 0 (ms) }
        BREAKPOINT { at_time(on) at_time(on + 0.013)  if (t > on && t < on + 0.013) { i = 0.1 } else { i = 0 } }",
    );
    let model = clamped(&scratch, &["use = 'nmodl'\nfile = 'pulse.mod'\non = '1230 us'"], "current");
    let sets = ["components.cable.clamps=[]", "dt=0.1 ms", "probes.v=cable.voltage"];
    // 1.3 fC on 1 pF.
    let whole = scratch.run(model, &sets);
    assert_close(*whole.traces()["v"].last().unwrap(), -65.0 + 1.3, 1e-9);
    let stopped = scratch.run_with(model, &sets, |command| _ = command.args(["--stop-at", "0.5 ms"])).folder;
    scratch.nernst(["resume".as_ref(), stopped.as_os_str()]).expect(0, &[]);
    Results::read(&stopped).assert_same(&whole);
}

#[test]
fn faulty_equations_are_refused_with_the_cause() {
    let scratch = Scratch::new();
    let cases = [
        ("gates.n = { alpha = 'exp(v / 1 mV)', beta = '1 / ms' }", "`alpha` needs a rate"),
        ("gates.n = { alpha = '1 / ms', tau = '1 ms' }", "either `alpha` and `beta`, or"),
        ("gates.n = { steady = 1, tau = '0 ms' }", "`tau` must be positive"),
        ("gates.v = { steady = 1, tau = '1 ms' }", "`v` already has a meaning"),
        ("gates.n = { steady = 1, tau = '1 ms', sped = 2 }", "did you mean `speed`"),
        ("states.c = { start = '1 mM', rate = '-c' }", "`rate` needs"),
        ("currents.a = { conductance = '1 mS/cm^2' }", "needs an `ion` or a `reversal`"),
        ("currents.a = { conductance = '1 nS', ion = 'k' }", "conductance per area"),
        ("currents.a = { permeability = '1 cm/s', ion = 'cl' }", "needs its valence"),
        ("currents.a = { ion = 'k' }", "exactly one of"),
        ("currents.a = { current = 'insde.ca' }", "did you mean `inside.ca`"),
        ("on_event.g = 1", "`g` is not a state"),
        (
            "schemes.s = [{ from = 'a', to = 'b', forward = '1 Hz' }, { from = 'B', to = 'c', forward = '1 Hz' }]",
            "join `B`",
        ),
        ("", "do nothing"),
    ];
    for (keys, cause) in cases {
        let model = clamped(&scratch, &[&format!("use = 'equations'\n{keys}")], "current");
        scratch.attempt(model, &[]).expect(2, &["model.toml:1", cause]);
    }
}

#[test]
fn faults_of_a_file_and_of_its_keys_are_refused_where_they_are() {
    let scratch = Scratch::new();
    scratch.write("good.mod", "NEURON { SUFFIX a }\nPARAMETER { gbar = 1 (pS/um2) <0, 10> celsius = 37 }");
    scratch.write("tier3.mod", "NEURON { SUFFIX a\nPOINTER pre }");
    let attempt = |keys: &str| scratch.attempt(clamped(&scratch, &[&format!("use = 'nmodl'\n{keys}")], "current"), &[]);
    attempt("file = 'good.mod'").expect(0, &["good.mod:2: the value of `celsius` is unused"]);
    attempt("file = 'tier3.mod'").expect(2, &["tier3.mod:2: `POINTER` is not supported", "`inputs`"]);
    attempt("file = 'none.mod'").expect(2, &["model.toml:15", "none.mod"]);
    for (key, cause) in [
        ("gbra = 1", "did you mean `gbar`"),
        ("gbar = 1", "add a unit"),
        ("gbar = '1 S/cm^2'", "at most 10 pS/um^2"),
        ("record = ['g']", "not an ASSIGNED variable"),
    ] {
        attempt(&format!("file = 'good.mod'\n{key}")).expect(2, &["model.toml:16", cause]);
    }
}
