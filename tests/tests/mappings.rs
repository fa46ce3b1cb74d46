//! Fields that cross between domains, and the shipped models that need them.

use nernst_tests::*;

/// A bath round a cable, a side of it, and a spline plane in it. Each `ode` only shows what it is given.
const CROSSINGS: &str = r#"
[domains.bath]
shape = "grid"
cells = "simplices"
x = { to = "100 um", spacing = "30 um" }
y = { from = "-20 um", to = "20 um", spacing = "15 um" }
z = { from = "-20 um", to = "20 um", spacing = "15 um" }

[domains.floor]
surface_of = "bath"
sheets = [{ boundary = "z_min" }]

[domains.axon]
shape = "cylinder"
length = "90 um"
radius = "1 um"
dx = "7 um"
path = [["5 um", "-10 um"], ["45 um", "20 um"], ["85 um", "-10 um"]]

[domains.sheet]
spline = "plane"
x = ["10 um", "80 um"]
y = ["-15 um", "12 um"]
elements_u = 3
elements_v = 2

[components.bath]
plugin = "ode"
domain = "bath"
inputs = { own = "(2 * x - y + 3 * z) * 1 mV/um", spread = { from = "axon.current", keeps = "integrals" }, dose = { from = "3 pA", keeps = "integrals" }, shed = { from = "sheet.current", keeps = "integrals" } }
outputs = { v = { value = "own", unit = "mV" }, source = { value = "spread + dose + shed", unit = "pA/um^3" } }

[components.axon]
plugin = "ode"
domain = "axon"
inputs = { own = "1 pA/um^2 * exp(-distance / 20 um)", v = { from = "bath.v", keeps = "values" } }
outputs = { current = { value = "own", unit = "pA/um^2" }, v = { value = "v", unit = "mV" } }

[components.floor]
plugin = "ode"
domain = "floor"
inputs.v = { from = "bath.v", keeps = "values" }
outputs.v = { value = "v", unit = "mV" }

[components.sheet]
plugin = "ode"
domain = "sheet"
inputs = { own = "0.01 pA/um^2 * cos(x / 50 um)", v = { from = "bath.v", keeps = "values" } }
outputs = { current = { value = "own", unit = "pA/um^2" }, v = { value = "v", unit = "mV" } }

[components.meter]
plugin = "ode"
inputs = { total = { from = "bath.source", keeps = "integrals" }, mean = { from = "floor.v", keeps = "values" } }
outputs = { total = { value = "total", unit = "pA" }, mean = { value = "mean", unit = "mV" } }

[schedule]
scheme = "iterated"
dt = "1 ms"
until = "1 ms"

[probes]
along = { field = "abs(axon.v - (2 * x - y) * 1 mV/um)", reduce = "max" }
corner = { field = "axon.v", at = ["45 um", "20 um"] }
under = { field = "abs(floor.v - (2 * x - y - 60 um) * 1 mV/um)", reduce = "max" }
across = { field = "abs(sheet.v - (2 * x - y) * 1 mV/um)", reduce = "max" }
shed = { field = "sheet.current", reduce = "integral" }
floor_mean = { field = "floor.v", reduce = "mean" }
sent = { field = "axon.current", reduce = "integral" }
total = "meter.total"
mean = "meter.mean"

[measures]
linear = "(final(along) + final(across) + final(under) + abs(final(corner) - 70 mV) + abs(final(mean) - final(floor_mean))) / 1 mV"
lost = "final(total) / (final(sent) + final(shed) + 3 pA) - 1"
"#;

#[test]
fn edges_keep_linear_fields_and_integrals() {
    let scratch = Scratch::new();
    let results = scratch.run(scratch.write("model.toml", CROSSINGS), &[]);
    assert!(
        results.measure("linear") < 1e-11 && results.measure("lost").abs() < 1e-13,
        "{}",
        results.summary["measures"]
    );
    assert!(results.summary["timing"]["mapping_seconds"].as_f64().unwrap() > 0.0);
}

#[test]
fn a_crossing_that_cannot_work_says_why() {
    let scratch = Scratch::new();
    let model = scratch.write("model.toml", CROSSINGS);
    for (set, phrases) in [
        ("domains.axon.path=[['0 um'], ['0 um', '90 um']]", &["do not overlap", "70.0000 um from"][..]),
        ("domains.axon.path=[['0 um'], ['50 um']]", &["lengthen the path"]),
        ("components.floor.inputs={ v = 'bath.v' }", &["through a mapping"]),
        ("components.floor.inputs={ v = { from = 'bath.v' } }", &["`keeps` is missing"]),
        ("components.floor.inputs.v={ from = 'bath.v', keeps = 'integrals', within = '1 mm' }", &["needs a voltage"]),
        ("components.floor.inputs.v.region=x_min", &["holds no cell"]),
    ] {
        scratch.attempt(model, &[set]).expect(2, phrases);
    }
}

