//! Reading the domains that are bodies (graded grids and Gmsh files) and surfaces within them.

use nernst_geometry::{Axis, Body, Sheet};
use nernst_model::expression::Symbols;
use nernst_model::{Refusal, Result, Setting, Unit};
use nernst_sdk::Param;
use nernst_sdk::cells::{Metric, Point};
use nernst_sdk::memory::ensure_room;
use nernst_sdk::text::suggest;

const AXES: [&str; 3] = ["x", "y", "z"];
const FILE: Param = Param::path("file");
const CELLS: Param = Param::choice("cells", "boxes|simplices").default("boxes");
const ORDER: Param = Param::integer("order").range(1.0, 2.0);
const LARGEST_FILE: u64 = 4_000_000_000;
/// The memory that reading a Gmsh file takes, for each of its bytes.
const SWELLING: f64 = 10.0;
const MOST_REPEATS: f64 = 100_000.0;
const MOST_REPEATS_IN_ALL: usize = 1_000_000;

fn length(value: &Setting) -> Result<f64> {
    value.number(&Param::number("", "um"))
}

/// The shifts of a table that may be repeated `count` times at intervals of `period`.
pub(super) fn repeats(table: &Setting) -> Result<Vec<f64>> {
    let count = table.number(&Param::integer("count").default("1").range(0.0, MOST_REPEATS))?;
    let period = Param::number("period", "um").positive().doc("The distance between repeats.");
    let period = if count > 1.0 || table.has("period") { table.number(&period)? } else { 0.0 };
    Ok((0..count as u32).map(|repeat| f64::from(repeat) * period).collect())
}

/// Refuses the table that brings the intervals, boxes or marks of a domain to `total`, if that is too many.
pub(super) fn check_repeats(total: usize, table: &Setting) -> Result<()> {
    if total > MOST_REPEATS_IN_ALL {
        return Err(table.refuse(format!("this makes more than {MOST_REPEATS_IN_ALL} repeats in all; use fewer")));
    }
    Ok(())
}

/// A box, as its range on each axis.
struct Bounds([[f64; 2]; 3]);

impl Bounds {
    /// Each of `x`, `y` and `z` is a range, or one coordinate, or left out for no limit. Repeats go along x.
    fn read(table: &Setting) -> Result<Vec<Self>> {
        let mut ranges = [[f64::NEG_INFINITY, f64::INFINITY]; 3];
        for (range, axis) in ranges.iter_mut().zip(AXES).filter(|(_, axis)| table.has(axis)) {
            *range = match table.list(axis)?.iter().map(length).collect::<Result<Vec<_>>>()?[..] {
                [at] => [at, at],
                [from, to] if from <= to => [from, to],
                _ => {
                    return Err(table
                        .value(&Param::list(axis))?
                        .refuse("give one coordinate, or two in ascending order"));
                }
            };
        }
        Ok(repeats(table)?
            .into_iter()
            .map(|shift| Self([ranges[0].map(|x| x + shift), ranges[1], ranges[2]]))
            .collect())
    }

    /// The boxes are the repeats of one, and so ascend along x.
    fn any_holds(boxes: &[Self], point: Point) -> bool {
        let within = |(x, [from, to]): (f64, [f64; 2])| (from - 1e-11 * x.abs()..=to + 1e-11 * x.abs()).contains(&x);
        let first = boxes.partition_point(|bounds| bounds.0[0][1] + 1e-11 * point[0].abs() < point[0]);
        boxes.get(first).is_some_and(|bounds| point.into_iter().zip(bounds.0).all(within))
    }
}

/// The indices of the regions that a key lists.
fn regions(body: &Body, table: &Setting, key: &str) -> Result<Vec<usize>> {
    let find = |item: &Setting| {
        let name = item.text(&Param::text(""))?;
        let unknown =
            || format!("there is no region `{name}` here; {}", suggest(&name, body.regions.iter().map(|r| &r.name)));
        body.regions.iter().position(|region| region.name == name).ok_or_else(|| item.refuse(unknown()))
    };
    table.list(key)?.iter().map(find).collect()
}

/// The tables of a domain's regions, each with its region's name.
fn region_boxes(domain: &Setting) -> Result<Vec<(String, Setting)>> {
    let mut all = Vec::new();
    for region in domain.open(&Param::table("regions"))?.entries() {
        let tables = if region.is_table() { vec![region.clone()] } else { region.list("")? };
        all.extend(tables.into_iter().map(|table| (region.key().to_owned(), table)));
    }
    Ok(all)
}

