// One level of a substitution through small panels. BLOCK_Y is the right-hand side.

// Each right-hand side has `stride` numbers: its `n` rows, and then its partial sums.
typedef struct {
    real *all;
    word n, stride;
} Columns;

FUNCTION real *column_of(Columns x) { return x.all + BLOCK_Y * x.stride; }

KERNEL(forward_strips, Structure s; const word *pieces; word first; const real *store; Columns x;) {
    SHARED(real, l, SQUARE);
    Strip strip = strip_at(a.s, field(a.pieces, 2, 0, a.first + BLOCK));
    real *x = column_of(a.x) + strip.first;
    load_triangle(l, a.store + strip.offset, strip.stride, strip.width);
    substitute(x, THREAD < strip.width ? AT(x, THREAD) : 0, l, strip.width, 0);
}

typedef struct {
    Match rows;
    word stride;
    int first, depth;
} Term;

// What `update_tiles` does for a strip's first tile, on its rows of x.
KERNEL(forward_tiles, Structure s; const word *tiles, *links; word first; const real *store;
       Columns x;) {
    SHARED(int, rows, SIDE);
    SHARED(Term, terms, THREADS);
    SHARED(real, halves, THREADS);
    Tile tile = tile_at(a.s, a.tiles, a.first + BLOCK);
    int width = tile.strip.width;
    real *x = column_of(a.x), sum = 0;
    if (THREAD < width) AT(rows, THREAD) = tile.strip.first + THREAD;
    ROLLED for (int done = 0; done < (int)tile.count; done += THREADS) {
        int count = least(THREADS, (int)tile.count - done);
        BARRIER();
        if (THREAD < count) {
            Strip source = strip_at(a.s, field(a.links, 1, 0, tile.start + done + THREAD));
            Term term = {match_rows(a.s, source, rows, width), source.stride,
                         source.first - source.before, source.before + source.width};
            AT(terms, THREAD) = term;
        }
        BARRIER();
        ROLLED for (int t = THREAD / SIDE; t < count; t += THREADS / SIDE) {
            Term term = AT(terms, t);
            long long start = start_of(term.rows, THREAD % SIDE);
            if (start < 0) continue;
            for (int k = 0; k < term.depth; k++) {
                sum += AT(a.store, start + k * term.stride) * AT(x, term.first + k);
            }
        }
    }
    AT(halves, THREAD) = sum;
    BARRIER();
    if (THREAD >= width) return;
    word place = (tile.sum ? a.x.n + tile.sum - 1 : (word)tile.strip.first) + THREAD;
    AT(x, place) = (tile.sum ? 0 : AT(x, place)) - (sum + AT(halves, SIDE + THREAD));
}

KERNEL(forward_sums, Structure s; const word *tiles; word first; Columns x;) {
    Tile tile = tile_at(a.s, a.tiles, a.first + BLOCK);
    if (THREAD >= tile.strip.width) return;
    real *x = column_of(a.x), sum = 0;
    word start = a.x.n + tile.sum - 1 + THREAD, len = tile.height * tile.strip.width;
    for (word k = 0; k < tile.count; k++) sum += AT(x, start + k * len);
    AT(x, tile.strip.first + THREAD) += sum;
}

// So many threads go down each column of a strip, and each takes so many columns.
#define LANES 16
#define SHARE (SIDE * LANES / THREADS)

// x[D] = L[D,D]⁻ᵀ·(x[D] − L[R,D]ᵀ·x[R]).
KERNEL(backward_strips, Structure s; const word *pieces; word first; const real *store;
       Columns x;) {
    SHARED(real, l, SQUARE);
    SHARED(real, parts, LANES * PITCH);
    Strip strip = strip_at(a.s, field(a.pieces, 2, 0, a.first + BLOCK));
    const real *block = a.store + strip.offset;
    real *x = column_of(a.x), sums[SHARE] = {0};
    int lane = THREAD % LANES, left = THREAD / LANES * SHARE;
    load_triangle(l, block, strip.stride, strip.width);
    ROLLED for (int i = strip.width + lane; i < strip.height && left < strip.width; i += LANES) {
        real known = AT(x, row_of(a.s, strip, i));
        UNROLLED for (int j = 0; j < SHARE; j++) {
            if (left + j < strip.width) sums[j] += AT(block, i + (left + j) * strip.stride) * known;
        }
    }
    UNROLLED for (int j = 0; j < SHARE; j++) CELL(parts, left + j, lane) = sums[j];
    BARRIER();
    real b = 0;
    if (THREAD < strip.width) {
        b = AT(x, strip.first + THREAD);
        for (int k = 0; k < LANES; k++) b -= CELL(parts, THREAD, k);
    }
    substitute(x + strip.first, b, l, strip.width, 1);
}
