//! Reading `supports` into constraints.

use crate::constraints::{Constraints, Sum};
use nernst_sdk::cells::{Point, cross, difference, dot};
use nernst_sdk::energy::PLACE_AND_TIME;
use nernst_sdk::formula::Formula;
use nernst_sdk::spline::{Edge, Patch};
use nernst_sdk::{Error, Param, Result, Settings};

const SUPPORTS: Param =
    Param::list("supports").doc("What holds the shell: on a `boundary`, `at` a place, or everywhere.");
const BOUNDARY: Param = Param::list("supports.boundary").doc("One or several of u_min, u_max, v_min and v_max.");
const HOLD: Param = Param::choice("supports.hold", "given|pinned|clamped|symmetry|diaphragm")
    .default("given")
    .doc("What it holds besides those of x, y and z that are given.");
const DISPLACEMENTS: [Param; 3] = [displacement("supports.x"), displacement("supports.y"), displacement("supports.z")];
const NAME: Param = Param::text("supports.name").doc("It gives the outputs reaction.NAME.x, and so on.");
const FLOATING: Param = Param::flag("floating")
    .default("false")
    .doc("Rigid motions that the supports leave free are taken out. The loads must then balance.");
pub const PARAMETERS: [Param; 8] =
    [SUPPORTS, BOUNDARY, HOLD, DISPLACEMENTS[0], DISPLACEMENTS[1], DISPLACEMENTS[2], NAME, FLOATING];

const fn displacement(name: &'static str) -> Param<'static> {
    Param::formula(name, "um").doc("That component of the displacement: an expression of x, y, z and t.")
}

pub const AXES: [&str; 3] = ["x", "y", "z"];
/// Directions that differ by less than this angle are one.
const ALIGNED: f64 = 1e-6;

/// One component of the displacement of one support.
pub struct Prescribed {
    formula: Option<Formula>,
    /// The place of each of its values; it has only one if the formula is the same everywhere.
    positions: Vec<Point>,
    /// Its name and axis as an output.
    pub reaction: Option<String>,
}

impl Prescribed {
    pub fn count(&self) -> usize {
        self.positions.len()
    }
}

pub struct Supports {
    pub prescribed: Vec<Prescribed>,
    /// Sums of prescribed values that must be 0, where two supports hold the same thing.
    agreements: Vec<Sum>,
    /// Each component of each node as a sum of the unknowns: `free` ones, and then the prescribed values.
    pub expansion: Vec<Sum>,
    pub free: usize,
    /// No edge can move so that a pressure does work around a closed path.
    pub is_sealed: bool,
    /// Nothing holds it, so its mean displacement means nothing.
    pub is_adrift: bool,
}

/// The u and v of a table's `at`, if it has one.
pub fn place(table: Settings, patch: &Patch) -> Result<Option<[f64; 2]>> {
    let at = Param::list("at");
    if !table.has(&at) {
        return Ok(None);
    } else if let Ok(at) = table.open(&Param::table("at")) {
        let coordinate = |name| at.number(&Param::number(name, "1").range(0.0, 1.0));
        return Ok(Some([coordinate("u")?, coordinate("v")?]));
    }
    let coordinates = table.list(&at)?.into_iter().map(|item| item.number(&Param::number("", "um")));
    let point = Point::try_from(coordinates.collect::<Result<Vec<_>>>()?)
        .map_err(|_| table.refuse("at", "a place on a spline surface is [x, y, z], or { u = 0.5, v = 1 }"))?;
    patch
        .locate(point)
        .map(Some)
        .map_err(|gap| table.refuse("at", format!("this place lies {gap:.4} um off the surface")))
}

fn unit(vector: Point) -> Point {
    vector.map(|x| x / dot(vector, vector).sqrt())
}

/// Two directions that are orthogonal to a unit vector and to each other.
fn across(direction: Point) -> [Point; 2] {
    let least = (0..3).min_by(|&a, &b| direction[a].abs().total_cmp(&direction[b].abs()));
    let first = unit(cross(direction, std::array::from_fn(|axis| f64::from(Some(axis) == least))));
    [first, cross(direction, first)]
}

struct Reader<'a> {
    patch: &'a Patch,
    nodes: Vec<usize>,
    prescribed: Vec<Prescribed>,
    /// The next variable for a prescribed value.
    next: usize,
    /// Constraints on values, and those on slopes, which yield to them.
    values: Vec<Sum>,
    slopes: Vec<Sum>,
    sealed: Vec<Edge>,
}

