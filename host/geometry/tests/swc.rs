//! The rules for reading SWC, each on the smallest file that shows it.

use nernst_geometry::{Grid, Morphology, Place, SwcErrorKind};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use std::f64::consts::PI;

fn read(text: &str) -> Morphology {
    Morphology::from_swc(text, 1.0, 0.0).unwrap()
}

#[track_caller]
fn assert_close(value: f64, expected: f64) {
    assert!((value - expected).abs() <= 1e-9 * expected.abs().max(1.0), "{value} is not {expected}");
}

/// The path distance of a sample from the root.
fn distance(shape: &Morphology, place: Place) -> f64 {
    let (mesh, sites) = shape.mesh(3.0, Grid::Vertices, &[place]).unwrap();
    mesh.attribute("distance").unwrap()[sites[0] as usize]
}

const SPHERE: &str = "1 1 0 0 0 5 -1\n";
const STACK: &str = "1 1 0 0 0 5 -1\n2 1 2 0 0 5 1\n3 1 12 0 0 5 2\n";

#[test]
fn one_and_three_samples_are_a_sphere() {
    for text in [SPHERE.to_owned(), format!("{SPHERE}2 1 0 -5 0 5 1\n3 1 0 5.04 0 5 1")] {
        assert_eq!(read(&text).soma_rule(), Some("sphere"));
        assert_close(read(&text).area(), 100.0 * PI);
    }
    assert_eq!(read(&format!("{SPHERE}2 1 0 -5 0 5 1\n3 1 0 6 0 5 1")).soma_rule(), Some("stack"));
    assert_eq!(read("1 3 0 0 0 1 -1\n2 3 4 0 0 1 1").soma_rule(), Some("none"));
}

#[test]
fn a_neurite_starts_at_its_first_sample_unless_that_is_lone() {
    assert_close(read(&format!("{SPHERE}2 3 8 0 0 1 1\n3 3 18 0 0 1 2")).total_length(), 20.0);
    assert_close(read(&format!("{SPHERE}2 3 8 0 0 1 1")).area(), 116.0 * PI);
    assert_close(read(&format!("{SPHERE}2 3 8 0 0 1 1\n3 2 18 0 0 1 2")).total_length(), 28.0);
    let roots_first_forks = read(&format!("{SPHERE}2 3 8 0 0 1 1\n3 3 18 0 0 1 2\n4 3 8 3 0 1 2"));
    assert_close(distance(&roots_first_forks, Place::Sample(4)), 11.0);
}

#[test]
fn neurites_inside_a_run_attach_to_its_midpoint() {
    let shape = read(&format!("{STACK}4 3 2 8 0 1 2\n5 3 2 18 0 1 4"));
    assert_close(distance(&shape, Place::Named("centre".into())), 6.0);
    assert_close(distance(&shape, Place::Sample(5)), 16.0);
}

#[test]
fn a_stack_end_gets_a_stub_that_only_the_first_child_follows() {
    let shape = read(&format!("{STACK}4 3 20 0 0 1 3\n5 3 30 0 0 1 4\n6 3 20 7 0 1 4"));
    assert_close(distance(&shape, Place::Sample(5)), 30.0);
    assert_close(distance(&shape, Place::Sample(6)), 19.0);
}

#[test]
fn a_lone_sample_on_the_inner_root_of_a_stack_gets_no_stub() {
    assert_close(read(&format!("{STACK}4 1 -3 0 0 5 1\n5 3 0 9 0 1 1")).total_length(), 15.0);
}

#[test]
fn every_grid_keeps_the_area_and_its_rings() {
    let shape = read("1 3 0 0 0 1 -1\n2 3 4 0 0 4 1\n3 3 4 0 0 2 2\n4 7 9 0 0 2 3\n5 2 4 6 0 2 3\n6 2 4 6 0 1 5");
    assert_close(shape.area(), PI * (25.0 + 12.0 + 20.0 + 24.0 + 3.0));
    for grid in [Grid::Vertices, Grid::Centres, Grid::Elements] {
        for spacing in [0.37, 3.0, f64::INFINITY] {
            let (mesh, _) = shape.mesh(spacing, grid, &[]).unwrap();
            let names: Vec<_> = mesh.regions.iter().map(|region| region.name.as_str()).collect();
            assert_eq!(names, ["soma", "axon", "basal", "apical", "dendrite", "type_7"]);
            for (region, area) in [0.0, 27.0, 37.0, 0.0, 37.0, 20.0].into_iter().enumerate() {
                let (sites, shares) = mesh.shares(&[region]);
                assert_close(sites.iter().zip(shares).map(|(&s, f)| f * mesh.measures[s as usize]).sum(), PI * area);
            }
        }
    }
}

