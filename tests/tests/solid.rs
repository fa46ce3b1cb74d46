//! The solid and its laws, against exact solutions.

use nernst_tests::*;

/// A unit square or cube whose cells are all differently distorted. Its boundary stays where it is.
const BODY: &str = r#"
[parameters]
n = 3
dimension = { value = "plane", choices = ["plane", "space"] }
cells = "boxes"
order = 1

[domains.body]
shape = "grid"
cells = "cells"
order = "order"
x = { to = "1 um", spacing = "1 um / n" }
y = { to = "1 um", spacing = "1 um / n" }
regions.sides = { of = ["x_min", "x_max", "y_min", "y_max"] }

[when.dimension.plane.domains.body]
map = { x = "x + 0.06 um * sin(pi * x / 1 um) * sin(4 * y / 1 um)", y = "y + 0.05 um * sin(pi * y / 1 um) * cos(3 * x / 1 um)" }

[when.dimension.space.domains.body]
z = { to = "1 um", spacing = "1 um / n" }
regions.sides = { of = ["x_min", "x_max", "y_min", "y_max", "z_min", "z_max"] }
map.x = "x + 0.06 um * sin(pi * x / 1 um) * sin(4 * y / 1 um + z / 1 um)"
map.y = "y + 0.05 um * sin(pi * y / 1 um) * cos(3 * z / 1 um)"
map.z = "z + 0.05 um * sin(pi * z / 1 um) * cos(3 * x / 1 um)"

[components.solid]
plugin = "solid"
domain = "body"
tolerance = 1e-11

[schedule]
dt = "1 ms"
until = "0 ms"
"#;

fn on_body(scratch: &Scratch, rest: &str) -> &'static str {
    scratch.write("body.toml", BODY);
    scratch.write("model.toml", format!("include = 'body.toml'\n{rest}"));
    "model.toml"
}

const PATCH: &str = r#"
[components.solid]
materials = [{ use = "mooney-rivlin", c10 = "1 kPa", c01 = "0.3 kPa", bulk = "30 kPa" }]
supports = [{ boundary = "sides", x = "0.2 * x + 0.3 * y", y = "-0.1 * x - 0.15 * y + 0.1 * z" }]

[when.dimension.space.components.solid]
supports = [{ boundary = "sides", x = "0.2 * x + 0.3 * y", y = "-0.1 * x - 0.15 * y + 0.1 * z", z = "0.05 * x" }]

[probes]
error = { field = "abs(solid.displacement.x - 0.2 * x - 0.3 * y)", reduce = "max" }
highest = { field = "solid.stress.xy", reduce = "max" }
lowest = { field = "solid.stress.xy", reduce = "min" }

[measures]
error = { value = "final(error)", unit = "um" }
spread = "final(highest) / final(lowest) - 1"
"#;

#[test]
fn every_element_passes_the_patch_test_on_a_distorted_mesh() {
    let scratch = Scratch::new();
    let model = on_body(&scratch, PATCH);
    for dimension in ["dimension=plane", "dimension=space"] {
        for cells in ["cells=boxes", "cells=simplices"] {
            for order in ["order=1", "order=2"] {
                for formulation in ["components.solid.formulation=mixed", "components.solid.formulation=displacement"] {
                    let results = scratch.run(model, &[dimension, cells, order, formulation]);
                    let errors = [results.measure("error"), results.measure("spread")];
                    assert!(errors.iter().all(|error| error.abs() < 1e-10), "{dimension} {cells} {order}: {errors:?}");
                }
            }
        }
    }
}

