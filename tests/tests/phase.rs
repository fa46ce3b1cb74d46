//! Diffusion, Cahn-Hilliard and Allen-Cahn on rigid domains.

use nernst_tests::*;
use std::collections::HashMap;
use std::f64::consts::{PI, TAU};

/// A steady solution of Cahn-Hilliard, made so by a source. It is an eigenfunction of the Laplacian, `cos(s)` with the
/// eigenvalue -k^2, and W = (c^2 - 1)^2.
const MANUFACTURED: &str = r#"
[parameters]
degree = 3
elements = 8
s = "2 * pi * (u + v)"
k2 = "(1 + pi^2) / 1 um^2"
exact = "0.5 * cos(s)"

[domains.surface]
spline = "cylinder"
radius = "1 um"
length = "2 um"
periodic = "v"
degree = "degree"
elements_u = "elements"
elements_v = "elements"

[components.phase]
plugin = "phase"
domain = "surface"
initial = "exact"
mobility = "1 um^3/(pN*ms)"
energies = [{ use = "double-well", barrier = "1 pN/um", low = -1, high = 1 }, { use = "gradient", gamma = "1 pN*um" }]
inputs.source = "k2 * 1 um^2/ms * ((k2 * 1 um^2 - 4 + 0.75) * exact + 9 * 0.125 * cos(3 * s))"
tolerance = 1e-9

[schedule]
dt = "0.1 ms"
until = "0.5 ms"

[probes]
square = { field = "(phase.c - exact)^2", reduce = "mean" }

[measures]
error = "sqrt(final(square))"
"#;

fn separation(scratch: &Scratch, sets: &[&str]) -> Results {
    let small = ["elements_u=16", "elements_v=12", "gamma=0.06 pN*um", "output.fields=[]"];
    scratch.run(&config("surfaces/phase-separation"), &[&small, sets].concat())
}

#[test]
fn the_error_falls_at_the_order_of_each_degree() {
    let scratch = Scratch::new();
    let model = scratch.write("model.toml", MANUFACTURED);
    for degree in 1..=4 {
        let error =
            |n: usize| scratch.run(model, &[&format!("degree={degree}"), &format!("elements={n}")]).measure("error");
        let order = (error(16) / error(32)).log2();
        assert_close(order, f64::from(degree + 1), 0.25);
    }
}

#[test]
fn poles_keep_that_order() {
    let scratch = Scratch::new();
    for degree in 2..=4 {
        let error = |n: usize| {
            let sets = [format!("degree={degree}"), format!("elements_u={}", 2 * n), format!("elements_v={n}")];
            let steady = [
                "tilt=40 deg",
                "dt=1 s",
                "t_end=6 s",
                "components.phase.tolerance=1e-9",
                "components.phase.inputs={ source = '3 * diffusivity / radius^2 * pattern' }",
                "probes.square={ field = '(phase.c - 1 - pattern / 2)^2', reduce = 'mean' }",
                "measures.error=sqrt(final(square))",
            ];
            let sets: Vec<_> = sets.iter().map(String::as_str).chain(steady).collect();
            scratch.run(&config("surfaces/diffusion-sphere"), &sets).measure("error")
        };
        let order = (error(12) / error(24)).log2();
        assert_close(order, f64::from(degree + 1), 0.3);
    }
}

#[test]
fn each_integrator_has_its_order_in_time() {
    let scratch = Scratch::new();
    for (method, order) in [("bdf2", 2.0), ("sdirk2", 2.0), ("crank-nicolson", 2.0), ("backward-euler", 1.0)] {
        let variance = |steps: usize| {
            let own = [format!("dt=t_end / {steps}"), format!("components.phase.integrator={method}")];
            let sets = ["t_end=0.2 s", "components.phase.tolerance=1e-11", &own[0], &own[1]];
            separation(&scratch, &sets).measure("variance_final")
        };
        assert_close(observed_order([16, 32, 64].map(variance)), order, 0.2);
    }
}

#[test]
fn mass_is_conserved_and_the_energy_never_rises_whatever_the_step() {
    let scratch = Scratch::new();
    let noisy = ["amplitude=0", "noise=0.05", "t_end=8 s"];
    let fourier = "components.phase.solver={ use = 'gmres', preconditioner = 'fourier', tolerance = 0.05 }";
    for sets in [
        &["shape=plane", "dt=0.1 s", fourier][..],
        &["shape=cylinder", "dt=2 s", "degree=2"],
        &["shape=sphere", "dt=0.1 s"],
        &["shape=ellipsoid", "dt=1 s", "components.phase.integrator=crank-nicolson"],
    ] {
        let traces = separation(&scratch, &[&noisy, sets].concat()).traces();
        let (mass, energy) = (&traces["mean_c"], &traces["energy"]);
        assert!(mass.iter().all(|now| (now - mass[0]).abs() < 1e-10), "{sets:?}");
        assert!(energy.windows(2).all(|pair| pair[1] <= pair[0] + 1e-14), "{sets:?}: {energy:?}");
        assert!(energy[energy.len() - 1] < energy[0] - 0.01, "{sets:?} has not separated");
    }
}

