//! What the matrices say about each *kind* of quantity: an input, a state or a constraint row,
//! whatever its stage. The kinds are numbered in that order.
//!
//! Nothing here compares two kinds except through a coefficient that converts one to the other. So
//! a change of units changes every result by that unit alone.

use crate::Result;
use crate::model::Model;
use crate::vector::{count, greater, with_room, zeros};

/// How many stages ahead a variable's effect on the cost is followed, unless it has none by then.
const STAGES_AHEAD: usize = 3;

/// `from` enters the next state or the row `to` with a coefficient of at most `weight`.
#[derive(Clone, Copy)]
pub(crate) struct Link {
    pub(crate) to: usize,
    pub(crate) from: usize,
    pub(crate) weight: f64,
}

pub(crate) struct Kinds {
    pub(crate) links: Vec<Link>,
    /// Each variable's weight in the cost: the geometric mean of those stages that give it one.
    pub(crate) costs: Vec<f64>,
    /// The weight that each kind has itself or through the states that it moves; zero if none.
    pub(crate) stiffness: Vec<f64>,
    /// The kind of each row of G.
    pub(crate) of_row: Vec<usize>,
    /// The largest magnitudes in `[B A]`, by columns.
    envelope: Vec<f64>,
    scratch: Vec<f64>,
}

impl Kinds {
    pub(crate) fn new(model: &Model) -> Result<Self> {
        let width = model.nu + model.nx;
        let mut of_row = with_room(model.rows_len())?;
        of_row.extend((0..model.primal_len()).map(|row| row % width));
        let (mut first, mut len) = (width, width);
        for j in 0..=model.horizon {
            if j == model.horizon || !model.c.is_invariant() {
                first = len;
            }
            len = first + model.constraints(j).len();
            of_row.extend(first..len);
        }
        let mut kinds = Self {
            links: with_room(count(&[len - model.nu, width])?)?,
            costs: zeros(&[width])?,
            stiffness: zeros(&[len])?,
            of_row,
            envelope: zeros(&[width, model.nx])?,
            scratch: zeros(&[width])?,
        };
        kinds.load(model);
        Ok(kinds)
    }

    pub(crate) fn len(&self) -> usize {
        self.stiffness.len()
    }

    /// The number of inputs and states.
    pub(crate) fn variables(&self) -> usize {
        self.costs.len()
    }

    /// Takes the model's new matrices.
    pub(crate) fn load(&mut self, model: &Model) {
        self.link(model);
        self.average_costs(model);
        self.stiffen(model);
    }

    /// Raises each state's and each row's entry of `terms` to its largest term, when the variables
    /// have the given magnitudes.
    pub(crate) fn raise_to_terms(&self, terms: &mut [f64], magnitudes: &[f64]) {
        for &Link { to, from, weight } in &self.links {
            terms[to] = greater(terms[to], weight * magnitudes[from]);
        }
    }

    fn link(&mut self, model: &Model) {
        let (nx, nu, Self { links, envelope, of_row, .. }) = (model.nx, model.nu, self);
        envelope.fill(0.0);
        for (first, matrices) in [(0, &model.b), (nu, &model.a)] {
            for matrix in matrices.distinct() {
                matrix.for_each(|i, j, value| {
                    let most = &mut envelope[i + (first + j) * nx];
                    *most = greater(*most, value.abs());
                });
            }
        }
        links.clear();
        let mut push = |to, from, weight: f64| {
            links.extend((weight != 0.0).then_some(Link { to, from, weight: weight.abs() }));
        };
        envelope.iter().enumerate().for_each(|(k, &weight)| push(nu + k % nx, k / nx, weight));
        let distinct = if model.c.is_invariant() { 1 } else { model.horizon };
        for j in (0..distinct).chain([model.horizon]) {
            let rows = &of_row[model.constraints(j)];
            model.d[j].for_each(|i, from, weight| push(rows[i], from, weight));
            model.c[j].for_each(|i, from, weight| push(rows[i], nu + from, weight));
        }
    }

    fn average_costs(&mut self, model: &Model) {
        let (logarithms, counts) = (&mut self.costs, &mut self.scratch);
        logarithms.fill(0.0);
        counts.fill(0.0);
        for (first, matrices) in [(0, &model.r), (model.nu, &model.q)] {
            for (index, matrix) in matrices.distinct().enumerate() {
                let shared = index == 0 && matrices.is_invariant();
                let stages = if shared { model.horizon as f64 } else { 1.0 };
                matrix.for_each(|i, j, value| {
                    if i == j && value > 0.0 {
                        logarithms[first + i] += stages * value.ln();
                        counts[first + i] += stages;
                    }
                });
            }
        }
        for (cost, &count) in logarithms.iter_mut().zip(&*counts) {
            *cost = if count > 0.0 { (*cost / count).exp() } else { 0.0 };
        }
    }

    fn stiffen(&mut self, model: &Model) {
        let (nx, nu, width) = (model.nx, model.nu, self.variables());
        // Round a loop of two states, a weight must not come back larger.
        let between_states = self.links.iter().filter(|link| link.to < width && link.from >= nu);
        let back = |link: &Link| self.envelope[link.from - nu + link.to * nx];
        let gain = between_states.map(|link| link.weight * back(link)).fold(1.0, greater);

        let (variables, rows) = self.stiffness.split_at_mut(width);
        variables.copy_from_slice(&self.costs);
        for ahead in 0.. {
            self.scratch.copy_from_slice(variables);
            let (old, mut filled) = (&self.scratch, false);
            for &Link { to, from, weight } in self.links.iter().filter(|link| link.to < width) {
                let felt = weight * weight * old[to] / if from < nu { 1.0 } else { gain };
                if felt > variables[from] && (ahead < STAGES_AHEAD || old[from] == 0.0) {
                    variables[from] = felt;
                    filled = true;
                }
            }
            if !filled {
                break;
            }
        }
        // A row gives way as easily as its softest variable.
        rows.fill(f64::INFINITY);
        for &Link { to, from, weight } in self.links.iter().filter(|link| link.to >= width) {
            rows[to - width] = rows[to - width].min(variables[from] / (weight * weight));
        }
        self.stiffness.iter_mut().filter(|it| !it.is_normal()).for_each(|it| *it = 0.0);
    }
}
