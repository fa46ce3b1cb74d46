//! Electrodes: pairs that pass a current, and ideal voltage clamps.

use crate::MICROAMPERE;
use crate::conductor::Conductor;
use nernst_sdk::{Param, Result, Selection, Settings, Waveform};

const PAIRS: Param =
    Param::list("electrodes").doc("Pairs that pass a current, each with `holding` and `pulses` as a stimulus has.");
const ANODE: Param = Param::table("electrodes.anode").doc("Where the current enters: `at`, and `side`.");
const CATHODE: Param = Param::table("electrodes.cathode").doc("Where it leaves; if left out, the bath.");
const SIDE: Param =
    Param::choice("electrodes.anode.side", "inside|outside").default("inside").doc("Likewise for the cathode.");
const CLAMPS: Param = Param::list("clamps")
    .doc("Voltage clamps, each with `holding` and `pulses`: `at` a place, on a `region`, or everywhere.");
pub const PARAMETERS: [Param; 5] = [PAIRS, ANODE, CATHODE, SIDE, CLAMPS];

pub struct Pair {
    /// In uA.
    pub current: Waveform,
    /// What each uA puts into the axoplasm at a site.
    pub sources: Vec<(usize, f64)>,
    /// The links, by their far sites, along which the current passes: 1 away from the root, and -1 towards it.
    pub path: Vec<(usize, f64)>,
}

/// An electrode's site in each member of a population, in the members' order; and whether it is inside.
fn electrode(table: Settings) -> Result<(Vec<u32>, bool)> {
    let Selection::Point(mut sites) = table.select()? else {
        return Err(table.refuse("", "say where the electrode is with `at`"));
    };
    sites.sort_by_key(|&site| table.mesh().ranks[site as usize]);
    Ok((sites, table.text(&SIDE)? == "inside"))
}

impl Pair {
    fn read(table: Settings, conductor: &Conductor) -> Result<Self> {
        let (mesh, shares) = (table.mesh(), &conductor.outside_shares);
        let anode = electrode(table.open(&ANODE)?)?;
        let cathode = table.has(&CATHODE).then(|| electrode(table.open(&CATHODE)?)).transpose()?;
        if cathode.is_none() && !shares.is_empty() {
            return Err(table.refuse("", "with an external resistance the current needs a `cathode` to leave by"));
        }
        let (mut sources, mut path) = (vec![0.0; mesh.site_count()], Vec::new());
        for (sign, (sites, _)) in
            [1.0, -1.0].into_iter().zip([Some(&anode), cathode.as_ref()].into_iter().flatten()).filter(|(_, end)| end.1)
        {
            sites.iter().for_each(|&site| sources[site as usize] += sign);
        }
        let is_unbranched = conductor.tree.child_counts().iter().all(|&count| count <= 1);
        for (&from, &to) in anode.0.iter().zip(cathode.iter().flat_map(|cathode| &cathode.0)).filter(|_| is_unbranched)
        {
            let [from, to] = [from, to].map(|site| mesh.ranks[site as usize] as usize);
            let between = &conductor.tree.downward[from.min(to) + 1..=from.max(to)];
            path.extend(between.iter().map(|&site| (site as usize, if from < to { 1.0 } else { -1.0 })));
        }
        // Between the electrodes the outside's resistance drives its share of the current along the axoplasm.
        for &(site, sign) in path.iter().filter(|_| !shares.is_empty()) {
            sources[site] += sign * shares[site];
            sources[conductor.tree.parents[site] as usize] -= sign * shares[site];
        }
        let sources = sources.into_iter().enumerate().filter(|(_, share)| share.abs() > 1e-13);
        Ok(Self {
            current: Waveform::read(table, "uA")?,
            sources: sources.map(|(site, share)| (site, share * MICROAMPERE)).collect(),
            path,
        })
    }
}

pub struct Electrodes {
    pub pairs: Vec<Pair>,
    /// Each clamp's command, in mV.
    pub commands: Vec<Waveform>,
    /// The clamp that holds each site. Empty if there is none.
    pub clamp_of: Vec<Option<usize>>,
}

impl Electrodes {
    pub fn read(settings: Settings, conductor: &Conductor) -> Result<Self> {
        let pairs =
            settings.list(&PAIRS)?.into_iter().map(|table| Pair::read(table, conductor)).collect::<Result<_>>()?;
        let (mut commands, mut clamp_of) = (Vec::new(), Vec::new());
        for table in settings.list(&CLAMPS)? {
            clamp_of.resize(conductor.tree.len(), None);
            let sites = match table.select()? {
                Selection::All => (0..clamp_of.len() as u32).collect(),
                Selection::Region(sites, _) | Selection::Point(sites) => sites,
            };
            for site in sites.into_iter().map(|site| site as usize) {
                if clamp_of[site].replace(commands.len()).is_some() {
                    return Err(table.refuse("", "this clamp holds a site that an earlier one does; keep them apart"));
                } else if conductor.myelin.as_ref().is_some_and(|myelin| myelin.covered[site]) {
                    return Err(table.refuse("", "a clamp cannot reach under the myelin; put it on a node"));
                }
            }
            commands.push(Waveform::read(table, "mV")?);
        }
        Ok(Self { pairs, commands, clamp_of })
    }

    /// The command of the clamp that holds a site.
    #[inline]
    pub fn command(&self, site: usize) -> Option<&Waveform> {
        self.clamp_of.get(site).copied().flatten().map(|clamp| &self.commands[clamp])
    }

    pub fn next_edge(&self, after: f64) -> f64 {
        let waveforms = self.pairs.iter().map(|pair| &pair.current).chain(&self.commands);
        waveforms.map(|waveform| waveform.next_edge(after)).fold(f64::INFINITY, f64::min)
    }
}
