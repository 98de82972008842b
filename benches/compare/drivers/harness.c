/* Times one solver on one matrix and checks its answers. Step for step it does what
 * harness.rs does, and prints each figure as soon as it is known. */
#include "harness.h"
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

static char **options;

const char *option(const char *key) {
    size_t length = strlen(key);
    for (char **word = options; *word; word++)
        if (!strncmp(*word, key, length) && (*word)[length] == '=') return *word + length + 1;
    return "";
}

int option_is(const char *key, const char *value) { return !strcmp(option(key), value); }

_Noreturn void fail(const char *what, long code) {
    fprintf(stderr, "%s (code %ld)\n", what, code);
    exit(1);
}

void *allocate(int64_t count, int64_t size) {
    void *memory = calloc(count + 1, size);
    if (!memory) fail("out of memory", count);
    return memory;
}

static double now(void) {
    struct timespec t;
    clock_gettime(CLOCK_MONOTONIC, &t);
    return t.tv_sec + 1e-9 * t.tv_nsec;
}

static void report(const char *key, double value) { printf("%s %.17g\n", key, value); }

static FILE *open_file(const char *path, const char *mode) {
    FILE *file = fopen(path, mode);
    if (!file) fail("cannot open a file of the cache", 0);
    return file;
}

static void *read_array(FILE *file, size_t count, size_t size) {
    void *array = allocate(count, size);
    if (fread(array, size, count, file) != count) fail("a file of the cache is cut short", 0);
    return array;
}

static Matrix read_matrix(const char *path) {
    FILE *file = open_file(path, "rb");
    int32_t *sizes = read_array(file, 2, 4);
    Matrix a = {.n = sizes[0]};
    a.col_ptr = read_array(file, a.n + 1, 4);
    a.row_idx = read_array(file, sizes[1], 4);
    a.values = read_array(file, sizes[1], 8);
    free(sizes);
    fclose(file);
    return a;
}

void transpose(Matrix *a) {
    int32_t n = a->n, entries = a->col_ptr[n];
    Matrix t = {n, allocate(n + 2, 4), allocate(entries, 4), allocate(entries, 8)};
    for (int32_t p = 0; p < entries; p++) t.col_ptr[a->row_idx[p] + 2]++;
    for (int32_t j = 0; j < n; j++) t.col_ptr[j + 2] += t.col_ptr[j + 1];
    for (int32_t j = 0; j < n; j++)
        for (int32_t p = a->col_ptr[j]; p < a->col_ptr[j + 1]; p++) {
            int32_t q = t.col_ptr[a->row_idx[p] + 1]++;
            t.row_idx[q] = j;
            t.values[q] = a->values[p];
        }
    free(a->col_ptr), free(a->row_idx), free(a->values);
    *a = t;
}

/* The copies that `prepare` made and freed are not the solver's to answer for. */
static void reset_peak(void) {
    FILE *file = fopen("/proc/self/clear_refs", "w");
    if (file) fputs("5", file), fclose(file);
}

static double peak_bytes(void) {
    FILE *file = fopen("/proc/self/status", "r");
    char line[256];
    double kibibytes = NAN;
    while (file && fgets(line, sizeof line, file)) sscanf(line, "VmHWM: %lf", &kibibytes);
    if (file) fclose(file);
    return 1024 * kibibytes;
}

static double norm(const double *v, int32_t n) {
    double largest = 0;
    for (int32_t i = 0; i < n; i++)
        if (fabs(v[i]) > largest || isnan(v[i])) largest = fabs(v[i]);
    return largest;
}

/* |b - Ax| / (|A| |x| + |b|) in the infinity norm, for a weighted sum of the columns:
 * one product checks them all. */
