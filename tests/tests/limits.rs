//! Each limit of docs/limits.md, passed on purpose with 1 GB of address space. `--nocapture` shows how long refusals take.

#![cfg(target_os = "linux")]

use nernst_tests::*;
use std::fs::File;
use std::process::Command;
use std::time::Instant;

const NEURON: &str = r#"
[domains.cell]
shape = "cylinder"
length = "1 mm"
radius = "1 um"
dx = "100 um"
[components.channels]
plugin = "membrane"
domain = "cell"
mechanisms = [{ use = "hh" }]
inputs = { voltage = "cable.voltage" }
[components.cable]
plugin = "cable"
domain = "cell"
inputs = { membrane_current = "channels.current" }
[schedule]
dt = "0.1 ms"
until = "1 ms"
[probes]
v = { field = "cable.voltage", at = "tip" }
"#;

fn capped(scratch: &Scratch, arguments: &[&str]) -> Outcome {
    let mut shell = Command::new("sh");
    shell.current_dir(scratch.path("")).args(["-c", "ulimit -v 1000000 && exec \"$0\" \"$@\""]).arg(binary());
    // Each thread's stack counts against the cap.
    Outcome::of(shell.args(arguments).env("RAYON_NUM_THREADS", "2"))
}

#[track_caller]
fn refused(scratch: &Scratch, arguments: &[&str], cause: &str) {
    let started = (built(), Instant::now()).1;
    let mut outcome = capped(scratch, arguments);
    println!("{:.3} s  {cause}", started.elapsed().as_secs_f64());
    outcome.stderr = outcome.stderr.chars().take(2000).collect();
    outcome.expect(2, &[cause]);
}

/// Checks the neuron with more text laid over it.
#[track_caller]
fn refused_with(scratch: &Scratch, text: &str, cause: &str) {
    scratch.write("neuron.toml", NEURON);
    refused(scratch, &["check", scratch.write("model.toml", format!("include = 'neuron.toml'\n{text}"))], cause);
}

fn each(count: usize, item: impl Fn(usize) -> String) -> String {
    (0..count).map(item).collect()
}

/// A file of zeros that takes no room on the disk.
fn sparse(scratch: &Scratch, name: &str, bytes: u64) {
    File::create(scratch.path(name)).unwrap().set_len(bytes).unwrap();
}

fn mechanism(text: &str) -> String {
    format!("components.channels.mechanisms = [{text}]\n")
}

#[test]
fn ordinary_models_run_under_the_cap() {
    let scratch = Scratch::new();
    for (model, change) in [
        ("cable/reconstructed-neuron", "duration=1 ms"),
        ("bench/population", "duration=1 ms"),
        ("bench/block", "cells=4"),
        ("bench/pnp", "coarseness=8"),
        ("surfaces/inflated-sphere", "load_steps=2"),
    ] {
        capped(&scratch, &["run", &config(model), "--set", change]).expect(0, &[]);
    }
    capped(
        &scratch,
        &["sweep", scratch.write("neuron.toml", NEURON), "--vary", "schedule.dt=1,2 us", "--threads", "2"],
    )
    .expect(0, &[]);
}

#[test]
fn files_that_are_too_large() {
    let scratch = Scratch::new();
    let mesh = "domains.body = { shape = 'mesh', file = 'large', unit = 'um' }";
    for (text, bytes, cause) in [
        ("domains.other.file = 'large'", 1_100_000_000, "limit of 1000 MB"),
        ("domains.other.file = 'large'", 900_000_000, "of memory"),
        (mesh, 4_100_000_000, "at most 4 GB"),
        (mesh, 200_000_000, "of memory"),
        (&mechanism("{ use = 'nmodl', file = 'large' }"), 1_100_000, "limit of 1 MB"),
    ] {
        sparse(&scratch, "large", bytes);
        refused_with(&scratch, text, cause);
    }
    sparse(&scratch, "large", 300_000_000);
    refused(&scratch, &["check", "large"], "limit of 16 MB");
    refused(&scratch, &["sweep", "neuron.toml", "--rows", "large"], "limit of 256 MB");
    scratch.write("large", "2 3 0 0 0 1 1\n".repeat(3_000_000));
    refused_with(&scratch, "domains.other.file = 'large'", "3000000 samples would need");
    let head = "$MeshFormat\n4.1 0 8\n$EndMeshFormat\n";
    for (rest, cause) in [
        ("$Nodes\n1 4000000000 1 4000000000\n3 1 0 4000000000\n1\n".into(), "cut short"),
        ("$Elements\n4000000000 1 1 1\n3 1 4 4000000000\n".into(), "cut short"),
        (format!("$Entities\n1 0 0 0\n1 0 0 0 101 {}", "1 ".repeat(101)), "more than 100 physical groups"),
    ] {
        scratch.write("large", head.to_owned() + &rest);
        refused_with(&scratch, mesh, cause);
    }
}

