//! Spline surfaces as domains.

use nernst_tests::*;
use std::f64::consts::{PI, TAU};

/// Diffusion from `initial` on the domain that `--set` describes.
const MODEL: &str = r#"
[parameters]
wave = "x / 1 um"
shifted = "1 + wave"

[domains.surface]

[components.phase]
plugin = "phase"
domain = "surface"
equation = "diffusion"
diffusivity = "1 um^2/ms"
initial = "shifted"

[schedule]
dt = "2 us"
until = "0.1 ms"

[probes]
overlap = { field = "(phase.c - 1) * wave", reduce = "mean" }
here = { field = "phase.c", at = { u = 0.3, v = 0.6 } }

[measures]
area = { value = "surface.area", unit = "um^2" }
rate = { value = "ln(initial(overlap) / final(overlap)) / 0.1 ms", unit = "1/ms" }
first = "initial(here)"
"#;

fn domain(keys: &str) -> String {
    let elements = if keys.contains("elements_u") { "" } else { ", elements_u = 16, elements_v = 16" };
    format!("domains.surface={{ {keys}{elements} }}")
}

fn run(keys: &str, more: &[&str]) -> Results {
    let scratch = Scratch::new();
    scratch.run(scratch.write("model.toml", MODEL), &[&[&*domain(keys)], more].concat())
}

/// The control net of `quarters` quarters of a cylinder of radius 1 um and length 2 um.
fn rational_cylinder(quarters: usize) -> String {
    let point = |k: usize, z: f64| {
        let (angle, weight) = (k as f64 * PI / 4.0, if k % 2 == 1 { 0.5f64.sqrt() } else { 1.0 });
        format!("[{}, {}, {z}, {weight}]", angle.cos() / weight, angle.sin() / weight)
    };
    let rows = [0.0, 2.0].map(|z| (0..=2 * quarters).map(|k| point(k, z)).collect::<Vec<_>>().join(", "));
    let knots: Vec<_> = [0].into_iter().chain((0..=quarters).flat_map(|k| [k, k])).chain([quarters]).collect();
    let points = format!("[[{}], [{}]]", rows[0], rows[1]);
    format!("spline = 'net', unit = 'um', net_degree_u = 2, net_degree_v = 1, knots_u = {knots:?}, points = {points}")
}

#[test]
fn every_shape_has_its_area() {
    let eccentricity = 0.75f64.sqrt();
    let torus = "x = '(2 + cos(2*pi*v)) * cos(2*pi*u) * 1 um', y = '(2 + cos(2*pi*v)) * sin(2*pi*u) * 1 um'";
    for (keys, area, tolerance) in [
        ("spline = 'plane', x = ['-1 um', '2 um'], y = '2 um', grading_u = 'u^2', degree = 1", 6.0, 1e-12),
        ("spline = 'annulus', radius = ['1 um', '2 um']", 3.0 * PI, 1e-6),
        ("spline = 'annulus', radius = '2 um', angle = ['30 deg', '120 deg'], degree = 5", PI, 1e-10),
        ("spline = 'cylinder', radius = '1 um', length = '2 um', axis = 'x'", 2.0 * TAU, 1e-6),
        ("spline = 'sphere', radius = '1 um', degree = 2", 2.0 * TAU, 1e-5),
        ("spline = 'sphere', radius = '1 um', latitude = ['30 deg', '90 deg']", PI, 1e-6),
        (
            "spline = 'ellipsoid', semi_axes = ['1 um', '1 um', '2 um']",
            TAU * (1.0 + 2.0 * eccentricity.asin() / eccentricity),
            1e-6,
        ),
        (
            &format!("spline = 'parametric', {torus}, z = 'sin(2*pi*v) * 1 um', periodic = 'u, v'"),
            2.0 * TAU * TAU,
            1e-6,
        ),
        (&rational_cylinder(1), PI, 1e-12),
        (&(rational_cylinder(4) + ", degree = 4"), 2.0 * TAU, 1e-10),
    ] {
        let found = run(keys, &["schedule.until=0 ms"]).measure("area");
        assert!((found / area - 1.0).abs() < tolerance, "{keys}: {found}");
    }
}

#[test]
fn a_wave_around_a_cylinder_decays_alike_on_a_fit_an_exact_circle_and_a_sheared_grid() {
    let sheared = "x = 'cos(2*pi*u + v) * 1 um', y = 'sin(2*pi*u + v) * 1 um', z = 'v * 2 um', periodic = 'u'";
    for keys in [
        "spline = 'cylinder', radius = '1 um', length = '2 um'",
        &rational_cylinder(4),
        &format!("spline = 'parametric', {sheared}"),
    ] {
        assert_close(run(keys, &[]).measure("rate"), 1.0, 1e-5);
    }
}