impl Reader<'_> {
    /// The displacements of control points along a direction, each times its factor.
    fn along(&self, direction: Point, points: &[(usize, f64)]) -> Sum {
        let terms =
            |&(point, factor): &(usize, f64)| [0, 1, 2].map(|k| (3 * self.nodes[point] + k, factor * direction[k]));
        points.iter().flat_map(terms).filter(|(_, coefficient)| *coefficient != 0.0).collect()
    }

    /// The control points of an edge, each after its neighbour in the next row.
    fn pairs(&self, edge: Edge) -> impl Iterator<Item = [(usize, f64); 2]> + use<> {
        self.patch.row(edge, 1).zip(self.patch.row(edge, 0)).map(|(inner, outer)| [(inner, 1.0), (outer, -1.0)])
    }

    /// The way from the edge to the next row at each control point, but for those of a pole.
    fn offsets(&self, edge: Edge) -> Vec<Point> {
        let offsets = self.pairs(edge).map(|[a, b]| difference(self.patch.points[a.0], self.patch.points[b.0]));
        let least = (1e-10 * self.patch.size()).powi(2);
        offsets.filter(|&offset| dot(offset, offset) > least).collect()
    }

    /// The normal of the plane that the surface meets at right angles along an edge.
    fn plane(&self, table: Settings, edge: Edge) -> Result<Point> {
        let offsets = self.offsets(edge);
        let normal = unit(offsets.iter().fold([0.0; 3], |sum, &offset| difference(sum, offset)));
        let height = |point| dot(normal, self.patch.points[point]) / self.patch.size();
        let level = self.patch.row(edge, 0).zip(self.patch.row(edge, 0).skip(1)).map(|(a, b)| height(a) - height(b));
        let tilts = offsets.iter().flat_map(|&offset| cross(unit(offset), normal));
        if tilts.chain(level).all(|misfit| misfit.abs() < ALIGNED) {
            return Ok(unit(normal.map(|x| if x.abs() < ALIGNED { 0.0 } else { x })));
        }
        Err(table.refuse(
            "boundary",
            format!("this `hold` needs the surface to meet a plane at right angles along `{}`", edge.name()),
        ))
    }

    fn hold_edge(&mut self, table: Settings, hold: &str, edge: Edge) -> Result<()> {
        for pair @ [_, (point, _)] in self.pairs(edge).filter(|_| hold == "clamped") {
            let [_, along, across] = self.patch.evaluate(self.patch.greville(point));
            let normal = cross(along, across);
            if dot(normal, normal) > (ALIGNED * (dot(along, along) + dot(across, across))).powi(2) * ALIGNED {
                self.slopes.push(self.along(unit(normal), &pair));
            }
        }
        if hold == "symmetry" || hold == "diaphragm" {
            let normal = self.plane(table, edge)?;
            for pair in self.pairs(edge) {
                if hold == "symmetry" {
                    self.values.push(self.along(normal, &pair[1..]));
                    self.slopes.extend(across(normal).map(|direction| self.along(direction, &pair)));
                } else {
                    self.values.extend(across(normal).map(|direction| self.along(direction, &pair[1..])));
                }
            }
        }
        Ok(())
    }

    /// Keeps the first ring around a pole in one plane with it, and stretched evenly, so that the surface stays smooth.
    fn smooth_pole(&mut self, edge: Edge) {
        let (offsets, ring) = (self.offsets(edge), Vec::from_iter(self.pairs(edge)));
        let area = |k: usize| cross(offsets[0], offsets[k]);
        let widest = (0..offsets.len()).max_by(|&a, &b| dot(area(a), area(a)).total_cmp(&dot(area(b), area(b))));
        let Some(second) = widest.filter(|_| offsets.len() == ring.len()) else { return };
        let normal = area(second);
        // The tip of a cone is meant to be sharp.
        if !offsets.iter().all(|&offset| dot(unit(offset), unit(normal)).abs() < ALIGNED) {
            return;
        }
        for (offset, [(point, _), (pole, _)]) in offsets.iter().zip(&ring) {
            let share = |a: Point, b: Point| dot(cross(a, b), normal) / dot(normal, normal);
            let (a, b) = (share(*offset, offsets[second]), share(offsets[0], *offset));
            let points = [(*point, 1.0), (ring[0][0].0, -a), (ring[second][0].0, -b), (*pole, a + b - 1.0)];
            self.slopes
                .extend([[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]].map(|axis| self.along(axis, &points)));
        }
    }

    /// Prescribes one component at each of `targets`: a position, and the control points that make it up.
    fn prescribe(&mut self, axis: usize, mut given: Prescribed, targets: &[(Point, Vec<(usize, f64)>)]) {
        let varies = given.formula.as_ref().is_some_and(|formula| (0..3).any(|symbol| formula.reads(symbol)));
        let is_zero = given.formula.as_ref().is_none_or(|formula| formula.constant() == Some(0.0));
        let count = if varies { targets.len() } else { usize::from(!is_zero || given.reaction.is_some()) };
        for (index, (_, points)) in targets.iter().enumerate() {
            let mut sum = self.along(std::array::from_fn(|k| f64::from(k == axis)), points);
            sum.extend((count > 0).then(|| (self.next + index % count, -1.0)));
            self.values.push(sum);
        }
        given.positions = targets[..count].iter().map(|target| target.0).collect();
        self.next += count;
        self.prescribed.push(given);
    }

    fn read(&mut self, table: Settings) -> Result<()> {
        let (patch, hold) = (self.patch, table.text(&HOLD)?);
        let (edges, at) = (Edge::read(table, &BOUNDARY, patch)?, place(table, patch)?);
        let own = |point: usize| (patch.points[point], vec![(point, 1.0)]);
        let targets: Vec<_> = match (at, &edges[..]) {
            (Some(_), [_, ..]) => return Err(table.refuse("at", "give `at` or `boundary`, not both")),
            (_, []) if hold != "given" && hold != "pinned" => {
                return Err(table.refuse("hold", format!("`{hold}` needs a `boundary`")));
            }
            (Some(at), []) => vec![(patch.evaluate(at)[0], patch.shares(at))],
            (None, []) => (0..patch.points.len()).map(own).collect(),
            (None, _) => edges.iter().flat_map(|&edge| patch.row(edge, 0)).map(own).collect(),
        };
        let name = table.has(&NAME).then(|| table.text(&NAME)).transpose()?;
        let mut held = 0;
        for (axis, key) in DISPLACEMENTS.iter().enumerate() {
            let formula = table.has(key).then(|| table.formula(key, &PLACE_AND_TIME)).transpose()?;
            if formula.is_some() || hold == "pinned" || hold == "clamped" {
                let reaction = name.as_ref().map(|name| format!("reaction.{name}.{}", key.key()));
                if reaction.is_some() && self.prescribed.iter().any(|other| other.reaction == reaction) {
                    return Err(table.refuse("name", "another support has this name"));
                }
                self.prescribe(axis, Prescribed { formula, positions: Vec::new(), reaction }, &targets);
                held += 1;
            }
        }
        if held == 0 && (hold == "given" || name.is_some()) {
            let message = "this prescribes no component; give `x`, `y` or `z`";
            return Err(table.refuse("", message));
        }
        self.sealed.extend(edges.iter().filter(|_| held > 1 || hold != "given"));
        edges.into_iter().try_for_each(|edge| self.hold_edge(table, &hold, edge))
    }
}