#[test]
fn the_way_a_file_is_written_does_not_matter() {
    let mesh = |shape: Morphology| shape.mesh(2.0, Grid::Vertices, &[]).unwrap().0;
    let clean = mesh(read("1 1 0 0 0 5 -1\n2 3 8 0 0 1 1\n3 3 18 0 0 0.5 2\n"));
    for text in [
        "\u{feff}# h\u{e9}\r\n\r\n 30\t3 18. 0 0 .5 20 # tip\r\n1.0 1 0 0 0 5 -1.\r\n20 3 8e0 0 0 1 1",
        "id,type,x,y,z,r,parent\r1,1,0,0,0,5,-1\r2, 3, 8, 0, 0, 1, 1\r3,3,18,0,0,0.5,2\r",
    ] {
        assert_eq!(mesh(read(text)), clean);
    }
    assert_eq!(mesh(Morphology::from_swc("1 1 0 0 0 10 -1\n2 3 16 0 0 2 1\n3 3 36 0 0 0 2", 0.5, 0.5).unwrap()), clean);
}

#[test]
fn faults_name_their_line() {
    for (lines, line, words) in [
        ("2 3 1 0 0 1", 2, "6 fields"),
        ("id type x y z r parent", 2, "the id is `id`"),
        ("2 3 nan 0 0 1 1", 2, "the x is `nan`"),
        ("2 3 1e300 0 0 1 1", 2, "limit"),
        ("2 3 1 0 0 1 1.5", 2, "whole number"),
        ("2 3 1 0 0 1 1\n2 3 2 0 0 1 1", 3, "repeated from line 2"),
        ("2 3 1 0 0 1 9", 2, "unknown parent 9"),
        ("2 3 1 0 0 1 3\n3 3 2 0 0 1 4\n4 3 3 0 0 1 3", 3, "own ancestor"),
        ("2 3 1 0 0 1 2", 2, "own ancestor"),
        ("2 3 1 0 0 1 -1", 2, "second root"),
        ("2 3 1 0 0 -1 1", 2, "negative"),
        ("2 3 1 0 0 0 1", 2, "min_radius"),
        ("2 3 1 0 0 1 1\n3 1 2 0 0 1 2", 3, "is not soma"),
    ] {
        let error = Morphology::from_swc(&format!("{SPHERE}{lines}"), 1.0, 0.0).err().unwrap();
        assert!(error.line == line && error.to_string().contains(words), "{lines}: {error:?}");
    }
    let kind = |text| Morphology::from_swc(text, 1.0, 0.0).err().unwrap().kind;
    assert_eq!(kind("# nothing\n"), SwcErrorKind::NoSamples);
    assert_eq!(kind("1 3 0 0 0 1 -1"), SwcErrorKind::NoLength);
    assert_eq!(kind("1 3 0 0 0 1 1"), SwcErrorKind::Cycle(1));
}

#[test]
fn a_very_deep_chain_needs_no_deep_stack() {
    let lines = (2..=300_000).rev().map(|id| format!("{id} {} {id} 0 0 1 {}\n", 2 + id / 2 % 2, id - 1));
    let shape = read(&(lines.collect::<String>() + "1 3 1 0 0 1 -1"));
    assert_close(distance(&shape, Place::Named("tip".into())), 299_999.0);
}

#[test]
fn a_comma_that_may_part_thousands_and_columns_in_another_order_are_refused() {
    let kind = |text| Morphology::from_swc(text, 1.0, 0.0).err().unwrap().kind;
    assert_eq!(kind("1;3;0;0;0;1;-1\n2;3;1,500;0;0;1;1"), SwcErrorKind::DoubtfulComma("1,500".into()));
    assert_close(read("1;3;0;0;0;0,5;-1\n2;3;1,500;0;0;1;1").total_length(), 1.5);
    assert_eq!(kind("id x y z type r parent\n1 1 0 0 1 5 -1"), SwcErrorKind::OtherOrder);
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, cases: 200, ..Default::default() })]

    #[test]
    fn a_random_tree_keeps_its_length_and_area_in_any_order_layout_and_grid(
        steps in prop::collection::vec((any::<prop::sample::Index>(), [1..40i32, -40..40, -40..40], 1..12i32, any::<u8>()), 1..30),
        (separator, mark) in prop::sample::select(vec![(" ", "."), (",", "."), ("\t", ","), (";", ","), (", ", "."), ("\",\"", ".")]),
        grid in prop::sample::select(vec![Grid::Vertices, Grid::Centres, Grid::Elements]),
    ) {
        let (mut discs, mut lines) = (vec![([0.0; 3], 1.0)], vec![(128, "0 3 0 0 0 1 -1".to_owned())]);
        let (mut length, mut area) = (0.0, 0.0);
        for (parent, step, radius, rank) in steps {
            let (parent, step, radius) = (parent.index(discs.len()), step.map(|x| f64::from(x) / 4.0), f64::from(radius) / 4.0);
            let ((from, near), span) = (discs[parent], step.iter().map(|x| x * x).sum::<f64>().sqrt());
            let [x, y, z] = std::array::from_fn(|axis| from[axis] + step[axis]);
            (length, area) = (length + span, area + PI * (near + radius) * span.hypot(near - radius));
            lines.push((rank, format!("{} 3 {x} {y} {z} {radius} {}", 7 * discs.len(), 7 * parent)));
            discs.push(([x, y, z], radius));
        }
        lines.sort();
        let text: String = lines.iter().map(|(_, line)| line.replace('.', mark).replace(' ', separator) + "\n").collect();
        let shape = read(&text);
        assert_close(shape.total_length(), length);
        assert_close(shape.mesh(1.3, grid, &[]).unwrap().0.measures.iter().sum(), area);
    }
}