#[test]
fn a_periodic_net_keeps_its_shape_when_it_is_refined_and_raised() {
    let rows = [0, 1].map(|z| format!("[[1, 1, {z}], [-1, 1, {z}], [-2, -1, {z}], [1, -1, {z}]]")).join(", ");
    let net =
        format!("spline = 'net', unit = 'um', periodic = 'u', net_degree_u = 2, net_degree_v = 1, points = [{rows}]");
    let first = |mesh: &str| run(&format!("{net}, {mesh}"), &[]).measure("first");
    // u = 0.3 lies a fifth of the way through the second piece, whose points have x = -1, -2 and 1.
    for mesh in ["degree = 2, elements_u = 4, elements_v = 1", "degree = 4, elements_u = 12, elements_v = 3"] {
        assert_close(first(mesh), 1.0 - 0.32 - 2.0 * 0.66 + 0.02, 1e-10);
    }
}

#[test]
fn places_regions_and_a_membrane_work_on_a_sphere() {
    let sphere = "spline = 'sphere', radius = '1 um', regions.north = 'z > 0 um'";
    let results = run(
        sphere,
        &[
            "probes.here.at=['0.6 um', '0 um', '-0.8 um']",
            "components.skin={ plugin = 'membrane', domain = 'surface', inputs.voltage = 'z * 10 mV/um', mechanisms = \
             [{ use = 'leak', region = 'north', g = '1 mS/cm^2', e = '0 mV' }] }",
            "probes.current={ field = 'skin.current', reduce = 'mean', unit = 'uA/cm^2' }",
            "measures.leak={ value = 'final(current)', unit = 'uA/cm^2' }",
        ],
    );
    assert_close(results.measure("first"), 1.6, 1e-4);
    assert_close(results.measure("leak"), 2.5, 1e-4);
}

#[test]
fn a_bad_surface_or_place_is_refused() {
    let (scratch, plane) = (Scratch::new(), "spline = 'plane', x = '1 um', y = '1 um'");
    let model = scratch.write("model.toml", MODEL);
    let flat_net = "spline = 'net', unit = 'um', net_degree_u = 1, net_degree_v = 1";
    for (keys, phrase) in [
        ("spline = 'spere', radius = '1 um'", "did you mean `sphere`"),
        ("spline = 'plane', x = ['1 um', '0 um'], y = '1 um'", "must end beyond"),
        ("spline = 'sphere', radius = '1 um', angle = '400 deg'", "at most 360 deg"),
        ("spline = 'sphere', radius = '1 um', elements_u = 2, elements_v = 4", "at least 3"),
        ("spline = 'sphere', radius = '1 um', angle = '90 deg', periodic = 'u'", "nor a shifted copy"),
        ("spline = 'parametric', x = 'u * 1 um', y = 'u * 1 um', z = '0 um'", "no area"),
        ("spline = 'parametric', x = 'u * 1 um', y = 'ln(v - 0.5) * 1 um', z = '0 um'", "no value"),
        (&format!("{plane}, grading_u = '4 * u * (1 - u)'"), "must rise from 0"),
        (&format!("{plane}, elements_u = 5000, elements_v = 5000"), "the limit is"),
        (&format!("{flat_net}, points = [[[0, 0, 0], [1, 0, 0]], [[0, 1, 0]]]"), "same number of points"),
        (&format!("{flat_net}, points = [[[0, 0, 0], [1, 0, 0, -1]]]"), "positive weight"),
        (&rational_cylinder(1).replace("[0, 0, 0, 1, 1, 1]", "[0, 0, 1, 1]"), "need 6 ascending knots"),
        (&(rational_cylinder(1) + ", degree = 1"), "at least the net's"),
    ] {
        scratch.attempt(model, &[&domain(keys)]).expect(2, &[phrase]);
    }
    for (change, phrase) in [
        ("probes.here.at=['0.5 um', '0.5 um', '1 um']", "1.0000 um off the surface"),
        ("probes.here.at=root", "a place on a spline"),
        ("wave=shifted", "without end"),
        ("wave=x + 1 ms", "in parameter `shifted`"),
        ("wave=legendre(1.5, u)", "whole number"),
        ("components.phase.fixed={ items_of = 'components.phase.fixed' }", "takes items from a list itself"),
        ("components.phase.fixed={ items_of = 'components.phaze.fixed' }", "did you mean `phase`"),
    ] {
        scratch.attempt(model, &[&domain(plane), change]).expect(2, &[phrase]);
    }
}
