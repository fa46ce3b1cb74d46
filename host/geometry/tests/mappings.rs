//! Mappings between meshes that do not match.

use nernst_geometry::{Axis, Body, Branch, Grid, Keeps, Mapping, Mesh, Morphology, Profile, Side};
use nernst_sdk::cells::{Metric, Point};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn grid(cells: &[usize], axisymmetric: bool) -> Body {
    let axis = |&count: &usize| Axis { from: 0.0, to: 1.0, spacing: 1.0 / count as f64, growth: 1.5, marks: vec![] };
    Body::grid(&cells.iter().map(axis).collect::<Vec<_>>(), Metric { axisymmetric, extent: 1.0 }).unwrap()
}

/// The unit square or cube, in distorted cells of each kind.
fn bodies(cells: &[usize]) -> Vec<Mesh> {
    let body = |(simplices, order): (bool, usize)| {
        let mut body = grid(cells, false);
        if simplices {
            body.split_boxes().unwrap();
        }
        body.set_order(order).unwrap();
        body.map(|[x, y, z]| [x + 0.3 * x * (1.0 - x) * (y - z), y - 0.2 * y * (1.0 - y) * x, z]).unwrap();
        body.into_mesh()
    };
    [(false, 1), (true, 1), (false, 2), (true, 2)].map(body).into()
}

/// A cable of length 1 along the x axis.
fn cable(radius: f64, dx: f64, grid: Grid) -> Mesh {
    let profile = Profile::Frustum(radius, radius);
    let branch =
        Branch { name: String::new(), parent: None, length: 1.0, profile, regions: vec![], compartments: None };
    Morphology::from_branches(vec![branch]).unwrap().mesh(dx, grid, &[]).unwrap().0
}

/// The side of a cylinder about the x axis.
fn tube(radius: f64) -> Mesh {
    let mut body = grid(&[7, 24], false);
    body.map(|[x, y, _]| [x, radius * (std::f64::consts::TAU * y).cos(), radius * (std::f64::consts::TAU * y).sin()])
        .unwrap();
    body.into_mesh()
}

fn whole(mesh: &Mesh) -> Side<'_> {
    Side { mesh, regions: None }
}

fn carry(source: &Mesh, target: &Mesh, keeps: Keeps, field: impl Fn(Point) -> f64) -> Vec<f64> {
    let mapping = Mapping::new(whole(source), whole(target), keeps, None).unwrap();
    let values: Vec<_> = mapping.used.iter().map(|&site| field(source.positions[site as usize])).collect();
    let mut out = vec![f64::NAN; target.site_count()];
    mapping.apply(&values, &mut out);
    out
}

fn assert_linear(source: &Mesh, target: &Mesh, field: impl Fn(Point) -> f64 + Copy) {
    for (found, &point) in carry(source, target, Keeps::Values, field).into_iter().zip(&target.positions) {
        assert!((found - field(point)).abs() < 1e-12, "{found} at {point:?}");
    }
}

fn assert_conserved(source: &Mesh, target: &Mesh) {
    let field = |[x, y, z]: Point| 2.0 + (7.0 * x).sin() * (3.0 * y + z).cos();
    let values = || source.positions.iter().copied().map(field);
    let integral = |values: &mut dyn Iterator<Item = f64>, mesh: &Mesh| {
        values.zip(&mesh.measures).map(|(value, measure)| value * measure).sum::<f64>()
    };
    let carried = integral(&mut carry(source, target, Keeps::Integrals, field).into_iter(), target);
    assert!((carried / integral(&mut values(), source) - 1.0).abs() < 1e-13);
    assert!(
        (carry(source, target, Keeps::Sums, field).iter().sum::<f64>() / values().sum::<f64>() - 1.0).abs() < 1e-13
    );
    assert!(carry(source, target, Keeps::Means, |_| 3.0).iter().all(|mean| (mean - 3.0).abs() < 1e-12));
}

#[test]
fn between_bodies_linear_fields_and_sums_are_kept() {
    let linear = |[x, y, z]: Point| 1.0 + 2.0 * x - 3.0 * y + 0.5 * z;
    for (coarse, fine) in [(&[3, 4][..], &[7, 5][..]), (&[2, 1, 2], &[3, 2, 2])] {
        for (one, other) in bodies(coarse).iter().zip(bodies(fine).iter().rev()) {
            for (source, target) in [(one, other), (other, one)] {
                assert_linear(source, target, linear);
                assert_conserved(source, target);
            }
        }
    }
}

#[test]
fn a_uniform_density_stays_nearly_so_on_a_much_finer_mesh() {
    let (coarse, fine) = (grid(&[2, 3], false).into_mesh(), grid(&[17, 19], false).into_mesh());
    assert!(carry(&coarse, &fine, Keeps::Integrals, |_| 1.0).iter().all(|density| (density - 1.0).abs() < 0.05));
}

#[test]
fn a_cable_meets_a_volume_a_surface_and_an_axisymmetric_body() {
    let (volume, turned, tube) = (bodies(&[3, 3, 3]).remove(1), grid(&[4, 3], true).into_mesh(), tube(0.1));
    for cable in [cable(0.1, 0.09, Grid::Vertices), cable(0.1, 0.3, Grid::Centres)] {
        [&volume, &turned, &tube].into_iter().for_each(|body| assert_linear(body, &cable, |[x, ..]| 1.0 - 2.0 * x));
        assert_conserved(&cable, &tube);
        assert_conserved(&tube, &cable);
        // What varies only round the tube has no mean.
        let means = carry(&tube, &cable, Keeps::Means, |[_, y, _]| y);
        assert!(means.iter().zip(&cable.measures).all(|(mean, &area)| area == 0.0 || mean.abs() < 1e-3));
    }
    assert_linear(&cable(0.1, 0.09, Grid::Vertices), &tube, |[x, ..]| 1.0 - 2.0 * x);
    let radii = carry(&turned, &tube, Keeps::Values, |[_, y, _]| y);
    assert!(radii.iter().all(|radius| (radius - 0.1).abs() < 1e-13));
}

#[test]
fn meshes_that_lie_apart_are_refused_with_the_gap() {
    let (near, mut far) = (grid(&[2, 2], false).into_mesh(), grid(&[3, 3], false));
    far.map(|[x, y, z]| [x + 0.75, y, z]).unwrap();
    let far = far.into_mesh();
    for (keeps, of_source) in [(Keeps::Values, false), (Keeps::Integrals, true)] {
        let gap = Mapping::new(whole(&near), whole(&far), keeps, None).unwrap_err();
        assert!((gap.distance - 0.75).abs() < 1e-12 && gap.of_source == of_source, "{gap:?}");
        assert!(Mapping::new(whole(&near), whole(&far), keeps, Some(0.8)).is_ok());
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, cases: 40, ..Default::default() })]

    #[test]
    fn any_two_meshes_of_a_square_keep_linear_fields_and_sums(
        cells in [[1..7usize, 1..7], [1..7, 1..7]],
        kinds in [0..4usize, 0..4],
        [a, b, c] in [-3.0..3.0f64, -3.0..3.0, -3.0..3.0],
    ) {
        let [source, target] = [0, 1].map(|side| bodies(&cells[side]).remove(kinds[side]));
        assert_linear(&source, &target, |[x, y, _]| a + b * x + c * y);
        assert_conserved(&source, &target);
    }
}
