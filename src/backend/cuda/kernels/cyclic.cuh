// One level of cyclic reduction in one kernel, for blocks of at most SIDE rows: the fused form of
// Algorithms 4 and 5 of "GPU-Accelerated Cholesky Factorization of Block Tridiagonal Matrices".
//
// A thread block eliminates one even block of the chain; src/backend/cuda/cyclic/level.rs names L,
// Y and V. Two of them would update each odd block. So only the one before it does, and what the
// one after it owes is deferred to the next level.

typedef struct {
    // The rows of a block, and the blocks left in the chain.
    word n, count;
    // They are `step` blocks apart in the matrix, and the first is number `step` − 1.
    word step;
    // The couplings of this level, and those of the level before.
    real *couplings;
    const real *earlier;
    word earlier_count;
} Level;

FUNCTION word index_of(Level level, word k) { return (k + 1) * level.step - 1; }

// Diagonal blocks have a gap of one column between them.
FUNCTION word diagonal_of(Level level, word k) {
    return index_of(level, k) * level.n * (level.n + 1);
}

// The V that block k is still owed from the level before, or null.
FUNCTION const real *deferred(Level level, word k) {
    if (2 * k + 1 >= level.earlier_count) return 0;
    return level.earlier + (2 * k + 1) * level.n * level.n;
}

FUNCTION real dot(const real *a, word a_step, const real *b, word b_step, int n) {
    real sum = 0;
    for (int k = 0; k < n; k++) sum += AT(a, k * a_step) * AT(b, k * b_step);
    return sum;
}

KERNEL(cyclic_factor, Level level; real *diagonal, *fill, *pivots;) {
    SHARED(real, l, SQUARE);
    SHARED(real, y, SQUARE);
    SHARED(real, v, SQUARE);
    int n = a.level.n;
    word k = 2 * (word)BLOCK;
    int has_next = k + 1 < a.level.count, has_previous = k > 0;
    real *own = a.diagonal + diagonal_of(a.level, k);
    real *after = a.level.couplings + k * n * n, *before = after - has_previous * n * n;
    const real *owed = deferred(a.level, k);
    FOR_ENTRIES(i, j, n, n) {
        if (has_next) CELL(y, i, j) = AT(after, i + j * n);
        if (has_previous) CELL(v, i, j) = AT(before, i + j * n);
        if (i < j) continue;
        CELL(l, i, j) = AT(own, i + j * n) - (owed ? dot(owed + i * n, 1, owed + j * n, 1, n) : 0);
    }
    factor_square(l, n);
    // One half of the threads takes Y's rows, and the other V's columns.
    int line = THREAD % SIDE, is_row = THREAD < SIDE;
    if (line < n && (is_row ? has_next : has_previous)) {
        solve_forward(is_row ? y + line : v + line * PITCH, is_row ? PITCH : 1, l, n);
    }
    BARRIER();
    store_triangle(own, n, l, n);
    if (THREAD < n) AT(a.pivots, index_of(a.level, k) * n + THREAD) = CELL(l, THREAD, THREAD);
    owed = deferred(a.level, k + 1);
    FOR_ENTRIES(i, j, n, n) {
        if (has_previous) AT(before, i + j * n) = CELL(v, i, j);
        if (!has_next) continue;
        AT(after, i + j * n) = CELL(y, i, j);
        if (has_previous) {
            AT(a.fill, (k / 2 - 1) * n * n + i + j * n) = -dot(y + i, PITCH, v + j * PITCH, 1, n);
        }
        if (i < j) continue;
        real sum = owed ? dot(owed + i * n, 1, owed + j * n, 1, n) : 0;
        sum += dot(y + i, PITCH, y + j, PITCH, n);
        AT(a.diagonal, diagonal_of(a.level, k + 1) + i + j * n) -= sum;
    }
}

// This thread's entry of block k of x, less the Vᵀ·x that is still owed to it.
FUNCTION real settled(Level level, const real *x, word k) {
    const real *owed = deferred(level, k), *own = x + index_of(level, k) * level.n;
    if (!owed) return AT(own, THREAD);
    const real *source = own + level.step / 2 * level.n;
    return AT(own, THREAD) - dot(owed + THREAD * level.n, 1, source, 1, level.n);
}

KERNEL(cyclic_forward, Level level; const real *diagonal; real *x;) {
    SHARED(real, l, SQUARE);
    int n = a.level.n;
    word k = 2 * (word)BLOCK;
    real *own = a.x + index_of(a.level, k) * n;
    load_triangle(l, a.diagonal + diagonal_of(a.level, k), n, n);
    substitute(own, THREAD < n ? settled(a.level, a.x, k) : 0, l, n, 0);
    if (THREAD >= n || k + 1 == a.level.count) return;
    real product = dot(a.level.couplings + k * n * n + THREAD, n, own, 1, n);
    AT(own, a.level.step * n + THREAD) = settled(a.level, a.x, k + 1) - product;
}

KERNEL(cyclic_backward, Level level; const real *diagonal; real *x;) {
    SHARED(real, l, SQUARE);
    int n = a.level.n;
    word k = 2 * (word)BLOCK, apart = a.level.step * n;
    real *own = a.x + index_of(a.level, k) * n, b = 0;
    const real *after = a.level.couplings + k * n * n;
    load_triangle(l, a.diagonal + diagonal_of(a.level, k), n, n);
    BARRIER();
    if (THREAD < n) {
        b = AT(own, THREAD);
        if (k + 1 < a.level.count) b -= dot(after + THREAD * n, 1, own + apart, 1, n);
        if (k > 0) b -= dot(after - n * n + THREAD, n, own - apart, 1, n);
    }
    substitute(own, b, l, n, 1);
}
