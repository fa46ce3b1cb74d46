//! Reading the domains that are spline surfaces, and places on them.

use nernst_geometry::{Mesh, SplineRegion};
use nernst_model::expression::Symbols;
use nernst_model::{Result, Setting, Unit};
use nernst_sdk::Param;
use nernst_sdk::cells::{Point, difference, dot};
use nernst_sdk::formula::Formula;
use nernst_sdk::memory::ensure_room;
use nernst_sdk::spline::{Basis, Patch, Sites};
use std::f64::consts::{FRAC_PI_2, TAU};

pub(super) const SPLINE: Param = Param::choice("spline", "plane|annulus|cylinder|sphere|ellipsoid|parametric|net");
const DEGREE: Param = Param::integer("degree").default("3").range(1.0, 12.0);
const RADIUS: Param = Param::number("radius", "um").positive();
const DIRECTIONS: [&str; 2] = ["u", "v"];
const MOST_ELEMENTS: f64 = 100_000.0;
const MOST_POINTS: usize = 10_000_000;
/// What a Gauss point takes under the lightest physics.
const BYTES_FOR_A_POINT: f64 = 600.0;

/// A surface over the unit square, and the directions in which it comes round to its start.
type Shape = (Box<dyn FnMut([f64; 2]) -> Point>, [bool; 2]);

/// The numbers under a key that must list exactly N.
fn numbers<const N: usize>(table: &Setting, key: &Param) -> Result<[f64; N]> {
    let value = table.value(key)?;
    let read = |item: &Setting| item.number(&Param { name: "", ..*key });
    let all = value.list("")?.iter().map(read).collect::<Result<Vec<_>>>()?;
    all.try_into().map_err(|_| value.refuse(format!("`{}` takes a list of {N} values", key.name)))
}

/// The line over [0, 1] through the two ascending values under a key; or from 0, if only the end is given.
fn range(table: &Setting, key: &Param) -> Result<impl Fn(f64) -> f64 + Copy + use<>> {
    let value = table.value(key)?;
    let [from, to] =
        if value.list("")?.len() == 1 { [0.0, numbers::<1>(table, key)?[0]] } else { numbers(table, key)? };
    if to <= from {
        return Err(value.refuse(format!("`{}` must end beyond where it starts", key.name)));
    }
    Ok(move |t: f64| from + t * (to - from))
}

/// The angle about the axis as a function over [0, 1], and whether it makes a whole turn.
fn turn(domain: &Setting) -> Result<(impl Fn(f64) -> f64 + use<>, bool)> {
    let key = Param::number("angle", "rad").default("360 deg");
    let angle = range(domain, &key)?;
    let excess = (angle(1.0) - angle(0.0)) / TAU - 1.0;
    if excess > 1e-9 {
        return Err(domain.value(&key)?.refuse("`angle` may span at most 360 deg"));
    }
    Ok((angle, excess > -1e-9))
}

fn formula(value: &Setting, names: &[(&str, Unit)], unit: &str) -> Result<Formula> {
    value.formula(&mut Symbols(names.iter().map(|&(name, unit)| (name.into(), unit)).collect()), unit)
}

