// Moves numbers between the dense operands of cuBLAS and the rows that a large panel has.
//
// Each thread takes one row of a dense matrix, and BLOCK_Y says which of its columns.

// The rows under the diagonal block of a panel's last `strip`, from the one at `top` on.
typedef struct {
    word strip, top;
} Below;

typedef struct {
    real *all;
    word rows, columns;
} Dense;

#define MY_ROW ((int)BLOCK * THREADS + THREAD)
#define FOR_MY_COLUMNS(j, dense)                                                                  \
    ROLLED for (int j = BLOCK_Y * SIDE; j < least((BLOCK_Y + 1) * SIDE, (dense).columns); j++)

// Subtracts the lower trapezoid of a product, whose columns are its first rows.
KERNEL(scatter_product, Structure s; Below below; Dense product; real *store;) {
    if (MY_ROW >= (int)a.product.rows) return;
    Strip strip = strip_at(a.s, a.below.strip);
    int top = strip.width + a.below.top, row = row_of(a.s, strip, top + MY_ROW);
    Cursor cursor = new_cursor();
    FOR_MY_COLUMNS(j, a.product) {
        if (j > MY_ROW) break;
        word place = entry_at(a.s, &cursor, row, row_of(a.s, strip, top + j));
        AT(a.store, place) -= AT(a.product.all, MY_ROW + j * a.product.rows);
    }
}

// Fetches all rows of X[R,R], in the columns from `top` on.
KERNEL(gather_inverse, Structure s; Below below; Dense part; const real *x;) {
    if (MY_ROW >= (int)a.part.rows) return;
    Strip strip = strip_at(a.s, a.below.strip);
    int left = strip.width + a.below.top, row = row_of(a.s, strip, strip.width + MY_ROW);
    Cursor cursor = new_cursor();
    FOR_MY_COLUMNS(j, a.part) {
        word place = entry_at(a.s, &cursor, row, row_of(a.s, strip, left + j));
        AT(a.part.all, MY_ROW + j * a.part.rows) = AT(a.x, place);
    }
}

// x[R] −= product.
KERNEL(scatter_rows, Structure s; Below below; Dense product; real *x; word stride;) {
    if (MY_ROW >= (int)a.product.rows) return;
    Strip strip = strip_at(a.s, a.below.strip);
    real *x = a.x + row_of(a.s, strip, strip.width + a.below.top + MY_ROW);
    FOR_MY_COLUMNS(j, a.product) {
        AT(x, j * a.stride) -= AT(a.product.all, MY_ROW + j * a.product.rows);
    }
}

// part = x[R].
KERNEL(gather_rows, Structure s; Below below; Dense part; const real *x; word stride;) {
    if (MY_ROW >= (int)a.part.rows) return;
    Strip strip = strip_at(a.s, a.below.strip);
    const real *x = a.x + row_of(a.s, strip, strip.width + a.below.top + MY_ROW);
    FOR_MY_COLUMNS(j, a.part) AT(a.part.all, MY_ROW + j * a.part.rows) = AT(x, j * a.stride);
}

KERNEL(write_identity, Dense square; word stride;) {
    if (MY_ROW >= (int)a.square.rows) return;
    FOR_MY_COLUMNS(j, a.square) AT(a.square.all, MY_ROW + j * a.stride) = j == MY_ROW;
}
