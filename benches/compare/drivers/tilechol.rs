//! tilechol with default options or `mode=reuse=K`, through the public API. Like each peer's driver it holds
//! one copy of the matrix.

mod harness;

use harness::{Matrix, Result, Solver};
use tilechol::{Analysis, Factor, Options, Pattern, Triangle};

struct Tilechol {
    pattern: Pattern,
    values: Vec<f64>,
    options: Options,
    analysis: Option<Analysis>,
    factor: Option<Factor>,
}

impl Solver for Tilechol {
    fn n(&self) -> usize {
        self.pattern.n()
    }

    fn for_each_entry(&self, visit: &mut dyn FnMut(usize, usize, f64)) {
        self.pattern.entries().zip(&self.values).for_each(|((i, j), &value)| visit(i, j, value));
    }

    fn analyse(&mut self) -> Result<()> {
        self.analysis = Some(Analysis::new(&self.pattern, &self.options)?);
        Ok(())
    }

    fn describe(&self) -> Result<()> {
        let analysis = self.analysis.as_ref().ok_or("no analysis")?;
        println!("nnz_l {}\nflops {}", analysis.nnz_l(), analysis.flops());
        println!("ordering {}", analysis.ordering());
        Ok(())
    }

    fn factor(&mut self) -> Result<()> {
        match (&mut self.factor, &self.analysis) {
            (Some(factor), _) => factor.refactor(&self.values)?,
            (None, Some(analysis)) => self.factor = Some(analysis.factor(&self.values)?),
            (None, None) => return Err("no analysis".into()),
        }
        Ok(())
    }

    fn log_det(&self) -> Result<f64> {
        Ok(self.factor.as_ref().ok_or("no factor")?.log_det()?)
    }

    fn solve_in_place(&mut self, rhs: &mut [f64]) -> Result<()> {
        Ok(self.factor.as_ref().ok_or("no factor")?.solve_in_place(rhs)?)
    }

    fn release(&mut self) {
        (self.factor, self.analysis) = (None, None);
    }
}

fn main() -> Result<()> {
    let Matrix { n, col_ptr, row_idx, values } = Matrix::read()?;
    let pattern = Pattern::from_csc(n, &col_ptr, &row_idx, Triangle::Lower)?;
    drop((col_ptr, row_idx));
    let options = match harness::option("mode").strip_prefix("reuse=") {
        Some(count) => Options::default().reuse(count.parse()?),
        None => Options::default(),
    };
    harness::measure(&mut Tilechol { pattern, values, options, analysis: None, factor: None })
}
