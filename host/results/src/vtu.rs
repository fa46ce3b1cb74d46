//! VTK's XML format for an unstructured grid, with its arrays appended in binary.

use nernst_geometry::Mesh;
use nernst_runtime::{Column, Series};
use nernst_sdk::abi::{SHAPE_PIXEL, SHAPE_VERTEX, SHAPE_VOXEL};
use nernst_sdk::cells::dimension;
use std::io::{self, Write};
use std::sync::Arc;

// A mesh's shapes have VTK's numbers already. More readers know these two than know pixels and voxels.
const QUAD: u8 = 9;
const HEXAHEDRON: u8 = 12;
/// Pixels and voxels count their corners along the axes, and quads and hexahedra around a face.
const AROUND: [usize; 8] = [0, 1, 3, 2, 4, 5, 7, 6];
/// The attributes of sites that are lengths, in um.
const LENGTHS: [&str; 2] = ["radius", "distance"];

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Section {
    FieldData,
    PointData,
    CellData,
    Points,
    Cells,
}

enum Content {
    Fixed(Vec<u8>),
    Time,
    /// The field with this index in the series.
    Field(usize),
    /// The fields that are its x, y and z. Those that it lacks are 0.
    Vector([Option<usize>; 3]),
}

struct Array {
    section: Section,
    kind: &'static str,
    name: String,
    content: Content,
}

/// A domain's file, but for what changes with time.
pub(crate) struct Grid {
    header: String,
    /// In the order of their data.
    arrays: Vec<Array>,
}

