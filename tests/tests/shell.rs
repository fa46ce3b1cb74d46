//! The Kirchhoff-Love shell, alone and with a composition on it.

use nernst_tests::*;
use std::f64::consts::PI;

/// A unit square whose flexural rigidity is 1 pN um.
const PLATE: &str = r#"
[parameters]
degree = 3
elements = 8
wave = "sin(pi * x / 1 um) * sin(pi * y / 1 um)"

[domains.plate]
spline = "plane"
x = "1 um"
y = "1 um"
degree = "degree"
elements_u = "elements"
elements_v = "elements"

[components.shell]
plugin = "shell"
domain = "plate"
energies = { use = "elastic-shell", young = "12 pN*um / (0.002 um)^3", poisson = 0, thickness = "0.002 um" }
supports = { name = "wall", boundary = "u_min", hold = "clamped" }

[schedule]
dt = "1 ms"
until = "0 ms"

[probes]
tip_x = { field = "shell.displacement.x", at = ["1 um", "0.5 um", "0 um"] }
tip_z = { field = "shell.displacement.z", at = ["1 um", "0.5 um", "0 um"] }
wall_x = "shell.reaction.wall.x"
wall_z = "shell.reaction.wall.z"
energy = "shell.energy"
"#;

/// The last value of each probe of `PLATE`, by name.
fn plate(sets: &[&str]) -> impl Fn(&str) -> f64 + use<> {
    let scratch = Scratch::new();
    let traces = scratch.run(scratch.write("model.toml", PLATE), sets).traces();
    move |name| *traces[name].last().unwrap()
}

const STRIP: [&str; 2] = ["degree=4", "domains.plate.elements_v=1"];

#[test]
fn a_plate_converges_at_the_order_of_each_degree() {
    for (degree, order) in [(2, 2.0), (3, 4.0), (4, 5.0), (5, 6.0)] {
        let error = |elements: usize| {
            let found = plate(&[
                &format!("degree={degree}"),
                &format!("elements={elements}"),
                "components.shell.linear=true",
                "components.shell.supports={ name = 'wall', boundary = 'u_min, u_max, v_min, v_max', hold = 'pinned' }",
                "components.shell.loads={ force.z = '4 * pi^4 * 1 Pa * wave' }",
                "probes.square={ field = '(shell.displacement.z / 1 um - wave)^2', reduce = 'mean' }",
            ]);
            assert_close(found("wall_z"), -16.0 * PI * PI, 1e-5);
            found("square").sqrt()
        };
        assert_close((error(8) / error(16)).log2(), order, 0.25);
    }
}

#[test]
fn a_cantilever_bends_far_as_the_elastica_does() {
    let found = plate(&[
        STRIP[0],
        STRIP[1],
        "elements=24",
        "components.shell.loads={ boundary = 'u_max', force.z = '10 pN/um' }",
    ]);
    // The elliptic integrals of the elastica, for P L^2/(E I) = 10.
    assert_close(found("tip_z"), 0.81061, 5e-5);
    assert_close(found("tip_x"), -0.55500, 5e-5);
    assert_close(found("wall_z"), -10.0, 1e-5);
}

#[test]
fn a_pressure_beside_a_free_edge_follows_the_surface() {
    let found = plate(&[STRIP[0], STRIP[1], "elements=16", "components.shell.inputs={ pressure = '8 Pa' }"]);
    // Its resultant is normal to the chord, whatever the shape.
    assert!(found("tip_z") > 0.7);
    assert_close(found("wall_x"), 8.0 * found("tip_z"), 1e-4);
    assert_close(found("wall_z"), -8.0 * (1.0 + found("tip_x")), 1e-4);
}

#[test]
fn a_whole_turn_of_the_supports_stores_no_energy() {
    let angle = "2 * pi * t / 20 ms";
    let turned = format!("x = 'x * (cos({angle}) - 1)', y = '0 um', z = 'x * sin({angle})'");
    let supports = format!("components.shell.supports={{ name = 'wall', boundary = 'u_min, u_max', {turned} }}");
    let (scratch, sets) = (Scratch::new(), [&supports, "elements=3", "schedule.until=20 ms"]);
    let traces = scratch.run(scratch.write("model.toml", PLATE), &sets).traces();
    assert!(traces["energy"].iter().all(|energy| energy.abs() < 1e-9), "{:?}", traces["energy"]);
    assert_close(traces["tip_x"].iter().copied().fold(0.0, f64::min), -2.0, 1e-9);
}