pub(super) fn add_regions(body: &mut Body, domain: &Setting) -> Result<()> {
    for (name, table) in region_boxes(domain)? {
        let boxes = Bounds::read(&table.open(&Param::table(""))?)?;
        let mut excluded: Vec<_> = regions(body, &table, "except")?
            .into_iter()
            .flat_map(|region| body.regions[region].cells.clone())
            .collect();
        excluded.sort_unstable();
        let holds = |cell, centre| Bounds::any_holds(&boxes, centre) && excluded.binary_search(&cell).is_err();
        if table.has("of") {
            body.add_part(&name, &regions(body, &table, "of")?, holds);
        } else {
            body.add_region(&name, holds);
        }
    }
    Ok(())
}

/// `edges` are the boxes whose sides must be grid lines.
fn axis(table: &Setting, index: usize, edges: &[Bounds]) -> Result<Axis> {
    let from = table.number(&Param::number("from", "um").default("0 um"))?;
    let to = table.number(&Param::number("to", "um").doc("Where the axis ends."))?;
    if to <= from {
        return Err(table.refuse("`to` must be greater than `from`"));
    }
    let spacing = |table: &Setting| {
        Ok(table.optional(&Param::number("spacing", "um").positive(), Setting::number)?.unwrap_or(f64::INFINITY))
    };
    let mut marks: Vec<_> = edges.iter().flat_map(|bounds| bounds.0[index]).map(|at| (at, f64::INFINITY)).collect();
    for refinement in table.list("refine")? {
        let (size, shifts) = (spacing(&refinement)?, repeats(&refinement)?);
        refinement.value(&Param::list("at").doc("The coordinates beside which the spacing applies."))?;
        for at in refinement.list("at")? {
            let at = length(&at)?;
            check_repeats(marks.len() + shifts.len(), &refinement)?;
            marks.extend(shifts.iter().map(|shift| (at + shift, size)));
        }
    }
    let growth = table.number(&Param::number("growth", "1").default("1.5").range(1.0001, 10.0))?;
    Ok(Axis { from, to, spacing: spacing(table)?, growth, marks })
}

fn metric(domain: &Setting, dimension: usize) -> Result<Metric> {
    let axisymmetric = domain.number(&Param::flag("axisymmetric").default("false"))? != 0.0;
    if axisymmetric && dimension != 2 {
        return Err(domain.refuse("only a mesh in x and y can be axisymmetric"));
    }
    let extent = match dimension {
        1 => domain.number(&Param::number("cross_section", "um^2").default("1 um^2").positive())?,
        2 if !axisymmetric => domain.number(&Param::number("depth", "um").default("1 um").positive())?,
        _ => 1.0,
    };
    Ok(Metric { axisymmetric, extent })
}

fn gmsh(domain: &Setting) -> Result<Body> {
    let (path, file) = (domain.text(&FILE)?, domain.value(&FILE)?);
    let scale = domain.number(
        &Param::number("unit", "um")
            .positive()
            .doc("A Gmsh file states no unit of length; give it, as in unit = \"um\"."),
    )?;
    let unreadable = |error: std::io::Error| file.refuse(format!("cannot read {path}: {error}"));
    let about = std::fs::metadata(&path).map_err(unreadable)?;
    if !about.is_file() || about.len() > LARGEST_FILE {
        return Err(file.refuse(format!("{path} is not a file of at most {} GB", LARGEST_FILE / 1_000_000_000)));
    }
    ensure_room(SWELLING * about.len() as f64, format_args!("reading {path}"), "make the mesh coarser")
        .map_err(|error| file.refuse(error))?;
    let bytes = std::fs::read(&path).map_err(unreadable)?;
    let mut body = Body::from_gmsh(&bytes, scale).map_err(|error| {
        Refusal::new(format!(
            "{path}{}: {}",
            error.line.map_or(String::new(), |line| format!(":{line}")),
            error.message
        ))
    })?;
    body.metric = metric(domain, body.dimension)?;
    Ok(body)
}

