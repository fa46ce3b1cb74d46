//! Where a sparse matrix has entries.

use std::ops::Range;

/// The entries of a square matrix: by rows, with ascending columns and the whole diagonal. A matrix is a pattern and
/// one value for each entry.
///
/// ```
/// let pattern = nernst_sdk::methods::Pattern::from_entries(3, [(0, 2), (0, 2)], true);
/// assert_eq!(pattern.columns(), [0, 2, 1, 0, 2]);
/// assert_eq!((pattern.index(2, 0), pattern.find(1, 0)), (3, None));
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Pattern {
    pub(crate) row_starts: Vec<u32>,
    pub(crate) columns: Vec<u32>,
    /// The values will be symmetric. Both triangles are stored all the same.
    pub symmetric: bool,
    /// Unknowns come in runs of this many that belong to one site.
    pub block_size: usize,
    /// Vectors that the matrix nearly annihilates, such as rigid motions, one after another.
    pub near_null: Vec<f64>,
}

impl Pattern {
    /// Takes (row, column) pairs in any order, with repeats. It adds the diagonal, and mirrors them if `symmetric`.
    ///
    /// # Panics
    /// If a pair lies outside the matrix, or there are 2^32 entries or more.
    pub fn from_entries(size: usize, entries: impl IntoIterator<Item = (usize, usize)>, symmetric: bool) -> Self {
        let narrow = |index: usize| u32::try_from(index).expect("a sparse matrix has fewer than 2^32 entries");
        let mut pairs: Vec<_> = (0..narrow(size)).map(|row| (row, row)).collect();
        for (row, column) in entries {
            assert!(row < size && column < size, "({row}, {column}) lies outside a matrix of size {size}");
            pairs.push((row as u32, column as u32));
            if symmetric {
                pairs.push((column as u32, row as u32));
            }
        }
        pairs.sort_unstable();
        pairs.dedup();
        let mut row_starts = vec![0; size + 1];
        for (index, &(row, _)) in pairs.iter().enumerate() {
            row_starts[row as usize + 1] = narrow(index + 1);
        }
        let columns = pairs.iter().map(|&(_, column)| column).collect();
        Self { row_starts, columns, symmetric, block_size: 1, near_null: Vec::new() }
    }

    /// The number of rows.
    pub fn size(&self) -> usize {
        self.row_starts.len() - 1
    }

    /// The number of entries.
    pub fn len(&self) -> usize {
        self.columns.len()
    }

    pub fn is_empty(&self) -> bool {
        self.columns.is_empty()
    }

    /// `size + 1` offsets into the entries.
    pub fn row_starts(&self) -> &[u32] {
        &self.row_starts
    }

    /// The column of each entry.
    pub fn columns(&self) -> &[u32] {
        &self.columns
    }

    /// The indices of a row's entries.
    #[inline]
    pub fn row(&self, row: usize) -> Range<usize> {
        self.row_starts[row] as usize..self.row_starts[row + 1] as usize
    }

    /// The row and column of each entry in turn.
    pub fn entries(&self) -> impl Iterator<Item = (usize, usize)> {
        (0..self.size()).flat_map(|row| self.columns[self.row(row)].iter().map(move |&column| (row, column as usize)))
    }

    /// The index of an entry, if there is one.
    pub fn find(&self, row: usize, column: usize) -> Option<usize> {
        let entries = self.row(row);
        self.columns[entries.clone()].binary_search(&(column as u32)).ok().map(|offset| entries.start + offset)
    }

    /// The index of an entry.
    ///
    /// # Panics
    /// If there is none.
    pub fn index(&self, row: usize, column: usize) -> usize {
        self.find(row, column).unwrap_or_else(|| panic!("the pattern has no entry ({row}, {column})"))
    }

    /// Evaluates A x.
    pub fn multiply(&self, values: &[f64], x: &[f64], out: &mut [f64]) {
        for (row, out) in out.iter_mut().enumerate() {
            let (values, columns) =
                (values[self.row(row)].as_chunks::<4>(), self.columns[self.row(row)].as_chunks::<4>());
            // Four sums, so that no addition waits for the one before.
            let add = |sums: [f64; 4], (values, columns): (&[f64; 4], &[u32; 4])| {
                std::array::from_fn(|k| sums[k] + values[k] * x[columns[k] as usize])
            };
            let [a, b, c, d] = values.0.iter().zip(columns.0).fold([0.0; 4], add);
            let rest: f64 = values.1.iter().zip(columns.1).map(|(value, &column)| value * x[column as usize]).sum();
            *out = (a + b) + (c + d) + rest;
        }
    }
}
