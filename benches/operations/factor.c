// Times loading a factor, a rank-1 update beside CHOLMOD's, and a few entries of the inverse.
//
// Usage: factor MATRIX.mtx SCRATCH_FILE. Each figure is the best of interleaved rounds.
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <suitesparse/cholmod.h>
#include <tilechol.h>
#include <time.h>

enum { ROUNDS = 5, SAMPLES = 40, WANTED = 5, PEERS = 3 };

static cholmod_common common;
static cholmod_sparse *q;
static int n;

static void check(tilechol_status status) {
    if (status != TILECHOL_OK) {
        fprintf(stderr, "tilechol: %s\n", tilechol_error_message());
        exit(1);
    }
}

static void require(int holds, const char *fault) {
    if (!holds) {
        fprintf(stderr, "%s\n", fault);
        exit(1);
    }
}

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec + 1e-9 * time.tv_nsec;
}

#define KEEP_BEST(best, work)               \
    do {                                    \
        double start = now();               \
        work;                               \
        (best) = fmin(best, now() - start); \
    } while (0)

static tilechol_factor *from_scratch(void) {
    tilechol_analysis *analysis;
    tilechol_factor *factor;
    int triangle = q->stype < 0 ? TILECHOL_LOWER : TILECHOL_UPPER;
    check(tilechol_analysis_from_csc_i32(n, q->p, q->i, triangle, NULL, &analysis));
    check(tilechol_factor_new(analysis, &factor));
    check(tilechol_factor_refactor(factor, q->x));
    tilechol_analysis_free(analysis);
    return factor;
}

static void time_loading(const tilechol_factor *factor, const char *path) {
    double making = INFINITY, loading = INFINITY;
    check(tilechol_factor_save(factor, path));
    for (int round = 0; round < ROUNDS; round++) {
        tilechol_factor *other;
        KEEP_BEST(making, other = from_scratch());
        tilechol_factor_free(other);
        KEEP_BEST(loading, check(tilechol_factor_load(path, NULL, &other)));
        tilechol_factor_free(other);
    }
    printf("  load %.2f ms, analyse and factor %.2f ms: %.2f\n", 1e3 * loading, 1e3 * making,
           loading / making);
}

// The simplicial L D L' that cholmod_updown works on, in one of its orderings or in the given one.
static cholmod_factor *peer_factor(int ordering, int *given) {
    common.supernodal = CHOLMOD_AUTO;
    common.nmethods = 1;
    common.method[0].ordering = ordering;
    common.final_asis = common.final_super = common.final_ll = common.final_pack = 0;
    common.final_resymbol = 1;
    cholmod_factor *l = cholmod_analyze_p(q, given, NULL, 0, &common);
    require(l && cholmod_factorize(q, l, &common) && !l->is_super, "CHOLMOD cannot factor");
    return l;
}

static double peer_logdet(const cholmod_factor *l) {
    double sum = 0;
    for (int j = 0; j < n; j++) sum += log(((double *)l->x)[((int *)l->p)[j]]);
    return sum;
}

// e_i - e_j in the peer's own numbering, as it wants its columns.
static cholmod_sparse *peer_column(const cholmod_factor *l, const int32_t ends[2]) {
    cholmod_sparse *c = cholmod_allocate_sparse(n, 1, 2, 1, 1, 0, CHOLMOD_REAL, &common);
    int *pointers = c->p;
    for (int k = 0; k < n; k++) {
        int row = ((int *)l->Perm)[k];
        if (row != ends[0] && row != ends[1]) continue;
        ((int *)c->i)[pointers[1]] = k;
        ((double *)c->x)[pointers[1]++] = row == ends[0] ? 1 : -1;
    }
    return c;
}

static void random_edge(int32_t ends[2]) {
    const int *pointers = q->p, *rows = q->i;
    do {
        ends[0] = rand() % n;
        ends[1] = rows[pointers[ends[0]] + rand() % (pointers[ends[0] + 1] - pointers[ends[0]])];
    } while (ends[0] == ends[1]);
}

