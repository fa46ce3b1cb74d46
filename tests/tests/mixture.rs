//! The mixture and the other field equations, against exact solutions and against each other.

use nernst_tests::*;

#[test]
fn consolidation_converges_to_terzaghi_s_series() {
    let scratch = Scratch::new();
    let base = |sets: &[&str]| scratch.run(&config("tissue/terzaghi"), sets).measure("p_base");
    let term = |k: i32| {
        let m = std::f64::consts::PI * (f64::from(k) + 0.5);
        10.0 / m * m.sin() * (-0.2 * m * m).exp()
    };
    assert_close(base(&[]), (0..10).map(term).sum(), 2e-4);
    assert_close(observed_order(["cells=10", "cells=20", "cells=40"].map(|cells| base(&[cells]))), 2.0, 0.1);
    assert_close(observed_order(["steps=100", "steps=200", "steps=400"].map(|steps| base(&[steps]))), 2.0, 0.2);
}

#[test]
fn a_layer_swells_alike_in_every_dimension_and_ends_in_donnan_equilibrium() {
    let scratch = Scratch::new();
    let run = |sets: &[&str]| {
        let coarse = ["cells=8", "steps=10", "cacl2_initial=1e-9 mM", "cacl2_final=1e-9 mM"];
        scratch.run(&config("tissue/triphasic-swelling"), &[&coarse, sets].concat())
    };
    let line = run(&[]);
    // One salt: the osmotic pressure is RT (sqrt(cF^2 + 4 b^2) - 2 b), and the solid bears its change.
    let osmotic = |fixed: f64, bath: f64| 8.314462618 * 298.15 * (fixed.hypot(2.0 * bath) - 2.0 * bath) / 1e3;
    let strain = line.measure("u_final") / 500.0;
    assert_close(line.measure("p_final"), osmotic(200.0 * 0.75 / (0.75 + strain), 100.0), 1e-5);
    assert_close(500.0 * strain, line.measure("p_final") - osmotic(200.0, 150.0), 1e-5);

    let sides =
        |list: &str| format!("components.tissue.supports=[{{ boundary = ['x_min', {list}], hold = 'normal' }}]");
    let (y, z) = ("domains.body.y={ to = '50 um' }", "domains.body.z={ to = '70 um' }");
    let (walls, all_walls) = (sides("'y_min', 'y_max'"), sides("'y_min', 'y_max', 'z_min', 'z_max'"));
    for sets in [&[y, &walls][..], &[y, &sides("'y_max'"), "domains.body.axisymmetric=true"], &[y, z, &all_walls]] {
        let other = run(sets);
        ["u_probe", "p_probe", "psi_probe"]
            .into_iter()
            .for_each(|name| assert_close(other.measure(name) / line.measure(name), 1.0, 1e-6));
    }
}

#[test]
fn the_mixture_s_solid_is_any_energy() {
    let scratch = Scratch::new();
    let settled = |law: &str| {
        let law = format!("components.tissue.materials=[{law}]");
        scratch
            .run(&config("tissue/terzaghi"), &[&law, "cells=4", "steps=40", "t_probe=1e6 s", "load=100 kPa"])
            .measure("u_top")
            / 1e3
    };
    let stretch = 1.0 + settled("{ use = 'neo-hookean', mu = '150 kPa', bulk = '300 kPa' }");
    assert_close(300.0 * (stretch - 1.0) + 100.0 * (stretch.powf(1.0 / 3.0) - stretch.powf(-5.0 / 3.0)), -100.0, 1e-4);
    let creeping = "{ use = 'viscoelastic', elastic = { use = 'linear-elastic', mu = '150 kPa', bulk = '300 kPa' }, \
                    branches = [{ gamma = 0.5, tau = '1000 s' }] }";
    assert_close(settled(creeping), -100.0 / (300.0 + 100.0), 1e-6);
}

/// The slab of chemo-mechanics.toml with the channels on its own membrane, whose voltage is then the tissue's.
const RESOLVED: &str = r#"
[domains.slab]
shape = "grid"
order = 2
x = { to = "1 um", spacing = "0.05 um" }

[domains.membrane]
surface_of = "slab"
sheets = [{ boundary = "x_max" }]

[components.channels]
plugin = "membrane"
domain = "membrane"
inputs = { voltage = "cytoplasm.voltage" }
mechanisms = [
    { use = "hh", gl = "0 mS/cm^2", initial = { m = 0.0513, h = 0.5841, n = 0.3208 } },
    { use = "leak", ion = "cl", g = "0.3 mS/cm^2", e = "-54.387 mV" },
]

[components.electrode]
plugin = "waveform"
unit = "uA/cm^2"
pulses = [{ start = "10 ms", duration = "2 ms", amplitude = "10 uA/cm^2" }]