#[test]
fn includes_and_lists_that_multiply() {
    let scratch = Scratch::new();
    for k in 0..20 {
        scratch.write(&format!("deep{k}"), format!("include = 'deep{}'", k + 1));
        scratch.write(&format!("wide{k}"), format!("include = ['wide{0}', 'wide{0}']", k + 1));
    }
    scratch.write("wide12", "");
    scratch.write("long", format!("# {}", "x".repeat(6_000_000)));
    scratch.write("thrice", "include = ['long', 'long', 'long']");
    for (name, cause) in [("deep0", "16 deep"), ("wide0", "256 in all"), ("thrice", "limit of 16 MB")] {
        refused(&scratch, &["check", name], cause);
    }
    let (thousands, borrowed) = ("1, ".repeat(2000), "{ items_of = 'a' }, ".repeat(2000));
    let nested = "{ use = 'stimulus', each.name = 'all', pulses = [{ each.start = 'all' }] }";
    for (text, cause) in [
        (format!("a = [{}]", "1,".repeat(4_000_000)), "more than 1000000 values"),
        (format!("a = [{}]", "1,".repeat(990_000)), "of memory"),
        (format!("a = [{thousands}]\nb = [{borrowed}]"), "more than 1000000 values"),
        (format!("parameters.all = '{thousands}'\n{}", mechanism(nested)), "more than 1000000 values"),
        (each(1001, |k| format!("components.c{k}.plugin = 'ode'\n")), "1000 components"),
        (each(1001, |k| format!("schedule.loops.l{k}.order = 'cable'\n")), "1000 loops"),
    ] {
        refused_with(&scratch, &text, cause);
    }
}

#[test]
fn nesting_that_is_too_deep() {
    let scratch = Scratch::new();
    let with = |parameters: String, last: &str| format!("domains.cell.radius = 'p0'\n[parameters]\n{parameters}{last}");
    let chain = |count, body: &dyn Fn(usize) -> String| each(count, |k| format!("p{k} = '{}'\n", body(k + 1)));
    let legendre = ["legendre(100, x / 1 mm)"; 100].join(" + ");
    let inner = each(40, |k| format!("schedule.loops.l{k}.order = 'l{}'\n", k + 1));
    scratch.write("deep.mod", format!("INITIAL {{ {} }}", "if (v) { ".repeat(5000)));
    for (text, cause) in [
        (format!("a = {}", "[".repeat(100_000)), "nest 64 deep"),
        (format!("a = {}1{}", "{ a.a.a.a = ".repeat(20), " }".repeat(20)), "nest 64 deep"),
        (format!("[{}a]", "a.".repeat(100_000)), "nest 64 deep"),
        (format!("schedule.dt = '{}'", "(".repeat(1000)), "nested more than 64"),
        (format!("schedule.dt = '{}1'", "1 + ".repeat(1_000_000)), "2000 parts"),
        (with(chain(100, &|next| format!("p{next} * 1")), "p100 = '1 um'"), "more than 64 deep"),
        (with(chain(60, &|next| format!("p{next}{}", " * 1".repeat(990))), "p60 = '1 um'"), "2000 operations deep"),
        (with(chain(40, &|next| format!("p{next} + p{next}")), "p40 = 'x'"), "more than 256 times"),
        (with(chain(6, &|next| format!("p{next} + p{next}")), &format!("p6 = '{legendre}'")), "100000 operations"),
        (inner + "schedule.loops.l40.order = 'cable'", "nest 32 deep"),
        (mechanism("{ use = 'nmodl', file = 'deep.mod' }"), "nests more than 64"),
    ] {
        refused_with(&scratch, &text, cause);
    }
    let laws = format!(
        "components.solid.materials={}'law'{}",
        "{ use = 'viscoelastic', elastic = ".repeat(20),
        " }".repeat(20)
    );
    refused(&scratch, &["check", &config("tissue/viscoelastic-relaxation"), "--set", &laws], "nest 4 deep");
}