static void update_all(tilechol_factor *factor, tilechol_vectors **columns, int subtract) {
    for (int k = 0; k < SAMPLES; k++) check(tilechol_factor_update(factor, columns[k], subtract));
}

static void updown_all(cholmod_factor *l, cholmod_sparse **columns, int subtract) {
    for (int k = 0; k < SAMPLES; k++) cholmod_updown(!subtract, columns[k], l, &common);
}

// Adds random edges of the graph one by one, and takes them away again in the next round.
static void time_updates(tilechol_factor *factor) {
    tilechol_analysis *analysis;
    int32_t *order = malloc(n * sizeof *order), ends[2];
    check(tilechol_factor_analysis(factor, &analysis));
    check(tilechol_analysis_permutation_i32(analysis, order));
    cholmod_factor *peers[PEERS] = {peer_factor(CHOLMOD_AMD, NULL), peer_factor(CHOLMOD_METIS, NULL),
                                    peer_factor(CHOLMOD_GIVEN, order)};
    tilechol_vectors *ours[SAMPLES];
    cholmod_sparse *theirs[PEERS][SAMPLES];
    for (int k = 0; k < SAMPLES; k++) {
        random_edge(ends);
        check(tilechol_vectors_new_i32(n, 1, (int32_t[]){0, 2}, ends, (double[]){1, -1}, &ours[k]));
        for (int p = 0; p < PEERS; p++) theirs[p][k] = peer_column(peers[p], ends);
    }
    double own = INFINITY, peer = INFINITY, logdet;
    for (int round = 0; round < ROUNDS; round++) {
        KEEP_BEST(own, update_all(factor, ours, round % 2));
        check(tilechol_factor_logdet(factor, &logdet));
        for (int p = 0; p < PEERS; p++) {
            KEEP_BEST(peer, updown_all(peers[p], theirs[p], round % 2));
            require(fabs(peer_logdet(peers[p]) - logdet) < 1e-7 * n, "the updated factors differ");
        }
    }
    printf("  update %.2f us, CHOLMOD %.2f us: %.2f\n", 1e6 * own / SAMPLES, 1e6 * peer / SAMPLES,
           own / peer);
}

// A few random entries of the solution for a random unit vector.
static void time_entries(const tilechol_factor *factor) {
    double *x = malloc(n * sizeof *x), entries[WANTED], sparse = 0, dense = 0;
    for (int k = 0; k < SAMPLES / 4; k++) {
        int64_t rows[WANTED], cols[WANTED], unit = rand() % n;
        for (int i = 0; i < WANTED; i++) rows[i] = rand() % n, cols[i] = unit;
        double along_paths = INFINITY, whole = INFINITY;
        for (int round = 0; round < ROUNDS; round++) {
            for (int i = 0; i < n; i++) x[i] = i == unit;
            KEEP_BEST(whole, check(tilechol_factor_solve(factor, x, 1)));
            KEEP_BEST(along_paths,
                      check(tilechol_factor_inverse_entries(factor, WANTED, rows, cols, entries)));
        }
        for (int i = 0; i < WANTED; i++)
            require(fabs(entries[i] - x[rows[i]]) <= 1e-8 * x[unit], "the entries differ");
        sparse += along_paths / (SAMPLES / 4), dense += whole / (SAMPLES / 4);
    }
    printf("  %d entries %.1f us, dense solve %.1f us: %.1f times\n", WANTED, 1e6 * sparse,
           1e6 * dense, dense / sparse);
}

int main(int count, char **arguments) {
    FILE *file = count == 3 ? fopen(arguments[1], "r") : NULL;
    require(file != NULL, "usage: factor MATRIX.mtx SCRATCH_FILE");
    cholmod_start(&common);
    q = cholmod_read_sparse(file, &common);
    require(q && q->stype, "the file must be symmetric Matrix Market");
    n = q->nrow;
    tilechol_factor *factor = from_scratch();
    time_loading(factor, arguments[2]);
    time_entries(factor);
    time_updates(factor);
}
