//! faer's sparse LLᵀ, with every buffer allocated once. Orderings: faer-amd, natural or given.
//! Modes: supernodal, simplicial.

#[path = "../harness.rs"]
mod harness;

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::perm::Perm;
use faer::sparse::linalg::SupernodalThreshold;
use faer::sparse::linalg::cholesky::supernodal::SupernodalLltRef;
use faer::sparse::linalg::cholesky::{
    CholeskySymbolicParams, LltRef, SymbolicCholesky, SymbolicCholeskyRaw, SymmetricOrdering,
    factorize_symbolic_cholesky,
};
use faer::sparse::{SparseColMat, SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, MatMut, Par, Side};
use harness::{Matrix, Result, Solver, option};

struct Faer<'a> {
    lower: SparseColMatRef<'a, u32, f64>,
    /// For the natural order alone, whose analysis reads the upper triangle.
    upper: Option<SparseColMat<u32, f64>>,
    given: Option<Perm<u32>>,
    simplicial: bool,
    par: Par,
    symbolic: Option<SymbolicCholesky<u32>>,
    l: Vec<f64>,
    scratch: Option<MemBuffer>,
}

impl Solver for Faer<'_> {
    fn n(&self) -> usize {
        self.lower.nrows()
    }

    fn for_each_entry(&self, visit: &mut dyn FnMut(usize, usize, f64)) {
        self.lower.triplet_iter().for_each(|entry| visit(entry.row, entry.col, *entry.val));
    }

    fn analyse(&mut self) -> Result<()> {
        let (a, side, ordering) = match (&self.upper, &self.given) {
            (Some(upper), _) => (upper.as_ref(), Side::Upper, SymmetricOrdering::Identity),
            (_, Some(order)) => {
                (self.lower, Side::Lower, SymmetricOrdering::Custom(order.as_ref()))
            }
            _ => (self.lower, Side::Lower, SymmetricOrdering::Amd),
        };
        let params = CholeskySymbolicParams {
            supernodal_flop_ratio_threshold: match self.simplicial {
                true => SupernodalThreshold::FORCE_SIMPLICIAL,
                false => SupernodalThreshold::FORCE_SUPERNODAL,
            },
            ..Default::default()
        };
        self.symbolic = Some(factorize_symbolic_cholesky(a.symbolic(), side, ordering, params)?);
        Ok(())
    }

    fn describe(&self) -> Result<()> {
        let path = option("save_order");
        if let Some(order) =
            self.symbolic.as_ref().and_then(|s| s.perm()).filter(|_| !path.is_empty())
        {
            let bytes: Vec<u8> = order.arrays().0.iter().flat_map(|k| k.to_ne_bytes()).collect();
            std::fs::write(path, bytes)?;
        }
        Ok(())
    }

    fn factor(&mut self) -> Result<()> {
        let symbolic = self.symbolic.as_ref().ok_or("no analysis")?;
        self.l.resize(symbolic.len_val(), 0.0);
        let scratch = self.scratch.get_or_insert_with(|| {
            let factor =
                symbolic.factorize_numeric_llt_scratch::<f64>(self.par, Default::default());
            MemBuffer::new(factor.or(symbolic.solve_in_place_scratch::<f64>(32, self.par)))
        });
        // The triangle that saves each factorization a transposition.
        let (a, side) = match &self.upper {
            Some(upper) if self.simplicial => (upper.as_ref(), Side::Upper),
            _ => (self.lower, Side::Lower),
        };
        let (stack, no_shift) = (MemStack::new(scratch), Default::default());
        symbolic.factorize_numeric_llt(
            &mut self.l,
            a,
            side,
            no_shift,
            self.par,
            stack,
            Default::default(),
        )?;
        Ok(())
    }

    fn log_det(&self) -> Result<f64> {
        let half: f64 = match self.symbolic.as_ref().ok_or("no analysis")?.raw() {
            SymbolicCholeskyRaw::Simplicial(s) => {
                s.col_ptr()[..s.ncols()].iter().map(|&p| self.l[p as usize].ln()).sum()
            }
            SymbolicCholeskyRaw::Supernodal(s) => (0..s.n_supernodes())
                .map(|k| SupernodalLltRef::new(s, &self.l).supernode(k).val())
                .flat_map(|block| (0..block.ncols()).map(move |j| block[(j, j)].ln()))
                .sum(),
        };
        Ok(2.0 * half)
    }

    fn solve_in_place(&mut self, rhs: &mut [f64]) -> Result<()> {
        let symbolic = self.symbolic.as_ref().ok_or("no analysis")?;
        let stack = MemStack::new(self.scratch.as_mut().ok_or("no factor")?);
        let (n, columns) = (symbolic.nrows(), rhs.len() / symbolic.nrows());
        let rhs = MatMut::from_column_major_slice_mut(rhs, n, columns);
        LltRef::new(symbolic, &self.l).solve_in_place_with_conj(Conj::No, rhs, self.par, stack);
        Ok(())
    }

    fn release(&mut self) {
        (self.symbolic, self.scratch, self.l) = (None, None, Vec::new());
    }
}

fn read_order(path: &str, n: usize) -> Result<Perm<u32>> {
    let order = harness::read_array(&mut std::fs::File::open(path)?, n, u32::from_ne_bytes)?;
    let mut position = vec![0; n];
    for (k, &column) in order.iter().enumerate() {
        position[column as usize] = k as u32;
    }
    Ok(Perm::new_checked(order.into(), position.into(), n))
}

fn main() -> Result<()> {
    let a = Matrix::read()?;
    let pattern = SymbolicSparseColMatRef::new_checked(a.n, a.n, &a.col_ptr, None, &a.row_idx);
    let lower = SparseColMatRef::new(pattern, &a.values);
    let (natural, order) = (option("ordering") == "natural", option("order"));
    let mut solver = Faer {
        lower,
        upper: natural.then(|| lower.transpose().to_col_major()).transpose()?,
        given: (!order.is_empty()).then(|| read_order(&order, a.n)).transpose()?,
        simplicial: option("mode") == "simplicial",
        par: match option("threads").parse()? {
            1 => Par::Seq,
            threads => Par::rayon(threads),
        },
        symbolic: None,
        l: Vec::new(),
        scratch: None,
    };
    harness::measure(&mut solver)
}
