//! Built shapes on each grid, and what can be done with a mesh.

use nernst_geometry::{Branch, GeometryError, Grid, Mesh, Morphology, Place, Profile};
use std::f64::consts::PI;
use std::sync::Arc;

fn branch(name: &str, parent: Option<usize>, length: f64, profile: Profile) -> Branch {
    Branch { name: name.into(), parent, length, profile, regions: Vec::new(), compartments: None }
}

fn cylinder(name: &str, parent: Option<usize>, length: f64, radius: f64) -> Branch {
    branch(name, parent, length, Profile::Frustum(radius, radius))
}

fn built<const N: usize>(branches: [Branch; N]) -> Morphology {
    Morphology::from_branches(branches.to_vec()).unwrap()
}

fn fork() -> Morphology {
    built([cylinder("trunk", None, 10.0, 2.0), cylinder("a", Some(0), 6.0, 1.0), cylinder("b", Some(0), 6.0, 1.0)])
}

fn named(name: &str) -> Place {
    Place::Named(name.into())
}

#[track_caller]
fn assert_close(values: &[f64], expected: &[f64]) {
    let close = values.len() == expected.len() && values.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-9);
    assert!(close, "{values:?} is not {expected:?}");
}

#[test]
fn vertices_lie_on_places_and_region_edges() {
    let mut shape = built([cylinder("axon", None, 10.0, 0.5)]);
    shape.add_region("hurt", 4.0, 6.0);
    shape.add_region("hurt", 9.0, f64::INFINITY);
    let places = [Place::Distance(1.0), Place::Distance(4.0 + 1e-13), Place::Point([1.0, 5.0, 0.0]), named("tip")];
    let (mesh, sites) = shape.mesh(2.0, Grid::Vertices, &places).unwrap();
    let expected = [0.0, 1.0, 2.5, 4.0, 6.0, 7.5, 9.0, 10.0];
    assert_close(mesh.attribute("distance").unwrap(), &expected);
    assert_close(&mesh.positions.iter().map(|position| position[0]).collect::<Vec<_>>(), &expected);
    assert_eq!(sites, [1, 3, 1, 7]);
    assert_eq!(mesh.regions[1].cells, [3, 6]);
    let (sites, shares) = mesh.shares(&[1]);
    assert_eq!(sites, [3, 4, 6, 7]);
    assert_close(&shares, &[2.0 / 3.5, 2.0 / 3.5, 0.4, 1.0]);
}

#[test]
fn rounding_adds_no_piece() {
    let shape = built([cylinder("axon", None, 0.1 + 0.2, 1.0)]);
    assert_eq!(shape.mesh(0.1, Grid::Vertices, &[]).unwrap().0.site_count(), 4);
}

#[test]
fn centres_have_no_site_on_ends_or_plain_joints() {
    let soma = Branch { compartments: Some(1), ..cylinder("soma", None, 20.0, 10.0) };
    let shape = built([soma, cylinder("dendrite", Some(0), 310.0, 1.0)]);
    let (mesh, sites) =
        shape.mesh(10.0, Grid::Centres, &[named("centre"), named("tip"), Place::Distance(33.0)]).unwrap();
    assert_eq!((mesh.site_count(), sites), (32, vec![0, 31, 2]));
    assert_close(&mesh.measures[..2], &[400.0 * PI, 20.0 * PI]);
    assert_close(&mesh.attribute("conductance").unwrap()[..2], &[PI / (0.1 + 5.0), PI / 10.0]);
}

#[test]
fn centres_have_an_empty_site_on_a_fork() {
    let places = [Place::Branch { name: "b".into(), fraction: 0.0 }, named("tip")];
    let (mesh, sites) = fork().mesh(f64::INFINITY, Grid::Centres, &places).unwrap();
    assert_close(&mesh.measures, &[40.0 * PI, 0.0, 12.0 * PI, 12.0 * PI]);
    assert_eq!((mesh.cell_sites, sites), (vec![0, 1, 1, 2, 1, 3], vec![3, 2]));
    assert!(mesh.parts.iter().all(|part| part.fraction == 1.0));
}

#[test]
fn centres_pass_through_a_root_of_two_branches() {
    let shape = built([cylinder("right", None, 4.0, 1.0), cylinder("left", None, 2.0, 1.0)]);
    let (mesh, _) = shape.mesh(2.0, Grid::Centres, &[]).unwrap();
    assert_eq!(mesh.cell_sites, [0, 1, 0, 2]);
    assert_close(mesh.attribute("conductance").unwrap(), &[PI / 2.0; 2]);
}

