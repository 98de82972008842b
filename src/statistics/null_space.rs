//! The null space of an intrinsic field: an orthonormal basis, and the rows that pin it down.
//!
//! The rows fall into *parts* that neither Q nor a null vector links. Each part has a dense basis of
//! its own, so thousands of islands cost no more than one, and their vectors share solves.

use crate::matrix::{largest, norm, try_filled};
use crate::memory::Grow;
use crate::numeric::Solve;
use crate::{Error, Result, SparseVectors, SymmetricMatrix};

/// `Q·v` may be this share of `|Q|·1·max|v|`: enough for a basis from a dense decomposition, and too
/// little for a matrix with a shift of 10⁻⁸.
const RESIDUAL: f64 = 1e-10;

/// A unit vector that keeps less than this beside the earlier ones has lost half its digits.
const INDEPENDENT: f64 = 1e-8;

pub(crate) struct NullSpace {
    n: usize,
    parts: Vec<Part>,
}

#[derive(Default)]
struct Part {
    rows: Vec<u32>,
    /// Orthonormal vectors on those rows, end to end.
    basis: Vec<f64>,
}

impl NullSpace {
    /// That of the `given` vectors, or of a constant on each component.
    pub fn new(q: &SymmetricMatrix, given: Option<&SparseVectors>) -> Result<Self> {
        let (mut parts, places) = parts(q, given)?;
        let Some(given) = given else {
            for part in &mut parts {
                part.basis = try_filled((part.rows.len() as f64).sqrt().recip(), part.rows.len())?;
            }
            return Self { n: q.n(), parts }.checked(q, &|_, _| {
                "a constant is not in the null space: give the null space".into()
            });
        };
        let mut numbers = vec![Vec::new(); parts.len()];
        for k in 0..given.count() {
            let Some((first, _)) = given.nonzeros(k).next() else { return Err(dependent(k)) };
            let Part { rows, basis } = &mut parts[places[first].0];
            let mut vector = try_filled(0.0, rows.len())?;
            given.nonzeros(k).for_each(|(row, value)| vector[places[row].1] = value);
            basis.make_room(vector.len())?;
            basis.extend(vector);
            numbers[places[first].0].push(k);
        }
        let mut space = Self { n: q.n(), parts }.checked(q, &|part, layer| {
            format!("vector {} (from 0) is not in the null space", numbers[part][layer])
        })?;
        for (part, numbers) in space.parts.iter_mut().zip(&numbers) {
            part.orthonormalize().map_err(|layer| dependent(numbers[layer]))?;
        }
        Ok(space)
    }

    pub fn dimension(&self) -> usize {
        self.parts.iter().map(|part| part.vectors().len()).sum()
    }

    /// The most vectors that a part has. *Layer* l is the sum of every part's l-th vector.
    fn layer_count(&self) -> usize {
        self.parts.iter().map(|part| part.vectors().len()).max().unwrap_or(0)
    }

    fn layers(&self) -> Result<Vec<f64>> {
        let mut layers = try_filled(0.0, self.n.saturating_mul(self.layer_count()))?;
        for part in &self.parts {
            for (vector, layer) in part.vectors().zip(layers.chunks_mut(self.n)) {
                part.scatter(vector, layer);
            }
        }
        Ok(layers)
    }