fn shape(domain: &Setting, name: &str) -> Result<Shape> {
    let extent = |key| range(domain, &Param::number(key, "um").doc("Give its two ends, or the one that is not 0."));
    Ok(match name {
        "plane" => {
            let (x, y) = (extent("x")?, extent("y")?);
            (Box::new(move |[u, v]| [x(u), y(v), 0.0]), [false; 2])
        }
        "annulus" => {
            let radius = range(domain, &RADIUS.at_least(0.0).doc("Give the inner and the outer one."))?;
            let (angle, whole) = turn(domain)?;
            (Box::new(move |[u, v]| [radius(u) * angle(v).cos(), radius(u) * angle(v).sin(), 0.0]), [false, whole])
        }
        "cylinder" => {
            let (radius, along, (angle, whole)) = (domain.number(&RADIUS)?, extent("length")?, turn(domain)?);
            let axis = domain.text(&Param::choice("axis", "x|y|z").default("z"))?;
            let shift = "zxy".find(&axis).unwrap_or(0);
            let point = move |[u, v]: [f64; 2]| {
                let mut point = [radius * angle(u).cos(), radius * angle(u).sin(), along(v)];
                point.rotate_right(shift);
                point
            };
            (Box::new(point), [whole, false])
        }
        "sphere" | "ellipsoid" => {
            let [a, b, c] = match name {
                "sphere" => [domain.number(&RADIUS)?; 3],
                _ => numbers(domain, &Param::number("semi_axes", "um").positive())?,
            };
            let limit = FRAC_PI_2 * (1.0 + 1e-12);
            let key = Param::number("latitude", "rad").default("-90 deg, 90 deg").range(-limit, limit);
            let (latitude, (angle, whole)) = (range(domain, &key)?, turn(domain)?);
            let point = move |[u, v]: [f64; 2]| {
                let (height, ring) = latitude(v).sin_cos();
                [a * ring * angle(u).cos(), b * ring * angle(u).sin(), c * height]
            };
            (Box::new(point), [whole, false])
        }
        _ => {
            let coordinate = |key| {
                let value =
                    domain.value(&Param::formula(key, "um").doc("It is an expression of u and v, from 0 to 1."))?;
                formula(&value, &DIRECTIONS.map(|name| (name, Unit::ONE)), "um")
            };
            let mut formulas = [coordinate("x")?, coordinate("y")?, coordinate("z")?];
            (Box::new(move |place| formulas.each_mut().map(|formula| formula.value(|k| place[k]))), [false; 2])
        }
    })
}

/// The directions that the model calls periodic.
fn periodic(domain: &Setting) -> Result<[bool; 2]> {
    let names = domain.list("periodic")?.iter().map(|item| item.text(&Param::choice("", "u|v"))).collect::<Vec<_>>();
    let names = names.into_iter().collect::<Result<Vec<_>>>()?;
    Ok(DIRECTIONS.map(|direction| names.iter().any(|name| name == direction)))
}

/// Refuses a periodic direction whose far edge is not the near one, perhaps shifted.
fn check_period(domain: &Setting, surface: &mut dyn FnMut([f64; 2]) -> Point, axis: usize) -> Result<()> {
    let mut at = |t: f64, other: f64| surface(if axis == 0 { [t, other] } else { [other, t] });
    let others = (0..7).map(|k| f64::from(k) / 6.0);
    let lines: Vec<_> = others.map(|other| [0.0, 0.37, 1.0].map(|t| at(t, other))).collect();
    let square = |a: Point, b: Point| dot(difference(a, b), difference(a, b));
    let size = lines.iter().map(|line| square(line[0], line[1])).fold(0.0, f64::max);
    let shift = |line: &[Point; 3]| difference(line[2], line[0]);
    if lines.iter().any(|line| square(shift(line), shift(&lines[0])) > 1e-16 * size) {
        let name = DIRECTIONS[axis];
        let message = format!("the edge at {name} = 1 is not that at {name} = 0, nor a shifted copy of it");
        return Err(domain.value(&Param::list("periodic"))?.refuse(message));
    }
    Ok(())
}

/// The knots of one direction: those of `coarse`, each piece of which is cut into equal numbers of elements.
fn basis(domain: &Setting, axis: usize, degree: usize, coarse: &Basis) -> Result<Basis> {
    let [count, grading] = ["elements", "grading"].map(|key| format!("{key}_{}", DIRECTIONS[axis]));
    let wanted = domain.number(&Param::integer(&count).range(1.0, MOST_ELEMENTS))? as usize;
    let cuts = wanted.div_ceil(coarse.elements().count());
    let mut shares: Vec<_> = (0..=cuts).map(|cut| cut as f64 / cuts as f64).collect();
    if let Some(value) = domain.get(&grading) {
        let mut formula = formula(&value, &[(DIRECTIONS[axis], Unit::ONE)], "1")?;
        shares.iter_mut().for_each(|share| *share = formula.value(|_| *share));
        let has_ends = shares[0].abs() < 1e-9 && (shares[cuts] - 1.0).abs() < 1e-9;
        if !(has_ends && shares.is_sorted_by(|a, b| b - a > 1e-12)) {
            return Err(
                value.refuse(format!("`{grading}` must rise from 0 at 0 to 1 at 1, as {}^2 does", DIRECTIONS[axis]))
            );
        }
    }
    let (mut breaks, mut next) = (Vec::new(), 0);
    for element in coarse.elements() {
        let (extent, raise) = (coarse.extent(element), degree.saturating_sub(coarse.degree));
        // A joint of the coarse basis stays as rough as it was.
        let repeats = if element == 0 && !coarse.periodic { 1 } else { element + 1 - next + raise };
        breaks.extend(std::iter::repeat_n(extent.start, repeats));
        breaks.extend(shares[1..cuts].iter().map(|share| extent.start + share * (extent.end - extent.start)));
        next = element + 1;
    }
    breaks.push(1.0);
    Ok(Basis::new(degree, &breaks, coarse.periodic))
}

