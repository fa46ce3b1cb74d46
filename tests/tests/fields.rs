//! Whole fields, written as VTK series.

use nernst_tests::*;
use std::collections::BTreeMap;
use std::fs;
use std::path::Path;
use std::process::Stdio;
use std::time::Duration;

/// Forked cells that each start at their own voltage, in three blocks, beside a patch that every block has a copy of.
const MODEL: &str = r#"
[domains.forks]
shape = "tree"
count = 150
dx = "10 um"
branches = [
    { name = "trunk", length = "100 um", radius = "2 um" },
    { name = "left", parent = "trunk", length = "150 um", radius = "1 um" },
    { name = "right", parent = "trunk", length = "50 um", radius = "0.5 um" },
]

[domains.dot]
shape = "patch"

[components.channels]
plugin = "membrane"
domain = "forks"
mechanisms = [{ use = "hh" }]
inputs = { voltage = "cable.voltage" }

[components.cable]
plugin = "cable"
domain = "forks"
initial_voltage = "-70 mV + cell * 0.1 mV + distance * 0.01 mV/um"
inputs = { membrane_current = "channels.current" }

[components.lone]
plugin = "cable"
domain = "dot"
initial_voltage = "-12 mV"

[schedule]
dt = "0.025 ms"
until = "1 ms"

[probes]
tip = { field = "cable.voltage", at = "tip", cell = 140 }

[output]
fields = ["cable.voltage", "lone.voltage"]
fields_every = "0.25 ms"
times = ["0.11 ms", "500 us"]
"#;

fn attribute<'a>(tag: &'a str, name: &str) -> &'a str {
    tag.split(&format!(" {name}=\"")).nth(1).unwrap().split('"').next().unwrap()
}

/// Every array of a `.vtu` file, by name.
fn arrays(path: &Path) -> BTreeMap<String, Vec<f64>> {
    let bytes = fs::read(path).unwrap();
    let start = bytes.windows(3).position(|three| three == b">\n_").unwrap() + 3;
    let array = |tag: &str| {
        let (length, data) = bytes[start + attribute(tag, "offset").parse::<usize>().unwrap()..].split_at(8);
        let data = &data[..u64::from_le_bytes(length.try_into().unwrap()) as usize];
        let values = match attribute(tag, "type") {
            "Float64" => data.as_chunks().0.iter().map(|&word| f64::from_le_bytes(word)).collect(),
            "Int64" => data.as_chunks().0.iter().map(|&word| i64::from_le_bytes(word) as f64).collect(),
            "UInt32" => data.as_chunks().0.iter().map(|&word| u32::from_le_bytes(word).into()).collect(),
            _ => data.iter().map(|&byte| byte.into()).collect(),
        };
        (attribute(tag, "Name").to_owned(), values)
    };
    let tags = str::from_utf8(&bytes[..start]).unwrap().lines().filter(|line| line.starts_with("<DataArray"));
    // meshio misreads some files whose offsets ascend.
    assert!(tags.clone().rev().is_sorted_by_key(|tag| attribute(tag, "offset").parse::<usize>().unwrap()));
    tags.map(array).collect()
}

/// Each time of a domain's collection, with its arrays.
fn series(run: &Path, domain: &str) -> Vec<(f64, BTreeMap<String, Vec<f64>>)> {
    let list = fs::read_to_string(run.join(format!("fields/{domain}.pvd"))).unwrap();
    assert!(list.ends_with("</VTKFile>\n"));
    let frame =
        |tag| (attribute(tag, "timestep").parse().unwrap(), arrays(&run.join("fields").join(attribute(tag, "file"))));
    list.lines().filter(|line| line.starts_with("<DataSet")).map(frame).collect()
}

fn times(run: &Path, domain: &str) -> Vec<f64> {
    series(run, domain).into_iter().map(|(time, _)| time).collect()
}

/// Each entry of a folder, with its bytes or with all that is under it.
fn contents(folder: &Path) -> BTreeMap<String, Vec<u8>> {
    let whole = |path: &Path| fs::read(path).unwrap_or_else(|_| format!("{:?}", contents(path)).into_bytes());
    let entries = fs::read_dir(folder).unwrap().map(Result::unwrap);
    entries.map(|entry| (entry.file_name().into_string().unwrap(), whole(&entry.path()))).collect()
}

fn files(run: &Path) -> BTreeMap<String, Vec<u8>> {
    contents(&run.join("fields"))
}

