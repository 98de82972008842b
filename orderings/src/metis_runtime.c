// Failures and random numbers for METIS, kept inside the calling thread.
//
// METIS takes both from GKlib, whose error.c installs handlers for SIGTERM and SIGABRT and whose
// random.c uses rand(). This file defines all that METIS needs of those two, so the linker leaves
// them in their archive. METIS_NodeNDP installs no handler, but is no way out: it still uses rand(),
// aborts when memory runs out, and tries half as many separators on graphs that it compresses.
#include <setjmp.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

#ifdef _MSC_VER
#define THREAD_LOCAL __declspec(thread)
#elif defined(_WIN32)
// Under MinGW, METIS is compiled with plain globals, and metis.rs makes its calls take turns.
#define THREAD_LOCAL
#else
#define THREAD_LOCAL __thread
// Another METIS in the process must not find these.
#pragma GCC visibility push(hidden)
#endif

// Rust calls this, so the linker has this file before it meets METIS.
void tilechol_link_metis_runtime(void) {}

// Each of METIS's entry points calls gk_sigtrap, then setjmp on the top buffer, and at its end
// gk_siguntrap. They nest at most three deep: a mesh, its graph, and that graph's coarsest form.
enum { MOST_NESTED = 8 };
THREAD_LOCAL jmp_buf gk_jbufs[MOST_NESTED];
THREAD_LOCAL int gk_cur_jbufs = -1;

int gk_sigtrap(void) {
    if (++gk_cur_jbufs == MOST_NESTED) abort();
    return 1;
}

int gk_siguntrap(void) {
    if (gk_cur_jbufs < 0) return 0;
    gk_cur_jbufs--;
    return 1;
}

// Returns to the entry point, which frees its memory and turns `cause` into a status.
void gk_errexit(int cause, char *format, ...) {
    if (gk_cur_jbufs >= 0) longjmp(gk_jbufs[gk_cur_jbufs], cause);
    fputs(format, stderr);
    abort();
}

void errexit(char *format, ...) { gk_errexit(SIGTERM, format); }

// The additive generator x[i] = x[i - 31] + x[i - 3], seeded as the GNU C library's rand() is. So
// on every system, the order is the one that a stock METIS gives on Linux.
enum { LONG_LAG = 31, SHORT_LAG = 3, RING = 32, DISCARDED = 10 * LONG_LAG };
static THREAD_LOCAL struct {
    uint32_t x[RING], i;
} generator;

uint32_t gk_randint32(void) {
    uint32_t *x = generator.x, i = generator.i++;
    x[i % RING] = x[(i - LONG_LAG) % RING] + x[(i - SHORT_LAG) % RING];
    return x[i % RING] >> 1;
}

void gk_randinit(uint64_t seed) {
    uint32_t *x = generator.x;
    x[0] = (uint32_t)seed ? (uint32_t)seed : 1;
    for (int i = 1; i < LONG_LAG; i++) x[i] = (uint32_t)(16807 * (uint64_t)x[i - 1] % INT32_MAX);
    for (int i = LONG_LAG; i < LONG_LAG + SHORT_LAG; i++) x[i % RING] = x[i - LONG_LAG];
    generator.i = LONG_LAG + SHORT_LAG;
    for (int i = 0; i < DISCARDED; i++) gk_randint32();
}