    /// Fails unless Q annuls every vector. `accuse` names one by its part and layer.
    fn checked(self, q: &SymmetricMatrix, accuse: &dyn Fn(usize, usize) -> String) -> Result<Self> {
        let (mut sizes, mut product) = (try_filled(0.0, self.n)?, try_filled(0.0, self.n)?);
        for_each_entry(q, |row, col, value| {
            sizes[row] += value.abs();
            sizes[col] += if row == col { 0.0 } else { value.abs() };
        });
        for (l, layer) in self.layers()?.chunks(self.n.max(1)).enumerate() {
            q.multiply(layer, &mut product)?;
            for (p, part) in self.parts.iter().enumerate() {
                let Some(scale) = part.vectors().nth(l).map(largest) else { continue };
                let share = |row: usize| product[row].abs() / scale / sizes[row];
                let mut rows = part.rows.iter().map(|&row| row as usize);
                if let Some(row) = rows.find(|&row| share(row) > RESIDUAL) {
                    return Err(Error::InvalidInput(format!(
                        "row {row} (from 0) of the matrix leaves {:.1e} of its size, so {}",
                        share(row),
                        accuse(p, l)
                    )));
                }
            }
        }
        Ok(self)
    }

    /// One row for each vector, on which the basis N is well conditioned; and log |det N| on them.
    pub fn pins(&self) -> Result<(Vec<usize>, f64)> {
        let (mut pins, mut log_det) = (Vec::new(), 0.0);
        for part in &self.parts {
            log_det += part.pin(&mut pins)?;
        }
        Ok((pins, log_det))
    }

    /// `x ← P·x` for whole columns, where `P = I − N·Nᵀ`.
    pub fn project(&self, columns: &mut [f64]) {
        let mut gathered = Vec::new();
        for x in columns.chunks_mut(self.n.max(1)) {
            for part in &self.parts {
                part.gather(x, &mut gathered);
                remove(part.vectors(), &mut gathered);
                part.scatter(&gathered, x);
            }
        }
    }

    /// Turns the diagonal of X, by which `solve` multiplies, into that of `P·X·P`.
    pub fn project_diagonal(&self, diagonal: &mut [f64], solve: Solve<'_>) -> Result<()> {
        let (mut solved, mut v, mut w) = (self.layers()?, Vec::new(), Vec::new());
        solve(&mut solved)?;
        // With V = X·N, the diagonal loses those of N·Vᵀ and of N·(P·V)ᵀ.
        for part in &self.parts {
            for (vector, layer) in part.vectors().zip(solved.chunks(self.n)) {
                part.gather(layer, &mut v);
                w.clone_from(&v);
                remove(part.vectors(), &mut w);
                for (i, &row) in part.rows.iter().enumerate() {
                    diagonal[row as usize] -= vector[i] * (v[i] + w[i]);
                }
            }
        }
        diagonal.iter_mut().for_each(|variance| *variance = variance.max(0.0));
        Ok(())
    }
}

impl Part {
    fn vectors(&self) -> std::slice::ChunksExact<'_, f64> {
        self.basis.chunks_exact(self.rows.len())
    }

    fn gather(&self, x: &[f64], gathered: &mut Vec<f64>) {
        gathered.clear();
        gathered.extend(self.rows.iter().map(|&row| x[row as usize]));
    }

    fn scatter(&self, gathered: &[f64], x: &mut [f64]) {
        self.rows.iter().zip(gathered).for_each(|(&row, &value)| x[row as usize] = value);
    }

    /// Gram-Schmidt, twice. The error is the first vector that depends on those before it.
    fn orthonormalize(&mut self) -> Result<(), usize> {
        let len = self.rows.len();
        for l in 0..self.vectors().len() {
            let (earlier, vector) = self.basis[..(l + 1) * len].split_at_mut(l * len);
            normalize(vector);
            for _ in 0..2 {
                remove(earlier.chunks_exact(len), vector);
                if normalize(vector) < INDEPENDENT {
                    return Err(l);
                }
            }
        }
        Ok(())
    }

    /// Pivoted QR of Nᵀ: each pin is the row with the most left beside those before it.
    fn pin(&self, pins: &mut Vec<usize>) -> Result<f64> {
        let (len, k) = (self.rows.len(), self.vectors().len());
        let (mut left, mut along) = (try_filled(0.0, len)?, try_filled(0.0, len)?);
        for vector in self.vectors() {
            left.iter_mut().zip(vector).for_each(|(left, x)| *left += x * x);
        }
        let (mut directions, mut log_det) = (Vec::new(), 0.0);
        for _ in 0..k {
            let pin = (0..len).max_by(|&a, &b| left[a].total_cmp(&left[b])).unwrap_or(0);
            let mut direction: Vec<f64> = self.vectors().map(|vector| vector[pin]).collect();
            (0..2).for_each(|_| remove(directions.chunks_exact(k), &mut direction));
            log_det += normalize(&mut direction).ln();
            along.fill(0.0);
            self.vectors()
                .zip(&direction)
                .for_each(|(vector, &weight)| add(&mut along, weight, vector));
            left.iter_mut().zip(&along).for_each(|(left, x)| *left -= x * x);
            directions.extend(direction);
            pins.push(self.rows[pin] as usize);
        }
        Ok(log_det)
    }
}