#[test]
fn meshes_that_are_too_large() {
    let scratch = Scratch::new();
    let cube =
        |cells: usize| each(3, |k| format!("{} = {{ to = '{cells} um', spacing = '1 um' }}\n", ["x", "y", "z"][k]));
    let plane = |cells| {
        format!("[domains.sheet]\nspline = 'plane'\nx = '1 um'\ny = '1 um'\nelements_u = {cells}\nelements_v = {cells}")
    };
    let repeats = "{ to = '1 nm', period = '1 nm', count = 100000 }, ".repeat(1000);
    for (text, cause) in [
        ("domains.cell.dx = '1e-9 um'".into(), "limit is 100 million"),
        ("domains.cell.dx = '1 mm / 5e7'".into(), "of memory"),
        ("domains.cell.count = 5e7".into(), "limit of 100000000 sites"),
        ("domains.cell.count = 5e6".into(), "this population would need"),
        ("domains.other = { shape = 'patch', count = 5e7 }".into(), "of memory"),
        ("domains.other = { shape = 'binary-tree', levels = 40 }".into(), "at most 20"),
        (format!("domains.cell.regions.nodes = [{repeats}]"), "1000000 repeats"),
        (format!("[domains.cube]\nshape = 'grid'\n{}", cube(1000)), "limit is 100 million"),
        (format!("[domains.cube]\nshape = 'grid'\n{}", cube(300)), "of memory"),
        (format!("[domains.cube]\nshape = 'grid'\norder = 2\ncells = 'simplices'\n{}", cube(90)), "of memory"),
        (plane(10_000), "limit is 10000000"),
        (plane(700), "of memory"),
    ] {
        refused_with(&scratch, &text, cause);
    }
}

#[test]
fn physics_that_is_too_large_for_a_mesh_that_fits() {
    let scratch = Scratch::new();
    for (model, changes, cause) in [
        ("bench/block", &["cells=50"][..], "this component, on 132651 sites"),
        ("bench/block", &["cells=32"], "the factors of the matrix"),
        ("tissue/terzaghi", &["cells=400000"], "this component"),
        ("bench/pnp", &["coarseness=0.25"], "this component"),
        ("surfaces/inflated-sphere", &["elements_u=130", "elements_v=130"], "this component"),
    ] {
        let sets: Vec<_> = changes.iter().flat_map(|change| ["--set", change]).collect();
        refused(&scratch, &[&["check", &config(model)], &sets[..]].concat(), cause);
    }
}

#[test]
fn runs_that_are_too_long() {
    let scratch = Scratch::new();
    let train = "{ time = '0 ms', period = '1 us', count = 1e7 }, ".repeat(100);
    for (text, cause) in [
        ("schedule.until = '1e12 s'", "limit is 1e12"),
        ("components.cable.dt = '1e-13 ms'", "must be at least"),
        ("components.cable.dt = '1e-10 ms'", "the samples of one window"),
        ("output.every = '1e-10 ms'", "must be at least"),
        ("output = { fields = 'cable.voltage', fields_every = '1e-9 ms' }", "100000 times"),
        (&mechanism(&format!("{{ use = 'exp_synapse', at = 'tip', events = [{train}] }}")), "these events"),
    ] {
        refused_with(&scratch, text, cause);
    }
    scratch.write("long.csv", "1\n".repeat(5_000_000));
    scratch.write("wide.csv", each(900, |k| format!("p{k},")) + &"\n1".repeat(900_000));
    for (arguments, cause) in [
        (&["--vary", "a=1..2:1000", "--vary", "b=1..2:1000", "--vary", "c=1,2"][..], "more than 1000000 cases"),
        (&["--vary", "a=1..2", "--samples", "4000000000"], "more than 1000000 cases"),
        (&["--rows", "long.csv"], "more than 1000000 cases"),
        (&["--rows", "wide.csv"], "of memory"),
    ] {
        refused(&scratch, &[&["sweep", "neuron.toml"], arguments].concat(), cause);
    }
}