/// Gives a body the cells, the order and the form that its keys ask for.
fn reform(body: &mut Body, domain: &Setting) -> Result<()> {
    if domain.text(&CELLS)? == "simplices" {
        body.split_boxes().map_err(|error| domain.value(&CELLS).map_or_else(|other| other, |key| key.refuse(error)))?;
    }
    if let Some(order) = domain.optional(&ORDER, Setting::number)? {
        body.set_order(order as usize).map_err(|error| domain.refuse(error))?;
    }
    let Some(map) = domain.get("map") else { return Ok(()) };
    let mut coordinates = Symbols(AXES.map(|axis| (axis.to_owned(), Unit::MICROMETRE)).to_vec());
    let read =
        |axis| map.open(&Param::table(""))?.get(axis).map(|value| value.formula(&mut coordinates, "um")).transpose();
    let mut formulas = AXES.into_iter().map(read).collect::<Result<Vec<_>>>()?;
    let moved = |point: Point| {
        std::array::from_fn(|axis| formulas[axis].as_mut().map_or(point[axis], |own| own.value(|k| point[k])))
    };
    body.map(moved)
        .map_err(|[x, y, z]| map.refuse(format!("this flattens or folds the cell at ({x:.6}, {y:.6}, {z:.6}) um")))
}

/// The body that a domain describes, if it is one. `surface` is the domain that lies in it.
pub(super) fn read(domain: &Setting, surface: Option<&Setting>) -> Result<Option<Body>> {
    let shape = domain.optional(&super::shape::SHAPE, Setting::text)?;
    let mut body = if shape.as_deref() == Some("mesh") {
        // So that an overlay can put a file in a grid's place.
        AXES.into_iter().filter_map(|axis| domain.get(axis)).for_each(|axis| axis.disregard());
        gmsh(domain)?
    } else if shape.as_deref() == Some("grid") {
        let mut tables: Vec<_> = region_boxes(domain)?.into_iter().map(|(_, table)| table).collect();
        if let Some(surface) = surface {
            tables.extend(region_boxes(surface)?.into_iter().map(|(_, table)| table).chain(surface.list("sheets")?));
        }
        let mut edges = Vec::new();
        for table in &tables {
            edges.extend(Bounds::read(table)?);
            check_repeats(edges.len(), table)?;
        }
        let dimension = AXES.iter().rposition(|axis| domain.has(axis)).unwrap_or(0) + 1;
        let read = |index: usize| {
            axis(&domain.value(&Param::table(AXES[index]).doc("It gives that axis of the grid."))?, index, &edges)
        };
        let axes = (0..dimension).map(read).collect::<Result<Vec<_>>>()?;
        Body::grid(&axes, metric(domain, dimension)?).map_err(|error| domain.refuse(error))?
    } else {
        return Ok(None);
    };
    add_regions(&mut body, domain)?;
    reform(&mut body, domain)?;
    if body.metric.axisymmetric && body.positions().iter().any(|point| point[1] < -1e-9) {
        return Err(domain.refuse("y is the radius of an axisymmetric mesh, and cannot be negative"));
    }
    Ok(Some(body))
}

/// Makes the surface that a domain describes, cutting the body along it.
pub(super) fn surface(body: &mut Body, domain: &Setting) -> Result<Body> {
    domain.value(&Param::list("sheets").doc("Each has an `inside` and an `outside` region, or a `boundary`."))?;
    let tables = domain.list("sheets")?;
    let holds = |table| Bounds::read(table).map(|boxes| move |centre| Bounds::any_holds(&boxes, centre));
    let tests = tables.iter().map(holds).collect::<Result<Vec<_>>>()?;
    let mut sheets = Vec::new();
    for (table, holds) in tables.iter().zip(&tests) {
        let [inside, outside, across, boundary] =
            ["inside", "outside", "across", "boundary"].map(|key| regions(body, table, key));
        if body.order() > 1 && table.has("inside") {
            return Err(table.refuse("a sheet within a body needs linear cells; set `order = 1` on that domain"));
        }
        sheets.push(Sheet { inside: inside?, outside: outside?, across: across?, boundary: boundary?, holds });
    }
    let empty = |index: usize| {
        tables[index].refuse(
            "this sheet has no face: its `inside` and `outside` regions do not meet here, and no `boundary` lies here",
        )
    };
    let mut surface = body.surface(&sheets).map_err(empty)?;
    add_regions(&mut surface, domain)?;
    surface.separate_regions();
    Ok(surface)
}