#[test]
fn a_whole_sphere_has_the_pressure_volume_and_tension_of_the_closed_form() {
    let (scratch, stretch) = (Scratch::new(), 1.3f64);
    let pressure = 5.0 * (stretch - stretch.powi(-3)) + 0.4 * (stretch - 1.0) / (stretch * stretch);
    let volume = 4.0 / 3.0 * PI * stretch.powi(3);
    for input in [format!("pressure = '{pressure} Pa'"), format!("volume = '{volume} um^3'")] {
        let sets = [
            "domains.surface={ spline = 'sphere', radius = 'radius', elements_u = 16, elements_v = 8 }",
            "components.shell.supports=[]",
            "components.shell.floating=true",
            &format!("components.shell.inputs={{ {input} }}"),
            "load_steps=0",
            "probes.pressure=shell.pressure",
            "probes.volume=shell.volume",
            "probes.area=shell.area",
            "probes.tension={ field = 'shell.tension', reduce = 'mean' }",
            "probes.curvature={ field = 'shell.mean_curvature', at = ['0 um', '0 um', '1 um'] }",
        ];
        let results = scratch.run(&config("surfaces/inflated-sphere"), &sets);
        let area = 4.0 * PI * stretch * stretch;
        for (name, exact) in
            [("pressure", pressure), ("volume", volume), ("area", area), ("tension", 0.5 * pressure * stretch)]
        {
            assert_close(results.traces()[name][0] / exact, 1.0, 2e-4);
        }
        assert_close(results.traces()["curvature"][0] * stretch, -1.0, 0.03);
        assert!(results.measure("roundness") < 1e-3);
    }
}

#[test]
fn an_exact_arc_carries_the_roof_as_a_fitted_one_does() {
    let (scratch, half) = (Scratch::new(), 20f64.to_radians());
    let row = |y: f64| {
        let ([x, z], [tangent, weight]) = ([(2.0 * half).sin(), (2.0 * half).cos()], [half.tan(), half.cos()]);
        format!("[[0, {y}, 1], [{tangent}, {y}, 1, {weight}], [{x}, {y}, {z}]]")
    };
    let net = format!("points = [{}, {}], net_degree_u = 2, net_degree_v = 1", row(0.0), row(1.0));
    let domain =
        format!("domains.surface={{ spline = 'net', unit = '25 m', elements_u = 16, elements_v = 16, {net} }}");
    let [exact, fitted] =
        [&*domain, "degree=3"].map(|set| scratch.run(&config("surfaces/scordelis-lo"), &[set]).measure("deflection"));
    assert_close(exact, fitted, 1e-5);
    assert_close(exact, 0.30059, 5e-5);
}

#[test]
fn expressions_give_what_the_built_in_materials_give() {
    let scratch = Scratch::new();
    let membrane = "bulk / 4 * (J^2 - 1 - 2 * ln(J)) + shear / 2 * (I1 / J - 2)";
    let fluid = "J * (bending * (H - 1 / radius)^2 - 0.1 pN*um * gaussian_curvature)";
    let lists = [
        format!("{{ use = 'expression', density = '{membrane} + bending / 2 * bending_squared + {fluid}' }}"),
        "[{ use = 'surface-neo-hookean', bulk = 'bulk', shear = 'shear' }, { use = 'koiter', bending = 'bending' }, \
         { use = 'helfrich', bending = 'bending', spontaneous_curvature = '1 / radius', gaussian = '-0.1 pN*um' }]"
            .into(),
    ];
    let [written, built_in] = lists.map(|list| {
        let ellipsoid = "domains.surface={ spline = 'ellipsoid', semi_axes = '1 um, 2 um, 1.5 um', angle = '90 deg', \
                         latitude = '90 deg', elements_u = 4, elements_v = 4 }";
        let sets = [ellipsoid, "pressure=2 Pa", &format!("components.shell.energies={list}")];
        scratch.run(&config("surfaces/inflated-sphere"), &sets).measure("energy")
    });
    assert_close(written / built_in, 1.0, 1e-8);
}