fn bases(domain: &Setting, degree: usize, coarse: &[Basis; 2]) -> Result<[Basis; 2]> {
    let bases = [basis(domain, 0, degree, &coarse[0])?, basis(domain, 1, degree, &coarse[1])?];
    let points: usize = bases.iter().map(|basis| basis.elements().count() * (degree + 1)).product();
    if points > MOST_POINTS {
        let message = format!("this makes {points} Gauss points, and the limit is {MOST_POINTS}; use fewer elements");
        return Err(domain.refuse(message));
    }
    ensure_room(points as f64 * BYTES_FOR_A_POINT, format_args!("{points} Gauss points"), "use fewer elements")
        .map_err(|error| domain.refuse(error))?;
    Ok(bases)
}

/// The basis of a net with `count` control points in one direction.
fn net_basis(domain: &Setting, axis: usize, count: usize, periodic: bool) -> Result<Basis> {
    let [degree, key] = ["net_degree", "knots"].map(|key| format!("{key}_{}", DIRECTIONS[axis]));
    let param = Param::integer(&degree).range(1.0, DEGREE.max.min(count as f64 - 1.0));
    let degree = domain.number(&param.doc("It is the degree of the control net in that direction."))? as usize;
    let pieces = if periodic { count } else { count - degree };
    let Some(value) = domain.get(&key).filter(|_| !periodic) else {
        return Ok(Basis::new(degree, &Vec::from_iter((0..=pieces).map(|k| k as f64 / pieces as f64)), periodic));
    };
    let knots = value.list("")?.iter().map(|knot| knot.number(&Param::number("", "1"))).collect::<Result<Vec<_>>>()?;
    let repeats: Vec<_> = knots.chunk_by(|a, b| a == b).map(<[f64]>::len).collect();
    let is_open = matches!(&repeats[..], [first, inner @ .., last]
        if [*first, *last] == [degree + 1; 2] && inner.iter().all(|&repeat| repeat <= degree));
    if knots.len() != count + degree + 1 || !knots.is_sorted() || !is_open {
        return Err(value.refuse(format!(
            "{count} control points of degree {degree} need {} ascending knots: each end {} times, and no other more \
             than {degree}",
            count + degree + 1,
            degree + 1
        )));
    }
    let breaks: Vec<_> =
        knots[degree..=count].iter().map(|knot| (knot - knots[0]) / (knots[count] - knots[0])).collect();
    Ok(Basis::new(degree, &breaks, false))
}

