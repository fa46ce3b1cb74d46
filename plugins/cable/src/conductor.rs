//! A cable's passive properties, site by site.

use crate::tree::Tree;
use crate::{SIEMENS, UM_PER_CM};
use nernst_sdk::simd::WIDTH;
use nernst_sdk::{AlignedVec, Param, Result, Selection, Settings};

const CAPACITANCE: Param =
    Param::field("capacitance", "uF/cm^2").default("1 uF/cm^2").positive().doc("Of the membrane.");
const RESISTIVITY: Param =
    Param::field("resistivity", "ohm*cm").default("100 ohm*cm").positive().doc("Of the axoplasm.");
const EXTERNAL: Param = Param::field("external_resistance", "ohm/cm")
    .default("0 ohm/cm")
    .at_least(0.0)
    .doc("Of the outside, along an unbranched core conductor.");
const MYELIN: Param = Param::table("myelin").doc("Makes a double cable, with a periaxonal space under the myelin.");
const MYELIN_REGION: Param = Param::list("myelin.region").doc("Where the myelin is; the rest is nodes.");
const MYELIN_CAPACITANCE: Param =
    Param::field("myelin.capacitance", "uF/cm^2").positive().doc("For each area of axolemma.");
const MYELIN_RESISTANCE: Param =
    Param::field("myelin.resistance", "kohm*cm^2").positive().doc("For each area of axolemma.");
const PERIAXONAL: Param =
    Param::field("myelin.periaxonal_resistance", "ohm/cm").positive().doc("Along the periaxonal space.");
pub const PARAMETERS: [Param; 8] =
    [CAPACITANCE, RESISTIVITY, EXTERNAL, MYELIN, MYELIN_REGION, MYELIN_CAPACITANCE, MYELIN_RESISTANCE, PERIAXONAL];

/// The value at an index of a field that may be uniform.
pub fn at(field: &[f64], index: usize) -> f64 {
    field[if field.len() == 1 { 0 } else { index }]
}

pub struct Myelin {
    /// Whether a site lies wholly under the myelin. At the others the periaxonal space is open to the bath.
    pub covered: Vec<bool>,
    /// In uF/cm^2 and mS/cm^2.
    pub capacitance: Vec<f64>,
    pub conductance: Vec<f64>,
    /// Along the periaxonal space, from each site to its parent.
    pub links: Vec<f64>,
}

pub struct Conductor {
    pub tree: Tree,
    /// In um^2.
    pub areas: AlignedVec,
    /// In uF/cm^2: one for each site or, if `capacitance_mask` is 0, one vector for all.
    pub capacitance: AlignedVec,
    pub capacitance_mask: usize,
    /// The conductance from each site to its parent, inside and outside in series.
    pub links: AlignedVec,
    /// The outside's share of each link's resistance. Empty if it has none.
    pub outside_shares: Vec<f64>,
    /// With finite elements, the area that each link's two sites have in common. Otherwise empty.
    pub overlaps: Vec<f64>,
    pub myelin: Option<Myelin>,
    /// The areas and links before any stretch; empty if there is none.
    unstretched: [Vec<f64>; 2],
}

impl Conductor {
    pub fn read(settings: Settings) -> Result<Self> {
        let mesh = settings.mesh();
        let tree = Tree::new(&mesh)?;
        let attribute = |name| mesh.attribute(name).unwrap_or_default();
        let (shapes, lengths, overlaps) = (attribute("conductance"), attribute("length"), attribute("overlap"));
        let (resistivity, external) = (settings.cell_field(&RESISTIVITY)?, settings.cell_field(&EXTERNAL)?);
        // In ohm.
        let outside = |cell: usize| at(&external, cell) * lengths[cell] / UM_PER_CM;
        let resistance = |cell: usize| at(&resistivity, cell) * UM_PER_CM / shapes[cell] + outside(cell);
        let has_outside = external.iter().any(|&resistance| resistance > 0.0);
        if has_outside && (tree.child_counts().iter().any(|&count| count > 1) || settings.has(&MYELIN)) {
            return Err(
                settings.refuse(EXTERNAL.name, "an external resistance needs an unbranched cable with no `myelin`")
            );
        }
        let capacitance = settings.field(&CAPACITANCE)?;
        Ok(Self {
            areas: mesh.measures.into(),
            capacitance_mask: if capacitance.len() == 1 { 0 } else { usize::MAX },
            capacitance: if let [uniform] = capacitance[..] {
                AlignedVec::filled(uniform, WIDTH)
            } else {
                capacitance[..].into()
            },
            links: Tree::per_link(&mesh, |cell| SIEMENS / resistance(cell))[..].into(),
            outside_shares: if has_outside {
                Tree::per_link(&mesh, |cell| outside(cell) / resistance(cell))
            } else {
                Vec::new()
            },
            overlaps: if overlaps.is_empty() { Vec::new() } else { Tree::per_link(&mesh, |cell| overlaps[cell]) },
            myelin: settings.has(&MYELIN).then(|| Myelin::read(settings.open(&MYELIN)?)).transpose()?,
            unstretched: Default::default(),
            tree,
        })
    }

    #[inline(always)]
    pub fn capacitance(&self, site: usize) -> f64 {
        self.capacitance[site & self.capacitance_mask]
    }

    /// Stretches each site by a factor at constant volume: its area grows by the root of that, and its axial resistance
    /// by the square.
    pub fn stretch(&mut self, factors: &[f64]) {
        if self.unstretched[0].is_empty() {
            self.unstretched = [self.areas.to_vec(), self.links.to_vec()];
        }
        let [areas, links] = &self.unstretched;
        self.areas
            .iter_mut()
            .zip(areas.iter().zip(factors))
            .for_each(|(area, (unstretched, factor))| *area = unstretched * factor.sqrt());
        let stretched = &mut self.links[..];
        for (site, parent) in self.tree.links() {
            stretched[site] = links[site] * 2.0 / (factors[site].powi(2) + factors[parent].powi(2));
        }
    }
}

impl Myelin {
    fn read(table: Settings) -> Result<Self> {
        let mesh = table.mesh();
        let Selection::Region(sites, fractions) = table.select()? else {
            return Err(table.refuse("", "say where the myelin is with `region`"));
        };
        if mesh.cell_shapes.is_empty() || mesh.attribute("overlap").is_some() || mesh.measures.contains(&0.0) {
            return Err(table.refuse("", "a double cable needs a fibre or a tree with grid = \"vertices\""));
        }
        let mut covered = vec![false; mesh.site_count()];
        sites.iter().zip(fractions).for_each(|(&site, fraction)| covered[site as usize] = fraction == 1.0);
        let (resistance, lengths) = (table.cell_field(&PERIAXONAL)?, mesh.attribute("length").unwrap_or_default());
        let link = |cell: usize| {
            if at(&resistance, cell) > 0.0 {
                SIEMENS * UM_PER_CM / (at(&resistance, cell) * lengths[cell])
            } else {
                0.0
            }
        };
        let conductance = table.field(&MYELIN_RESISTANCE)?.into_iter().map(f64::recip).collect();
        Ok(Self {
            covered,
            capacitance: table.field(&MYELIN_CAPACITANCE)?,
            conductance,
            links: Tree::per_link(&mesh, link),
        })
    }
}