fn dependent(k: usize) -> Error {
    Error::InvalidInput(format!(
        "vector {k} (from 0) of the null space is zero or depends on those before it"
    ))
}

fn add(x: &mut [f64], weight: f64, vector: &[f64]) {
    x.iter_mut().zip(vector).for_each(|(x, v)| *x += weight * v);
}

/// Takes from `x` what lies along some orthonormal vectors.
fn remove<'a>(vectors: impl Iterator<Item = &'a [f64]>, x: &mut [f64]) {
    for vector in vectors {
        add(x, -dot(vector, x), vector);
    }
}

/// In several sums, which run side by side.
fn dot(a: &[f64], b: &[f64]) -> f64 {
    let mut sums = [0.0; 8];
    for (a, b) in a.chunks(8).zip(b.chunks(8)) {
        sums.iter_mut().zip(a.iter().zip(b)).for_each(|(sum, (a, b))| *sum += a * b);
    }
    sums.iter().sum()
}

/// Scales to unit length, and returns the length that it had.
fn normalize(x: &mut [f64]) -> f64 {
    let length = norm(x);
    x.iter_mut().for_each(|x| *x /= length);
    length
}

/// Visits the nonzeros of the lower triangle.
fn for_each_entry(q: &SymmetricMatrix, mut visit: impl FnMut(usize, usize, f64)) {
    let pattern = q.pattern();
    for (col, k) in (0..q.n()).flat_map(|col| pattern.column(col).map(move |k| (col, k))) {
        match pattern.canonical_value(q.values(), k) {
            0.0 => {}
            value => visit(pattern.row_idx()[k] as usize, col, value),
        }
    }
}

/// A row's part, and its index in that.
type Place = (usize, usize);

/// The parts without their bases, and each row's place.
fn parts(q: &SymmetricMatrix, given: Option<&SparseVectors>) -> Result<(Vec<Part>, Vec<Place>)> {
    // Disjoint sets, in which every link leads to an earlier row.
    let mut links = try_filled(0, q.n())?;
    links.iter_mut().zip(0..).for_each(|(link, row)| *link = row);
    let mut unite = |a: usize, b: usize| {
        let [a, b] = [a, b].map(|mut row| {
            while links[row] != row {
                links[row] = links[links[row]];
                row = links[row];
            }
            row
        });
        links[a.max(b)] = a.min(b);
    };
    for_each_entry(q, |row, col, _| unite(row, col));
    for rows in given.iter().flat_map(|given| (0..given.count()).map(|k| given.nonzeros(k))) {
        rows.clone().zip(rows.skip(1)).for_each(|(a, b)| unite(a.0, b.0));
    }
    let (mut parts, mut places) = (Vec::<Part>::new(), try_filled((0, 0), q.n())?);
    for (row, &link) in links.iter().enumerate() {
        let part = if link == row { parts.len() } else { places[link].0 };
        parts.resize_with(parts.len().max(part + 1), Part::default);
        places[row] = (part, parts[part].rows.len());
        parts[part].rows.push(row as u32);
    }
    Ok((parts, places))
}
