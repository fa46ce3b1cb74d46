//! The `ode`, `waveform` and `ion-pools` components, and the coupled models that use them.

use nernst_tests::{Outcome, Results, Scratch, assert_close, config, root};

const INTEGRATORS: [&str; 7] =
    ["forward-euler", "backward-euler", "crank-nicolson", "bdf2", "runge-kutta", "sdirk4", "modal"];

/// A model of one `ode` with these keys, whose measure `x` is the final value of its field `x`.
fn model(keys: &str) -> String {
    format!(
        "[components.a]\nplugin = 'ode'\n{keys}\n[schedule]\ndt = '0.4 ms'\nuntil = '2 ms'\n\
         [probes]\nx = 'a.x'\n[measures]\nx = 'final(x)'"
    )
}

fn run(keys: &str, sets: &[&str]) -> Results {
    let scratch = Scratch::new();
    scratch.run(scratch.write("model.toml", model(keys)), sets)
}

fn attempt(text: &str) -> Outcome {
    let scratch = Scratch::new();
    scratch.attempt(scratch.write("model.toml", text), &[])
}

#[test]
fn the_example_of_the_manual_remembers_its_peak() {
    let (scratch, page) = (Scratch::new(), std::fs::read_to_string(root().join("docs/lumped.md")).unwrap());
    let example = page.split("```").find_map(|block| block.strip_prefix("toml")).unwrap();
    let peak = scratch.run(scratch.write("model.toml", example), &[]).measure("peak_strain");
    assert_close(peak, 10.0 + 20.0 * (1.0 - (-2f64).exp()), 1e-5);
}

#[test]
fn units_are_converted() {
    assert_close(run("states.x = { initial = '1 mm', unit = 'um', rate = '2 m/s' }", &[]).measure("x"), 5000.0, 1e-9);
    let warmed = run("states.x = { initial = '20 degC', rate = '1 K/ms' }", &["measures.x=final(x) - 22 degC"]);
    assert_close(warmed.measure("x"), 0.0, 1e-9);
}

#[test]
fn each_step_sees_its_own_side_of_an_edge() {
    for integrator in INTEGRATORS {
        for test in ["<", "<="] {
            let keys =
                format!("edges = ['0.7 ms']\nstates.x = {{ initial = 0, rate = 'if(t {test} 0.7 ms, 3, -1) / ms' }}");
            let results = run(&keys, &[&format!("components.a.integrator={integrator}")]);
            assert_close(results.measure("x"), 3.0 * 0.7 - 1.3, 1e-9);
        }
    }
}

#[test]
fn a_reset_restarts_a_method_with_a_history() {
    let keys = "integrator = 'bdf2'\nstates.x = { initial = 0, rate = '1/ms', after_step = 'if(x > 1, 0, x)' }";
    assert_close(run(keys, &[]).measure("x"), 0.8, 1e-12);
}

#[test]
fn a_flux_is_conserved_under_every_integrator() {
    let keys = "
        dt = '0.07 ms'
        define.leak = '(2 * x - sin(3 * t/ms)) / ms'
        states.x = { initial = 1, rate = '-leak' }
        outputs.leak = { value = 'leak', unit = '1/s', flux = true }
        [components.b]
        plugin = 'ode'
        inputs = { gain = 'a.leak' }
        states.y = { initial = 0, rate = 'gain' }";
    for integrator in INTEGRATORS {
        let choice = format!("components.a.integrator={integrator}");
        assert_close(run(keys, &[&choice, "schedule.scheme=lie", "probes.x=a.x + b.y"]).measure("x"), 1.0, 1e-10);
    }
}

#[test]
fn each_site_has_its_own_copy() {
    let keys = "
        domain = 'line'
        integrator = 'modal'
        inputs = { place = 'x' }
        states.x = { initial = 1, rate = '-x * place / (100 um * 1 ms)' }
        [domains.line]
        shape = 'cylinder'
        length = '100 um'
        radius = '1 um'
        dx = '1 um'";
    let results = run(keys, &["probes.x={ field = 'a.x', at = '70 um' }"]);
    assert_close(results.measure("x"), (-1.4f64).exp(), 1e-10);
}