#[test]
fn adaptive_steps_follow_their_tolerance_and_lengthen_as_the_pattern_settles() {
    let scratch = Scratch::new();
    let run = |sets: &[&str]| {
        let growing =
            ["shape=sphere", "elements_u=8", "elements_v=8", "pattern=z / 1 um", "gamma=0.2 pN*um", "t_end=8 s"];
        separation(&scratch, &[&growing, sets].concat())
    };
    let exact = run(&["dt=5 ms", "schedule.until=2 s"]).measure("variance_early");
    let [loose, tight] = ["1e-3", "1e-5"].map(|error| {
        let results = run(&["dt=1e4 s", "schedule.until=1e4 s", &format!("components.phase.step_error={error}")]);
        assert!(results.traces()["time"].len() < 400);
        (results.measure("variance_early") / exact - 1.0).abs()
    });
    assert!(loose < 0.05 && tight < 0.1 * loose, "{loose} {tight}");
}

#[test]
fn noise_follows_its_seed() {
    let scratch = Scratch::new();
    let run = |seed: &str| separation(&scratch, &["amplitude=0", "noise=0.05", "degree=1", "t_end=0.02 s", seed]);
    run("seed=7").assert_same(&run("seed=7"));
    let [one, other] = ["seed=7", "seed=8"].map(|seed| run(seed).traces()["spread"][0]);
    // Uniform values have the variance 1/3, of which bilinear functions keep 4/9.
    assert!(one != other && [one, other].iter().all(|spread| (spread / 0.0025 * 27.0 / 4.0 - 1.0).abs() < 0.3));
}

#[test]
fn an_expression_gives_what_the_built_in_energies_give() {
    let scratch = Scratch::new();
    let density = "psi * (c * ln(c) + (1 - c) * ln(1 - c) + chi * c * (1 - c)) + J * gamma / 2 * grad_c_squared";
    let written = format!("components.phase.energies={{ use = 'expression', density = '{density}' }}");
    let [own, built_in] = [&*written, "seed=1"].map(|set| separation(&scratch, &["shape=sphere", set]));
    assert_close(own.measure("energy_final"), built_in.measure("energy_final"), 1e-12);
}

/// A disc or a ball of one phase, of which the domain holds the part with no negative coordinate.
const SHRINKING: &str = r#"
[domains.body]
spline = "plane"
x = "1 um"
y = "1 um"
elements_u = 32
elements_v = 32

[components.phase]
plugin = "phase"
domain = "body"
equation = "allen-cahn"
initial = "0.5 - 0.5 * tanh((sqrt(x^2 + y^2) - 0.7 um) / 0.05 um)"
mobility = "1 um/(pN*ms)"
energies = [{ use = "double-well", barrier = "800 pN/um" }, { use = "gradient", gamma = "1 pN*um" }]

[schedule]
dt = "1 us"
until = "0.06 ms"

[probes]
amount = "phase.amount"

[measures]
rate = { value = "4 * (at(amount, 0.02 ms) - final(amount)) / 0.04 ms", unit = "um^2/ms" }
"#;

#[test]
fn under_allen_cahn_a_disc_loses_area_at_the_rate_of_motion_by_curvature() {
    let scratch = Scratch::new();
    let axis = "{ to = '1 um', spacing = '1 um / 24' }";
    let grid = format!("domains.body={{ shape = 'grid', x = {axis}, y = {axis}, order = 2 }}");
    for sets in [&[][..], &[&*grid]] {
        assert_close(scratch.run(scratch.write("model.toml", SHRINKING), sets).measure("rate") / TAU, 1.0, 0.01);
    }
}

fn gmsh(points: &[[f64; 3]], kind: u32, cells: &[Vec<usize>]) -> String {
    let nodes: String = points.iter().zip(1..).map(|([x, y, z], tag)| format!("{tag} {x} {y} {z}\n")).collect();
    let element = |(cell, tag): (&Vec<usize>, usize)| {
        format!("{tag} {kind} 2 1 1{}\n", cell.iter().map(|node| format!(" {}", node + 1)).collect::<String>())
    };
    let elements: String = cells.iter().zip(1..).map(element).collect();
    let (node_count, cell_count) = (points.len(), cells.len());
    format!("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n{node_count}\n{nodes}$EndNodes\n")
        + &format!("$Elements\n{cell_count}\n{elements}$EndElements\n")
}

