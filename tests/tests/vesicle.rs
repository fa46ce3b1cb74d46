//! The excitable vesicle: four physics in one loop.

use nernst_tests::*;
use std::f64::consts::PI;

const GAINS: [&str; 4] = ["phase_to_shell", "phase_to_channels", "tension_to_channels", "ions_to_volume"];

fn coarse(sets: &[&str]) -> Results {
    let small = ["elements=5", "cells=3", "gamma=0.1 pN*um", "dt=0.1 s", "t_end=1 s", "output.fields=[]"];
    Scratch::new().run(&config("coupled/excitable-vesicle"), &[&small, sets].concat())
}

#[test]
fn with_no_gain_it_gives_what_its_parts_give_alone() {
    let zeros = GAINS.map(|gain| format!("{gain}=0"));
    let zeros = [&zeros.each_ref().map(String::as_str)[..], &["schedule.converge.rel=1e-8"]].concat();
    let (joined, stretch) = (coarse(&zeros), 1.15f64.cbrt());
    let shape =
        |name: &str, value: String, zero: &str| format!("{name} = {{ uu = '{value}', uv = '{zero}', vv = '{value}' }}");
    let metric = shape("metric", (stretch * stretch).to_string(), "0");
    let curvature = shape("curvature", format!("-{stretch} / radius"), "0 / radius");
    let unwired = [
        &format!("components.phase.inputs={{ {metric}, {curvature} }}"),
        "components.shell.inputs={ volume = 'first_volume * pi / 6 * radius^3', c = 'mean', grad_c = { u = '0/um', v = '0/um' } }",
        "components.channels.inputs={ voltage = 'salt.voltage', inside = 'salt.inside', outside = 'salt.outside', \
         stretched = { tension = '0 pN/um', density = 1 } }",
    ];
    let apart = coarse(&[&zeros[..], &unwired].concat());
    for name in ["tension_end", "variance", "open_end", "hottest_current", "sodium_end"] {
        assert_close(joined.measure(name) / apart.measure(name), 1.0, 1e-4);
    }
    assert_eq!(joined.measure("swelling_end"), 0.0);
    assert_close(joined.measure("stretch_contrast"), 1.0, 1e-3);
}

#[test]
fn each_gain_raises_what_it_should() {
    let whole = coarse(&[]);
    // A softer phase stretches more; channels gather in it; open ones let salt in; and salt draws water.
    for (gain, measure) in GAINS.into_iter().zip(["stretch_contrast", "hottest_current", "sodium_end", "tension_end"]) {
        let (with, without) = (whole.measure(measure), coarse(&[&format!("{gain}=0")]).measure(measure));
        assert!(with > 1.05 * without, "{gain}: {with} and {without}");
    }
}

#[test]
fn ions_charge_lipid_and_water_are_conserved_across_the_edges() {
    let traces = coarse(&[
        "probes.na=salt.balance.na",
        "probes.cl=salt.balance.cl",
        "probes.charge=salt.balance.charge",
        "probes.volume=shell.volume",
    ])
    .traces();
    for name in ["na", "cl", "charge"] {
        assert!(traces[name].iter().all(|balance| balance.abs() < 1e-8), "{name}");
    }
    assert!(traces["lipid"].iter().all(|now| (now - traces["lipid"][0]).abs() < 1e-10));
    for (volume, swelling) in traces["volume"].iter().zip(&traces["swelling"]) {
        assert_close(volume / (1.15 * PI / 6.0), 1.0 + swelling / 100.0, 1e-8);
    }
    assert!(traces["swelling"].last() > Some(&1.0));
}

#[test]
fn iterated_windows_are_of_second_order_and_strangs_reach_the_same_answer() {
    let sodium = |scheme: &str, steps: usize| {
        let order = "order = 'channels, salt, water, shell, phase'";
        let schedule = format!("schedule={{ {scheme}, {order}, dt = 't_end / {steps}', until = 't_end' }}");
        coarse(&[&schedule, "t_end=0.4 s"]).measure("sodium_end")
    };
    let iterated = [8, 16, 32].map(|steps| sodium("scheme = 'iterated', converge.rel = 1e-7", steps));
    let strang = [16, 32, 64].map(|steps| sodium("scheme = 'strang'", steps));
    assert_close(observed_order(iterated), 2.0, 0.25);
    assert!(observed_order(strang) > 0.95, "{strang:?}");
    assert!(
        (strang[2] - iterated[2]).abs() < 1.5 * ((strang[2] - strang[1]).abs() + (iterated[2] - iterated[1]).abs())
    );
}
