//! Each numerical method and each schedule does what it claims, through the real binary.

use nernst_tests::{Results, Scratch, assert_close, config, observed_order};

/// A forced pendulum: smooth, nonlinear, and dependent on time.
const PENDULUM: &str = r#"
[components.pendulum]
plugin = "ode"
states.x = { initial = 1, rate = "v / ms" }
states.v = { initial = 0, rate = "(cos(2 * t/ms) - sin(x) - 0.3 * v) / ms" }
[schedule]
dt = "0.1 ms"
until = "2 ms"
[probes]
x = "pendulum.x"
[measures]
x = "final(x)"
"#;

/// Robertson's kinetics, whose rates span nine decades.
const KINETICS: &str = r#"
[components.kinetics]
plugin = "ode"
integrator = "sdirk4"
states.a = { initial = 1, rate = "(1e4 * b * c - 0.04 * a) / s" }
states.b = { initial = 0, scale = 1e-5, rate = "(0.04 * a - 1e4 * b * c - 3e7 * b^2) / s" }
states.c = { initial = 0, rate = "3e7 * b^2 / s" }
[schedule]
dt = "0.1 s"
until = "40 s"
[probes]
a = "kinetics.a"
total = "kinetics.a + kinetics.b + kinetics.c"
[measures]
a = "final(a)"
total = "final(total)"
"#;
const KINETICS_AT_40_S: f64 = 0.715_827_068_7;

const SOLVERS: [&str; 6] = ["banded", "multifrontal", "sparse-lu", "sparse-cholesky", "cg", "gmres"];

/// Asserts that a run which is stopped and resumed equals an unbroken one, and returns that.
fn assert_resumes(scratch: &Scratch, model: &str, sets: &[&str], stop: &str) -> Results {
    let unbroken = scratch.run(model, sets);
    let stopped = scratch.run_with(model, sets, |command| _ = command.args(["--stop-at", stop]));
    scratch.nernst(["resume".as_ref(), stopped.folder.as_os_str()]).expect(0, &[]);
    Results::read(&stopped.folder).assert_same(&unbroken);
    unbroken
}

