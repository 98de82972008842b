// Dense algebra on squares of at most SIDE rows in shared memory.

// An odd stride spreads a row over the memory banks.
#define PITCH (SIDE + 1)
#define SQUARE (SIDE * PITCH)
#define CELL(square, i, j) AT(square, (i) + (j) * PITCH)

FUNCTION int least(int a, int b) { return a < b ? a : b; }

// Visits the entries (i, j) of a matrix of at most SIDE rows, each in one thread.
#define FOR_ENTRIES(i, j, rows, columns)                                                          \
    ROLLED for (int i = THREAD % SIDE, j = THREAD / SIDE; i < (rows) && j < (columns);            \
                j += THREADS / SIDE)

FUNCTION void load_triangle(real *l, const real *from, word stride, int n) {
    FOR_ENTRIES(i, j, n, n) {
        if (i >= j) CELL(l, i, j) = AT(from, i + j * stride);
    }
}

FUNCTION void store_triangle(real *to, word stride, const real *l, int n) {
    FOR_ENTRIES(i, j, n, n) {
        if (i >= j) AT(to, i + j * stride) = CELL(l, i, j);
    }
}

// Cholesky, between barriers of its own. A bad pivot leaves a bad diagonal, for the host to find.
FUNCTION void factor_square(real *l, int n) {
    int i = THREAD;
    // Each thread works the pivot out for itself, from a copy in the spare row.
    FOR_ENTRIES(row, j, n, n) {
        if (row == j) CELL(l, SIDE, j) = CELL(l, j, j);
    }
    BARRIER();
    ROLLED for (int j = 0; j < n; j++) {
        if (i >= j && i < n) {
            real pivot = CELL(l, SIDE, j), sum = CELL(l, i, j);
            for (int k = 0; k < j; k++) {
                real left = CELL(l, j, k);
                pivot -= left * left;
                sum -= CELL(l, i, k) * left;
            }
            real root = ROOT(pivot);
            CELL(l, i, j) = i == j ? root : sum / root;
        }
        BARRIER();
    }
}

// x = L⁻¹·x in one thread, for entries `step` apart. On a row, that is x = x·L⁻ᵀ.
FUNCTION void solve_forward(real *x, word step, const real *l, int n) {
    ROLLED for (int j = 0; j < n; j++) {
        real sum = AT(x, j * step);
        for (int k = 0; k < j; k++) sum -= AT(x, k * step) * CELL(l, j, k);
        AT(x, j * step) = sum / CELL(l, j, j);
    }
}

// x = L⁻ᵀ·x in one thread. On a row, that is x = x·L⁻¹.
FUNCTION void solve_backward(real *x, word step, const real *l, int n) {
    ROLLED for (int j = n - 1; j >= 0; j--) {
        real sum = AT(x, j * step);
        for (int k = j + 1; k < n; k++) sum -= AT(x, k * step) * CELL(l, k, j);
        AT(x, j * step) = sum / CELL(l, j, j);
    }
}

// x = L⁻¹·b or L⁻ᵀ·b in the whole block, where thread i has bᵢ. Only L⁻ᵀ needs a barrier after L's
// loading: L⁻¹ starts in thread 0, with the entry that this thread has loaded.
FUNCTION void substitute(real *x, real b, const real *l, int n, int transposed) {
    int i = THREAD;
    ROLLED for (int step = 0; step < n; step++) {
        int j = transposed ? n - 1 - step : step;
        if (i == j) AT(x, j) = b / CELL(l, j, j);
        BARRIER();
        if (transposed ? i < j : i > j && i < n) {
            b -= (transposed ? CELL(l, j, i) : CELL(l, i, j)) * AT(x, j);
        }
    }
}

// Each thread keeps 4 × 4 entries of a tile in registers. These are their rows and columns.
#define ROW(i) (THREAD % 8 + 8 * (i))
#define COLUMN(j) (THREAD / 8 + 8 * (j))
#define FOR_MINE(i, j) UNROLLED for (int j = 0; j < 4; j++) UNROLLED for (int i = 0; i < 4; i++)

// Four vectors, whose entries are `step` apart. One that starts at a negative place is zero.
typedef struct {
    const real *base;
    word step;
    long long starts[4];
} Vectors;

// sums[i][j] += aᵢ·bⱼ.
FUNCTION void add_products(real sums[4][4], Vectors a, Vectors b, int depth) {
    ROLLED for (int k = 0; k < depth; k++, a.base += a.step, b.base += b.step) {
        real left[4], right[4];
        UNROLLED for (int i = 0; i < 4; i++) {
            left[i] = a.starts[i] < 0 ? 0 : AT(a.base, a.starts[i]);
            right[i] = b.starts[i] < 0 ? 0 : AT(b.base, b.starts[i]);
        }
        FOR_MINE(i, j) sums[i][j] += left[i] * right[j];
    }
}
