//! Multilevel nested dissection, by METIS. The same graph always gets the same order.
//!
//! `metis_runtime.c` keeps a call inside its thread, so any number may run at once. MinGW has
//! no thread-local variables for METIS, so there they take turns.

use std::ptr::null_mut;

use metis_sys as sys;

use crate::{Graph, OrderingError, identity};

/// Any fixed seed makes the order reproducible.
const SEED: i32 = 1;
/// The imbalance allowed between the two sides, in thousandths. Against the default of 200, this
/// saves about a tenth of the flops on 3-D and space-time meshes; from 550 they rise steeply.
const IMBALANCE: i32 = 400;
/// Refinement passes at each level. The default of 10 gives no better separators.
const PASSES: i32 = 5;

unsafe extern "C" {
    safe fn tilechol_link_metis_runtime();
}

/// An order by recursive vertex separators.
pub fn metis(graph: &Graph) -> Result<Vec<u32>, OrderingError> {
    let (n, edges) = (graph.len(), graph.edges());
    if edges == 0 {
        return Ok(identity(n));
    }
    if i32::try_from(2 * edges + n).is_err() {
        return Err(OrderingError::TooLarge { edges });
    }
    let mut options = [-1; sys::METIS_NOPTIONS as usize];
    options[sys::moptions_et_METIS_OPTION_SEED as usize] = SEED;
    options[sys::moptions_et_METIS_OPTION_UFACTOR as usize] = IMBALANCE;
    options[sys::moptions_et_METIS_OPTION_NITER as usize] = PASSES;
    let mut start: Vec<i32> = graph.adjacency.start.iter().map(|&start| start as i32).collect();
    let (mut order, mut inverse) = (vec![0u32; n], vec![0; n]);
    tilechol_link_metis_runtime();
    #[cfg(all(windows, target_env = "gnu"))]
    let _turn = {
        static TURN: std::sync::Mutex<()> = std::sync::Mutex::new(());
        TURN.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
    };
    // SAFETY: the graph is symmetric, has no self loops, and its indices fit an i32. The outputs
    // hold n entries. METIS writes to the lists only to renumber from 1, which is not asked for.
    let status = unsafe {
        sys::METIS_NodeND(
            &mut (n as i32),
            start.as_mut_ptr(),
            graph.adjacency.targets.as_ptr().cast_mut().cast(),
            null_mut(),
            options.as_mut_ptr(),
            order.as_mut_ptr().cast(),
            inverse.as_mut_ptr(),
        )
    };
    match status {
        sys::rstatus_et_METIS_OK => Ok(order),
        sys::rstatus_et_METIS_ERROR_MEMORY => Err(OrderingError::OutOfMemory),
        status => Err(OrderingError::Metis { status }),
    }
}