#[test]
fn gmsh_cells_of_every_kind_pass_the_patch_test() {
    let scratch = Scratch::new();
    let sets = |name: &str, space: bool| {
        let file = root().join(format!("host/geometry/tests/gmsh/{name}.msh"));
        let third = if space { ", z = '0.05 * x'" } else { "" };
        [
            format!("domains.body={{ shape = 'mesh', file = '{}', unit = 'um' }}", file.display()),
            format!(
                "components.solid.supports=[{{ boundary = 'sides', x = '0.2 * x + 0.3 * y', y = '-0.1 * x'{third} }}]"
            ),
        ]
    };
    let plain = "[parameters]\ndimension = 'plane'\n[domains.body]\n[schedule]\ndt = '1 ms'\nuntil = '0 ms'\n";
    let model = scratch.write(
        "model.toml",
        format!(
            "{plain}{}",
            PATCH
                .replace("materials =", "plugin = 'solid'\ndomain = 'body'\nmaterials =")
                .replace("dimension.space", "dimension.other")
        ),
    );
    for name in
        ["triangle-6", "quad-4", "quad-8", "quad-9", "tetrahedron-10", "hexahedron-8", "hexahedron-20", "hexahedron-27"]
    {
        let sets = sets(name, name.contains("hedron"));
        let results = scratch.run(model, &[&sets[0], &sets[1]]);
        assert!(results.measure("error") < 1e-9 && results.measure("spread").abs() < 1e-8, "{name}");
    }
}

/// u = (a sin(kx) sin(ky), 0) with Hooke's law, for which the body force is worked by hand.
const MANUFACTURED: &str = r#"
[parameters]
a = "0.01 um"
k = "2 / um"
mu = "1 kPa"
lambda = "1.5 kPa"

[components.solid]
materials = [{ use = "linear-elastic", mu = "mu", lambda = "lambda" }]
supports = [{ boundary = "sides", x = "a * sin(k * x) * sin(k * y)", y = "0 um" }]

[[components.solid.loads]]
body_force = ["(lambda + 3 * mu) * a * k^2 * sin(k * x) * sin(k * y)", "-(lambda + mu) * a * k^2 * cos(k * x) * cos(k * y)"]

[probes]
square = { field = "(solid.displacement.x - a * sin(k * x) * sin(k * y))^2 + solid.displacement.y^2", reduce = "mean" }
energy = "solid.energy"

[measures]
error = "sqrt(final(square)) / a"
energy = { value = "final(energy)", unit = "pN*um" }
"#;

#[test]
fn a_manufactured_solution_shows_each_element_s_order() {
    let scratch = Scratch::new();
    let model = on_body(&scratch, MANUFACTURED);
    for cells in ["cells=boxes", "cells=simplices"] {
        for (order, expected) in [("order=1", 2.0), ("order=2", 3.0)] {
            let runs = ["n=8", "n=16", "n=32"].map(|n| scratch.run(model, &[cells, order, n]));
            // At the nodes, quadratic elements do better than their order; the energy converges at twice the degree.
            let observed = (runs[1].measure("error") / runs[2].measure("error")).log2();
            assert!(observed > expected - 0.1, "{cells} {order}: {observed}");
            assert_close(observed_order(runs.map(|run| run.measure("energy"))), 2.0 * (expected - 1.0), 0.3);
        }
    }
}

#[test]
fn newton_converges_quadratically_near_incompressibility() {
    let scratch = Scratch::new();
    let sets = ["load_steps=2", "cells=8", "components.solid.newton=full", "components.solid.tolerance=1e-10"];
    let (mut command, _) = scratch.prepare(&config("tissue/cook-membrane"), &sets);
    let log = Outcome::of(command.arg("-v")).expect(0, &[]).stderr;
    let line = log.lines().rfind(|line| line.contains("% of the step: updates")).unwrap();
    let sizes: Vec<f64> =
        line.split("updates ").nth(1).unwrap().split([' ', ';']).map_while(|word| word.parse().ok()).collect();
    assert!((4..=6).contains(&sizes.len()), "{line}");
    for pair in sizes.windows(2) {
        assert!(pair[1] <= 2.0 * pair[0] * pair[0] + 1e-11, "{line}");
    }
}

