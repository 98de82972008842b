//! Times contenders in turns, so that a noisy machine treats them alike.

use std::time::{Duration, Instant};
use tilechol_kernels::{dense::run_at_peak, simd::Isa};

const TURNS: usize = 15;

/// A turn repeats its work for this long, after one run that wakes the workers and fills the cache.
const TURN: Duration = Duration::from_millis(2);

/// A contender does its work once, and returns the time that counts.
pub type Contender<'a> = Box<dyn FnMut() -> Duration + 'a>;

pub fn timed<'a>(mut work: impl FnMut() + 'a) -> Contender<'a> {
    Box::new(move || {
        let start = Instant::now();
        work();
        start.elapsed()
    })
}

/// The microseconds of each.
pub fn race(mut contenders: Vec<Contender<'_>>) -> Vec<f64> {
    let mut times = vec![Vec::new(); contenders.len()];
    for _ in 0..TURNS {
        for (contender, times) in contenders.iter_mut().zip(&mut times) {
            contender();
            let (mut total, mut runs) = (Duration::ZERO, 0);
            while total < TURN {
                (total, runs) = (total + contender(), runs + 1);
            }
            times.push(total / runs);
        }
    }
    times
        .iter_mut()
        .map(|times| times.select_nth_unstable(TURNS / 2).1.as_secs_f64() * 1e6)
        .collect()
}

/// The same arithmetic on one thread, and on each of two. Twice the ratio of their times is how many
/// cores' worth two threads get: a host may put both on one core.
pub fn probes<'a>() -> [Contender<'a>; 2] {
    let spin = || _ = run_at_peak(Isa::selected().unwrap(), 600_000);
    let both = move || {
        std::thread::scope(|scope| {
            scope.spawn(spin);
            spin();
        })
    };
    [timed(spin), timed(both)]
}
