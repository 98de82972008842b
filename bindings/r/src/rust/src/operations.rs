//! The operations that the R code names. Indices count from 0 on both sides.

use crate::interrupt::TOKEN;
use crate::value::{Owned, Value, unexpected};
use tilechol::batch::{Batch, Split};
use tilechol::{Analysis, DetachedGaussian, Error, Factor, Gaussian, Intrinsic, Options, Ordering};
use tilechol::{Pattern, Result, SelectedInverse, SparseVectors, SymmetricMatrix, Triangle};

pub fn run(call: &Value) -> Result<Owned> {
    let [name, arguments @ ..] = call.list()? else { return Err(unexpected("an empty call")) };
    match (name.text()?, arguments) {
        ("analyze", [matrix, settings]) => {
            let analysis = Analysis::new(&pattern(matrix)?, &options(settings)?)?;
            Ok(Owned::list([Owned::handle(analysis.clone(), &analysis), describe(&analysis)?]))
        }
        ("values_on", [analysis, matrix]) => {
            Ok(symmetric(matrix)?.values_on(analysis.object::<Analysis>()?.pattern())?.into())
        }
        ("reserve", [analysis]) => {
            let analysis = analysis.object::<Analysis>()?;
            let factor = Factor::new(&analysis)?;
            Ok(Owned::handle(Kept { factor, inverse: None, is_inverted: false }, &analysis))
        }
        ("factor", [kept, name, rest @ ..]) => on_factor(&mut *kept.object()?, name.text()?, rest),
        ("batch", [analysis, settings, jobs, wanted]) => {
            batch(&*analysis.object()?, &options(settings)?, jobs, wanted)
        }
        ("condition", [kept, mean, rows, targets]) => {
            let factor = &kept.object::<Kept>()?.factor;
            let field = Gaussian::new(factor)?.with_mean(mean.doubles()?)?;
            let field = field.constrained(rows.doubles()?, targets.doubles()?)?;
            Ok(Owned::handle(DetachedGaussian::new(field), factor.analysis()))
        }
        ("gaussian", [field, kept, name, x]) => {
            on_gaussian(&*field.object()?, &mut *kept.object()?, name.text()?, x.doubles()?)
        }
        ("pin", [matrix, null_space, settings]) => pin(matrix, null_space, &options(settings)?),
        ("intrinsic", [field, name, x]) => {
            on_intrinsic(&*field.object()?, name.text()?, x.doubles()?)
        }
        (name, _) => Err(unexpected(name)),
    }
}

fn pattern(matrix: &Value) -> Result<Pattern> {
    let [col_ptr, row_idx, triangle, _] = matrix.fields()?;
    let triangle = match triangle.text()? {
        "L" => Triangle::Lower,
        "U" => Triangle::Upper,
        _ => Triangle::Both,
    };
    let col_ptr = col_ptr.integers()?;
    Pattern::from_csc(col_ptr.len().saturating_sub(1), col_ptr, row_idx.integers()?, triangle)
}

fn symmetric(matrix: &Value) -> Result<SymmetricMatrix> {
    let [.., values] = matrix.fields::<4>()?;
    SymmetricMatrix::new(pattern(matrix)?, copy(values.doubles()?)?)
}

fn options(settings: &Value) -> Result<Options> {
    let [ordering, shift, threads, plan_for, reuse, memory_limit] = settings.fields()?;
    let ordering = match (ordering.integers(), ordering.text()) {
        (Ok(given), _) => Ordering::Given(given.iter().map(|&row| row as usize).collect()),
        (_, name) => {
            use Ordering::*;
            let (name, all) = (name?, [Auto, Natural, Rcm, Amd, Metis, LevelNd, AdaptiveNd]);
            all.into_iter().find(|it| it.to_string() == name).ok_or_else(|| unexpected(name))?
        }
    };
    type Setter = fn(Options, f64) -> Options;
    let setters: [(&Value, Setter); 5] = [
        (shift, Options::shift),
        (threads, |options, count| options.threads(count as usize)),
        (plan_for, |options, count| options.plan_for(count as usize)),
        (reuse, |options, count| options.reuse(count as usize)),
        (memory_limit, |options, bytes| options.memory_limit(bytes as u64)),
    ];
    let start = Options::default().ordering(ordering).cancel_token(TOKEN.clone());
    setters
        .into_iter()
        .try_fold(start, |options, (value, set)| Ok(value.number()?.into_iter().fold(options, set)))
}

fn describe(analysis: &Analysis) -> Result<Owned> {
    Ok(Owned::list([
        Owned::indices(&analysis.permutation())?,
        analysis.ordering().to_string().into(),
        (analysis.nnz_l() as f64).into(),
        (analysis.factor_bytes() as f64).into(),
    ]))
}

fn copy(numbers: &[f64]) -> Result<Vec<f64>> {
    let mut copy = Vec::new();
    let refused = |_| Error::out_of_memory(size_of_val(numbers) as u64);
    copy.try_reserve_exact(numbers.len()).map_err(refused)?;
    copy.extend(numbers);
    Ok(copy)
}

/// What `change` makes of a copy: R's own vectors must stay as they are.
fn changed(numbers: &[f64], change: impl FnOnce(&mut [f64]) -> Result<()>) -> Result<Vec<f64>> {
    let mut numbers = copy(numbers)?;
    change(&mut numbers).map(|()| numbers)
}