#[test]
fn mixed_elements_do_not_lock_and_plain_ones_do() {
    let scratch = Scratch::new();
    let tip = |sets: &[&str]| scratch.run(&config("tissue/cook-membrane"), sets).measure("tip_uy") / 6.931;
    for element in [&["order=1", "cells=32"][..], &["cells=8"], &["domains.panel.cells=simplices"]] {
        assert_close(tip(element), 1.0, 0.02);
    }
    // A compressible corner must not make the rest of its material lock.
    let coarse = ["domains.panel.cells=simplices", "cells=4"];
    let corner = "components.solid.materials.0.bulk=if(x < 12 mm and y < 14 mm, 2 * mu, bulk)";
    assert!(tip(&[coarse[0], coarse[1], corner]) >= tip(&coarse));
    assert!(tip(&["order=1", "cells=32", "components.solid.formulation=displacement"]) < 0.5);
    scratch
        .attempt(&config("tissue/cook-membrane"), &["order=1", "domains.panel.cells=simplices"])
        .expect(0, &["will lock"]);
}

/// Sets the law of a cube that is stretched by half along x, and gives the nominal stress in kPa.
fn stretched(scratch: &Scratch, law: &str, more: &[&str]) -> f64 {
    let law = format!("components.solid.materials=[{law}]");
    let sets = [&[&law, "dt=0.25 s", "t_end=3 s"], more].concat();
    scratch.run(&config("tissue/viscoelastic-relaxation"), &sets).measure("stress_end")
}

#[test]
fn each_law_gives_its_closed_form_in_tension() {
    let (scratch, l) = (Scratch::new(), 1.5f64);
    let ogden = |mu: f64, alpha: f64| 2.0 * mu / alpha * (l.powf(alpha - 1.0) - l.powf(-0.5 * alpha - 1.0));
    let (rubber, fibre) = (l - l.powi(-2), l * l - 1.0);
    for (law, expected) in [
        ("use = 'neo-hookean', mu = '2 kPa'", 2.0 * rubber),
        ("use = 'mooney-rivlin', c10 = '1 kPa', c01 = '0.4 kPa'", 2.0 * (1.0 + 0.4 / l) * rubber),
        // The two lateral stretches are equal throughout, and all three at the start.
        (
            "use = 'ogden', terms = [{ mu = '1 kPa', alpha = 6.5 }, { mu = '0.5 kPa', alpha = -3 }]",
            ogden(1.0, 6.5) + ogden(0.5, -3.0),
        ),
        (
            "use = 'fibre-reinforced', mu = '1 kPa', fibres = [{ direction = [2, 0, 0], k1 = '3 kPa', k2 = 0.5 }, \
             { direction = [0, 1, 0], k1 = '9 kPa' }]",
            rubber + 6.0 * l * fibre * (0.5 * fibre * fibre).exp(),
        ),
    ] {
        assert_close(stretched(&scratch, &format!("{{ {law}, bulk = '1e8 kPa' }}"), &[]) / expected, 1.0, 1e-5);
    }
    assert_close(stretched(&scratch, "{ use = 'linear-elastic', young = '3 kPa', poisson = 0.3 }", &[]), 1.5, 1e-9);
}

