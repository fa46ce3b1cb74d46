//! The lines of an SWC file, checked to form one tree.

use super::fields::{COLUMNS, each_sample};
use super::{SwcError, SwcErrorKind};
use nernst_sdk::memory::ensure_room;

/// Past a kilometre a number is a mistake, and its powers could overflow.
const MAX_EXTENT: f64 = 1e9;
/// What a sample takes until the shape has been cut.
const BYTES_FOR_A_SAMPLE: f64 = 400.0;

pub(super) struct Sample {
    pub id: i64,
    pub kind: i64,
    pub position: [f64; 3],
    pub radius: f64,
    pub line: usize,
    parent_id: i64,
}

impl Sample {
    pub fn is_soma(&self) -> bool {
        self.kind == 1
    }

    fn fault(&self, kind: SwcErrorKind) -> SwcError {
        SwcError { line: self.line, kind }
    }

    fn parse(fields: [&str; COLUMNS], line: usize, scale: f64, min_radius: f64) -> Result<Sample, SwcErrorKind> {
        let [id, kind, x, y, z, radius, parent] = fields;
        let bad = |column, expected, text: &str| SwcErrorKind::BadField {
            column,
            expected,
            text: text.chars().take(40).collect(),
        };
        let integer = |column, text| whole_number(text).ok_or_else(|| bad(column, "a whole number", text));
        let length = |column, text: &str| match text.parse::<f64>() {
            Ok(value) if (value * scale).abs() <= MAX_EXTENT => Ok(value),
            Ok(value) if value.is_finite() => Err(bad(column, "within the limit of 1e9 um once scaled", text)),
            _ => Err(bad(column, "a number", text)),
        };
        let id = whole_number(id).filter(|id| *id >= 0).ok_or_else(|| bad("id", "a whole number from 0 up", id))?;
        let kind = integer("type", kind)?;
        let position = [length("x", x)?, length("y", y)?, length("z", z)?].map(|value| value * scale);
        let written_radius = length("radius", radius)?;
        let parent_id = integer("parent", parent)?;
        let radius = (written_radius * scale).max(min_radius);
        if written_radius < 0.0 {
            Err(SwcErrorKind::NegativeRadius(written_radius))
        } else if radius * radius == 0.0 {
            Err(SwcErrorKind::ZeroRadius)
        } else {
            Ok(Sample { id, kind, position, radius, line, parent_id })
        }
    }
}

/// Also reads "12." and "1.2e1", as array libraries write them.
fn whole_number(text: &str) -> Option<i64> {
    let real = || text.parse::<f64>().ok().filter(|value| value.fract() == 0.0 && value.abs() < 2f64.powi(53));
    text.parse().ok().or_else(|| real().map(|value| value as i64))
}

fn parse_lines(text: &str, scale: f64, min_radius: f64) -> Result<Vec<Sample>, SwcError> {
    let lines = text.bytes().filter(|&byte| byte == b'\n').count().min(text.len() / (2 * COLUMNS));
    ensure_room(lines as f64 * BYTES_FOR_A_SAMPLE, format_args!("{lines} samples"), "resample the reconstruction")
        .map_err(|error| SwcError { line: 1, kind: SwcErrorKind::NoRoom(error.message) })?;
    let mut samples = Vec::with_capacity(lines + 1);
    each_sample(text, |fields, line| {
        Sample::parse(fields, line, scale, min_radius).map(|sample| samples.push(sample))
    })?;
    Ok(samples)
}

pub(super) struct Tree {
    /// By ascending id.
    pub samples: Vec<Sample>,
    pub root: usize,
    /// The root's is itself.
    pub parents: Vec<usize>,
    /// By ascending id.
    pub children: Vec<Vec<usize>>,
    /// Depth first.
    pub order: Vec<usize>,
}

impl Tree {
    pub fn read(text: &str, scale: f64, min_radius: f64) -> Result<Tree, SwcError> {
        let mut samples = parse_lines(text, scale, min_radius)?;
        if samples.is_empty() {
            return Err(SwcError { line: 1, kind: SwcErrorKind::NoSamples });
        }
        let mut roots = samples.iter().filter(|sample| sample.parent_id == -1);
        if let (Some(first), Some(second)) = (roots.next(), roots.next())
            && first.id != second.id
        {
            return Err(second.fault(SwcErrorKind::SecondRoot { first_line: first.line }));
        }
        samples.sort_by_key(|sample| sample.id);
        if let Some([first, second]) = samples.windows(2).find(|pair| pair[0].id == pair[1].id) {
            return Err(second.fault(SwcErrorKind::RepeatedId { id: first.id, first_line: first.line }));
        }

        let mut stack = Vec::new();
        let mut parents: Vec<usize> = (0..samples.len()).collect();
        let mut children = vec![Vec::new(); samples.len()];
        for (index, sample) in samples.iter().enumerate() {
            if sample.parent_id == -1 {
                stack.push(index);
                continue;
            }
            let parent = samples
                .binary_search_by_key(&sample.parent_id, |sample| sample.id)
                .map_err(|_| sample.fault(SwcErrorKind::UnknownParent(sample.parent_id)))?;
            parents[index] = parent;
            children[parent].push(index);
        }

        let (mut order, mut reached) = (Vec::with_capacity(samples.len()), vec![false; samples.len()]);
        while let Some(index) = stack.pop() {
            order.push(index);
            reached[index] = true;
            stack.extend(children[index].iter().rev());
        }
        if let Some(mut index) = reached.iter().position(|reached| !reached) {
            // A sample that the root does not reach hangs from a cycle: climb until one comes round again.
            while !std::mem::replace(&mut reached[index], true) {
                index = parents[index];
            }
            return Err(samples[index].fault(SwcErrorKind::Cycle(samples[index].id)));
        }
        if let Some(&stray) = order.iter().find(|&&i| samples[i].is_soma() && !samples[parents[i]].is_soma()) {
            return Err(samples[stray].fault(SwcErrorKind::SomaUnderNeurite(samples[stray].parent_id)));
        }
        Ok(Tree { samples, root: order[0], parents, children, order })
    }

    pub fn soma_children(&self, index: usize) -> impl Iterator<Item = usize> {
        self.children[index].iter().copied().filter(|&child| self.samples[child].is_soma())
    }
}