#[test]
fn a_waveform_delivers_a_pulse_shorter_than_a_window() {
    let keys = "
        inputs = { push = 'source.value' }
        states.x = { initial = '0 pN*ms', rate = 'push' }
        [components.source]
        plugin = 'waveform'
        unit = 'nN'
        holding = '1 pN'
        pulses = [{ start = '0.5 ms', duration = '0.01 ms', amplitude = '100 pN', slope = '2 nN/ms' }]";
    for scheme in ["jacobi", "lie", "strang", "gauss-seidel", "iterated"] {
        let results = run(keys, &[&format!("schedule.scheme={scheme}"), "measures.x=final(x) / (1 pN*ms)"]);
        assert_close(results.measure("x"), 2.0 + 1.0 + 0.1, 1e-9);
    }
}

#[test]
fn bad_equations_are_refused_at_their_line() {
    for (keys, phrase) in [
        ("states.x = '1 um'", "must be a table"),
        ("states.x = { initial = 1, rte = '0/ms' }", "write `rate`"),
        ("states.x = { initial = '1 um', rate = 'x' }", "needs a velocity"),
        ("outputs.x = { value = 't' }", "needs a plain number"),
        ("states.t = { initial = 1, rate = '0/ms' }", "already the time"),
        ("define = { 'a b' = 1 }", "cannot be used in an expression"),
        ("define.x = 1\nstates.x = { initial = 1, rate = '0/ms' }", "already an entry of `states`"),
        ("outputs.x = { value = 1 }\nstates.x = { initial = 1, rate = '0/ms' }", "an output already"),
        (
            "symmetric = true\nstates = { x = { initial = 1, rate = 'y/ms' }, y = { initial = 1, rate = '0/ms' } }",
            "symmetric",
        ),
    ] {
        attempt(&model(keys)).expect(2, &["model.toml:3", phrase]);
    }
}

#[test]
fn a_solution_that_blows_up_fails_with_its_time() {
    let keys =
        |integrator| model(&format!("integrator = '{integrator}'\nstates.x = {{ initial = 1, rate = 'x^2/ms' }}"));
    attempt(&keys("backward-euler")).expect(1, &["component `a` at t = 0 ms", "Newton"]);
    attempt(&keys("sdirk4")).expect(1, &["component `a` at t = 1.0"]);
}

#[test]
fn pools_follow_faradays_law_until_they_are_empty() {
    let text = "
        [components.pools]
        plugin = 'ion-pools'
        area_per_volume = '3 1/um'
        outside_volume = 0.5
        ions.ca = { valence = 2, inside = '1 mM', outside = '2 mM' }
        inputs = { 'current.ca' = '-1 mA/cm^2', volume = 1.25 }
        [schedule]
        dt = '1 ms'
        until = '4 ms'
        [probes]
        inside = 'pools.inside.ca'
        outside = 'pools.outside.ca'
        [measures]
        inside = 'final(inside)'
        outside = 'final(outside)'";
    let scratch = Scratch::new();
    let results = scratch.run(scratch.write("model.toml", text), &[]);
    // 10 A/m^2 times 3e6 1/m for 4 ms, in mol/m^3.
    let gained = 10.0 * 3e6 * 4e-3 / (2.0 * 96485.33212);
    assert_close(results.measure("inside"), (1.0 + gained) / 1.25, 1e-12);
    assert_close(results.measure("outside"), (1.0 - gained) / 0.25, 1e-12);
    scratch.attempt("model.toml", &["schedule.until=10 ms"]).expect(1, &["more `ca` than there is"]);
    scratch.attempt("model.toml", &["components.pools.inputs.volume=1.5"]).expect(1, &["closed space"]);
}

#[test]
fn potassium_gathers_and_no_charge_is_lost_however_long_the_window() {
    let (scratch, model) = (Scratch::new(), config("coupled/potassium-accumulation"));
    for window in ["dt=0.1 ms", "dt=1 ms"] {
        let results = scratch.run(&model, &[window, "t_end=400 ms"]);
        assert_eq!(results.measure("spikes"), 8.0);
        // From a monolithic solution of the same equations.
        assert_close(results.measure("k_out_train"), 7.57315, 0.016);
        assert_close(results.measure("charge_error"), 0.0, 1e-10);
    }
}

#[test]
fn a_stretch_alone_slows_a_spike_as_theory_says() {
    let (scratch, model) = (Scratch::new(), config("coupled/stretch-injury"));
    let run = |load| scratch.run(&model, &["affected_fraction=0", load]);
    let (slack, stretched) = (run("load=0 kPa"), run("load=1 kPa"));
    let expected = (1.0 + stretched.measure("strain_end")).powf(-1.25);
    assert_close(stretched.measure("velocity") / slack.measure("velocity"), expected, 2e-3);
}
