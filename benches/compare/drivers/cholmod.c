/* CHOLMOD. Orderings: default, natural, amd, metis or given. Modes: supernodal, simplicial,
 * and count, which prints the exact nnz(L) and flops of any solver's order. */
#include "harness.h"
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <suitesparse/cholmod.h>

static cholmod_common common;
static cholmod_sparse matrix;
static cholmod_factor *l;
static cholmod_dense *solution, *work_y, *work_e;
static int32_t *given;

static void check(const char *step) {
    if (common.status == CHOLMOD_NOT_POSDEF) fail("not positive definite", l->minor);
    if (common.status < CHOLMOD_OK) fail(step, common.status);
}

void prepare(Matrix *a, int32_t *given_order) {
    cholmod_start(&common);
    common.print = 0;
    given = given_order;
    int upper = 0;
    if (!option_is("ordering", "default")) {
        int natural = option_is("ordering", "natural");
        int supernodal = !option_is("mode", "simplicial");
        common.nmethods = 1;
        common.method[0].ordering = natural                        ? CHOLMOD_NATURAL
                                    : given                        ? CHOLMOD_GIVEN
                                    : option_is("ordering", "amd") ? CHOLMOD_AMD
                                                                   : CHOLMOD_METIS;
        /* Without a postorder the natural order needs no permuted copy of the values. */
        common.postorder = !natural;
        common.supernodal = supernodal ? CHOLMOD_SUPERNODAL : CHOLMOD_SIMPLICIAL;
        /* The triangle that saves each factorization a transposition. */
        upper = supernodal != natural;
    }
    if (option_is("mode", "count")) common.supernodal = CHOLMOD_SIMPLICIAL, upper = 0;
    if (upper) transpose(a);
    matrix = (cholmod_sparse){
        .nrow = a->n, .ncol = a->n, .nzmax = a->col_ptr[a->n],
        .p = a->col_ptr, .i = a->row_idx, .x = a->values,
        .stype = upper ? 1 : -1, .itype = CHOLMOD_INT, .xtype = CHOLMOD_REAL,
        .dtype = CHOLMOD_DOUBLE, .sorted = 1, .packed = 1,
    };
}

void analyse(void) {
    l = cholmod_analyze_p(&matrix, given, NULL, 0, &common);
    check("the analysis failed");
    if (option_is("mode", "count")) printf("nnz_l %.17g\nflops %.17g\n", common.lnz, common.fl);
}

void get_order(int32_t *order) { memcpy(order, l->Perm, 4 * l->n); }

void factor(void) {
    cholmod_factorize(&matrix, l, &common);
    check("the factorization failed");
}

double log_det(void) {
    const double *x = l->x;
    double sum = 0;
    if (l->is_super) {
        const int *first = l->super, *row_ptr = l->pi, *value_ptr = l->px;
        for (size_t s = 0; s < l->nsuper; s++) {
            int64_t rows = row_ptr[s + 1] - row_ptr[s];
            for (int j = 0; j < first[s + 1] - first[s]; j++)
                sum += log(x[value_ptr[s] + j * (rows + 1)]);
        }
    } else {
        for (size_t j = 0; j < l->n; j++) sum += log(x[((int *)l->p)[j]]);
    }
    if (isnan(sum)) fail("not positive definite", 0); /* LDL' accepts negative pivots. */
    return l->is_ll ? 2 * sum : sum;
}

const double *solve(double *b, double *x, int32_t columns) {
    (void)x;
    cholmod_dense rhs = {
        .nrow = l->n, .ncol = columns, .nzmax = l->n * columns, .d = l->n,
        .x = b, .xtype = CHOLMOD_REAL, .dtype = CHOLMOD_DOUBLE,
    };
    cholmod_solve2(CHOLMOD_A, l, &rhs, NULL, &solution, NULL, &work_y, &work_e, &common);
    check("the solve failed");
    return solution->x;
}

void release(void) { cholmod_free_factor(&l, &common); }
