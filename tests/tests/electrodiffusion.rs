//! Electrodiffusion against closed forms, and its orders and balances.

use nernst_tests::*;
use std::f64::consts::PI;

/// RT/F at 6.3 degC, in mV.
const THERMAL: f64 = 24.081_137_81;

/// A cosine of one salt in a closed box, which decays at its ambipolar diffusivity of 1.5 um^2/ms.
const COSINE: &str = r#"
parameters = { h = "0.5 um", dt = "0.1 ms" }
[domains.body]
shape = "grid"
x = { to = "4 um", spacing = "h" }
y = { to = "2 um", spacing = "h" }
[components.salt]
plugin = "electrodiffusion"
domain = "body"
tolerance = 1e-10
ions = { na = { valence = 1, diffusivity = "1 um^2/ms" }, cl = { valence = -1, diffusivity = "3 um^2/ms" } }
counter_ion = "cl"
solutions = [{ concentrations.na = "100 mM + 50 mM * cos(pi * x / 4 um) * cos(pi * y / 2 um)" }]
electrodes = [{ boundary = "x_min" }]
[schedule]
dt = "dt"
until = "0.4 ms"
[probes]
c = { field = "salt.concentration.na", at = ["0 um", "0 um"] }
[measures]
c = { value = "final(c)", unit = "mM" }
"#;

fn assert_balanced(results: &Results) {
    let reports = results.summary["reports"].as_object().unwrap().values().next().unwrap().as_object().unwrap();
    assert!(reports.len() >= 3 && reports.contains_key("balance.charge"));
    reports.values().for_each(|report| assert_close(report["value"][0].as_f64().unwrap(), 0.0, 1e-10));
}

#[test]
fn it_is_of_second_order_in_space_and_in_time() {
    let scratch = Scratch::new();
    let model = scratch.write("model.toml", COSINE);
    let run = |sets: &[&str]| scratch.run(model, sets).measure("c");
    let exact = 100.0 + 50.0 * (-1.5 * PI * PI * (1.0 / 16.0 + 1.0 / 4.0) * 0.4).exp();
    // The electrode's Debye layer stores a little salt, so it is made negligible by a thin one.
    let thin = "components.salt.permittivity=1e-6";
    let errors = ["h=0.25 um", "h=0.125 um"].map(|h| run(&[h, "dt=0.002 ms", thin]) - exact);
    assert_close((errors[0] / errors[1]).log2(), 2.0, 0.05);
    for integrator in ["components.salt.integrator=sdirk2", "components.salt.integrator=bdf2"] {
        assert_close(
            observed_order(["dt=0.01 ms", "dt=0.005 ms", "dt=0.0025 ms"].map(|dt| run(&[dt, integrator]))),
            2.0,
            0.1,
        );
    }
}

#[test]
fn a_double_layer_settles_at_grahames_charge() {
    let results = Scratch::new().run(
        &config("electrodiffusion/double-layer"),
        &["wall_potential=-50 mV", "concentration=100 mM", "t_end=1 ms"],
    );
    let scale = (8.0 * 80.0 * 8.854_187_812_8e-12 * 8.314_462_618 * 279.45 * 100.0f64).sqrt();
    assert_close(results.measure("layer_charge") / (100.0 * scale * (25.0 / THERMAL).sinh()), 1.0, 1e-3);
    assert_close(results.measure("cation_wall"), 100.0 * (50.0 / THERMAL).exp(), 1e-2);
    assert_balanced(&results);
}

#[test]
fn both_formulations_give_plancks_junction_potential_with_any_solver() {
    let scratch = Scratch::new();
    for change in [
        "formulation=pnp",
        "formulation=electroneutral",
        "components.tissue.solver=sparse-lu",
        "components.tissue.solver=banded",
    ] {
        let results = scratch.run(&config("electrodiffusion/liquid-junction"), &[change, "na_right=25 mM"]);
        assert_close(results.measure("junction_potential"), -THERMAL * (2.0 - 1.33) / (2.0 + 1.33) * 4f64.ln(), 5e-3);
        assert_balanced(&results);
    }
}