#[test]
fn an_expression_is_a_law_and_viscoelasticity_wraps_any() {
    let scratch = Scratch::new();
    let relaxing =
        |law: &str| format!("{{ use = 'viscoelastic', elastic = {law}, branches = [{{ gamma = 0.6, tau = '1 s' }}] }}");
    let native = "{ use = 'neo-hookean', mu = 'mu', bulk = 'bulk' }";
    let [elastic, relaxed] = [native.to_owned(), relaxing(native)].map(|law| stretched(&scratch, &law, &[]));
    assert!(relaxed < 0.6 * elastic);
    for law in [
        "{ use = 'expression', density = 'mu/2 * (I1b - 3) + bulk/2 * (J - 1)^2' }",
        "{ use = 'ogden', bulk = 'bulk', terms = [{ mu = 'mu', alpha = 2 }] }",
        "[{ use = 'neo-hookean', mu = 'mu / 4', bulk = 'bulk' }, { use = 'expression', density = '3/8 * mu * (I1b - 3)' }]",
    ] {
        assert_close(stretched(&scratch, &relaxing(law), &[]) / relaxed, 1.0, 1e-8);
    }
    // An incompressible standard linear solid, 2 s after a ramp of 1 s, whose update is exact at any step.
    let linear = stretched(&scratch, &relaxing("{ use = 'linear-elastic', mu = '1 kPa', bulk = '1e8 kPa' }"), &[]);
    assert_close(linear, 1.5 * (0.4 + 0.6 * (1.0 - (-1f64).exp()) * (-2f64).exp()), 1e-6);
}

#[test]
fn a_law_may_remember_and_may_depend_on_another_component() {
    let scratch = Scratch::new();
    let rubber = stretched(&scratch, "{ use = 'neo-hookean', mu = '0.6 * mu', bulk = 'bulk' }", &[]);
    let fed = "{ use = 'neo-hookean', mu = 'mu * (1 - damage)', bulk = 'bulk', fields = { damage = '1' } }";
    let sets = [
        "components.wear={ plugin = 'waveform', unit = '1', holding = 0.4 }",
        "components.solid.inputs.damage=wear.value",
    ];
    assert_close(stretched(&scratch, fed, &sets), rubber, 1e-8);
    let aged = "{ use = 'expression', density = 'mu/2 * (1 - (age + dt) / 7.5 s) * (I1b - 3) + bulk/2 * (J - 1)^2', \
                history.age = { initial = '0 s', update = 'age + dt' } }";
    assert_close(stretched(&scratch, aged, &[]), rubber, 1e-8);
}

/// An incompressible tube in plane strain under a pressure from within. A wedge of it has an inclined roller.
const TUBE: &str = r#"
[parameters]
pressure = "0.3 kPa"
form = { value = "wedge", choices = ["wedge", "turned"] }

[domains.wall]
shape = "grid"
order = 2

[components.solid]
plugin = "solid"
domain = "wall"
materials = [{ use = "neo-hookean", mu = "1 kPa", bulk = "1e6 kPa" }]

[when.form.wedge]
domains.wall.x = { from = "1 um", to = "2 um", spacing = "0.125 um" }
domains.wall.y = { to = "0.6 um", spacing = "0.15 um" }
domains.wall.map = { x = "x * cos(y / 1 um)", y = "x * sin(y / 1 um)" }
components.solid.supports = [{ boundary = ["y_min", "y_max"], hold = "normal" }]
components.solid.loads = [{ boundary = "x_min", pressure = "pressure" }]
probes.inner = { field = "1 + solid.displacement.x / 1 um", at = "1 um" }

[when.form.turned]
domains.wall.axisymmetric = true
domains.wall.x = { to = "1 um" }
domains.wall.y = { from = "1 um", to = "2 um", spacing = "0.125 um" }
components.solid.supports = [{ boundary = ["x_min", "x_max"], hold = "normal" }]
components.solid.loads = [{ boundary = "y_min", pressure = "pressure" }]
probes.inner = { field = "1 + solid.displacement.y / 1 um", at = ["0 um", "1 um"] }

[schedule]
dt = "1 ms"
until = "0 ms"

[measures]
inner = "final(inner)"
"#;

