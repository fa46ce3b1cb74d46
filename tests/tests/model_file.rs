//! The model file and the commands that read it.

use nernst_tests::*;
use std::fs;

const MODEL: &str = r#"title = "A leaky fibre"
[parameters]
dt = "0.1 ms"
g = { value = "0.3 mS/cm^2", min = "0 mS/cm^2" }
[domains.fibre]
shape = "cylinder"
length = "100 um"
radius = "1 um"
dx = "10 um"
regions.left = { to = "30 um" }
[components.channels]
plugin = "membrane"
domain = "fibre"
mechanisms = [{ use = "leak", g = "g", e = "-50 mV", region = "left" }]
inputs = { voltage = "cable.voltage" }
[components.cable]
plugin = "cable"
domain = "fibre"
inputs = { membrane_current = "channels.current" }
[schedule]
dt = "dt"
until = "2 ms"
[probes]
v = { field = "cable.voltage", at = "55 um" }
[measures]
end = { value = "final(v)", unit = "mV" }
spike = { value = "crossing(v, 0 mV) + 1 ms", unit = "ms" }
"#;

#[test]
fn each_mistake_is_refused_with_its_line_its_cause_and_the_nearest_name() {
    let scratch = Scratch::new();
    for (right, wrong, line, message) in [
        ("length =", "lenght =", 7, "if `lenght` means it, write `length`"),
        ("e = \"-50 mV\"", "e = \"-50 mV\", regoin = 1", 14, "unknown key `regoin`; did you mean `region`?"),
        ("[probes]", "[probe]", 23, "unknown key `probe`; did you mean `probes`?"),
        ("until = \"2 ms\"", "until = \"2 mV\"", 22, "`until` needs a time, such as ms, but this is a voltage"),
        ("radius = \"1 um\"", "radius = 1", 8, "`radius` needs a length; add a unit, as in \"1 um\""),
        ("radius = \"1 um\"", "radius = \"-1 um\"", 8, "`radius` must be positive"),
        ("radius = \"1 um\"", "radius = 1 um", 8, "goes in quotes"),
        ("dt = \"dt\"", "dt = \"dtt\"", 21, "unknown name `dtt`; did you mean `dt`?"),
        ("dt = \"0.1 ms\"", "dt = \"2 * dt\"", 21, "dt -> dt"),
        ("\"leak\"", "\"leek\"", 14, "no mechanism plugin is named `leek`; did you mean `leak`?"),
        ("plugin = \"cable\"", "plugin = \"hh\"", 17, "`hh` is a plugin of kind mechanism, not physics"),
        ("region = \"left\"", "region = \"lft\"", 14, "no region `lft`; did you mean `left`?"),
        ("voltage = \"cable.voltage\"", "voltage = \"cable.voltge\"", 15, "no field `voltge`; did you mean `voltage`?"),
        (
            "voltage = \"cable.voltage\"",
            "voltage = \"cable.axial_current\"",
            15,
            "needs a voltage, such as mV, but this is a current",
        ),
        ("inputs = { voltage = \"cable.voltage\" }", "", 11, "input `voltage` of `channels` is not wired"),
        ("membrane_current =", "membrane_curent =", 19, "did you mean `membrane_current`?"),
        ("at = \"55 um\"", "at = \"5 mm\"", 24, "100"),
        (", at = \"55 um\"", "", 24, "give a place with `at`"),
        ("final(v)", "v", 26, "reduce it, as in final(v)"),
        ("unit = \"mV\"", "unit = \"ms\"", 26, "needs a time"),
        ("dx = \"10 um\"", "dx = \"1e-9 um\"", 5, "sites"),
        ("until = \"2 ms\"", "until = \"1e15 s\"", 21, "windows"),
        ("title = \"A leaky fibre\"", "include = \"model.toml\"", 1, "includes itself"),
    ] {
        assert!(MODEL.contains(right), "{right}");
        scratch.write("model.toml", MODEL.replacen(right, wrong, 1));
        scratch.nernst(["check", "model.toml"]).expect(2, &[&format!("model.toml:{line}: "), message]);
    }
    scratch.write("model.toml", MODEL);
    for (set, message) in [
        ("dtt=1 ms", "no parameter `dtt`; did you mean `dt`?"),
        ("dt=1", "`dt` needs a time; add a unit"),
        ("g=-1 mS/cm^2", "must be at least 0"),
        ("components.cabel.resistivity=1 ohm*cm", "did you mean `cable`?"),
        ("components.cable.resistivty=1 ohm*cm", "did you mean `resistivity`?"),
        ("components.channels.mechanisms.hh.g=1", "no item `hh`"),
        ("components.cable.dt=1e-15 ms", "`dt` must be at least"),
        ("components.cable.integrator=euler", "no integrator plugin is named `euler`"),
    ] {
        scratch.attempt("model.toml", &[set]).expect(2, &[&format!("--set {set}: "), message]);
    }
    assert!(!scratch.path("run-0").exists(), "a refused model leaves no folder");
}