#[test]
fn ions_are_conserved_through_membranes_and_reservoirs_on_uneven_grids() {
    let scratch = Scratch::new();
    for formulation in ["formulation=pnp", "formulation=electroneutral"] {
        let sets = [
            formulation,
            "protocol=dbs",
            "amplitude=2 V",
            "t_end=1.2 ms",
            "domains.body.x.growth=3",
            "domains.body.y.growth=3",
            "schedule.growth=1.5",
        ];
        let results = scratch.run(&config("electrodiffusion/node-stimulation"), &sets);
        assert!(results.measure("ca_rise") > 0.01 && results.measure("dv_right") > 30.0);
        assert_balanced(&results);
    }
}

#[test]
fn beside_a_membrane_the_iterated_schedule_is_of_second_order() {
    let scratch = Scratch::new();
    let voltages = ["dt=20 us", "dt=10 us", "dt=5 us"].map(|dt| {
        let sets = [
            "formulation=electroneutral",
            "length=100 um",
            "cells=20",
            "t_end=0.8 ms",
            "stimulus=600 uA/cm^2",
            "schedule.scheme=iterated",
            dt,
        ];
        let tight =
            ["components.tissue.tolerance=1e-9", "components.channels.rate_tolerance=0", "schedule.converge.rel=1e-7"];
        scratch.run(&config("electrodiffusion/pnp-axon"), &[&sets[..], &tight].concat()).measure("v_end")
    });
    assert_close(observed_order(voltages), 2.0, 0.15);
}

#[test]
fn a_fibre_in_3d_conducts_as_the_axisymmetric_one_and_fires_beside_a_cathode() {
    let scratch = Scratch::new();
    let run = |sets: &[&str]| {
        scratch.run(&config("electrodiffusion/fibre-3d"), &[sets, &["t_end=0.7 ms", "edge_spacing=5 um"]].concat())
    };
    let [solid, round] = ["geometry=box", "geometry=axisymmetric"]
        .map(|shape| run(&[shape, "electrode_potential=0 V", "stimulus=3000 uA/cm^2"]));
    for measure in ["arrival", "v_peak", "na_gain"] {
        assert_close(solid.measure(measure) / round.measure(measure), 1.0, 0.005);
    }
    assert_eq!(run(&[]).measure("spike_count"), 1.0);
}

#[test]
fn mistakes_are_named() {
    let scratch = Scratch::new();
    let axon = config("electrodiffusion/pnp-axon");
    for (set, message) in [
        ("components.tissue.counter_ion=k", "`counter_ion`"),
        ("components.tissue.solutions.0.region=bth", "no region `bth`; did you mean `bath`?"),
        ("components.tissue.solutions.0.region=cytosol", "is in no solution"),
        ("components.tissue.reservoirs=[]", "nothing fixes the potential"),
        ("components.channels.mechanisms.0.gl=0.1 mS/cm^2", "give each leak and stimulus an `ion`"),
        ("probes.outside.at=['1 um', '20 um']", "um outside domain `body`"),
        ("domains.membrane.sheets.0.outside=cytosol", "has no face"),
    ] {
        scratch.attempt(&axon, &[set, "formulation=electroneutral"]).expect(2, &[message]);
    }
    let charged = COSINE.replace("counter_ion = \"cl\"", "");
    let sets = ["components.salt.solutions=[{ concentrations = { na = '151 mM', cl = '123 mM' } }]"];
    scratch.attempt(scratch.write("model.toml", charged), &sets).expect(2, &["28 mM more of positive charge"]);
    let drained = [
        "formulation=electroneutral",
        "cells=20",
        "na_out=0.01 mM",
        "stimulus=1e5 uA/cm^2",
        "components.channels.ions={ na.reversal = '0 mV' }",
    ];
    scratch.attempt(&axon, &drained).expect(1, &["concentration of `na` is negative", ") um and t = "]);
}