[components.cytoplasm]
plugin = "mixture"
domain = "slab"
surface = "membrane"
integrator = "sdirk2"
materials = [{ use = "linear-elastic", mu = "5 kPa", lambda = "0 Pa" }]
permeability = "7.5e-12 m^4/(N*s)"
porosity = 0.8
fixed_charge = "398 mM"
ions.na = { valence = 1, diffusivity = "1.33e-9 m^2/s", initial = "50 mM" }
ions.k = { valence = 1, diffusivity = "1.96e-9 m^2/s", initial = "400 mM" }
ions.cl = { valence = -1, diffusivity = "2.03e-9 m^2/s", initial = "52 mM" }
supports = [{ boundary = "x_min", hold = "all" }]
fields = { injected = "uA/cm^2" }
inflows = [{ boundary = "x_min", ions.k = "injected / faraday" }]
membrane = { water_permeability = "1e-12 m/(Pa*s)", capacitance = "1 uF/cm^2", voltage = "-60 mV" }
inputs = { injected = "electrode.value", membrane_current = "channels.current" }

[schedule]
dt = "0.01 ms"
until = "20 ms"

[probes]
v = "cytoplasm.voltage"
na = "cytoplasm.inside.na"
u_mid = { field = "cytoplasm.displacement.x", at = "0.5 um", unit = "pm" }

[measures]
spike = { value = "crossing(v, 0 mV)", unit = "ms" }
na_change = { value = "final(na) - initial(na)", unit = "mM" }
u_mid_max = { value = "max(u_mid)", unit = "pm" }
"#;

#[test]
fn mechanisms_on_the_mixture_s_membrane_fire_as_the_patch_does() {
    let scratch = Scratch::new();
    let sets = ["t_end=20 ms", "measures.spike={ value = 'crossing(v, 0 mV)', unit = 'ms' }"];
    let (driven, model) =
        (scratch.run(&config("tissue/chemo-mechanics"), &sets), scratch.write("resolved.toml", RESOLVED));
    let resolved = scratch.run(model, &[]);
    for name in ["spike", "na_change", "u_mid_max"] {
        assert_close(resolved.measure(name) / driven.measure(name), 1.0, 2e-3);
    }
    scratch.attempt(model, &["components.channels.mechanisms=['hh']"]).expect(2, &["carried by none"]);
}

#[test]
fn charge_that_has_nowhere_to_go_is_refused() {
    let scratch = Scratch::new();
    let swelling = config("tissue/triphasic-swelling");
    scratch.attempt(&swelling, &["components.tissue.ions.cl.initial=100 mM"]).expect(2, &["net charge of 52"]);
    scratch
        .attempt(&swelling, &["components.tissue.baths=[{ boundary = 'x_max', concentrations.na = '1 mM' }]"])
        .expect(2, &["make it neutral"]);
    let unbalanced = ["components.cytoplasm.inputs.injected=0.9 * currents.injected", "t_end=11 ms"];
    scratch.attempt(&config("tissue/chemo-mechanics"), &unbalanced).expect(1, &["currents in and out differ"]);
}

#[test]
fn reaction_and_diffusion_show_the_order_of_their_elements() {
    let scratch = Scratch::new();
    // u = sin(x) exp(y) is harmonic, and the source vanishes on it.
    let model = scratch.write(
        "model.toml",
        r#"
        [parameters]
        n = 4
        order = 1
        [domains.square]
        shape = "grid"
        order = "order"
        x = { to = "1 um", spacing = "1 um / n" }
        y = { to = "1 um", spacing = "1 um / n" }
        map.x = "x + 0.1 * y * sin(pi * x / 1 um)"
        [components.field]
        plugin = "reaction-diffusion"
        domain = "square"
        species.u = { initial = 0, capacity = 0, diffusivity = "1 um^2/ms", source = "((sin(x / 1 um) * exp(y / 1 um))^3 - u^3) / ms" }
        boundaries = [
            { boundary = ["x_min", "x_max", "y_min"], values.u = "sin(x / 1 um) * exp(y / 1 um)" },
            { boundary = "y_max", inflows.u = "sin(x / 1 um) * exp(1) * 1 um/ms" },
        ]
        [schedule]
        dt = "1 ms"
        until = "0 ms"
        [probes]
        square = { field = "(field.u - sin(x / 1 um) * exp(y / 1 um))^2", reduce = "mean" }
        [measures]
        error = "sqrt(final(square))"
        "#,
    );
    for (order, expected) in [("order=1", 2.0), ("order=2", 3.0)] {
        let [coarse, fine] = ["n=8", "n=16"].map(|n| scratch.run(model, &[order, n]).measure("error"));
        assert!((coarse / fine).log2() > expected - 0.1 && fine < 1e-3, "{order}: {coarse} and {fine}");
    }
}
