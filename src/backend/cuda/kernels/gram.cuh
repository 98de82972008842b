// Forms B + Jᵀ·Σ·J around cuBLAS's SYRK. The threads lie as in large.cuh.

KERNEL(scale_columns, Dense to; const real *from; word stride; const real *scales;) {
    if (MY_ROW >= (int)a.to.rows) return;
    FOR_MY_COLUMNS(j, a.to) {
        AT(a.to.all, MY_ROW + j * a.to.rows) = AT(a.from, MY_ROW + j * a.stride) * AT(a.scales, j);
    }
}

// The canonical entries are those of the whole lower triangle, as B has them.
KERNEL(load_gram, Dense negated; const real *base; const word *places; real *store;) {
    word n = a.negated.rows;
    if (MY_ROW >= (int)n) return;
    FOR_MY_COLUMNS(j, a.negated) {
        if (j > MY_ROW) break;
        word k = j * (2 * n - j - 1) / 2 + MY_ROW;
        AT(a.store, field(a.places, 1, 0, k)) = AT(a.base, k) - AT(a.negated.all, MY_ROW + j * n);
    }
}