#[test]
fn each_integrator_shows_its_order() {
    let scratch = Scratch::new();
    let model = scratch.write("model.toml", PENDULUM);
    for (integrator, order) in [
        ("forward-euler", 1.0),
        ("backward-euler", 1.0),
        ("crank-nicolson", 2.0),
        ("bdf2", 2.0),
        ("sdirk2", 2.0),
        ("runge-kutta", 4.0),
        // So loose a tolerance leaves the steps as given.
        (r#"{ use = "sdirk4", tolerance = 1 }"#, 4.0),
    ] {
        let choice = format!("components.pendulum.integrator={integrator}");
        let values =
            [40, 20, 10].map(|dt| scratch.run(model, &[&choice, &format!("schedule.dt={dt} us")]).measure("x"));
        assert!((observed_order(values) - order).abs() < 0.1, "{integrator} shows {}", observed_order(values));
    }
}

#[test]
fn each_schedule_shows_its_order() {
    let (scratch, model) = (Scratch::new(), config("coupled/splitting-order"));
    for (schedule, order) in [("jacobi", 1.0), ("lie", 1.0), ("gauss-seidel", 1.0), ("strang", 2.0), ("iterated", 2.0)]
    {
        let error = |dt| scratch.run(&model, &[&format!("schedule={schedule}"), dt]).measure("error");
        let observed = (error("dt=0.02 ms") / error("dt=0.01 ms")).log2();
        assert!((observed - order).abs() < 0.06, "{schedule} shows {observed}");
    }
}

#[test]
fn sdirk4_follows_its_tolerance_through_a_stiff_problem() {
    let scratch = Scratch::new();
    let model = scratch.write("model.toml", KINETICS);
    for (tolerance, most_steps) in [(1e-4, 35), (1e-6, 120), (1e-8, 2000)] {
        let results =
            scratch.run(model, &["schedule.dt=40 s", &format!("components.kinetics.integrator.tolerance={tolerance}")]);
        assert_close(results.measure("a"), KINETICS_AT_40_S, tolerance);
        assert_close(results.measure("total"), 1.0, 1e-9);
        let steps = results.table.lines().count();
        assert!(steps < most_steps, "{steps} steps at {tolerance}");
    }
}

#[test]
fn methods_with_a_history_resume_bit_for_bit() {
    let scratch = Scratch::new();
    let model = scratch.write("model.toml", KINETICS);
    for (integrator, solver) in [("bdf2", "sparse-lu"), ("sdirk4", "gmres"), ("backward-euler", "banded")] {
        let sets =
            [format!("components.kinetics.integrator={integrator}"), format!("components.kinetics.solver={solver}")];
        let sets = sets.each_ref().map(String::as_str);
        assert_close(assert_resumes(&scratch, model, &sets, "13.3 s").measure("a"), KINETICS_AT_40_S, 1e-3);
    }
}

#[test]
fn modal_finds_the_same_matrix_when_a_forced_run_resumes() {
    let scratch = Scratch::new();
    let model = scratch.write("model.toml", PENDULUM);
    let rate = "components.pendulum.states.v.rate=(1234.5 * cos(t/ms) - 0.37 * x - 0.11 * v) / ms";
    for stop in ["0.3 ms", "0.7 ms", "1.3 ms"] {
        assert_resumes(&scratch, model, &["components.pendulum.integrator=modal", rate], stop);
    }
}

#[test]
fn modal_is_exact_in_one_step_and_reports_the_decay_rates() {
    let scratch = Scratch::new();
    let model = scratch.write("model.toml", PENDULUM);
    let sets = ["components.pendulum.integrator=modal", "schedule.dt=2 ms"];
    scratch.attempt(model, &sets).expect(2, &["`modal` needs explicit linear equations"]);

    // x'' + 3 x' + 2 x = 10 cos t, from x = 1 at rest, has the solution cos t + 3 sin t - 3 exp(-t) + 3 exp(-2 t).
    let linear = "components.pendulum.states.v.rate=(10 * cos(t/ms) - 2 * x - 3 * v) / ms";
    let results = scratch.run(model, &[sets[0], sets[1], linear]);
    assert_close(results.measure("x"), 2f64.cos() + 3.0 * (2f64.sin() - (-2f64).exp() + (-4f64).exp()), 1e-10);
    let rates = &results.summary["reports"]["pendulum"]["decay_rates"]["value"];
    [1.0, 2.0].into_iter().enumerate().for_each(|(k, rate)| assert_close(rates[k].as_f64().unwrap(), rate, 1e-12));
}

#[test]
fn every_solver_gives_one_answer_on_a_nonlinear_system() {
    let scratch = Scratch::new();
    let model = scratch.write(
        "model.toml",
        r#"
        [domains.line]
        shape = "cylinder"
        length = "20 um"
        radius = "1 um"
        dx = "1 um"
        [components.well]
        plugin = "ode"
        domain = "line"
        integrator = "bdf2"
        symmetric = true
        states.p = { initial = "x / 10 um", rate = "(3 * (q - p) - p^3) / ms" }
        states.q = { initial = -1, rate = "(3 * (p - q) - sin(q)) / ms" }
        [schedule]
        dt = "0.02 ms"
        until = "1 ms"
        [probes]
        p = { field = "well.p", reduce = "mean" }
        [measures]
        p = "final(p)"
        "#,
    );
    let explicit = scratch.run(model, &["components.well.integrator=runge-kutta", "schedule.dt=0.01 ms"]).measure("p");
    let answers = SOLVERS.map(|solver| scratch.run(model, &[&format!("components.well.solver={solver}")]).measure("p"));
    assert_close(answers[0], explicit, 2e-3);
    answers.iter().for_each(|&answer| assert_close(answer, answers[0], 1e-10));
}

#[test]
fn every_solver_gives_the_cables_own_answer() {
    let (scratch, model) = (Scratch::new(), config("cable/rallpack2"));
    let short = ["levels=5", "t_end=10 ms"];
    let own = scratch.run(&model, &short).measure("far_final");
    for solver in SOLVERS {
        let choice = format!("components.cable.solver={solver}");
        assert_close(scratch.run(&model, &[short[0], short[1], &choice]).measure("far_final"), own, 1e-6);
    }
}

#[test]
fn a_solver_that_does_not_suit_is_refused_by_check() {
    let scratch = Scratch::new();
    let model = scratch.write("model.toml", PENDULUM);
    for solver in ["cg", "sparse-cholesky"] {
        let choice = format!("components.pendulum.solver={solver}");
        scratch.nernst(["check", model, "--set", &choice]).expect(2, &["needs a symmetric matrix", "sparse-lu"]);
    }
}

#[test]
fn accelerators_agree_on_a_loop_that_plain_iteration_cannot_solve() {
    let (scratch, model) = (Scratch::new(), config("coupled/strong-coupling"));
    scratch.attempt(&model, &["acceleration=constant", "relaxation=1"]).expect(1, &["residuals"]);
    let choices = [&["acceleration=constant", "relaxation=0.2"][..], &["acceleration=aitken"], &[], &["reuse=10"]];
    for (sets, most_sweeps) in choices.into_iter().zip([27.0, 17.0, 6.1, 2.4]) {
        let results = scratch.run(&model, sets);
        // The closed form of the monolithic system.
        assert_close(results.measure("x1_end"), -0.195163, 5e-4);
        assert!(results.measure("mean_iterations") < most_sweeps, "{sets:?}");
    }
}
