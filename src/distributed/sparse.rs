//! One sparse factorization across ranks, for a matrix and vectors that rank 0 holds.

use super::Usage;
use super::failure::attempt;
use super::mapping::{rank_of, stages_of};
use super::ordering::choose_for_ranks;
use super::parts::{Part, Whole, build};
use super::tree::{Tree, count_columns, place_rows, settle_options, take_rows};
use super::wire::{Item, Wire};
use crate::api::{cut, explain_failure};
use crate::backend::cpu::Values;
use crate::matrix::try_filled;
use crate::plan::factor::EntryMap;
use crate::{Analysis, Error, Options, Pattern, Result};
use mpi::traits::Communicator;

/// The Cholesky factor of a sparse matrix Q, spread over the ranks of a communicator.
///
/// Each rank stores and factors whole subtrees of the elimination tree and at most one separator.
/// Rank 0 passes the pattern, the values and the right-hand sides, and gets the vectors back; what
/// other ranks pass for them is ignored.
pub struct Factor {
    pub(super) tree: Tree,
    /// For each of this rank's stages.
    maps: Vec<EntryMap>,
    /// On rank 0 only.
    root: Option<Root>,
}

struct Root {
    analysis: Analysis,
    /// For each stage of every rank.
    parts: Vec<Part>,
}

impl Factor {
    /// Orders rank 0's pattern, divides it among the ranks and reserves their memory. It holds no
    /// matrix until [`Factor::refactor`] succeeds.
    ///
    /// # Errors
    /// Rank 0 gives no pattern, an option is out of range or names a device, or a rank's part does
    /// not fit in its memory.
    pub fn new(
        communicator: &impl Communicator,
        pattern: Option<&Pattern>,
        options: &Options,
    ) -> Result<Self> {
        Self::on(Wire::new(communicator), pattern, options)
    }

    fn on(wire: Wire, pattern: Option<&Pattern>, options: &Options) -> Result<Self> {
        let options = settle_options(&wire, options)?;
        let analysed = (wire.rank == 0).then(|| analyse(pattern, &options, wire.ranks));
        let analysed = wire.agree(analysed.transpose())?;
        let whole = analysed.as_ref().map(|(_, whole)| whole);
        let messages = scatter(&wire, whole, Whole::describe)?;
        let cut = cut(&options, options.plan_for.or(options.threads).unwrap_or(1));
        let built = messages.into_iter().map(|message| build(&message, &cut, &options));
        let (stage_plans, maps) = wire.agree(built.collect::<Result<_>>())?;
        let root = analysed.map(|(analysis, whole)| Root { analysis, parts: whole.parts });
        Ok(Self { tree: Tree::new(wire, stage_plans, options)?, maps, root })
    }

    /// Factors rank 0's values, given in the pattern's entry order.
    ///
    /// # Errors
    /// As [`crate::Factor::refactor`]. The factor can then be refactored, but not used.
    pub fn refactor(&mut self, values: &[f64]) -> Result<()> {
        self.tree.clear();
        let (wire, root) = (self.tree.wire(), self.root.as_ref());
        wire.agree(root.map_or(Ok(()), |root| root.analysis.pattern().check_values(values)))?;
        let share =
            |root: &Root, stage: usize| root.parts[stage].values(root.analysis.pattern(), values);
        let shares = scatter(wire, root, share)?;
        // SAFETY: each stage has got a value for every entry of the pattern that its map was made
        // from, and the map is that of the stage's plans.
        let loaders =
            self.maps.iter().zip(&shares).map(|(map, own)| unsafe { Values::new(map, own) });
        let outcome = self.tree.factor(&loaders.collect::<Vec<_>>());
        outcome.or_else(|error| {
            self.tree.wire().agree(Err(match root {
                Some(root) => explain_failure(
                    root.analysis.pattern(),
                    root.analysis.options().precision,
                    values,
                    error,
                ),
                None => error,
            }))
        })
    }

    /// The natural logarithm of Q's determinant, on every rank. This call is not collective.
    ///
    /// # Errors
    /// The last factorization failed.
    pub fn log_det(&self) -> Result<f64> {
        self.tree.log_det()
    }