#[test]
fn a_follower_pressure_inflates_a_tube_until_it_can_bear_no_more() {
    let scratch = Scratch::new();
    let model = scratch.write("tube.toml", TUBE);
    for form in ["form=wedge", "form=turned"] {
        let inner = scratch.run(model, &[form, "pressure=0.55 kPa"]).measure("inner");
        let outer = (inner * inner + 3.0).sqrt() / 2.0;
        assert_close((inner / outer).ln() + 0.5 * (outer.powi(-2) - inner.powi(-2)), 0.55, 1e-4);
    }
    // The limit is mu ln 2, which is 69.3 % of this load.
    let failed =
        scratch.attempt(model, &["form=turned", "pressure=1 kPa"]).expect(1, &["element ", "of the initial load"]);
    let reached: f64 = failed.stderr.split("beyond ").nth(1).unwrap().split(' ').next().unwrap().parse().unwrap();
    assert!((67.0..69.4).contains(&reached), "{}", failed.stderr);
}

#[test]
fn a_body_that_can_drift_or_lacks_something_is_refused() {
    let scratch = Scratch::new();
    for (set, phrase) in [
        (
            "components.solid.supports=[{ boundary = 'x_min', hold = 'normal' }]",
            "free to drift: nothing stops it if it should move along y",
        ),
        ("components.solid.supports=[{ boundary = 'x_min', z = '0 um' }]", "cannot move along z"),
        ("components.solid.supports=[{ boundary = 'x_mni', hold = 'all' }]", "x_min"),
        ("components.solid.materials=[]", "needs a law"),
        ("components.solid.loads=[{ boundary = 'x_max', traction = ['1 Pa'] }]", "give 2 components"),
        ("mu=-1 MPa", "must be positive"),
        ("domains.panel.map.y=y * (1 - x / 30 mm)", "flattens or folds"),
    ] {
        scratch.attempt(&config("tissue/cook-membrane"), &[set]).expect(2, &[phrase]);
    }
    let pivot = "components.solid.supports=[{ boundary = 'y_min', x = '0 um' }, { boundary = 'x_min', y = '0 um' }]";
    scratch.attempt(on_body(&scratch, PATCH), &[pivot]).expect(2, &["turn about z"]);
    let crushed = ["stretch=-0.5", "dt=0.25 s"];
    scratch.attempt(&config("tissue/viscoelastic-relaxation"), &crushed).expect(1, &["element 0 at", "from t = 500"]);
}

#[test]
fn a_free_vibration_keeps_its_energy_and_is_of_second_order_in_time() {
    let scratch = Scratch::new();
    let sets = [
        "cells=20",
        "components.solid.materials=[{ use = 'linear-elastic', mu = 'mu', bulk = 'bulk' }]",
        "components.solid.supports=[{ boundary = 'x_max', hold = 'all' }]",
        "components.solid.initial_velocity=['speed * cos(pi * x / 20 mm)']",
        "probes.total=solid.energy + solid.kinetic_energy",
        "measures.drift=max(total) / min(total) - 1",
    ];
    let runs = ["dt=0.25 ms", "dt=0.125 ms", "dt=0.0625 ms"]
        .map(|dt| scratch.run(&config("tissue/bar-impact"), &[&sets[..], &[dt]].concat()));
    assert!(runs.iter().all(|run| run.measure("drift") < 1e-9));
    let omega = std::f64::consts::PI / 20.0 * 10f64.sqrt();
    assert_close(runs[2].measure("u_mid"), 0.3 * 0.5f64.sqrt() * (4.0 * omega).sin() / omega, 5e-4);
    assert_close(observed_order(runs.map(|run| run.measure("u_mid"))), 2.0, 0.05);
}

#[test]
fn results_do_not_depend_on_the_threads() {
    let scratch = Scratch::new();
    let law = "components.solid.materials=[{ use = 'viscoelastic', elastic = { use = 'neo-hookean', mu = 'mu', bulk = 'bulk' }, \
               branches = [{ gamma = 0.5, tau = '1 s' }] }]";
    let sets =
        [law, "cells=12", "probes.worst={ field = 'solid.von_mises', reduce = 'max' }", "probes.energy=solid.energy"];
    let on = |threads: &str| {
        scratch.run_with(&config("bench/block"), &sets, |command| _ = command.args(["--threads", threads]))
    };
    on("1").assert_same(&on("2"));
}
