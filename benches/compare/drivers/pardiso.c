/* MKL PARDISO. Orderings: nd (its nested dissection), natural or given.
 * Modes: classic, two-level. The lower triangle by columns is its upper triangle by rows. */
#include "harness.h"
#include <math.h>
#include <mkl_pardiso.h>
#include <string.h>

/* MKL asks whether the processor is Intel's, and on AMD's would pass over its AVX-512
 * kernels, at up to half the speed. The program's own definitions come first at link time;
 * MKL still checks the instruction set itself. Since 2025 it asks through a pointer. */
int mkl_serv_intel_cpu_true(void) { return 1; }
int (*mkl_serv_get_cpu_true(void))(void) { return mkl_serv_intel_cpu_true; }

enum { ANALYSE = 11, FACTOR = 22, SOLVE = 33, RELEASE = -1 };
enum { POSITIVE_DEFINITE = 2, ORDER_GIVEN = 1, ORDER_RETURNED = 2, BAD_PIVOT = -4 };

static void *handle[64];
static MKL_INT iparm[64], *permutation;
static Matrix *matrix;

static void run(MKL_INT phase, double *b, double *x, MKL_INT columns, const char *failure) {
    MKL_INT one = 1, type = POSITIVE_DEFINITE, silent = 0, error = 0;
    pardiso(handle, &one, &one, &type, &phase, &matrix->n, matrix->values, matrix->col_ptr,
            matrix->row_idx, permutation, &columns, iparm, &silent, b, x, &error);
    if (error) fail(error == BAD_PIVOT ? "not positive definite" : failure, error);
}

void prepare(Matrix *a, int32_t *given_order) {
    matrix = a;
    permutation = allocate(a->n, 4);
    for (int32_t k = 0; k < a->n; k++) permutation[k] = given_order ? given_order[k] : k;
    iparm[0] = 1; /* Every other entry is as set here: no refinement, no scaling. */
    iparm[1] = 2; /* nested dissection */
    if (!option_is("ordering", "nd")) iparm[4] = ORDER_GIVEN;
    else if (*option("save_order")) iparm[4] = ORDER_RETURNED;
    iparm[23] = option_is("mode", "two-level");
    iparm[24] = iparm[23] ? 2 : 0; /* The parallel solve that goes with two levels. */
    iparm[34] = 1;                 /* indices from 0 */
}

void analyse(void) { run(ANALYSE, NULL, NULL, 1, "the analysis failed"); }

void get_order(int32_t *order) { memcpy(order, permutation, 4 * (size_t)matrix->n); }

void factor(void) { run(FACTOR, NULL, NULL, 1, "the factorization failed"); }

/* Its diagonal has to be asked for before factoring, which would add to the time. */
double log_det(void) { return NAN; }

const double *solve(double *b, double *x, int32_t columns) {
    run(SOLVE, b, x, columns, "the solve failed");
    return x;
}

void release(void) { run(RELEASE, NULL, NULL, 1, "the release failed"); }