impl Supports {
    pub fn read(settings: Settings, patch: &Patch) -> Result<Self> {
        let mut constraints = Constraints::new(patch);
        let (first, (prescribed, values, slopes, sealed)) = (constraints.count(), Default::default());
        let mut reader = Reader { patch, nodes: patch.nodes(), next: first, prescribed, values, slopes, sealed };
        let tables = settings.list(&SUPPORTS)?;
        tables.iter().try_for_each(|&table| reader.read(table))?;
        Edge::all().filter(|&edge| patch.is_pole(edge)).for_each(|edge| reader.smooth_pole(edge));
        let settled = reader.values.iter().filter_map(|sum| constraints.add(sum)).filter(|sum| !sum.is_empty());
        let agreements =
            settled.map(|sum| sum.into_iter().map(|(variable, by)| (variable - first, by)).collect()).collect();
        reader.slopes.iter().for_each(|sum| drop(constraints.add(sum)));
        if let (false, free @ 1..) = (settings.flag(&FLOATING)?, constraints.free_motions()) {
            return Err(settings.refuse(
                SUPPORTS.name,
                format!(
                    "the shell is free to drift or turn in {free} way(s); add supports, or set `floating = true` if its \
                     loads balance, as a pressure on a closed surface does"
                ),
            ));
        }
        constraints.anchor();
        let (expansion, free) = constraints.finish();
        let is_sealed =
            Edge::all().all(|edge| patch.is_closed(edge.axis) || patch.is_pole(edge) || reader.sealed.contains(&edge));
        Ok(Self { prescribed: reader.prescribed, agreements, expansion, free, is_sealed, is_adrift: tables.is_empty() })
    }

    /// The prescribed values at a time.
    pub fn evaluate(&mut self, time: f64, values: &mut [f64]) -> Result<()> {
        let mut slots = values.iter_mut();
        for Prescribed { formula, positions, .. } in &mut self.prescribed {
            for (&[x, y, z], slot) in positions.iter().zip(slots.by_ref()) {
                *slot = formula.as_mut().map_or(0.0, |formula| formula.value(|symbol| [x, y, z, time][symbol]));
            }
        }
        if !values.iter().all(|value| value.is_finite()) {
            return Err(Error::failed("a support's displacement is not finite"));
        }
        let largest = values.iter().fold(0.0, |most: f64, value| most.max(value.abs()));
        let gap = |sum: &Sum| sum.iter().map(|&(value, by)| by * values[value]).sum::<f64>().abs();
        match self.agreements.iter().map(gap).find(|&gap| gap > ALIGNED * largest) {
            Some(gap) => Err(Error::refused(format!("two supports hold the same point {gap:.3e} um apart"))),
            None => Ok(()),
        }
    }
}
