//! A kernel as a short sum of products, B̃(ρ_m, y_j) ≈ Σ_r along[r][m]·across[r][j].

/// One product of the sum.
pub(super) struct Product {
    pub along: Vec<f64>,
    pub across: Vec<f64>,
}

/// Splits `rows[m][j]` by Gram–Schmidt with pivoting, until what is left is below `tolerance` in
/// the norm of the two quadrature rules.
pub(super) fn separate(
    mut rows: Vec<Vec<f64>>,
    row_weights: &[f64],
    column_weights: &[f64],
    tolerance: f64,
) -> Vec<Product> {
    let inner = |a: &[f64], b: &[f64]| a.iter().zip(b).zip(column_weights).map(|((a, b), w)| a * b * w).sum::<f64>();
    let sizes =
        |rows: &[Vec<f64>]| -> Vec<f64> { rows.iter().zip(row_weights).map(|(row, w)| w * inner(row, row)).collect() };
    let goal = tolerance * tolerance * sizes(&rows).iter().sum::<f64>();
    let mut products = Vec::new();
    while products.len() < rows.len() {
        let left = sizes(&rows);
        if left.iter().sum::<f64>() <= goal {
            break;
        }
        let pivot = &rows[(0..rows.len()).max_by(|&a, &b| left[a].total_cmp(&left[b])).unwrap_or(0)];
        let norm = inner(pivot, pivot).sqrt();
        let across: Vec<f64> = pivot.iter().map(|value| value / norm).collect();
        let along: Vec<f64> = rows.iter().map(|row| inner(row, &across)).collect();
        for (row, share) in rows.iter_mut().zip(&along) {
            for (value, unit) in row.iter_mut().zip(&across) {
                *value -= share * unit;
            }
        }
        products.push(Product { along, across });
    }
    products
}