#[test]
fn a_conductor_gives_the_exact_potential_of_a_point_and_of_a_slab() {
    let scratch = Scratch::new();
    let model = scratch.write(
        "model.toml",
        r#"
        [domains.medium]
        shape = "grid"
        axisymmetric = true
        order = 2
        x = { from = "-1 mm", to = "1 mm", refine = [{ at = "0 um", spacing = "5 um" }] }
        y = { to = "1 mm", refine = [{ at = "0 um", spacing = "5 um" }] }
        [components.medium]
        plugin = "conductor"
        domain = "medium"
        conductivity = "0.5 S/m"
        anisotropy = [4, 1, 1]
        open = ["x_min", "x_max", "y_max"]
        electrodes = [{ at = ["0 um"], holding = "2 uA" }]
        [schedule]
        dt = "1 ms"
        until = "1 ms"
        [probes]
        v = { field = "medium.potential", at = ["300 um", "200 um"] }
        [measures]
        v = { value = "final(v)", unit = "mV" }
        "#,
    );
    assert_close(scratch.run(model, &[]).measure("v"), 2e3 / (4.0 * std::f64::consts::PI * 0.5 * 500.0), 2e-4);
    let slab = "components.medium={ plugin = 'conductor', domain = 'medium', conductivity = '0.5 S/m', ground = 'x_max', \
                electrodes = [{ boundary = 'x_min', holding = '2 uA' }] }";
    assert_close(scratch.run(model, &[slab]).measure("v"), 2e3 * 700.0 / (0.5 * std::f64::consts::PI * 1e6), 1e-9);
}

/// Asserts that a measure converges at second order under `iterated`, at first or better under `strang`, and to one value.
fn assert_schemes_agree(measure: impl Fn(&str, f64) -> f64, longest: f64) {
    let [iterated, strang] =
        ["iterated", "strang"].map(|scheme| [1.0, 0.5, 0.25].map(|share| measure(scheme, share * longest)));
    assert_close(observed_order(iterated), 2.0, 0.2);
    assert!(observed_order(strang) > 0.9, "{strang:?}");
    let limit = |[_, middle, fine]: [f64; 3], order: f64| fine + (fine - middle) / (order.exp2() - 1.0);
    let last_change = (strang[2] - strang[1]).abs().max((iterated[2] - iterated[1]).abs());
    assert_close(limit(strang, observed_order(strang)), limit(iterated, 2.0), 0.3 * last_change);
}

mod fibre_stimulation {
    use super::*;

    fn run(scratch: &Scratch, model: &str, sets: &[&str]) -> Results {
        scratch.run(&config(model), &[&["t_end=1.5 ms"], sets].concat())
    }

    #[test]
    fn a_uniform_medium_gives_the_point_source_s_result() {
        let scratch = Scratch::new();
        for sets in [
            &[][..],
            &["stimulus_current=150 uA"],
            &["electrode_offset=30 um", "electrode_distance=120 um", "stimulus_current=-20 uA"],
        ] {
            let [meshed, exact] = ["coupled/fibre-stimulation", "cable/extracellular-stimulation"]
                .map(|model| run(&scratch, model, sets));
            assert_eq!(meshed.measure("spike_count"), exact.measure("spike_count"));
            let scale = exact.measure("polarisation_10").abs();
            ["polarisation_10", "polarisation_12"]
                .into_iter()
                .for_each(|name| assert_close(meshed.measure(name), exact.measure(name), 5e-3 * scale));
        }
    }

    #[test]
    fn the_gain_the_bone_and_the_bend_act_as_physics_says() {
        let scratch = Scratch::new();
        let fibre = |sets: &[&str]| run(&scratch, "coupled/fibre-stimulation", sets);
        let alone = run(&scratch, "cable/extracellular-stimulation", &["stimulus_current=0 uA"]);
        fibre(&["field_to_fibre=0"]).assert_same(&alone);
        let usual = fibre(&[]).measure("polarisation_10");
        assert!(usual > 5.0 && fibre(&["field_to_fibre=-1"]).measure("polarisation_10") < -5.0);
        // An insulating floor mirrors the cathode, and a fibre that turns away sees a sharper peak.
        for change in ["bone_conductivity=0.02 S/m", "bend=300 um"] {
            assert!(fibre(&[change]).measure("polarisation_10") > 1.01 * usual, "{change}");
        }
    }

    #[test]
    fn both_schemes_converge_to_one_answer() {
        let scratch = Scratch::new();
        let smooth = "components.medium.electrodes=[{ at = ['0 um'], pulses = [{ slope = '-40 uA/ms' }] }]";
        let polarisation = |scheme: &str, dt: f64| {
            let method = if scheme == "iterated" { "method=crank-nicolson" } else { "method=staggered-crank-nicolson" };
            let sets = [
                method,
                smooth,
                &format!("dt={dt} us"),
                "dx=5 um",
                "t_end=0.5 ms",
                "components.channels.rate_tolerance=0",
            ];
            scratch.run(&config("coupled/fibre-stimulation"), &sets).measure("polarisation_10")
        };
        assert_schemes_agree(polarisation, 10.0);
    }
}