#[test]
fn noisy_domains_on_a_vesicle_and_a_plate_conserve_mass_and_release_energy() {
    let scratch = Scratch::new();
    for (name, mesh) in
        [("vesicle-domains", ["elements_u=14", "elements_v=7"]), ("indented-square", ["elements_u=8", "elements_v=8"])]
    {
        let sets = [mesh[0], mesh[1], "gamma=0.12 pN*um", "dt=0.15 s", "t_end=3 s", "output.fields=[]"];
        let results = scratch.run(&config(&format!("surfaces/{name}")), &sets);
        let energy = &results.traces()["total_energy"];
        assert!(results.measure("mass_drift") < 1e-10 && results.measure("variance") > 0.03, "{name}");
        assert!(energy.windows(2).all(|pair| pair[1] < pair[0]), "{name}: {energy:?}");
    }
}

#[test]
fn iterating_shell_and_phase_is_of_second_order_and_one_pass_of_first() {
    let scratch = Scratch::new();
    let cylinder =
        ["shape=cylinder", "pressure=0.4 Pa", "elements_u=2", "elements_v=6", "t_end=1 s", "output.fields=[]"];
    for (model, sets, scheme, steps, order) in
        [("phase-shell", &cylinder[..], "iterated", 20, 2.0), ("curvature-sorting", &["elements_u=8"], "lie", 160, 1.0)]
    {
        let variance = |steps: usize| {
            let schedule = format!("schedule={{ scheme = '{scheme}', dt = 't_end / {steps}', until = 't_end' }}");
            let sets = [sets, &[&schedule, "components.phase.tolerance=1e-10"]].concat();
            scratch.run(&config(&format!("surfaces/{model}")), &sets).traces()["spread"].last().copied().unwrap()
        };
        assert_close(observed_order([steps, 2 * steps, 4 * steps].map(variance)), order, 0.15);
    }
}

#[test]
fn mistakes_are_named() {
    let scratch = Scratch::new();
    let model = scratch.write("model.toml", PLATE);
    let clamped = "{ name = 'wall', boundary = 'u_min', hold = 'clamped' }";
    let also = |other: &str| format!("components.shell.supports=[{clamped}, {{ {other} }}]");
    let skewed = "domains.plate={ spline = 'parametric', x = 'u * 1 um', y = '(v + u/4) * 1 um', z = '0 um', \
                  elements_u = 2, elements_v = 2 }";
    for (sets, phrase) in [
        (&["degree=1"][..], "continuous slope"),
        (&["domains.plate={ shape = 'patch' }", "probes={}"], "needs a `spline`"),
        (&["components.shell.supports.hold=pinned"], "free to drift or turn in 1 way"),
        (&[&also("boundary = 'v_min'")], "prescribes no component"),
        (&[&also("hold = 'clamped'")], "needs a `boundary`"),
        (&[&also("boundary = 'v_min', z = '0.1 um'")], "hold the same point"),
        (&[&also("boundary = 'u_max', z = '0 um', name = 'wall'")], "has this name"),
        (&[&also("at = ['0 um', '0 um', '2 um'], z = '0 um'")], "off the surface"),
        (&[skewed, &also("boundary = 'v_min', hold = 'symmetry'")], "at right angles"),
        (&["components.shell.loads={ boundary = 'u_max', force.z = '1 pN' }"], "pN/um"),
        (&["components.shell.inputs={ volume = '1 um^3' }"], "free edge"),
        (&["components.shell.energies={ use = 'koiter', bending = '1 pN*um * c' }"], "input `c`"),
        (&["components.shell.energies={ use = 'neo-hookean', mu = '1 Pa', bulk = '1 Pa' }"], "law for a solid"),
    ] {
        scratch.attempt(model, sets).expect(2, &[phrase]);
    }
    // This membrane's pressure has a greatest value, which is less.
    let weak = "components.shell.energies={ use = 'expression', density = 'shear * (I1 + 1 / J^2 - 3)' }";
    let sets = [weak, "elements_u=3", "elements_v=3", "pressure=8 Pa"];
    scratch.attempt(&config("surfaces/inflated-sphere"), &sets).expect(1, &["no equilibrium"]);
}