#[test]
fn elements_integrate_a_cone_exactly() {
    let shape = built([branch("cone", None, 4.0, Profile::Frustum(1.0, 4.0))]);
    let (mesh, _) = shape.mesh(4.0, Grid::Elements, &[]).unwrap();
    assert_close(&mesh.measures, &[10.0 * PI, 15.0 * PI]);
    assert_close(mesh.attribute("overlap").unwrap(), &[25.0 * PI / 6.0]);
    assert_close(mesh.attribute("conductance").unwrap(), &[7.0 * PI / 4.0]);
}

#[test]
fn a_taper_has_larsens_eigenvalues() {
    let radius = Profile::Curve(Arc::new(|x| 3.7 / (1.0 + (2.43 * x / 400.0).exp())));
    let (mesh, _) = built([branch("dendrite", None, 400.0, radius)]).mesh(40.0, Grid::Vertices, &[]).unwrap();
    let g = mesh.attribute("conductance").unwrap();
    // With both ends clamped, the negative pivots of K - lambda M count the eigenvalues below lambda.
    let count_below = |lambda: f64| {
        let mut pivot = f64::INFINITY;
        let negative = |&i: &usize| {
            pivot = g[i - 1] + g[i] - lambda / 64.0 * mesh.measures[i] - g[i - 1] * g[i - 1] / pivot;
            pivot < 0.0
        };
        (1..10).filter(negative).count()
    };
    for (k, lambda) in [0.0019, 0.0061, 0.0126, 0.0205, 0.0292, 0.0390, 0.0522, 0.0709, 0.0999].into_iter().enumerate()
    {
        assert_eq!((count_below(lambda - 5e-5), count_below(lambda + 5e-5)), (k, k + 1));
    }
}

#[test]
fn copies_can_be_rearranged() {
    let (one, _) = fork().mesh(f64::INFINITY, Grid::Vertices, &[]).unwrap();
    let mut two = one.repeated(2).unwrap();
    assert_eq!(two.cell_sites, [0, 1, 1, 2, 1, 3, 4, 5, 5, 6, 5, 7]);
    assert_eq!((&two.cell_starts[..], &two.regions[1].cells[..]), (&[0, 2, 4, 6, 8, 10, 12][..], &[1, 4][..]));
    let order = [0, 4, 1, 5, 2, 6, 3, 7];
    two.rearrange(&order);
    assert_eq!((&two.ranks[..], &two.members[..]), (&order[..], &[0, 1, 0, 1, 0, 1, 0, 1][..]));
    assert_eq!(two.cell_sites, [0, 2, 2, 4, 2, 6, 1, 3, 3, 5, 3, 7]);
    assert_close(&two.attribute("distance").unwrap()[..4], &[0.0, 0.0, 10.0, 10.0]);
    let (sites, shares) = two.shares(&[1]);
    assert_eq!(sites, [2, 3, 4, 5]);
    assert_close(&shares, &[0.1875, 0.1875, 1.0, 1.0]);
}

#[test]
fn bad_shapes_places_and_sizes_are_refused() {
    let refusal = |place| fork().mesh(1.0, Grid::Vertices, &[place]).unwrap_err().to_string();
    assert!(refusal(named("top")).contains("`root`, `centre`, `tip`"));
    assert!(refusal(Place::Branch { name: "c".into(), fraction: 0.5 }).contains("`a`, `b`, `trunk`"));
    assert!(refusal(Place::Distance(17.0)).contains("0 to 16 um"));
    assert!(refusal(Place::Sample(3)).contains("no sample 3"));
    assert!(matches!(fork().mesh(1e-300, Grid::Centres, &[]), Err(GeometryError::TooManySites(_))));
    assert!(matches!(fork().mesh(0.0, Grid::Centres, &[]), Err(GeometryError::BadSpacing(_))));
    assert!(matches!(Mesh::point(1.0).repeated(usize::MAX), Err(GeometryError::TooManySites(_))));
    for bad in [cylinder("x", Some(0), 1.0, 1.0), cylinder("x", None, 0.0, 1.0), cylinder("x", None, 1.0, 0.0)] {
        assert!(Morphology::from_branches(vec![bad]).is_err());
    }
    let narrow_dip = Profile::Curve(Arc::new(|x| if (x - 0.301).abs() < 1e-4 { -1.0 } else { 1.0 }));
    let refused = built([branch("x", None, 1.0, narrow_dip)]).mesh(1e-3, Grid::Vertices, &[]);
    assert!(matches!(refused, Err(GeometryError::BadRadius { radius: -1.0, .. })));
}
