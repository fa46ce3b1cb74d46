//! Graded grids of lines, rectangles or boxes.

use super::Body;
use crate::GeometryError;
use crate::size::{BODY_BYTES, within_limit};
use nernst_abi::{SHAPE_LINE, SHAPE_PIXEL, SHAPE_VOXEL};
use nernst_sdk::cells::{Metric, faces};

/// How one direction of a grid is cut.
#[derive(Clone, Debug)]
pub struct Axis {
    pub from: f64,
    pub to: f64,
    /// The greatest spacing.
    pub spacing: f64,
    /// The ratio of neighbouring spacings on the way from a refinement; more than 1.
    pub growth: f64,
    /// Coordinates that must be grid lines, each with the spacing beside it, which may be infinite.
    pub marks: Vec<(f64, f64)>,
}

impl Axis {
    /// The coordinates of its grid lines.
    pub fn lines(&self) -> Result<Vec<f64>, GeometryError> {
        // With a spacing of s + k d at a distance d, cells grow by e^k, and the first is s (e^k - 1)/k long.
        let (rate, rounding) = (self.growth.ln(), 1e-12 * self.from.abs().max(self.to.abs()));
        let inside = self.marks.iter().filter(|(at, _)| (self.from - rounding..=self.to + rounding).contains(at));
        let mut marks: Vec<_> = inside.map(|&(at, size)| (at, size * rate / (self.growth - 1.0))).collect();
        marks.extend([(self.from, f64::INFINITY), (self.to, f64::INFINITY)]);
        marks.sort_by(|a, b| a.0.total_cmp(&b.0));
        marks.dedup_by(|next, kept| {
            next.0 - kept.0 <= rounding && {
                kept.1 = kept.1.min(next.1);
                true
            }
        });
        let widest = self.spacing.min(self.to - self.from);
        for (near, far) in (1..marks.len()).map(|k| (k - 1, k)).chain((1..marks.len()).rev().map(|k| (k, k - 1))) {
            marks[far].1 = marks[far].1.min(marks[near].1 + rate * (marks[far].0 - marks[near].0).abs()).min(widest);
            marks[near].1 = marks[near].1.min(widest);
        }
        let mut lines = vec![marks[0].0];
        for pair in marks.windows(2) {
            let [(start, near), (end, far)] = [pair[0], pair[1]];
            // The spacing rises from each end to a peak, and is level between.
            let peak = widest.min(0.5 * (near + far + rate * (end - start)));
            let [rise, fall] = [near, far].map(|size| (peak / size).ln() / rate);
            let total = rise + fall + (end - start - (2.0 * peak - near - far) / rate) / peak;
            let count = within_limit(lines.len() as f64 + (total - 1e-6).ceil().max(1.0), BODY_BYTES[0])? - lines.len();
            lines.extend((1..count).map(|k| match total * k as f64 / count as f64 {
                cells if cells <= rise => start + near * (rate * cells).exp_m1() / rate,
                cells if cells >= total - fall => end - far * (rate * (total - cells)).exp_m1() / rate,
                cells => start + (peak - near) / rate + (cells - rise) * peak,
            }));
            lines.push(end);
        }
        Ok(lines)
    }
}

impl Body {
    /// A grid on one to three axes. Its sides are the boundaries `x_min`, `x_max`, `y_min` and so on.
    pub fn grid(axes: &[Axis], metric: Metric) -> Result<Self, GeometryError> {
        let lines = axes.iter().map(Axis::lines).collect::<Result<Vec<_>, _>>()?;
        let count = within_limit(lines.iter().map(|lines| lines.len() as f64).product(), BODY_BYTES[axes.len() - 1])?;
        let stride = |axis: usize| lines[..axis].iter().map(Vec::len).product::<usize>();
        let index = |site: usize, axis: usize| site / stride(axis) % lines[axis].len();
        let position =
            |site: usize| std::array::from_fn(|axis| lines.get(axis).map_or(0.0, |lines| lines[index(site, axis)]));
        let mut body = Self::new(axes.len(), metric, (0..count).map(position).collect());
        let shape = [SHAPE_LINE, SHAPE_PIXEL, SHAPE_VOXEL][axes.len() - 1];
        let offset = |corner: usize| (0..axes.len()).map(|axis| (corner >> axis & 1) * stride(axis)).sum::<usize>();
        let offsets: Vec<_> = (0..1 << axes.len()).map(offset).collect();
        let origins: Vec<_> =
            (0..count).filter(|&site| (0..axes.len()).all(|axis| index(site, axis) + 1 < lines[axis].len())).collect();
        origins
            .iter()
            .for_each(|origin| _ = body.add_cell(shape, offsets.iter().map(|offset| (origin + offset) as u32)));
        for (axis, end) in (0..axes.len()).flat_map(|axis| [(axis, 0), (axis, 1)]) {
            let side: Vec<_> =
                (0..offsets.len()).filter(|corner| corner >> axis & 1 == end).map(|corner| offsets[corner]).collect();
            let outermost = origins.iter().filter(|&&origin| index(origin, axis) == end * (lines[axis].len() - 2));
            let cells = outermost
                .map(|origin| body.add_cell(faces(shape).0, side.iter().map(|offset| (origin + offset) as u32)))
                .collect();
            body.extend_region(&format!("{}_{}", ["x", "y", "z"][axis], ["min", "max"][end]), cells);
        }
        Ok(body)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lines_meet_their_marks_and_grow_no_faster_than_asked() {
        let axis = Axis {
            from: -1.0,
            to: 9.0,
            spacing: 0.5,
            growth: 1.5,
            marks: vec![(2.0, 1e-3), (2.012, 1e-3), (20.0, 1e-9)],
        };
        let lines = axis.lines().unwrap();
        let widths: Vec<_> = lines.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let mark = lines.iter().position(|&line| line == 2.0).unwrap();
        assert!(lines.contains(&2.012) && (lines[0], lines[lines.len() - 1]) == (-1.0, 9.0));
        assert!(widths.iter().all(|&width| width > 5e-4 && width <= 0.5) && widths[mark - 1].max(widths[mark]) <= 1e-3);
        assert!(widths.windows(2).all(|pair| (pair[0] / pair[1]).ln().abs() <= 1.5f64.ln() + 1e-9));
        assert_eq!(Axis { marks: vec![], ..axis }.lines().unwrap().len(), 21);
    }
}