static double residual(const Matrix *a, const double *bs, const double *xs, int32_t columns) {
    int64_t n = a->n;
    double *r = allocate(n, 8), *x = allocate(n, 8), *row_sums = allocate(n, 8);
    for (int32_t k = 0; k < columns; k++)
        for (int64_t i = 0; i < n; i++) {
            r[i] += (k + 1) * bs[k * n + i];
            x[i] += (k + 1) * xs[k * n + i];
        }
    double b_norm = norm(r, n);
    for (int32_t j = 0; j < n; j++)
        for (int32_t p = a->col_ptr[j]; p < a->col_ptr[j + 1]; p++) {
            int32_t i = a->row_idx[p];
            double value = a->values[p];
            r[i] -= value * x[j], row_sums[i] += fabs(value);
            if (i != j) r[j] -= value * x[i], row_sums[j] += fabs(value);
        }
    double result = norm(r, n) / (norm(row_sums, n) * norm(x, n) + b_norm);
    free(r), free(x), free(row_sums);
    return result;
}

static double time_once(void (*step)(void)) {
    double start = now();
    step();
    return now() - start;
}

/* Returns the time of the first call. */
static double time_solves(const Matrix *a, int32_t columns, double seconds) {
    int64_t count = (int64_t)a->n * columns;
    double *b = allocate(count, 8), *x = allocate(count, 8), best = INFINITY, first = 0;
    uint64_t state = 1;
    for (int64_t i = 0; i < count; i++) {
        state = state * 6364136223846793005u + 1442695040888963407u;
        b[i] = (state >> 11) * 0x1p-52 - 1;
    }
    const double *solution = x;
    double end = now() + seconds;
    /* At least twice: the first call may allocate its workspace. */
    for (int calls = 0; calls < 2 || now() < end; calls++) {
        memcpy(x, b, count * 8);
        double start = now();
        solution = solve(b, x, columns);
        best = fmin(best, now() - start);
        if (!calls) first = best;
    }
    printf("solve%d %.17g\n", columns, best);
    printf("residual%d %.17g\n", columns, residual(a, b, solution, columns));
    free(b), free(x);
    return first;
}

/* Returns the time of the first factorization and the first solve. */
static double time_numeric(const Matrix *a, double seconds) {
    double first = time_once(factor);
    report("factor", first);
    if (first < atof(option("refactor_below"))) {
        double best = INFINITY, end = now() + seconds;
        do best = fmin(best, time_once(factor));
        while (now() < end);
        report("refactor", best);
    }
    if (!isnan(log_det())) report("logdet", log_det());
    first += time_solves(a, 1, seconds / 2);
    report("peak_bytes", peak_bytes());
    if (option_is("solve32", "yes")) time_solves(a, 32, seconds / 2);
    return first;
}

/* Repeats a whole job, which took `best` the first time, for as long as another fits. */
static void time_jobs(size_t n, double best, double seconds) {
    double *b = allocate(n, 8), *x = allocate(n, 8);
    for (double end = now() + seconds; now() + best < end;) {
        release();
        for (size_t i = 0; i < n; i++) b[i] = x[i] = 1;
        double start = now();
        analyse(), factor(), solve(b, x, 1);
        best = fmin(best, now() - start);
    }
    report("job", best);
    free(b), free(x);
}

static void save_order(const char *path, size_t n) {
    int32_t *order = allocate(n, 4);
    get_order(order);
    FILE *file = open_file(path, "wb");
    if (fwrite(order, 4, n, file) != n || fclose(file)) fail("cannot write the order", 0);
    free(order);
}

int main(int count, char **words) {
    if (count < 2) fail("usage: driver MATRIX.csc [KEY=VALUE ...]", count);
    setvbuf(stdout, NULL, _IOLBF, 0);
    options = words + 2;
    Matrix a = read_matrix(words[1]);
    int32_t *order = NULL;
    if (*option("order")) order = read_array(open_file(option("order"), "rb"), a.n, 4);
    prepare(&a, order);
    reset_peak();

    double seconds = atof(option("seconds")), best = time_once(analyse);
    report("analysis", best);
    if (*option("save_order")) save_order(option("save_order"), a.n);
    if (!option_is("factor", "no")) {
        double job = best + time_numeric(&a, seconds);
        if (!order) time_jobs(a.n, job, 2 * seconds);
    }
    /* Repeated last, so that the peak is that of one analysis. */
    for (double end = now() + seconds; now() + best < end;) {
        release();
        best = fmin(best, time_once(analyse));
    }
    report("analysis", best);
    return 0;
}