fn escaped(text: &str) -> String {
    let text = text.replace(char::is_control, " ");
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

fn label(Column { name, unit }: &Column) -> String {
    format!("{name} ({unit})")
}

/// A value for each site, in the order that the sites had before a solver chose its own.
pub(crate) fn by_rank<T: Copy>(mesh: &Mesh, values: &[T]) -> Vec<T> {
    let mut ordered = values.to_vec();
    mesh.ranks.iter().zip(values).for_each(|(&rank, &value)| ordered[rank as usize] = value);
    ordered
}

fn point_arrays(meshes: &[Arc<Mesh>]) -> Vec<Array> {
    let numbers = |section, name, of: &dyn Fn(&Mesh) -> Vec<f64>| {
        let bytes = meshes.iter().flat_map(|mesh| of(mesh)).flat_map(f64::to_le_bytes).collect();
        Array { section, kind: "Float64", name, content: Content::Fixed(bytes) }
    };
    let positions = |mesh: &Mesh| by_rank(mesh, &mesh.positions).into_flattened();
    let mut arrays = vec![numbers(Section::Points, "position (um)".into(), &positions)];
    for name in LENGTHS.into_iter().filter(|name| meshes[0].attribute(name).is_some()) {
        let values = |mesh: &Mesh| by_rank(mesh, mesh.attribute(name).unwrap_or_default());
        arrays.push(numbers(Section::PointData, format!("{name} (um)"), &values));
    }
    let mut members: Vec<u32> = Vec::new();
    for mesh in meshes {
        let first = members.last().map_or(0, |last| last + 1);
        members.extend(by_rank(mesh, &mesh.members).into_iter().map(|member| first + member));
    }
    if members.last() > Some(&0) {
        let bytes = members.into_iter().flat_map(u32::to_le_bytes).collect();
        arrays.push(Array {
            section: Section::PointData,
            kind: "UInt32",
            name: "cell".into(),
            content: Content::Fixed(bytes),
        });
    }
    arrays
}

/// The cells of the highest dimension, or a vertex for each site if there are none; and the regions that hold any.
fn cell_arrays(meshes: &[Arc<Mesh>]) -> (usize, Vec<Array>) {
    let (mut connectivity, mut offsets, mut types) = (Vec::new(), Vec::new(), Vec::new());
    let (mut regions, mut first_site) = (vec![Vec::new(); meshes[0].regions.len()], 0);
    for mesh in meshes {
        let mut add = |shape: u8, ranks: &mut dyn Iterator<Item = u32>| {
            connectivity.extend(ranks.flat_map(|rank| (first_site + i64::from(rank)).to_le_bytes()));
            offsets.extend((connectivity.len() as i64 / 8).to_le_bytes());
            types.push(shape);
        };
        let top = mesh.cell_shapes.iter().map(|&shape| dimension(shape)).max();
        let filling = (0..mesh.cell_count()).filter(|&cell| Some(dimension(mesh.cell_shapes[cell])) == top);
        for cell in filling.clone() {
            let sites = &mesh.cell_sites[mesh.cell_starts[cell] as usize..mesh.cell_starts[cell + 1] as usize];
            let rank = |site: u32| mesh.ranks[site as usize];
            let mut around = AROUND.iter().take(sites.len()).map(|&corner| rank(sites[corner]));
            match mesh.cell_shapes[cell] {
                SHAPE_PIXEL => add(QUAD, &mut around),
                SHAPE_VOXEL => add(HEXAHEDRON, &mut around),
                shape => add(shape, &mut sites.iter().copied().map(rank)),
            }
        }
        if top.is_none() {
            (0..mesh.site_count() as u32).for_each(|rank| add(SHAPE_VERTEX, &mut std::iter::once(rank)));
        }
        for (index, flags) in regions.iter_mut().enumerate() {
            let holds = |sorted: &[u32], item: usize| u8::from(sorted.binary_search(&(item as u32)).is_ok());
            flags.extend(filling.clone().map(|cell| holds(&mesh.regions[index].cells, cell)));
            if top.is_none() {
                let sites = mesh.shares(&[index]).0;
                flags.extend(by_rank(mesh, &Vec::from_iter((0..mesh.site_count()).map(|site| holds(&sites, site)))));
            }
        }
        first_site += mesh.site_count() as i64;
    }
    let count = types.len();
    let topology = [("Int64", "connectivity", connectivity), ("Int64", "offsets", offsets), ("UInt8", "types", types)]
        .map(|(kind, name, bytes)| Array {
            section: Section::Cells,
            kind,
            name: name.into(),
            content: Content::Fixed(bytes),
        });
    let regions =
        meshes[0].regions.iter().zip(regions).filter(|(_, flags)| flags.contains(&1)).map(|(region, bytes)| Array {
            section: Section::CellData,
            kind: "UInt8",
            name: format!("region {}", region.name),
            content: Content::Fixed(bytes),
        });
    (count, topology.into_iter().chain(regions).collect())
}

/// The fields `NAME.x`, `NAME.y` and `NAME.z` once more as a vector, by which ParaView can warp a body.
fn vector_arrays(series: &Series) -> impl Iterator<Item = Array> {
    let at_sites = || series.fields.iter().enumerate().filter(|(_, field)| field.at_sites);
    at_sites().filter_map(move |(_, first)| {
        let (stem, unit) = (first.column.name.strip_suffix(".x")?, first.column.unit.clone());
        let part =
            |axis| at_sites().find(|(_, field)| field.column.name == format!("{stem}.{axis}")).map(|found| found.0);
        let (name, content) = (label(&Column { name: stem.into(), unit }), Content::Vector(["x", "y", "z"].map(part)));
        Some(Array { section: Section::PointData, kind: "Float64", name, content })
    })
}

impl Grid {
    pub fn new(series: &Series) -> Self {
        let sites: usize = series.meshes.iter().map(|mesh| mesh.site_count()).sum();
        let numbers = |section, name, content| Array { section, kind: "Float64", name, content };
        let mut arrays = vec![numbers(Section::FieldData, "TimeValue".into(), Content::Time)];
        for (index, field) in series.fields.iter().enumerate() {
            let section = if field.at_sites { Section::PointData } else { Section::FieldData };
            arrays.push(numbers(section, label(&field.column), Content::Field(index)));
        }
        let (cells, of_cells) = cell_arrays(&series.meshes);
        arrays.extend(vector_arrays(series).chain(of_cells).chain(point_arrays(&series.meshes)));
        // The data lie in the reverse order of their tags. VTK takes any order, but meshio renumbers the offsets as it
        // reads, and would otherwise mistake an array that it has read for a later one.
        arrays.sort_by_key(|array| array.section);
        arrays.reverse();

        let (mut tags, mut offset) = (<[String; 5]>::default(), 0);
        for &Array { section, kind, ref name, ref content } in &arrays {
            let length = match (content, section) {
                (Content::Fixed(bytes), _) => bytes.len(),
                (Content::Vector(_), _) => 3 * sites * size_of::<f64>(),
                (_, Section::PointData) => sites * size_of::<f64>(),
                _ => size_of::<f64>(),
            };
            let shape = match (content, section) {
                (_, Section::FieldData) => r#" NumberOfTuples="1""#,
                (Content::Vector(_), _) | (_, Section::Points) => r#" NumberOfComponents="3""#,
                _ => "",
            };
            let name = escaped(name);
            let tag = format!(
                "<DataArray type=\"{kind}\" Name=\"{name}\"{shape} format=\"appended\" offset=\"{offset}\"/>\n"
            );
            tags[section as usize].insert_str(0, &tag);
            offset += size_of::<u64>() + length;
        }
        let [field_data, point_data, cell_data, points, topology] = tags;
        let first = series.fields.iter().find(|field| field.at_sites);
        let active = first.map(|field| format!(" Scalars=\"{}\"", escaped(&label(&field.column)))).unwrap_or_default();
        let header = format!(
            r#"<?xml version="1.0"?>
<VTKFile type="UnstructuredGrid" version="1.0" byte_order="LittleEndian" header_type="UInt64">
<UnstructuredGrid>
<FieldData>
{field_data}</FieldData>
<Piece NumberOfPoints="{sites}" NumberOfCells="{cells}">
<PointData{active}>
{point_data}</PointData>
<CellData>
{cell_data}</CellData>
<Points>
{points}</Points>
<Cells>
{topology}</Cells>
</Piece>
</UnstructuredGrid>
<AppendedData encoding="raw">
_"#
        );
        Self { header, arrays }
    }

    /// Writes the file of one time. `fields` are the values of each of the series' fields.
    pub fn write(&self, out: &mut impl Write, time: f64, fields: &[Vec<f64>]) -> io::Result<()> {
        out.write_all(self.header.as_bytes())?;
        let mut changing = Vec::new();
        for array in &self.arrays {
            let bytes = match &array.content {
                Content::Fixed(bytes) => &bytes[..],
                Content::Time => &time.to_le_bytes(),
                Content::Field(index) => {
                    changing.clear();
                    changing.extend(fields[*index].iter().flat_map(|value| value.to_le_bytes()));
                    &changing
                }
                Content::Vector(parts) => {
                    let sites = parts.iter().flatten().next().map_or(0, |&part| fields[part].len());
                    let values =
                        (0..sites).flat_map(|site| parts.map(|part| part.map_or(0.0, |part| fields[part][site])));
                    changing.clear();
                    changing.extend(values.flat_map(f64::to_le_bytes));
                    &changing
                }
            };
            out.write_all(&(bytes.len() as u64).to_le_bytes())?;
            out.write_all(bytes)?;
        }
        out.write_all(b"\n</AppendedData>\n</VTKFile>\n")?;
        out.flush()
    }
}