mod axon_injury {
    use super::*;

    const QUICK: [&str; 5] = ["dx=100 um", "solid_dx=500 um", "hold=2 ms", "t_test=25 ms", "t_end=50 ms"];
    const GAINS_OFF: [&str; 3] = ["strain_to_cable=0", "strain_to_damage=0", "currents_to_ions=0"];

    fn run(scratch: &Scratch, sets: &[&str]) -> Results {
        scratch.run(&config("coupled/axon-injury"), &[&QUICK, sets].concat())
    }

    fn stretch_injury(scratch: &Scratch, sets: &[&str]) -> Results {
        scratch.run(
            &config("coupled/stretch-injury"),
            &[&["dx=100 um", "hold=2 ms", "t_test=25 ms", "t_end=50 ms"], sets].concat(),
        )
    }

    #[test]
    fn fed_the_lumped_strain_with_ions_held_it_is_stretch_injury() {
        let scratch = Scratch::new();
        // Under the greater load the whole injured part fires at once, and has no velocity.
        for (load, timing) in [("load=1.3 kPa", "first_spike"), ("load=0.5 kPa", "velocity")] {
            let own = run(&scratch, &[load, "strain=prescribed", "currents_to_ions=0"]);
            let lumped = stretch_injury(&scratch, &[load]);
            for name in ["strain_peak", "shift_end", "v_rest", "v_peak", "latency", timing] {
                assert_close(own.measure(name) / lumped.measure(name), 1.0, 1e-8);
            }
        }
    }

    #[test]
    fn with_no_gains_the_parts_are_alone_and_each_gain_acts_as_physics_says() {
        let scratch = Scratch::new();
        let (apart, healthy) = (run(&scratch, &GAINS_OFF), stretch_injury(&scratch, &["load=1e-9 kPa"]));
        ["v_rest", "latency", "velocity"]
            .into_iter()
            .for_each(|name| assert_close(apart.measure(name) / healthy.measure(name), 1.0, 1e-6));
        let with = |gain: &str| run(&scratch, &[&GAINS_OFF[..], &[gain]].concat());
        let [thinned, damaged, flooded] = ["strain_to_cable=1", "strain_to_damage=1", "currents_to_ions=1"].map(with);
        assert!(apart.measure("strain_peak") > 0.05 && apart.measure("strain_peak") == damaged.measure("strain_peak"));
        assert!(thinned.measure("velocity") < 0.99 * apart.measure("velocity"));
        assert!(damaged.measure("v_rest") > apart.measure("v_rest") + 0.05 && apart.measure("shift_end") == 0.0);
        assert!(flooded.measure("potassium_end") > 1.05 * apart.measure("potassium_end"));
        assert!(
            flooded.measure("sodium_end") > apart.measure("sodium_end")
                && flooded.measure("v_rest") > apart.measure("v_rest")
        );
    }

    #[test]
    fn the_pools_gain_the_charge_that_the_cable_applies() {
        let scratch = Scratch::new();
        let sets = [
            "components.meter={ plugin = 'ode', states.charge = { initial = '0 pC', rate = 'current' }, \
             inputs.current = { from = 'sqrt(1 + axial.strain) * cable.applied_current.k', keeps = 'integrals' } }",
            "probes.charge=meter.charge",
            "probes.kept={ field = 'pools.amount.k * diameter / 4', reduce = 'integral', unit = 'mol' }",
            "probes.all={ field = 'pools.inside.k + ecs_ratio * pools.outside.k', reduce = 'mean' }",
            "measures.crossed=faraday * (initial(kept) - final(kept)) / final(charge) - 1",
            "measures.made=final(all) / initial(all) - 1",
        ];
        let results = run(&scratch, &sets);
        assert!(
            results.measure("crossed").abs() < 1e-8 && results.measure("made").abs() < 1e-8,
            "{}",
            results.summary["measures"]
        );
    }

    #[test]
    fn both_schemes_converge_to_one_answer() {
        let scratch = Scratch::new();
        // While the load rises, and past the onset of damage.
        let voltage = |scheme: &str, dt: f64| {
            let (scheme, steps) = (format!("scheme={scheme}"), [format!("dt={dt} ms"), format!("dt_cable={dt} ms")]);
            let sets = [
                &scheme,
                &steps[0],
                &steps[1],
                "t_end=4 ms",
                "t_test=4 ms",
                "damage_onset=-0.1",
                "components.channels.rate_tolerance=0",
            ];
            run(&scratch, &sets).measure("v_rest")
        };
        assert_schemes_agree(voltage, 0.05);
    }
}