/// The unit sphere, from an octahedron whose edges are cut in `n`.
fn sphere(n: i32) -> String {
    let (mut known, mut points, mut triangles) = (HashMap::new(), Vec::new(), Vec::new());
    for (octant, i, j) in (0..8).flat_map(|octant| (0..n).flat_map(move |i| (0..n - i).map(move |j| (octant, i, j)))) {
        let signs = [0, 1, 2].map(|axis| 1 - 2 * (octant >> axis & 1));
        let both = [[(i, j), (i + 1, j), (i, j + 1)], [(i + 1, j), (i + 1, j + 1), (i, j + 1)]];
        for corners in both.into_iter().take(if i + j + 1 < n { 2 } else { 1 }) {
            let mut triangle = corners.map(|(a, b)| {
                let place = [signs[0] * a, signs[1] * b, signs[2] * (n - a - b)];
                *known.entry(place).or_insert_with(|| {
                    let length = f64::from(place.iter().map(|x| x * x).sum::<i32>()).sqrt();
                    points.push(place.map(|x| f64::from(x) / length));
                    points.len() - 1
                })
            });
            triangle[..if signs.iter().product::<i32>() < 0 { 3 } else { 0 }].reverse();
            triangles.push(triangle.to_vec());
        }
    }
    gmsh(&points, 2, &triangles)
}

/// The unit cube, as six tetrahedra in each of n^3 boxes.
fn cube(n: usize) -> String {
    let strides = [1, n + 1, (n + 1) * (n + 1)];
    let points: Vec<_> =
        (0..(n + 1).pow(3)).map(|k| strides.map(|stride| (k / stride % (n + 1)) as f64 / n as f64)).collect();
    let paths = [[0, 1, 2], [1, 2, 0], [2, 0, 1], [0, 2, 1], [2, 1, 0], [1, 0, 2]];
    let tetrahedron = |first: usize, path: usize| {
        let [a, b, c] = paths[path].map(|axis| strides[axis]);
        if path < 3 { [0, a, a + b, a + b + c] } else { [a, 0, a + b, a + b + c] }.map(|k| first + k).to_vec()
    };
    let firsts = (0..points.len()).filter(|&k| points[k].iter().all(|&x| x < 1.0));
    gmsh(&points, 4, &firsts.flat_map(|first| (0..6).map(move |path| tetrahedron(first, path))).collect::<Vec<_>>())
}

#[test]
fn on_gmsh_triangles_and_tetrahedra_a_mode_grows_at_its_rate_to_second_order() {
    let (scratch, m) = (Scratch::new(), 0.65 * 0.35);
    let exact = |square: f64| -m * square * (1.0 / m - 6.0 + 0.02 * square);
    let in_volume = [
        "components.phase.initial=mean + amplitude * cos(pi * x / 1 um) * cos(pi * z / 1 um)",
        "probes.overlap.field=(phase.c - mean) * cos(pi * x / 1 um) * cos(pi * z / 1 um)",
        "components.phase.mobility=mobility * 1 um * c * (1 - c)",
        "components.phase.energies=[{ use = 'flory-huggins', scale = '1 Pa', chi = 3 }, { use = 'gradient', gamma = '0.02 pN' }]",
    ];
    for (meshes, sets, rate) in [
        ([8, 16].map(sphere), &["shape=sphere", "mode=3"][..], exact(12.0)),
        ([5, 10].map(cube), &in_volume, exact(2.0 * PI * PI)),
    ] {
        let errors = meshes.map(|mesh| {
            let domain = format!(
                "domains.surface={{ shape = 'mesh', unit = 'um', file = '{}' }}",
                scratch.write("mesh.msh", mesh)
            );
            let results = scratch.run(&config("surfaces/phase-growth-rate"), &[sets, &[&domain, "dt=5 ms"]].concat());
            assert!(results.measure("mass_drift") < 1e-10);
            results.measure("growth_rate") / rate - 1.0
        });
        assert!(errors[1].abs() < 0.03 && (errors[0] / errors[1]).log2() > 1.7, "{errors:?}");
    }
}

#[test]
fn mistakes_are_named() {
    let scratch = Scratch::new();
    let model = config("surfaces/phase-separation");
    for (change, code, phrase) in [
        ("domains.surface={ shape = 'patch' }", 2, "needs a `spline`"),
        ("components.phase.energies=[]", 2, "needs a law"),
        ("components.phase.mobility=1 um^2/s", 2, "`mobility` needs"),
        ("components.phase.integrator=forward-euler", 2, "is explicit"),
        ("components.phase.fixed={ boundary = 'u_min', value = 0.5 }", 2, "closes on itself"),
        ("components.phase.fixed={ value = 0.5 }", 2, "`boundary` is missing"),
        ("components.phase.inputs={ 'metric.uu' = 2 }", 2, "`metric.uv` is not wired"),
        ("amplitude=0.6", 1, "the energy has no value for c = "),
        ("components.phase.mobility=mobility * (c - 0.66)", 1, "negative"),
    ] {
        scratch.attempt(&model, &["elements_u=8", "elements_v=8", change]).expect(code, &[phrase]);
    }
}