#[test]
fn a_broken_morphology_is_refused_with_its_line() {
    let scratch = Scratch::new();
    scratch.write("cell.swc", "# a cell\n1 1 0 0 0 5 -1\n2 3 10 0 0 1 7\n");
    scratch.attempt(&config("cable/reconstructed-neuron"), &["morphology=cell.swc"]).expect(2, &["cell.swc:3: ", "7"]);
    scratch
        .attempt(&config("cable/reconstructed-neuron"), &["morphology=none.swc"])
        .expect(2, &["cannot find none.swc"]);
}

#[test]
fn a_file_as_windows_saves_it_gives_the_same_result() {
    let scratch = Scratch::new();
    let clean = scratch.run(scratch.write("clean.toml", MODEL), &[]);
    let typed = MODEL.replace(" um", "µm").replace("cm^2", "cm²").replace('\n', "\r\n");
    let utf16: Vec<u8> =
        format!("\u{feff}{}", typed.replace("-50", "−50")).encode_utf16().flat_map(u16::to_le_bytes).collect();
    let latin: Vec<u8> = typed.chars().map(|c| c as u8).collect();
    for bytes in [utf16, latin] {
        scratch.run(scratch.write("mes modèles/a b.toml", bytes), &[]).assert_same(&clean);
    }
}

#[test]
fn includes_overlays_and_overrides_apply_in_that_order() {
    let scratch = Scratch::new();
    scratch.write("base/fibre.toml", MODEL);
    let model = "include = 'base/fibre.toml'\nparameters = { g = '1 mS/cm^2', kind = 'plain' }\nmeasures.g = 'g'\n\
                 when.kind.leaky.parameters.g = '2 mS/cm^2'";
    let g = |sets| scratch.run(scratch.write("model.toml", model), sets).measure("g");
    assert_eq!([g(&[]), g(&["kind=leaky"]), g(&["g=30 S/m^2", "kind=leaky"])], [1.0, 2.0, 3.0]);
    scratch.attempt("model.toml", &["kind=leeky"]).expect(2, &["did you mean `leaky`?"]);
    scratch.attempt("model.toml", &["g=-1 S/m^2"]).expect(2, &["must be at least"]);
}

#[test]
fn the_resolved_model_repeats_the_run_from_anywhere() {
    let scratch = Scratch::new();
    scratch.write("cell.swc", "1 1 0 0 0 5 -1\n2 3 10 0 0 1 1\n3 3 90 0 0 1 2\n");
    let sets =
        ["morphology=cell.swc", "duration=3 ms", "method=crank-nicolson", "components.channels.mechanisms.hh.q10=2"];
    let first = scratch.run(&config("cable/reconstructed-neuron"), &sets);
    let resolved = first.folder.join("resolved.toml");
    assert!(fs::read_to_string(&resolved).unwrap().contains("capacitance = \"1 uF/cm^2\""), "defaults are filled in");
    Scratch::new().run(resolved.to_str().unwrap(), &[]).assert_same(&first);
}

#[test]
fn a_missing_measure_is_null_with_its_reason() {
    let scratch = Scratch::new();
    let outcome = scratch.nernst(["run", scratch.write("model.toml", MODEL)]).expect(0, &["runs/model"]);
    assert!(outcome.stdout.contains("null (crossing(v): there was no such crossing)"), "{}", outcome.stdout);
    let results = Results::read(&scratch.path("runs/model"));
    assert!(results.summary["measures"]["spike"]["value"].is_null());
    assert!(results.table.starts_with("time (ms),v (mV)\n0.0,-65.0\n0.1,"));
}