/// The row, if there is one, at which a factor is singular to rounding.
fn singular_row(factor: &Factor) -> Result<Vec<f64>> {
    let pivot = factor.pivot_ratio()?;
    Ok(Vec::from_iter(pivot.is_nearly_singular().then_some(pivot.row as f64)))
}

/// A factor with its selected inverse, whose memory the next inversion uses again.
struct Kept {
    factor: Factor,
    inverse: Option<SelectedInverse>,
    is_inverted: bool,
}

impl Kept {
    fn inverted(&mut self) -> Result<(&Factor, &SelectedInverse)> {
        if let Some(stale) = self.inverse.as_mut().filter(|_| !self.is_inverted) {
            stale.recompute(&self.factor)?;
        }
        let inverse = self.inverse.take().map_or_else(|| self.factor.selected_inverse(), Ok)?;
        let inverse = self.inverse.insert(inverse);
        self.is_inverted = true;
        Ok((&self.factor, inverse))
    }
}

fn on_factor(kept: &mut Kept, name: &str, arguments: &[Value]) -> Result<Owned> {
    let factor = &mut kept.factor;
    Ok(match (name, arguments) {
        ("refactor", [values, shift]) => {
            kept.is_inverted = false;
            factor.refactor_shifted(values.doubles()?, shift.number()?.unwrap_or(0.0))?;
            Owned::list([])
        }
        ("singular_row", []) => singular_row(factor)?.into(),
        ("log_det", []) => factor.log_det()?.into(),
        ("A", [b]) => changed(b.doubles()?, |b| factor.solve_in_place(b))?.into(),
        ("L", [b]) => changed(b.doubles()?, |b| factor.solve_l_in_place(b))?.into(),
        ("Lt", [b]) => changed(b.doubles()?, |b| factor.solve_lt_in_place(b))?.into(),
        ("variances", []) => kept.inverted()?.1.diagonal()?.into(),
        ("inverse", []) => kept.inverted()?.1.on_pattern()?.into(),
        ("lower", []) => {
            let lower = factor.lower()?;
            let (col_ptr, row_idx) =
                (Owned::indices(&lower.col_ptr)?, Owned::indices(&lower.row_idx)?);
            Owned::list([col_ptr, row_idx, lower.values.into()])
        }
        _ => return Err(unexpected(name)),
    })
}

/// Each job is its values and its right-hand sides.
fn batch(analysis: &Analysis, options: &Options, jobs: &Value, wanted: &Value) -> Result<Owned> {
    let [variances, check] = wanted.fields()?;
    let (variances, check) = (variances.flag()?, check.flag()?);
    let (mut value_sets, mut sides) = (Vec::new(), Vec::new());
    for job in jobs.list()? {
        let [values, b] = job.fields()?;
        value_sets.push(values.doubles()?);
        sides.push(b.doubles()?);
    }
    let results = Batch::new(options, Split::Auto)?.map(analysis, &value_sets, |job, factor| {
        Ok([
            vec![factor.log_det()?],
            changed(sides[job], |b| factor.solve_in_place(b))?,
            if variances { factor.selected_inverse()?.diagonal()? } else { Vec::new() },
            if check { singular_row(factor)? } else { Vec::new() },
        ])
    })?;
    Ok(Owned::list(results.into_iter().map(|result| {
        result.map_or_else(Owned::from, |fields| Owned::list(fields.map(Owned::from)))
    })))
}

fn on_gaussian(field: &DetachedGaussian, kept: &mut Kept, name: &str, x: &[f64]) -> Result<Owned> {
    if name == "variances" {
        let (factor, inverse) = kept.inverted()?;
        return Ok(field.on(factor)?.variances(inverse)?.into());
    }
    let field = field.on(&kept.factor)?;
    Ok(Owned::from(match name {
        "mean" => copy(field.mean())?,
        "sample" => changed(x, |normals| field.sample_in_place(normals))?,
        "log_density" => {
            let points = x.chunks(field.mean().len().max(1));
            points.map(|point| field.log_density(point)).collect::<Result<_>>()?
        }
        _ => return Err(unexpected(name)),
    }))
}

/// Factors an intrinsic field. The null space is in compressed columns, or an empty list.
fn pin(matrix: &Value, null_space: &Value, options: &Options) -> Result<Owned> {
    let q = symmetric(matrix)?;
    let null_space = match null_space.list()? {
        [col_ptr, row_idx, values] => {
            let (col_ptr, row_idx) = (col_ptr.integers()?, row_idx.integers()?);
            Some(SparseVectors::new(q.n(), col_ptr, row_idx, values.doubles()?)?)
        }
        _ => None,
    };
    let field = Intrinsic::new(&q, null_space.as_ref(), options)?;
    let (analysis, rank, log_det) = (field.analysis().clone(), field.rank(), field.log_det());
    let handle = Owned::handle(field, &analysis);
    Ok(Owned::list([handle, describe(&analysis)?, (rank as f64).into(), log_det.into()]))
}

fn on_intrinsic(field: &Intrinsic, name: &str, x: &[f64]) -> Result<Owned> {
    Ok(Owned::from(match name {
        "solve" => changed(x, |b| field.solve_in_place(b))?,
        "sample" => changed(x, |normals| field.sample_in_place(normals))?,
        "variances" => field.variances()?,
        _ => return Err(unexpected(name)),
    }))
}
