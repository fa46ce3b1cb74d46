//! Files that Gmsh itself wrote, whole and damaged.

use nernst_geometry::{Body, GmshError, Mesh};
use nernst_sdk::cells::dimension;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use std::collections::BTreeMap;

const BARS: [&str; 5] = ["bar-22", "bar-22-binary", "bar-41", "bar-41-binary", "bar-41-sparse"];
const PLATES: [&str; 4] = ["plate-22", "plate-41", "plate-22-parametric", "plate-41-parametric"];

fn bytes(name: &str) -> Vec<u8> {
    std::fs::read(format!("{}/tests/gmsh/{name}.msh", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

fn text(name: &str) -> String {
    String::from_utf8(bytes(name)).unwrap()
}

fn read(bytes: impl AsRef<[u8]>) -> Result<Mesh, GmshError> {
    Body::from_gmsh(bytes.as_ref(), 2.0).map(Body::into_mesh)
}

/// For each region its dimension, its number of cells, and the least and the greatest x of their corners.
fn regions(mesh: &Mesh) -> BTreeMap<&str, (usize, usize, f64, f64)> {
    let corners = |&cell: &u32| {
        &mesh.cell_sites[mesh.cell_starts[cell as usize] as usize..mesh.cell_starts[cell as usize + 1] as usize]
    };
    let describe = |cells: &[u32]| {
        let xs = || cells.iter().flat_map(corners).map(|&site| mesh.positions[site as usize][0]);
        (
            dimension(mesh.cell_shapes[cells[0] as usize]),
            cells.len(),
            xs().fold(f64::MAX, f64::min),
            xs().fold(f64::MIN, f64::max),
        )
    };
    mesh.regions.iter().map(|region| (region.name.as_str(), describe(&region.cells))).collect()
}

#[track_caller]
fn assert_size(mesh: &Mesh, sites: usize, measure: f64) {
    assert_eq!(mesh.site_count(), sites);
    assert!((mesh.measures.iter().sum::<f64>() - measure).abs() < 1e-12, "{:?}", mesh.measures);
}

/// The error from a file in which `old` has become `new`.
#[track_caller]
fn changed(name: &str, old: &str, new: &str) -> GmshError {
    assert_eq!(text(name).matches(old).count(), 1, "{old}");
    read(text(name).replace(old, new)).unwrap_err()
}

#[test]
fn every_format_gives_the_same_volumes_and_groups() {
    let expected = BTreeMap::from([
        ("corner", (0, 1, 0.0, 0.0)),
        ("end", (2, 2, 0.0, 0.0)),
        ("surface_9", (2, 4, 0.0, 2.0)),
        ("first", (3, 6, 0.0, 2.0)),
        ("first two", (3, 12, 0.0, 4.0)),
    ]);
    for name in BARS {
        let mesh = read(bytes(name)).unwrap();
        assert_eq!((regions(&mesh), mesh.cell_count()), (expected.clone(), 17), "{name}");
        assert_size(&mesh, 12, 16.0);
    }
    // Only when told to save all does Gmsh write the cube that is in no group.
    let all = read(bytes("bar-41-all")).unwrap();
    assert_eq!(regions(&all), expected);
    assert_size(&all, 16, 24.0);
}

#[test]
fn a_surface_may_turn_either_way_and_nodes_may_have_parameters() {
    let expected = BTreeMap::from([
        ("bottom", (1, 2, 0.0, 4.0)),
        ("left", (2, 4, 0.0, 2.0)),
        ("right", (2, 4, 2.0, 4.0)),
        ("both", (2, 8, 0.0, 4.0)),
    ]);
    for name in PLATES {
        let mesh = read(bytes(name)).unwrap();
        assert_eq!(regions(&mesh), expected, "{name}");
        assert_size(&mesh, 8, 8.0);
    }
}

#[test]
fn a_text_file_may_be_saved_as_editors_save_it() {
    for name in ["bar-22", "bar-41"] {
        let (text, clean) = (text(name), read(bytes(name)));
        let utf16: Vec<u8> = format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
        assert_eq!(read(utf16), clean);
        for variant in [
            format!("\u{feff}{}", text.replace('\n', "\r\n")),
            text.replace('\n', "\r"),
            text.replace('\n', " \t\n\n"),
            text.trim_end().to_owned(),
            format!("$Comments\nany\n$EndComments\n{text}$NodeData\n1\n\"v\"\n$EndNodeData\n"),
        ] {
            assert_eq!(read(&variant), clean, "{variant:?}");
        }
    }
}

#[test]
fn a_bad_element_is_named() {
    for (name, old, new, cause) in [
        (
            "bar-41-sparse",
            "65641 58916 64938",
            "65641 64938 58916",
            "element 65641, at (3.000000, 0.500000, 1.000000) um, is inverted",
        ),
        (
            "bar-22",
            "22 4 2 40 2 10 9 8 12",
            "22 4 2 40 2 10 9 11 12",
            "element 22, at (4.000000, 1.000000, 1.000000) um, is degenerate",
        ),
        (
            "bar-22",
            "22 4 2 40 2 10 9 8 12",
            "22 4 2 40 2 10 9 8 8",
            "element 22, at (3.000000, 1.000000, 0.500000) um, is degenerate",
        ),
        ("plate-22", "7 0.5 0.5 0", "7 0.5 -0.5 0", "element 3, at (1.000000, -0.333333, 0.000000) um, is inverted"),
        ("plate-22", "7 0.5 0.5 0", "7 0.5 0 0", "element 3, at (1.000000, 0.000000, 0.000000) um, is degenerate"),
        ("bar-22", "22 4 2 40 2 10 9 8 12", "22 4 2 40 2 10 9 8 13", "element 22 has node 13, which the file lacks"),
        ("bar-22", "\n12 2 1 0\n", "\n11 2 1 0\n", "two nodes have the tag 11"),
    ] {
        let message = changed(name, old, new).message;
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn a_fault_of_form_gives_its_line() {
    for (error, line, cause) in [
        (changed("bar-22", "\n9 2 0 0\n", "\n9 2,5 0 0\n"), 21, "`2,5`"),
        (changed("bar-22", "\n9 2 0 0\n", "\n9 nan 0 0\n"), 21, "not finite"),
        (changed("bar-22", "$Nodes\n12", "$Nodes\n11"), 24, "more than its counts say"),
        (changed("bar-22", "$Nodes\n12", "$Nodes\n18446744073709551615"), 25, "`$EndNodes`"),
        (read(bytes("plate-40")).unwrap_err(), 2, "gmsh -format msh41"),
        (
            read(std::fs::read(format!("{}/tests/gmsh/bar.geo", env!("CARGO_MANIFEST_DIR"))).unwrap()).unwrap_err(),
            1,
            "$MeshFormat",
        ),
    ] {
        assert!(error.line == Some(line) && error.message.contains(cause), "{error:?}");
    }
    assert!(changed("plate-22", "\n3 2 2 ", "\n3 21 2 ").message.contains("mesh at order 1 or 2"));
}

#[test]
fn a_file_that_is_cut_short_is_refused_and_no_damage_panics() {
    for name in BARS.into_iter().chain(PLATES) {
        let whole = bytes(name);
        for length in 0..whole.trim_ascii_end().len() {
            assert!(read(&whole[..length]).is_err(), "{name} cut to {length} bytes");
            let mut damaged = whole.clone();
            damaged[length] = b"09-\n\xff\x7f\0"[length % 7];
            // Some changes leave a valid mesh.
            if let Ok(mesh) = read(damaged) {
                assert!(
                    mesh.measures.iter().all(|measure| *measure > 0.0 && measure.is_finite()),
                    "{name} at {length}"
                );
            }
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, cases: 200, ..Default::default() })]

    #[test]
    fn a_random_strip_keeps_its_groups_areas_whatever_its_tags_and_format(
        cells in prop::collection::vec((0.1..3.0f64, 1..4usize), 1..12),
        tags in Just(Vec::from_iter((1..=26).map(|tag| 5 * tag))).prop_shuffle(),
        is_old: bool,
    ) {
        let edges = cells.iter().scan(0.0, |x, (width, _)| Some(*x + width).inspect(|next| *x = *next));
        let points: Vec<_> = [0.0].into_iter().chain(edges).flat_map(|x| [0, 2].map(|y| format!("{x:e} {y} 0"))).collect();
        let node = |(point, tag): (&String, &i32)| format!("{}{tag} {point}\n", if is_old { "" } else { "2 1 0 1\n" });
        let element = |(k, (_, group)): (usize, &(f64, usize))| {
            let head = if is_old { format!("{} 3 2 {group} {group}", tags[k]) } else { format!("2 {group} 3 1\n{}", tags[k]) };
            format!("{head} {}\n", [0, 2, 3, 1].map(|corner| tags[2 * k + corner].to_string()).join(" "))
        };
        let entities: String = (1..4).map(|tag| format!("{tag} 0 0 0 1 1 0 1 {tag} 0\n")).collect();
        let count = |count: usize| if is_old { count.to_string() } else { format!("{count} {count} 1 130") };
        let text = format!(
            "$MeshFormat\n{} 0 8\n$EndMeshFormat\n$Entities\n0 0 3 0\n{entities}$EndEntities\n\
             $Nodes\n{}\n{}$EndNodes\n$Elements\n{}\n{}$EndElements\n",
            if is_old { "2.2" } else { "4.1" },
            count(points.len()),
            points.iter().zip(&tags).map(node).collect::<String>(),
            count(cells.len()),
            cells.iter().enumerate().map(element).collect::<String>(),
        );
        let mesh = Body::from_gmsh(text.as_bytes(), 1.0).unwrap().into_mesh();
        for group in 1..4 {
            let expected: f64 = cells.iter().filter(|cell| cell.1 == group).map(|cell| 2.0 * cell.0).sum();
            let region = mesh.regions.iter().position(|region| region.name == format!("surface_{group}"));
            let (sites, shares) = mesh.shares(region.as_slice());
            let area: f64 = sites.iter().zip(shares).map(|(&site, share)| share * mesh.measures[site as usize]).sum();
            prop_assert!((area - expected).abs() < 1e-11, "group {} has the area {}, not {}", group, area, expected);
        }
    }
}
