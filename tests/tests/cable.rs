//! Cables against closed forms, and one method against another.

use nernst_tests::*;
use std::f64::consts::PI;

/// A passive fibre with a length constant of 1 mm, in its steady state under 0.1 nA.
const PASSIVE: &str = r#"
[domains.cell]
shape = "cylinder"
length = "1 mm"
diameter = "1 um"
dx = "5 um"
regions.far = { from = "0.6 mm", to = "1 mm" }
[components.channels]
plugin = "membrane"
domain = "cell"
mechanisms = [{ use = "leak", g = "0.025 mS/cm^2", e = "0 mV" }, { use = "current-clamp", at = "root", holding = "0.1 nA" }]
inputs.voltage = "cable.voltage"
[components.cable]
plugin = "cable"
domain = "cell"
integrator = "backward-euler"
initial_voltage = "0 mV"
inputs.membrane_current = "channels.current"
[schedule]
dt = "500 ms"
until = "10 s"
[probes]
near = { field = "cable.voltage", at = "root" }
far = { field = "cable.voltage", at = "tip" }
axial = { field = "cable.axial_current", at = "0.5 mm", unit = "nA" }
leak = { field = "channels.leak.current", reduce = "integral", unit = "nA" }
conductance = { field = "channels.conductance", reduce = "integral", unit = "nS" }
injected = { field = "cable.clamp_current", reduce = "sum" }
[measures]
near = "final(near)"
far = "final(far)"
axial = { value = "final(axial)", unit = "nA" }
leak = { value = "final(leak)", unit = "nA" }
conductance = { value = "final(conductance)", unit = "nS" }
injected = { value = "final(injected)", unit = "nA" }
"#;

/// The current times the resistance of one length constant, in mV.
const DRIVE: f64 = 400.0 / PI;

#[test]
fn a_passive_fibre_reaches_the_closed_form_on_every_grid() {
    let scratch = Scratch::new();
    for (grid, tolerance) in [("vertices", 1e-3), ("elements", 1e-3), ("centres", 0.4)] {
        let results = scratch.run(scratch.write("model.toml", PASSIVE), &[&format!("domains.cell.grid={grid}")]);
        // With centres, the first site lies half a compartment in.
        assert_close(results.measure("near"), DRIVE / 1f64.tanh(), tolerance);
        assert_close(results.measure("far"), DRIVE / 1f64.sinh(), 2e-3);
        assert_close(results.measure("axial"), 0.1 * 0.5f64.sinh() / 1f64.sinh(), tolerance * 1e-3);
        assert_close(results.measure("leak"), 0.1, 1e-9);
    }
}

#[test]
fn a_voltage_clamp_passes_the_current_that_the_input_resistance_calls_for() {
    let scratch = Scratch::new();
    let sets = [
        "components.channels.mechanisms.1.holding=0 nA",
        "components.cable.clamps=[{ at = 'root', holding = '10 mV' }]",
    ];
    let results = scratch.run(scratch.write("model.toml", PASSIVE), &sets);
    assert_close(results.measure("far"), 10.0 / 1f64.cosh(), 1e-4);
    assert_close(results.measure("injected"), 0.1 * 10.0 * 1f64.tanh() / DRIVE, 1e-7);
}

#[test]
fn a_clamp_step_at_the_very_start_acts_as_a_later_one_does() {
    let scratch = Scratch::new();
    let [at_once, later] =
        ["step_start=0 ms", "step_start=1 ms"].map(|start| scratch.run(&config("cable/voltage-clamp"), &[start]));
    ["g_na_peak", "time_to_peak", "g_k_end"]
        .into_iter()
        .for_each(|name| assert_close(at_once.measure(name), later.measure(name), 1e-3));
}

#[test]
fn an_impossible_input_is_named() {
    let scratch = Scratch::new();
    let on_the_fibre = ["electrode_distance=0 um", "dx=5 um"];
    scratch
        .attempt(&config("cable/extracellular-stimulation"), &on_the_fibre)
        .expect(1, &["input `bath_potential` is -inf at (752.5"]);
    scratch
        .attempt(&config("coupled/stretch-injury"), &["load=-5 kPa", "dx=200 um"])
        .expect(1, &["`stretch` must be positive"]);
    scratch
        .attempt(&config("cable/squid-axon"), &["calcium_out=0 mM"])
        .expect(2, &["must be finite", "from --set calcium_out"]);
}