#[test]
fn another_run_is_not_overwritten_unless_asked() {
    let scratch = Scratch::new();
    let first = scratch.run(scratch.write("model.toml", MODEL), &[]);
    let again = ["run", "model.toml", "--set", "dt=0.2 ms", "--out", first.folder.to_str().unwrap()];
    scratch.nernst(again).expect(2, &["already holds a run", "--overwrite"]);
    Results::read(&first.folder).assert_same(&first);
    scratch.nernst([&again[..], &["--overwrite"]].concat()).expect(0, &[]);
    assert_eq!(Results::read(&first.folder).traces()["time"].len(), 11);
    scratch.nernst(["run", "model.toml"]).expect(0, &["runs/model\n"]);
    scratch.nernst(["run", "model.toml"]).expect(0, &["runs/model-2\n"]);
}

#[test]
fn the_examples_are_written_as_they_are_shipped_and_edits_are_kept() {
    let scratch = Scratch::new();
    assert!(scratch.nernst(["examples"]).expect(0, &[]).stdout.contains("cable/squid-axon.toml"));
    scratch.nernst(["examples", "mine"]).expect(0, &[]);
    assert_eq!(
        fs::read(scratch.path("mine/cable/collision.toml")).unwrap(),
        fs::read(config("cable/collision")).unwrap()
    );
    scratch.nernst(["check", "mine/cable/reconstructed-neuron.toml"]).expect(0, &["valid"]);
    scratch.write("mine/cable/collision.toml", "# edited");
    scratch.nernst(["examples", "mine"]).expect(2, &["collision.toml", "would be lost"]);
}

#[test]
fn check_prints_the_order_and_the_loops_or_the_graph() {
    let scratch = Scratch::new();
    let model = config("cable/extracellular-stimulation");
    let text = scratch.nernst(["check", &model, "--fields"]).expect(0, &[]).stdout;
    for line in [
        "order: electrode, channels, cable",
        "loop: channels <-> cable",
        "cable.voltage -> channels.voltage",
        "channels.hh.m",
    ] {
        assert!(text.contains(line), "no `{line}` in:\n{text}");
    }
    let dot = scratch.nernst(["check", &model, "--dot"]).expect(0, &[]).stdout;
    assert!(
        dot.starts_with("digraph") && dot.contains("\"electrode\" -> \"cable\" [label=\"value (held)\"];"),
        "{dot}"
    );
}

#[test]
fn converge_gives_the_order_and_the_limit() {
    let scratch = Scratch::new();
    scratch.write("model.toml", MODEL.replace(", region = \"left\"", ""));
    for (integrator, order) in [("backward-euler", 1.0), ("crank-nicolson", 2.0)] {
        let set = format!("components.cable.integrator={integrator}");
        let printed =
            scratch.nernst(["converge", "model.toml", "--refine", "dt", "--set", &set, "--json"]).expect(0, &[]).stdout;
        let end = &serde_json::from_str::<serde_json::Value>(&printed).unwrap()["measures"]["end"];
        assert_close(end["order"].as_f64().unwrap(), order, 0.05);
        assert_close(end["extrapolated"].as_f64().unwrap(), -50.0 - 15.0 * (-0.6f64).exp(), 1e-3);
    }
    scratch.nernst(["converge", "model.toml", "--refine", "dtt"]).expect(2, &["did you mean `dt`?"]);
}

#[test]
fn a_models_own_changes_come_after_its_overlays_and_before_overrides() {
    let scratch = Scratch::new();
    let write = |changes: &str| {
        scratch.write("model.toml", format!("include = {:?}\n[set]\n{changes}", config("cable/hh-patch")))
    };
    let model = write("method = 'forward-euler'\n'components.cable.integrator' = 'bdf2'\nt_end = '3 ms'");
    let printed = scratch.nernst(["check", model, "--set", "t_end=2 ms"]).expect(0, &[]).stdout;
    assert!(["jacobi", "cable, bdf2", "until 2 ms"].iter().all(|phrase| printed.contains(phrase)), "{printed}");
    scratch.nernst(["check", write("schedule.dt = '1 us'")]).expect(2, &["model.toml:3", "goes in quotes"]);
    scratch.nernst(["check", write("t_edn = '1 ms'")]).expect(2, &["model.toml:3", "did you mean `t_end`"]);
}