#[test]
fn a_population_is_written_whole_at_the_times_asked_for() {
    let scratch = Scratch::new();
    let run = scratch.run(scratch.write("model.toml", MODEL), &[]);
    let (frames, traces) = (series(&run.folder, "forks"), run.traces());
    assert_eq!(times(&run.folder, "forks"), [0.0, 0.11, 0.25, 0.5, 0.75, 1.0]);

    let start = &frames[0].1;
    let (cell, distance) = (&start["cell"], &start["distance (um)"]);
    assert!(cell.iter().enumerate().all(|(site, &cell)| cell == (site / 31) as f64) && cell.len() == 150 * 31);
    for (site, &voltage) in start["cable.voltage (mV)"].iter().enumerate() {
        assert_close(voltage, -70.0 + 0.1 * cell[site] + 0.01 * distance[site], 1e-9);
    }
    let position = |site: f64| &start["position (um)"][3 * site as usize..][..3];
    for (line, &[near, far]) in start["connectivity"].as_chunks().0.iter().enumerate() {
        assert_close(position(near).iter().zip(position(far)).map(|(a, b)| (a - b).powi(2)).sum(), 100.0, 1e-9);
        assert_eq!(cell[near as usize], cell[far as usize]);
        assert_eq!(start["region right"][line] == 1.0, start["radius (um)"][far as usize] == 0.5);
    }
    assert_eq!(start["types"], [3.0; 150 * 30]);

    let tip = (0..cell.len()).find(|&site| cell[site] == 140.0 && distance[site] > 249.0).unwrap();
    for (time, frame) in &frames {
        let row = traces["time"].iter().position(|sampled| sampled == time).unwrap();
        assert_eq!((frame["TimeValue"][0], frame["cable.voltage (mV)"][tip]), (*time, traces["tip"][row]));
    }
    let (_, patch) = &series(&run.folder, "dot")[5];
    assert_eq!((&patch["types"][..], patch["lone.voltage (mV)"].len()), (&[1.0][..], 1));
    assert_close(patch["lone.voltage (mV)"][0], -12.0, 1e-9);
}

#[test]
fn threads_stops_and_kills_change_no_file() {
    let scratch = Scratch::new();
    let model = scratch.write("model.toml", MODEL);
    for sets in [["schedule.until=6 ms"], ["schedule.tolerance=1e-4"]] {
        let whole = scratch.run_with(model, &sets, |command| _ = command.args(["--threads", "3"]));
        let (mut command, out) = scratch.prepare(model, &sets);
        Outcome::of(command.args(["--threads", "1", "--stop-at", "0.25 ms"])).expect(0, &["Stopped"]);
        assert_eq!(times(&out, "forks"), [0.0, 0.11, 0.25]);
        let resume = || {
            let mut command = scratch.command(["resume"]);
            command.arg(&out);
            command
        };

        // Going back to a checkpoint is what a kill does: the later files must go.
        let checkpoint = fs::read(out.join("checkpoint.bin")).unwrap();
        Outcome::of(resume().args(["--stop-at", "0.8 ms"])).expect(0, &["Stopped"]);
        fs::write(out.join("checkpoint.bin"), checkpoint).unwrap();
        Outcome::of(resume().args(["--stop-at", "0.3 ms"])).expect(0, &["Stopped"]);
        assert_eq!((times(&out, "forks").len(), files(&out).len()), (3, 10));

        let mut child =
            resume().args(["--checkpoint-every", "0 s"]).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
        while !out.join("fields/forks-00004.vtu").exists() && child.try_wait().unwrap().is_none() {
            std::thread::sleep(Duration::from_millis(1));
        }
        child.kill().unwrap();
        child.wait().unwrap();
        Outcome::of(&mut resume()).expect(0, &[]);
        assert!(files(&out) == files(&whole.folder), "{sets:?}");
    }
}

#[test]
fn overwriting_removes_the_earlier_series_and_nothing_else() {
    let scratch = Scratch::new();
    let run =
        |more: &[&str]| scratch.nernst([&["run", scratch.write("model.toml", MODEL), "--out", "out"], more].concat());
    run(&[]).expect(0, &[]);
    let mine = ["forks-slice.vtu", "mine-00000.vtu", "mine.pvd"];
    mine.iter().for_each(|name| _ = scratch.write(&format!("out/fields/{name}"), [b' '; 500]));
    run(&[]).expect(2, &["--overwrite"]);
    run(&["--overwrite", "--set", "output={ fields = 'lone.voltage', times = '0 ms', fields_every = '1 s' }"])
        .expect(0, &[]);
    assert!(files(&scratch.path("out")).keys().eq(["dot-00000.vtu", "dot.pvd", "dot.zarr"].iter().chain(&mine)));
    run(&["--overwrite", "--set", "output.fields=[]"]).expect(0, &[]);
    assert!(files(&scratch.path("out")).keys().eq(mine));
}

