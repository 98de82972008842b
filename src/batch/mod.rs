//! Many factorizations at once.
//!
//! One factorization of a thin matrix cannot keep many cores busy, but several can. A [`Batch`]
//! splits the threads into teams, each inside one NUMA node where it fits, and hands jobs to the
//! teams as they come free. A team keeps its threads and its factor from job to job and from call
//! to call, so memory grows with the teams and not with the jobs.
//!
//! ```
//! use tilechol::batch::{Batch, Split};
//! use tilechol::{Analysis, Options, Pattern, Triangle};
//!
//! let pattern = Pattern::from_triplets(2, &[0, 1, 1], &[0, 0, 1], Triangle::Lower)?;
//! let analysis = Analysis::new(&pattern, &Options::default())?;
//! let mut batch = Batch::new(&Options::default(), Split::Auto)?;
//!
//! let log_dets = batch.log_dets(&analysis, &[[2.0, 1.0, 3.0], [1.0, 5.0, 1.0]])?;
//! assert!(matches!(log_dets[0], Ok(x) if (x - 5f64.ln()).abs() < 1e-14));
//! assert!(log_dets[1].is_err());
//!
//! // A job can make its own values, and compute anything from its factor.
//! let solutions = batch.run(100, |job| {
//!     let values = [2.0 + job.index() as f64, 1.0, 3.0];
//!     let mut x = [1.0, 0.0];
//!     job.factor(&analysis, &values)?.solve_in_place(&mut x)?;
//!     Ok(x)
//! })?;
//! assert_eq!(solutions.len(), 100);
//! # Ok::<(), tilechol::Error>(())
//! ```

mod analyses;
mod job;
mod shelf;
mod split;
mod teams;

pub use job::Job;
pub use split::{Place, Split, Team};

use crate::{Analysis, Error, Factor, Options, Result};
use split::Workload;
use std::sync::{Mutex, MutexGuard, PoisonError};
use teams::Teams;
use tilechol_scheduler::Topology;

/// Teams of threads that run independent jobs side by side. Keep one and call it again.
///
/// Every call returns one result for each job, in the jobs' order. A job that fails or panics
/// leaves the others intact. Once the token is set, unfinished jobs end with
/// [`Error::Cancelled`]. A call as a whole fails only if the teams cannot be started.
pub struct Batch {
    options: Options,
    threads: usize,
    split: Split,
    topology: Topology,
    teams: Option<Teams>,
}

impl Batch {
    /// Plans teams that share the threads of `options`. No thread starts before the first call.
    ///
    /// The memory limit holds for all the teams' factors together: a job that would break it waits
    /// for others to end. The options of ordering, tiles, shift and precision serve
    /// [`Job::factor_matrix`]; an [`Analysis`] keeps its own.
    ///
    /// # Errors
    /// An option or the split is out of range.
    pub fn new(options: &Options, split: Split) -> Result<Self> {
        options.check()?;
        split.check()?;
        let threads = options.threads.unwrap_or_else(tilechol_scheduler::default_workers);
        let topology = Topology::detect();
        Ok(Self { options: options.clone(), threads, split, topology, teams: None })
    }

    /// The log-determinant of each set of values.
    ///
    /// # Errors
    /// The teams cannot be started.
    pub fn log_dets<V: AsRef<[f64]> + Sync>(
        &mut self,
        analysis: &Analysis,
        values: &[V],
    ) -> Result<Vec<Result<f64>>> {
        self.map(analysis, values, |_, factor| factor.log_det())
    }

    /// Factors each set of values, and calls `task` with its index and its factor.
    ///
    /// The factors have the same bits as [`Analysis::factor`]'s. An analysis is planned for its
    /// own threads, so on a large machine give it those of one team.
    ///
    /// # Errors
    /// The teams cannot be started.
    pub fn map<V: AsRef<[f64]> + Sync, T: Send>(
        &mut self,
        analysis: &Analysis,
        values: &[V],
        task: impl Fn(usize, &Factor) -> Result<T> + Sync,
    ) -> Result<Vec<Result<T>>> {
        // Once here, and not by every team. An error comes again for each job.
        _ = analysis.plans();
        self.collect(Workload { jobs: values.len(), analysis: Some(analysis) }, &|job| {
            let index = job.index();
            task(index, job.factor(analysis, values[index].as_ref())?)
        })
    }

    /// Calls `task` for each of `jobs` jobs, which may read or make their values as they go, and
    /// factor matrices of any patterns.
    ///
    /// # Errors
    /// The teams cannot be started.
    pub fn run<T: Send>(
        &mut self,
        jobs: usize,
        task: impl Fn(&mut Job<'_>) -> Result<T> + Sync,
    ) -> Result<Vec<Result<T>>> {
        self.collect(Workload { jobs, analysis: None }, &task)
    }

    /// Where the teams of a [`Batch::run`] of `jobs` jobs would work.
    pub fn placement(&self, jobs: usize) -> Vec<Place> {
        let teams = self.choose(Workload { jobs, analysis: None });
        split::places(&teams, &split::seat(&teams, &self.topology, self.options.pin))
    }

    fn collect<T: Send>(
        &mut self,
        workload: Workload<'_>,
        task: &(dyn Fn(&mut Job<'_>) -> Result<T> + Sync),
    ) -> Result<Vec<Result<T>>> {
        if workload.jobs == 0 {
            return Ok(Vec::new());
        }
        let mut slots = Vec::new();
        crate::matrix::try_reserve(&mut slots, workload.jobs)?;
        slots.resize_with(workload.jobs, || Mutex::new(Err(Error::Cancelled)));
        self.teams_for(workload).run(
            workload.jobs,
            &|job| {
                let slot = &slots[job.index()];
                task(job).map(|result| *lock(slot) = Ok(result))
            },
            &|index, error| *lock(&slots[index]) = Err(error),
        )?;
        let result = |slot: Mutex<_>| slot.into_inner().unwrap_or_else(PoisonError::into_inner);
        Ok(slots.into_iter().map(result).collect())
    }

    fn choose(&self, workload: Workload<'_>) -> Vec<Team> {
        let current = self.teams.as_ref().map(Teams::list);
        self.split.teams(self.threads, &self.options, workload, current)
    }

    fn teams_for(&mut self, workload: Workload<'_>) -> &Teams {
        let wanted = self.choose(workload);
        self.teams.take_if(|teams| teams.list() != wanted);
        self.teams.get_or_insert_with(|| Teams::new(wanted, &self.topology, &self.options))
    }
}

impl std::fmt::Debug for Batch {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Batch")
            .field("threads", &self.threads)
            .field("split", &self.split)
            .finish_non_exhaustive()
    }
}

/// No lock of this module is held while its data is half changed, so poison means nothing.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