    /// Overwrites rank 0's `rhs` with `Q⁻¹·rhs`. It holds columns of `n` numbers, end to end.
    ///
    /// # Errors
    /// The last factorization failed, the length is no multiple of `n`, a number is not finite,
    /// memory is short, or the token is set.
    pub fn solve_in_place(&self, rhs: &mut [f64]) -> Result<()> {
        self.log_det()?;
        let (wire, root) = (self.tree.wire(), self.root.as_ref());
        let columns =
            wire.agree(root.map_or(Ok(0), |root| count_columns(rhs, root.analysis.n())))?;
        let mut vectors = self.tree.zeros(wire.gather([columns as u64])[0][0] as usize)?;
        let share =
            |root: &Root, stage: usize| take_rows(rhs, root.analysis.n(), &root.parts[stage].rows);
        let shares = scatter(wire, root, share)?;
        for ((stage, vector), share) in self.tree.stages.iter().zip(&mut vectors).zip(shares) {
            place_rows(vector, stage.plan.names.len(), stage.plan.own(), &share, |to, b| *to = b);
        }
        self.tree.solve(&mut vectors)?;
        self.collect(&vectors, rhs)
    }

    /// The diagonal of `Q⁻¹` on rank 0, and nothing on the others. While it runs, each rank needs
    /// as much memory again as for its part of the factor.
    ///
    /// # Errors
    /// The last factorization failed, memory is short, or the token is set.
    pub fn inverse_diagonal(&self) -> Result<Vec<f64>> {
        let vectors = self.tree.inverse_diagonal()?;
        let n = self.root.as_ref().map_or(0, |root| root.analysis.n());
        let mut diagonal = self.tree.wire().agree(try_filled(0.0, n))?;
        self.collect(&vectors, &mut diagonal).map(|()| diagonal)
    }

    /// What this rank spends. This call is not collective.
    pub fn usage(&self) -> Usage {
        self.tree.usage()
    }

    /// The ordering and the counts of the whole factor, on rank 0.
    pub(crate) fn analysis(&self) -> Option<&Analysis> {
        self.root.as_ref().map(|root| &root.analysis)
    }

    /// Puts every stage's own rows into rank 0's columns.
    pub(super) fn collect(&self, vectors: &[Vec<f64>], columns: &mut [f64]) -> Result<()> {
        let (wire, mut outcome) = (self.tree.wire(), Ok(()));
        for (stage, vector) in self.tree.stages.iter().zip(vectors) {
            let rows = || take_rows(vector, stage.plan.names.len(), stage.plan.own());
            wire.send(0, attempt(&mut outcome, || Ok(rows()?)));
        }
        if let Some(Root { analysis, parts }) = &self.root {
            for stage in (0..wire.ranks).flat_map(stages_of) {
                outcome = outcome.and(wire.receive(rank_of(stage)).map(|taken| {
                    place_rows(columns, analysis.n(), &parts[stage].rows, &taken, |to, x| *to = x)
                }));
            }
        }
        wire.agree(outcome)
    }
}

fn analyse(
    pattern: Option<&Pattern>,
    options: &Options,
    ranks: usize,
) -> Result<(Analysis, Whole)> {
    let pattern =
        pattern.ok_or_else(|| Error::InvalidInput("rank 0 must give the pattern".into()))?;
    let analysis = Analysis::ordered_by(pattern, options, &mut |cut, workers| {
        choose_for_ranks(pattern, options, cut, workers, ranks)
    })?;
    let whole = Whole::new(&analysis, ranks)?;
    Ok((analysis, whole))
}

/// Sends every stage the message that rank 0 makes from its `source`, one at a time.
fn scatter<S, T: Item>(
    wire: &Wire,
    source: Option<&S>,
    make: impl Fn(&S, usize) -> Result<Vec<T>>,
) -> Result<Vec<Vec<T>>> {
    let mut outcome = Ok(());
    if let Some(source) = source {
        for stage in (0..wire.ranks).flat_map(stages_of) {
            wire.send(rank_of(stage), attempt(&mut outcome, || Ok(make(source, stage)?)));
        }
    }
    let received: Vec<_> = stages_of(wire.rank).map(|_| wire.receive(0)).collect();
    wire.agree(outcome.and(received.into_iter().collect()))
}

impl std::fmt::Debug for Factor {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Factor").field("usage", &self.usage()).finish_non_exhaustive()
    }
}
