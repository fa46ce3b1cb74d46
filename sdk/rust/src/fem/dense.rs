//! Small dense matrices.

/// Solves A X = B in place, where each of `rows` is a row of A followed by that of B. A must be regular.
pub fn eliminate(rows: &mut [Vec<f64>]) {
    for k in 0..rows.len() {
        let best = (k..rows.len()).max_by(|&a, &b| rows[a][k].abs().total_cmp(&rows[b][k].abs())).unwrap_or(k);
        rows.swap(k, best);
        let pivot: Vec<_> = rows[k].iter().map(|value| value / rows[k][k]).collect();
        for row in rows.iter_mut() {
            let factor = row[k];
            row.iter_mut().zip(&pivot).for_each(|(value, pivot)| *value -= factor * pivot);
        }
        rows[k] = pivot;
    }
}

/// Takes from `vector` its parts along the orthonormal `basis`, and returns the length of what is left.
pub fn orthogonalise<V: AsRef<[f64]>>(vector: &mut [f64], basis: &[V]) -> f64 {
    for other in basis {
        let part: f64 = vector.iter().zip(other.as_ref()).map(|(a, b)| a * b).sum();
        vector.iter_mut().zip(other.as_ref()).for_each(|(value, other)| *value -= part * other);
    }
    vector.iter().map(|value| value * value).sum::<f64>().sqrt()
}