#[test]
fn parameters_vary_by_region_and_with_distance() {
    let scratch = Scratch::new();
    let area = PI * 1000.0;
    for (change, mean) in [
        ("g={ far = '3 mS/cm^2', default = '1 mS/cm^2' }", 1.8),
        ("g=if(far, 3, 1) * 1 mS/cm^2", 1.8),
        ("g=4 mS/cm^2 * distance / 1 mm", 2.0),
        ("region=far", 0.01),
    ] {
        let results = scratch
            .run(scratch.write("model.toml", PASSIVE), &[&format!("components.channels.mechanisms.leak.{change}")]);
        assert_close(results.measure("conductance"), mean * area * 0.01, 1e-9);
    }
}

#[test]
fn a_tree_that_obeys_ralls_law_acts_as_one_cylinder() {
    let scratch = Scratch::new();
    // Ten levels, each 0.008 length constants long, from a trunk whose length constant is 4 mm.
    let drive = DRIVE * 4.0 / 16f64.powi(2);
    for grid in ["vertices", "centres"] {
        let sets = ["method=staggered-backward-euler", "dt=500 ms", "t_end=10 s", &format!("domains.cell.grid={grid}")];
        let results = scratch.run(&config("cable/rallpack2"), &sets);
        assert_close(results.measure("far_final"), -65.0 + drive / 0.08f64.sinh(), 1e-3);
    }
}

#[test]
fn the_modal_method_gives_larsens_eigenvalues() {
    // Her grid is uniform, which probes at a quarter of the length would spoil.
    let results = Scratch::new()
        .run(&config("cable/tapered-dendrite"), &["method=modal-fd", "dx=40 um", "probes={}", "measures={}"]);
    let rates = results.summary["reports"]["cable"]["decay_rates"]["value"].as_array().unwrap();
    let table = [0.0019, 0.0061, 0.0126, 0.0205, 0.0292, 0.0390, 0.0522, 0.0709, 0.0999];
    assert_eq!(rates.len(), table.len());
    rates
        .iter()
        .zip(table)
        .for_each(|(rate, listed)| assert_close(0.00064 * (rate.as_f64().unwrap() - 0.02), listed, 5e-5));
}

#[test]
fn every_method_gives_the_squid_axons_velocity_at_its_order() {
    let scratch = Scratch::new();
    let methods = [
        ("staggered-crank-nicolson", 2.0),
        ("crank-nicolson", 2.0),
        ("staggered-backward-euler", 1.0),
        ("backward-euler", 1.0),
        ("forward-euler", 1.0),
    ];
    let limits = methods.map(|(method, order)| {
        let arrivals = [2.0, 1.0, 0.5].map(|dt| {
            let dt = format!("dt={} us", dt * if order == 2.0 { 8.0 } else { 1.0 });
            let sets = [
                &format!("method={method}"),
                &dt,
                "dx=1 mm",
                "t_end=1.6 ms",
                "stimulus_duration=0.48 ms",
                "measures.v=final(v1)",
            ];
            scratch.run(&config("cable/squid-axon"), &sets).measure("v")
        });
        assert_close(observed_order(arrivals), order, 0.15);
        arrivals[2] + (arrivals[2] - arrivals[1]) / (2f64.powf(order) - 1.0)
    });
    limits.iter().for_each(|&limit| assert_close(limit, limits[0], 0.005));
}

#[test]
fn forward_euler_past_its_limit_stops_with_an_error() {
    let scratch = Scratch::new();
    let run = |dt| scratch.attempt(&config("cable/squid-axon"), &["method=forward-euler", "dx=0.05 cm", dt]);
    run("dt=0.0035 ms").expect(0, &[]);
    run("dt=0.004 ms").expect(1, &["component `", "at t = ", "shorter step"]);
}

#[test]
fn in_a_space_clamp_the_whole_axon_fires_at_once() {
    let scratch = Scratch::new();
    for method in ["staggered-crank-nicolson", "crank-nicolson", "backward-euler"] {
        let sets = [
            &format!("method={method}"),
            "axial_resistivity=0.001 ohm*cm",
            "stimulus_current=50 uA",
            "dx=200 um",
            "dt=0.5 us",
            "t_end=1 ms",
            "probes.end={ field = 'cable.voltage', at = 'tip' }",
            "measures.spread=max(abs(v1 - end))",
        ];
        let results = scratch.run(&config("cable/squid-axon"), &sets);
        assert_close(results.measure("arrival_time"), 0.447, 0.002);
        assert_close(results.measure("peak"), 42.10, 0.1);
        assert!(results.measure("spread") < 0.1);
    }
}

