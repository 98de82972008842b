// One level of the selected inversion's small panels: src/plan/selected_inversion.rs by strips.

// X[R,D] = −X[R,R]·L[R,D]·L[D,D]⁻¹, a row in each thread.
KERNEL(invert_rows, Structure s; const word *pieces; word first; const real *store; real *x;) {
    SHARED(real, l, SQUARE);
    SHARED(int, rows, SIDE);
    int mine;
    Strip strip = piece_at(a.s, a.pieces, a.first + BLOCK, &mine);
    const real *block = a.store + strip.offset;
    int is_active = mine < strip.height, row = is_active ? row_of(a.s, strip, mine) : 0;
    Cursor cursor = new_cursor();
    real sums[SIDE] = {0};
    ROLLED for (int top = strip.width; top < strip.height; top += SIDE) {
        int count = least(SIDE, strip.height - top);
        if (THREAD < count) AT(rows, THREAD) = row_of(a.s, strip, top + THREAD);
        FOR_ENTRIES(i, j, count, strip.width) CELL(l, i, j) = AT(block, top + i + j * strip.stride);
        BARRIER();
        ROLLED for (int i = 0; i < count && is_active; i++) {
            real known = AT(a.x, entry_at(a.s, &cursor, row, AT(rows, i)));
            UNROLLED for (int j = 0; j < SIDE; j++) {
                if (j < strip.width) sums[j] -= known * CELL(l, i, j);
            }
        }
        BARRIER();
    }
    load_triangle(l, block, strip.stride, strip.width);
    BARRIER();
    if (!is_active) return;
    real *x = a.x + strip.offset + mine;
    UNROLLED for (int j = 0; j < SIDE; j++) {
        if (j < strip.width) AT(x, j * strip.stride) = sums[j];
    }
    solve_backward(x, strip.stride, l, strip.width);
}

// X[D,D] = (L[D,D]⁻ᵀ − X[R,D]ᵀ·L[R,D])·L[D,D]⁻¹.
KERNEL(invert_squares, Structure s; const word *pieces; word first; const real *store; real *x;) {
    SHARED(real, l, SQUARE);
    SHARED(real, product, SQUARE);
    Strip strip = strip_at(a.s, field(a.pieces, 2, 0, a.first + BLOCK));
    int n = strip.width;
    Vectors left = {a.x + strip.offset + n, 1, {0}}, right = {a.store + strip.offset + n, 1, {0}};
    UNROLLED for (int i = 0; i < 4; i++) {
        left.starts[i] = ROW(i) < n ? (long long)(ROW(i) * strip.stride) : -1;
        right.starts[i] = COLUMN(i) < n ? (long long)(COLUMN(i) * strip.stride) : -1;
    }
    real sums[4][4] = {{0}};
    if (ROW(0) < n && COLUMN(0) < n) {
        add_products(sums, left, right, strip.height - n);
        FOR_MINE(i, j) CELL(product, ROW(i), COLUMN(j)) = sums[i][j];
    }
    load_triangle(l, a.store + strip.offset, strip.stride, n);
    BARRIER();
    if (THREAD >= n) return;
    real *x = a.x + strip.offset + THREAD;
    ROLLED for (int j = 0; j < n; j++) AT(x, j * strip.stride) = j == THREAD;
    solve_forward(x, strip.stride, l, n);
    ROLLED for (int j = 0; j < n; j++) AT(x, j * strip.stride) -= CELL(product, THREAD, j);
    solve_backward(x, strip.stride, l, n);
}
