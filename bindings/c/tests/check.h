// The checks of the C tests.
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <tilechol.h>

static int passed, failed;

static void check(int holds, const char *text, int line) {
#pragma omp critical
    if (holds) {
        passed++;
    } else {
        failed++;
        printf("line %d: %s (last error: %s)\n", line, text, tilechol_error_message());
    }
}

#define CHECK(condition) check(condition, #condition, __LINE__)
#define OK(call) CHECK((call) == TILECHOL_OK)
#define FAILS(call, status, words) \
    CHECK((call) == TILECHOL_##status && strstr(tilechol_error_message(), words) != NULL)

static inline int close_to(double x, double expected) { return fabs(x - expected) < 1e-9; }