#[test]
fn the_core_conductor_gives_its_currents_and_potentials() {
    let mut sets = vec!["external_resistance=10 kohm/cm".to_owned(), "cathode_x=1 cm".into(), "t_end=1.5 ms".into()];
    let fields = [
        ("g_na0", "channels.conductance.na"),
        ("j_k0", "channels.current.k"),
        ("j_l0", "channels.hh.current.nonspecific"),
        ("inside", "cable.internal_potential"),
        ("i_i", "cable.axial_current"),
        ("i_o", "cable.external_current"),
        ("j_c", "cable.capacitive_current"),
    ];
    sets.extend(fields.map(|(name, field)| format!("probes.{name}={{ field = '{field}', at = 'x1' }}")));
    sets.push(
        "probes.between={ field = 'cable.axial_current + cable.external_current', at = '5 mm', unit = 'uA' }".into(),
    );
    let traces =
        Scratch::new().run(&config("cable/squid-axon"), &sets.iter().map(String::as_str).collect::<Vec<_>>()).traces();
    for (name, at_rest) in [("g_na0", 0.00729), ("j_k0", 4.2531), ("j_l0", -3.3944)] {
        assert_close(traces[name][0], at_rest, 2e-4 * at_rest.abs() + 5e-6);
    }
    let fastest = traces["j_c"].iter().fold(0.0f64, |most, j| most.max(j.abs()));
    for row in 1..traces["time"].len() - 1 {
        assert_close(traces["inside"][row] - traces["outside"][row], traces["v1"][row], 1e-9);
        assert_close(traces["i_i"][row] + traces["i_o"][row], 0.0, 1e-9);
        assert_close(traces["between"][row], if traces["time"][row] <= 0.5 { 10.0 } else { 0.0 }, 1e-9);
        assert_close(traces["j_c"][row], (traces["v1"][row + 1] - traces["v1"][row - 1]) / 0.004, 0.003 * fastest);
    }
}

#[test]
fn pulses_of_every_shape_deliver_their_exact_charge() {
    let pulses = "[{ start = '0.13 ms', duration = '0.004 ms', amplitude = '500 uA/cm^2', period = '0.3 ms', count = 2 }, \
                  { start = '0.5 ms', duration = '1.01 ms', slope = '2 uA/cm^2/ms', amplitude = '9 uA/cm^2', tau = '0.02 ms' }]";
    let mechanisms =
        format!("components.channels.mechanisms=[{{ use = 'stimulus', holding = '1 uA/cm^2', pulses = {pulses} }}]");
    let results = Scratch::new().run(
        &config("cable/voltage-clamp"),
        &[
            &mechanisms,
            "components.cable.clamps=[]",
            "probes={ v = 'cable.voltage' }",
            "measures={ v = 'final(v)' }",
            "dt=0.1 ms",
            "t_end=2 ms",
        ],
    );
    assert_close(results.measure("v"), -65.0 + 2.0 + 4.0 + 1.01 * 1.01 + 9.0 * 0.02, 1e-9);
}

#[test]
fn reversal_potentials_follow_nernst_when_concentrations_are_given() {
    let sets = [
        "components.channels.ions={ k = { inside = '400 mM', outside = '20 mM' } }",
        "temperature=20 degC",
        "t_end=0.1 ms",
    ];
    let probes = ["probes={ e = 'channels.reversal.k' }", "measures={ e = 'final(e)' }"];
    let results = Scratch::new().run(&config("cable/hh-patch"), &[&sets[..], &probes].concat());
    assert_close(results.measure("e"), 1e3 * 8.314462618 * 293.15 / 96485.33212 * 0.05f64.ln(), 1e-9);
}

#[test]
fn an_ion_that_is_absent_inside_has_a_finite_reversal_potential() {
    let sets = [
        "components.channels.ions={ ca.inside = '0 mM' }",
        "probes={ e = 'channels.reversal.ca' }",
        "measures={ e = 'final(e)' }",
    ];
    assert_eq!(Scratch::new().run(&config("cable/hh-patch"), &sets).measure("e"), 1e6);
}

#[test]
fn the_double_cable_gives_one_answer_by_elimination_by_a_solver_and_explicitly() {
    let scratch = Scratch::new();
    let run = |change: &[&str]| {
        let sets = [
            "t_end=0.1 ms",
            "dx=12 um",
            "dt=0.1 us",
            "measures.v=final(v)",
            "probes.v={ field = 'cable.myelin_voltage', at = '40 um' }",
        ];
        scratch.run(&config("cable/myelinated-double-cable"), &[&sets, change].concat()).measure("v")
    };
    let own = run(&[]);
    assert!(own > 1.0);
    assert_close(run(&["components.cable.solver=sparse-cholesky"]), own, 1e-9);
    assert_close(run(&["components.cable.integrator=runge-kutta", "dt=0.005 us", "output.every=1 us"]), own, 1e-3);
}
