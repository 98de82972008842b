/* What a C driver gives the harness. README.md describes the options and the output. */
#pragma once
#include <stdint.h>

/* One triangle of a symmetric matrix in compressed columns, rows ascending. */
typedef struct {
    int32_t n, *col_ptr, *row_idx;
    double *values;
} Matrix;

/* Supplied by the harness. */
const char *option(const char *key); /* "" when it was not given */
int option_is(const char *key, const char *value);
void *allocate(int64_t count, int64_t size); /* zeroed; never NULL */
void transpose(Matrix *a);
_Noreturn void fail(const char *what, long code);

/* Supplied by the driver. An order lists the original column of each pivot, from 0.
 * `prepare` is not timed: it converts the matrix and the order to the solver's own form. */
void prepare(Matrix *a, int32_t *given_order);
void analyse(void);
void get_order(int32_t *order);
void factor(void);
double log_det(void); /* NAN when the solver offers none */
/* On entry x equals b, so a solver may work in place. Returns where the solution is. */
const double *solve(double *b, double *x, int32_t columns);
void release(void);
