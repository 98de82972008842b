/* Sequential MUMPS on a threaded BLAS. Orderings: qamd, natural or given. Its automatic
 * choice is left out: it takes minutes on matrices with dense rows. */
#include "harness.h"
#include <dmumps_c.h>
#include <math.h>

/* The manual numbers its arrays from 1. */
#define ICNTL(i) solver.icntl[(i)-1]
#define INFOG(i) solver.infog[(i)-1]
#define RINFOG(i) solver.rinfog[(i)-1]

enum { START = -1, END = -2, ANALYSE = 1, FACTOR = 2, SOLVE = 3 };
enum { ORDER_GIVEN = 1, ORDER_QAMD = 6, COMM_WORLD = -987654 };

static DMUMPS_STRUC_C solver;
static Matrix *matrix;
static int32_t *rows, *columns_of, *position;

static void run(int job, const char *failure) {
    solver.job = job;
    dmumps_c(&solver);
    if (INFOG(1) < 0) fail(failure, INFOG(1));
}

static void start(void) {
    solver = (DMUMPS_STRUC_C){.sym = 1, .par = 1, .comm_fortran = COMM_WORLD};
    run(START, "MUMPS did not start");
    ICNTL(1) = ICNTL(2) = ICNTL(3) = ICNTL(4) = 0; /* silent */
    ICNTL(7) = position ? ORDER_GIVEN : ORDER_QAMD;
    ICNTL(8) = 0;  /* no scaling */
    ICNTL(33) = 1; /* the determinant */
    ICNTL(58) = 2; /* symbolic factorization by column counts */
    solver.n = matrix->n;
    solver.nnz = matrix->col_ptr[matrix->n];
    solver.irn = rows, solver.jcn = columns_of, solver.a = matrix->values;
    solver.perm_in = position;
}

void prepare(Matrix *a, int32_t *given_order) {
    matrix = a;
    rows = allocate(a->col_ptr[a->n], 4), columns_of = allocate(a->col_ptr[a->n], 4);
    for (int32_t j = 0; j < a->n; j++)
        for (int32_t p = a->col_ptr[j]; p < a->col_ptr[j + 1]; p++)
            rows[p] = a->row_idx[p] + 1, columns_of[p] = j + 1;
    if (given_order || option_is("ordering", "natural")) {
        position = allocate(a->n, 4);
        for (int32_t k = 0; k < a->n; k++) position[given_order ? given_order[k] : k] = k + 1;
    }
    start();
}

void analyse(void) { run(ANALYSE, "the analysis failed"); }

void get_order(int32_t *order) {
    for (int32_t i = 0; i < solver.n; i++) order[solver.sym_perm[i] - 1] = i;
}

void factor(void) {
    run(FACTOR, "the factorization failed");
    if (INFOG(12) > 0) fail("not positive definite", INFOG(12));
}

double log_det(void) { return log(RINFOG(12)) + INFOG(34) * log(2); }

const double *solve(double *b, double *x, int32_t columns) {
    (void)b;
    solver.rhs = x, solver.nrhs = columns, solver.lrhs = solver.n;
    run(SOLVE, "the solve failed");
    return x;
}

void release(void) {
    run(END, "MUMPS did not end");
    start();
}