#[test]
fn times_default_to_the_end_and_late_ones_are_left_out() {
    let scratch = Scratch::new();
    let (model, sets) = (config("cable/hh-patch"), ["schedule.until=1 ms", "output.fields=channels.reversal"]);
    let run = scratch.run(&model, &sets);
    let [(time, frame)] = &series(&run.folder, "patch")[..] else { panic!("one time is due") };
    assert!(*time == 1.0 && frame["channels.reversal.k (mV)"][0] < 0.0 && frame["channels.reversal.na (mV)"][0] > 0.0);
    let (mut command, out) = scratch.prepare(&model, &[&sets[..], &["output.times=2 ms, 0.5 ms"]].concat());
    Outcome::of(&mut command).expect(0, &["no fields are written from 2 ms on"]);
    assert_eq!(times(&out, "patch"), [0.5]);
}

#[test]
fn a_bad_request_is_refused_with_a_remedy() {
    let scratch = Scratch::new();
    let model = scratch.write("model.toml", MODEL);
    for (set, phrase) in [
        ("output.fields=cable.votlage", "did you mean `voltage`"),
        ("output.fields=cabel.voltage", "did you mean `cable`"),
        ("output.fields=voltage", "`voltage` is not a field"),
        ("output.times=-1 ms", "at least 0"),
        ("output.times=3", "add a unit"),
        ("output.fields_every=1e-300 ms", "more than 100000 times"),
    ] {
        scratch.attempt(model, &[set]).expect(2, &[phrase]);
    }
    scratch
        .attempt(
            scratch.write(
                "path.toml",
                MODEL.replace("domains.dot", "domains.\"../dot\"").replace("\"dot\"", "\"../dot\""),
            ),
            &[],
        )
        .expect(2, &["cannot name a file"]);
    scratch.attempt(&config("cable/hh-patch"), &["output.fields_every=1 ms"]).expect(2, &["lists none"]);
}

#[test]
fn a_body_and_its_surface_each_get_a_series_without_boundary_cells() {
    let scratch = Scratch::new();
    let sets = ["geometry=extruded", "cells=20", "t_end=20 us", "output.fields=tissue.potential, tissue.voltage"];
    let run = scratch.run(&config("electrodiffusion/pnp-axon"), &sets);
    for (domain, field, shape, corners) in [("body", "potential", 12.0, 8), ("membrane", "voltage", 9.0, 4)] {
        let (_, frame) = &series(&run.folder, domain)[0];
        assert!(frame["types"].iter().all(|&found| found == shape) && !frame.contains_key("region y_max"));
        assert_eq!(3 * frame[&format!("tissue.{field} (mV)")].len(), frame["position (um)"].len());
        // Corners that go around a face differ from the next along one axis only.
        let position = |site: f64| &frame["position (um)"][3 * site as usize..][..3];
        assert_eq!(frame["connectivity"].len(), corners * frame["types"].len());
        for face in frame["connectivity"].chunks(4) {
            let moves =
                |k: usize| position(face[k]).iter().zip(position(face[(k + 1) % 4])).filter(|(a, b)| a != b).count();
            assert_eq!([0, 1, 2, 3].map(moves), [1; 4]);
        }
    }
    let (_, body) = &series(&run.folder, "body")[0];
    assert!(body["region cytosol"].iter().zip(&body["region bath"]).all(|(inside, outside)| inside + outside == 1.0));
}

#[test]
fn a_spline_sphere_is_written_as_fine_quadrilaterals_that_close_at_its_seam_and_poles() {
    let scratch = Scratch::new();
    let run = scratch.run(&config("surfaces/diffusion-sphere"), &["t_end=0 s", "radius=1 um", "mode=1"]);
    let (_, frame) = &series(&run.folder, "surface")[0];
    let points = frame["position (um)"].as_chunks::<3>().0;
    for (point, c) in points.iter().zip(&frame["phase.c (1)"]) {
        assert_close(point.iter().map(|x| x * x).sum(), 1.0, 1e-5);
        assert_close(*c, 1.0 + 0.5 * point[2], 1e-9);
    }
    // The flat cells enclose the ball's volume only if they leave no gap, face outward and are small.
    let cone = |corners: [f64; 3]| {
        let [a, b, c] = corners.map(|site| points[site as usize]);
        nernst_sdk::cells::dot(a, nernst_sdk::cells::cross(b, c)) / 6.0
    };
    let volume: f64 =
        frame["connectivity"].as_chunks().0.iter().map(|&[a, b, c, d]| cone([a, b, c]) + cone([a, c, d])).sum();
    assert!(frame["types"].iter().all(|&shape| shape == 9.0));
    assert_close(volume, 4.0 / 3.0 * std::f64::consts::PI, 5e-3);
}