/// The patch that a control net describes, before it is refined.
fn net(domain: &Setting) -> Result<Patch> {
    let unit = domain.number(&Param::number("unit", "um").positive().doc("It is that of `points`, such as \"um\"."))?;
    let value =
        domain.value(&Param::list("points").doc("It lists the rows of the net, each of which runs along u."))?;
    let point = |point: &Setting| {
        let read = point.list("")?.iter().map(|item| item.number(&Param::number("", "1"))).collect::<Vec<_>>();
        match read.into_iter().collect::<Result<Vec<_>>>()?[..] {
            [x, y, z] => Ok(([x, y, z].map(|x| x * unit), 1.0)),
            [x, y, z, weight] if weight > 0.0 => Ok(([x, y, z].map(|x| x * unit), weight)),
            _ => Err(point.refuse("a control point is [x, y, z], or [x, y, z, weight] with a positive weight")),
        }
    };
    let rows = value.list("")?.iter().map(|row| row.list("")?.iter().map(point).collect()).collect::<Vec<_>>();
    let rows = rows.into_iter().collect::<Result<Vec<Vec<_>>>>()?;
    if rows.len() < 2 || rows.iter().any(|row| row.len() != rows[0].len().max(2)) {
        return Err(value.refuse("a net has at least two rows, all with the same number of points and at least two"));
    }
    let periodic = periodic(domain)?;
    let bases = [net_basis(domain, 0, rows[0].len(), periodic[0])?, net_basis(domain, 1, rows.len(), periodic[1])?];
    let unwrapped = rows.iter().cycle().take(bases[1].count());
    let (points, weights) = unwrapped.flat_map(|row| row.iter().copied().cycle().take(bases[0].count())).unzip();
    Ok(Patch { bases, points, weights })
}

fn patch(domain: &Setting) -> Result<Patch> {
    let (name, degree) = (domain.text(&SPLINE)?, domain.number(&DEGREE)? as usize);
    if name == "net" {
        let net = net(domain)?;
        let least = net.bases[0].degree.max(net.bases[1].degree);
        if degree < least {
            return Err(domain
                .value(&DEGREE)?
                .refuse(format!("`degree` must be at least the net's, which is {least}")));
        }
        return Ok(Patch::fit(bases(domain, degree, &net.bases)?, |place| net.homogeneous(place)));
    }
    let ((mut surface, closed), periodic) = (shape(domain, &name)?, periodic(domain)?);
    (0..2).filter(|&axis| periodic[axis]).try_for_each(|axis| check_period(domain, &mut surface, axis))?;
    let coarse = [0, 1].map(|axis| Basis::new(degree, &[0.0, 1.0], closed[axis] || periodic[axis]));
    let bases = bases(domain, degree, &coarse)?;
    if let Some(axis) = (0..2).find(|&axis| closed[axis] && bases[axis].distinct() < 3) {
        return Err(domain.refuse(format!("a whole turn needs `elements_{}` of at least 3", DIRECTIONS[axis])));
    }
    let mut patch = Patch::fit(bases, |place| {
        let [x, y, z] = surface(place);
        [x, y, z, 1.0]
    });
    patch.weights.fill(1.0);
    Ok(patch)
}

pub(super) fn read(domain: &Setting) -> Result<Mesh> {
    let length = Unit::MICROMETRE;
    let names = [("x", length), ("y", length), ("z", length), ("u", Unit::ONE), ("v", Unit::ONE)];
    let region = |entry: &Setting| -> Result<SplineRegion> {
        let mut condition = formula(entry, &names, "1")?;
        let holds = move |[x, y, z]: Point, [u, v]: [f64; 2]| condition.value(|k| [x, y, z, u, v][k]) != 0.0;
        Ok((entry.key().into(), Box::new(holds)))
    };
    let regions = domain.open(&Param::table("regions"))?.entries();
    Mesh::of_patch(&patch(domain)?, regions.iter().map(region).collect::<Result<_>>()?).map_err(|[u, v]| {
        domain.refuse(format!(
            "the surface has no area, or no value, near u = {u:.4} and v = {v:.4}; it must be finite and vary with both"
        ))
    })
}

/// The sites and weights that interpolate at an `at`.
pub(super) fn interpolation(mesh: &Mesh, patch: &Patch, at: &Setting) -> Result<Vec<(u32, f64)>> {
    let place = if at.is_table() {
        let coordinate = |name| at.number(&Param::number(name, "1").range(0.0, 1.0));
        [coordinate("u")?, coordinate("v")?]
    } else if let super::Place::Point(point) = super::place(at)? {
        patch.locate(point).map_err(|gap| at.refuse(format!("this place lies {gap:.4} um off the surface")))?
    } else {
        return Err(at.refuse("a place on a spline surface is [x, y, z], or { u = 0.5, v = 1 }"));
    };
    Ok(Sites::new(patch, &mesh.ranks).interpolation(patch, place))
}
