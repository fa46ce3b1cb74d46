//! How the schedule chooses, nests and retries its windows.

use nernst_tests::*;

/// x' = -y, y' = x, in two components: x = cos t.
const CIRCLE: &str = r#"
components.a = { plugin = "ode", states.x = { initial = 1, rate = "-y / 1 ms" }, inputs.y = "b.y" }
components.b = { plugin = "ode", states.y = { initial = 0, rate = "x / 1 ms" }, inputs.x = "a.x" }
schedule = { dt = "0.1 ms", until = "6 ms" }
probes = { x = "a.x", y = "b.y", windows = "schedule.windows" }
measures = { error = "sqrt((final(x) - cos(6))^2 + (final(y) - sin(6))^2)", windows = "final(windows)" }
"#;

#[test]
fn growing_windows_land_on_edges_and_start_again_there() {
    let scratch = Scratch::new();
    let pulse = "components.w={ plugin = 'waveform', unit = '1', pulses = { start = '1 ms', duration = '0.25 ms', amplitude = 1 } }";
    let sets = [pulse, "schedule.growth=2", "schedule.max_dt=0.5 ms", "schedule.until=2.6 ms"];
    let times = &scratch.run(scratch.write("model.toml", CIRCLE), &sets).traces()["time"];
    assert_eq!(*times, [0.0, 0.1, 0.3, 0.7, 1.0, 1.1, 1.25, 1.35, 1.55, 1.95, 2.45, 2.6]);
}

#[test]
fn adaptive_windows_follow_their_tolerance() {
    let scratch = Scratch::new();
    for (scheme, order) in [("strang", 2.0), ("iterated", 2.0), ("lie", 1.0)] {
        let [loose, tight] = ["1e-4", "1e-7"].map(|tolerance| {
            let sets = [
                &format!("schedule.scheme={scheme}")[..],
                &format!("schedule.tolerance={tolerance}"),
                "schedule.dt=1 ms",
            ];
            scratch.run(scratch.write("model.toml", CIRCLE), &sets)
        });
        // A window's error goes as its length to the order plus one.
        let growth = (tight.measure("windows") / loose.measure("windows")).log10();
        assert_close(growth, 3.0 / (order + 1.0), 0.1);
        assert!(tight.measure("error") < 2e-7 * tight.measure("windows"), "{scheme}");
        assert!(tight.traces()["time"].is_sorted_by(|a, b| a < b), "rejected windows leave no samples");
    }
}

#[test]
fn a_fast_loop_inside_a_slow_one_equals_that_loop_on_its_own() {
    let scratch = Scratch::new();
    let model = scratch.write("model.toml", CIRCLE);
    let nested = [
        "schedule={ dt = '1 ms', until = '6 ms', scheme = 'lie', loops.fast = { order = ['a', 'b'], dt = '0.1 ms' } }",
    ];
    let (inside, alone) = (scratch.run(model, &nested), scratch.run(model, &[]));
    assert_eq!((inside.measure("windows"), alone.measure("windows")), (6.0, 60.0));
    assert_eq!(inside.traces()["time"], alone.traces()["time"], "probes see every sub-step");
    assert_close(inside.measure("error"), alone.measure("error"), 1e-12);
    let circular = "schedule.loops={ one.order = ['a', 'two'], two.order = ['b', 'one'] }";
    scratch.attempt(model, &[circular]).expect(2, &["lies inside itself"]);
}

#[test]
fn a_loop_that_stalls_is_retried_in_halves_and_then_fails_with_its_history() {
    let scratch = Scratch::new();
    let model = scratch.write("model.toml", CIRCLE);
    // Plain iteration on this loop contracts by dt^2/4 a sweep.
    let plain = ["schedule.scheme=iterated", "schedule.accelerator={ use = 'constant', relaxation = 1 }"];
    let with = |dt| scratch.run(model, &[&plain[..], &[dt]].concat());
    with("schedule.dt=3 ms").traces()["x"]
        .iter()
        .zip(&with("schedule.dt=1.5 ms").traces()["x"])
        .for_each(|(&a, &b)| assert_close(a, b, 1e-12));
    let stiff = "components.a.states.x.rate=-1e5 * y / 1 ms";
    let phrases = ["loop `schedule` at t = 0 ms", "100 sweeps", "residuals of `b.y`: "];
    scratch.attempt(model, &[&plain[..], &[stiff, "schedule.dt=1 ms"]].concat()).expect(1, &phrases);
}

#[test]
fn a_loop_at_rest_takes_one_sweep_with_any_accelerator() {
    let scratch = Scratch::new();
    for accelerator in ["constant", "aitken", "iqn-ils"] {
        let sets = [
            "schedule.scheme=iterated",
            &format!("schedule.accelerator={accelerator}"),
            "components.a.states.x.initial=0",
            "probes.windows=schedule.sweeps",
        ];
        assert_eq!(scratch.run(scratch.write("model.toml", CIRCLE), &sets).measure("windows"), 60.0);
    }
}

#[test]
fn independent_components_give_the_same_results_on_one_thread_and_on_two() {
    let scratch = Scratch::new();
    let sets = [
        "domains.line={ shape = 'cylinder', length = '20 mm', radius = '1 um', dx = '1 um' }",
        "components.a.domain=line",
        "components.b.domain=line",
    ];
    let more = [
        "schedule.scheme=jacobi",
        "probes.x={ field = 'a.x', at = 'tip' }",
        "probes.y={ field = 'b.y', reduce = 'mean' }",
    ];
    let model = scratch.write("model.toml", CIRCLE);
    let with =
        |threads| scratch.run_with(model, &[sets, more].concat(), |command| _ = command.args(["--threads", threads]));
    with("2").assert_same(&with("1"));
    assert_close(with("2").measure("error"), scratch.run(model, &[more[0]]).measure("error"), 1e-9);
}
