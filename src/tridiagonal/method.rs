//! The ways to factor a chain of blocks.

/// The order in which the blocks are eliminated. Flops are for each block of size n.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// Whichever has the least predicted time.
    #[default]
    Auto,
    /// First to last: 7n³/3 flops.
    Sequential,
    /// From both ends toward the middle: the same flops, on two threads.
    TwoSided,
    /// One chunk for each thread, then the blocks between them: 19n³/3 flops in the inner chunks.
    Partitioned,
    /// Every other block at once, then the rest in order.
    SingleStage,
    /// Cyclic reduction: every other block, over and over. 19n³/3 flops, in log₂ N levels.
    MultiStage,
    /// Chunks in the SIMD lanes of each thread, finished by parallel cyclic reduction. For small
    /// equal blocks, without an arrow or periodic coupling.
    Lanes,
}

impl std::fmt::Display for Method {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(match self {
            Self::Auto => "auto",
            Self::Sequential => "sequential",
            Self::TwoSided => "two-sided",
            Self::Partitioned => "partitioned",
            Self::SingleStage => "single-stage",
            Self::MultiStage => "multi-stage",
            Self::Lanes => "lanes",
        })
    }
}
