// One level of the factorization's small panels.

// Factors each strip's diagonal block, and solves the first rows under it.
KERNEL(factor_strips, Structure s; const word *pieces; word first; real *store;) {
    SHARED(real, l, SQUARE);
    int row;
    Strip strip = piece_at(a.s, a.pieces, a.first + BLOCK, &row);
    real *block = a.store + strip.offset;
    load_triangle(l, block, strip.stride, strip.width);
    factor_square(l, strip.width);
    store_triangle(block, strip.stride, l, strip.width);
    if (row < strip.height) solve_forward(block + row, strip.stride, l, strip.width);
}

// Solves the other rows.
KERNEL(solve_rows, Structure s; const word *pieces; word first; real *store;) {
    SHARED(real, l, SQUARE);
    int row;
    Strip strip = piece_at(a.s, a.pieces, a.first + BLOCK, &row);
    real *block = a.store + strip.offset;
    load_triangle(l, block, strip.stride, strip.width);
    BARRIER();
    if (row < strip.height) solve_forward(block + row, strip.stride, l, strip.width);
}

// SIDE rows of a strip, with the links that update them or the partial sums that they take.
typedef struct {
    Strip strip;
    int top, height;
    word start, count;
    // One more than the place of its partial sum, or zero if it has none.
    word sum;
} Tile;

FUNCTION Tile tile_at(Structure s, const word *tiles, word id) {
    Tile tile;
    tile.strip = strip_at(s, field(tiles, 5, 0, id));
    tile.top = SIDE * (int)field(tiles, 5, 1, id);
    tile.height = least(SIDE, tile.strip.height - tile.top);
    tile.start = field(tiles, 5, 2, id);
    tile.count = field(tiles, 5, 3, id);
    tile.sum = field(tiles, 5, 4, id);
    return tile;
}

// Which of some rows a source has, and where the first of those starts in its panel.
typedef struct {
    word offset;
    unsigned mask;
} Match;

// `wanted` ascends, and has every row of the source between its ends.
FUNCTION Match match_rows(Structure s, Strip source, const int *wanted, int count) {
    int i = rank_of(s, source, AT(wanted, 0)), last = AT(wanted, count - 1);
    Match match = {source.offset - source.before * source.stride + i, 0};
    if (i + count <= source.height && row_of(s, source, i + count - 1) == last) {
        match.mask = ~0u >> (SIDE - count);
        return match;
    }
    ROLLED for (int place = 0; i < source.height; i++) {
        int row = row_of(s, source, i);
        if (row > last) break;
        while (AT(wanted, place) < row) place++;
        match.mask |= 1u << place;
    }
    return match;
}

// Where the source has the wanted row of this number, or -1.
FUNCTION long long start_of(Match match, int place) {
    if (!(match.mask >> place & 1)) return -1;
    return match.offset + COUNT_BITS(match.mask & ((1u << place) - 1));
}

// A source's panel, up to the source's last column.
typedef struct {
    Match rows, columns;
    word stride;
    int depth;
} Link;

FUNCTION void add_link(real sums[4][4], const real *store, Link link) {
    const unsigned EVERY_EIGHTH = 0x01010101;
    if (!(link.rows.mask >> ROW(0) & EVERY_EIGHTH)) return;
    if (!(link.columns.mask >> COLUMN(0) & EVERY_EIGHTH)) return;
    Vectors left = {store, link.stride, {0}}, right = left;
    UNROLLED for (int i = 0; i < 4; i++) {
        left.starts[i] = start_of(link.rows, ROW(i));
        right.starts[i] = start_of(link.columns, COLUMN(i));
    }
    add_products(sums, left, right, link.depth);
}

// Subtracts the products of a tile's links. The threads look up one link each, and then all go
// through them in order. A thread sums only its own entries, so the scatter needs no atomics.
KERNEL(update_tiles, Structure s; const word *tiles, *links; word first; real *store, *sums;) {
    SHARED(int, rows, SIDE);
    SHARED(int, columns, SIDE);
    SHARED(Link, links, THREADS);
    Tile tile = tile_at(a.s, a.tiles, a.first + BLOCK);
    Strip strip = tile.strip;
    if (THREAD < tile.height) AT(rows, THREAD) = row_of(a.s, strip, tile.top + THREAD);
    if (THREAD < strip.width) AT(columns, THREAD) = strip.first + THREAD;
    real sums[4][4] = {{0}};
    ROLLED for (int done = 0; done < (int)tile.count; done += THREADS) {
        int count = least(THREADS, (int)tile.count - done);
        BARRIER();
        if (THREAD < count) {
            Strip source = strip_at(a.s, field(a.links, 1, 0, tile.start + done + THREAD));
            Link link = {match_rows(a.s, source, rows, tile.height),
                         match_rows(a.s, source, columns, strip.width), source.stride,
                         source.before + source.width};
            AT(links, THREAD) = link;
        }
        BARRIER();
        ROLLED for (int k = 0; k < count; k++) add_link(sums, a.store, AT(links, k));
    }
    real *to = tile.sum ? a.sums + (tile.sum - 1) : a.store + strip.offset + tile.top;
    word stride = tile.sum ? (word)tile.height : strip.stride;
    FOR_MINE(i, j) {
        if (ROW(i) >= tile.height || COLUMN(j) >= strip.width) continue;
        word place = ROW(i) + COLUMN(j) * stride;
        AT(to, place) = (tile.sum ? 0 : AT(to, place)) - sums[i][j];
    }
}

// Adds a tile's partial sums, which lie end to end.
KERNEL(add_sums, Structure s; const word *tiles; word first; real *store; const real *sums;) {
    Tile tile = tile_at(a.s, a.tiles, a.first + BLOCK);
    word len = tile.height * tile.strip.width;
    FOR_ENTRIES(i, j, tile.height, tile.strip.width) {
        const real *terms = a.sums + (tile.sum - 1) + i + j * tile.height;
        real sum = 0;
        for (word k = 0; k < tile.count; k++) sum += AT(terms, k * len);
        AT(a.store, tile.strip.offset + tile.top + i + j * tile.strip.stride) += sum;
    }
}
