// Checks every function of the C interface against closed forms.
//
// The matrix is Q = T (x) (I + 11'), where T is the precision of an AR(1) process: T^-1 has the
// entries r^|s - t| / (1 - r^2), det T = 1 - r^2, and (I + 11')^-1 = I - 11' / (BLOCK + 1).
#include <stdlib.h>

#include "check.h"

// Wide enough for the library to use its own threads.
enum { BLOCK = 48, STEPS = 12, N = BLOCK * STEPS, MOST = 3 * BLOCK * N };

static double entry(int i, int j, double r) {
    int s = i / BLOCK, t = j / BLOCK, inner = s > 0 && s < STEPS - 1;
    return (s == t ? 1 + inner * r * r : -r) * (1 + (i % BLOCK == j % BLOCK));
}

static double inverse_entry(int i, int j, double r) {
    double time = pow(r, abs(i / BLOCK - j / BLOCK)) / (1 - r * r);
    return time * ((i % BLOCK == j % BLOCK) - 1.0 / (BLOCK + 1));
}

static int has_logdet(const tilechol_factor *factor, double r) {
    double logdet = 0;
    return tilechol_factor_logdet(factor, &logdet) == TILECHOL_OK &&
           close_to(logdet, BLOCK * log(1 - r * r) + STEPS * log(BLOCK + 1));
}

// The pattern in every layout. Rows descend within a column.
static int nnz;
static int32_t start32[N + 1], rows32[MOST], cols32[MOST];
static int64_t start64[N + 1], rows64[MOST], cols64[MOST];

static void list_entries(int triangle) {
    nnz = 0;
    for (int j = 0; j < N; j++) {
        for (int i = N - 1; i >= 0; i--) {
            int left_out = triangle == (i < j ? TILECHOL_LOWER : TILECHOL_UPPER) && i != j;
            if (left_out || abs(i / BLOCK - j / BLOCK) > 1) continue;
            rows64[nnz] = rows32[nnz] = i;
            cols64[nnz] = cols32[nnz] = j;
            nnz++;
        }
        start64[j + 1] = start32[j + 1] = nnz;
    }
}

static tilechol_status refactor(tilechol_factor *factor, double r) {
    double *values = malloc(nnz * sizeof *values);
    for (int k = 0; k < nnz; k++) values[k] = entry(rows32[k], cols32[k], r);
    tilechol_status status = tilechol_factor_refactor(factor, values);
    free(values);
    return status;
}

static void check_solves(const tilechol_factor *factor, double r) {
    double whole[2 * N] = {0}, halves[N] = {0}, norm = 0;
    whole[5] = whole[N + 300] = halves[5] = 1;
    OK(tilechol_factor_solve(factor, whole, 2));
    OK(tilechol_factor_solve_l(factor, halves, 1));
    for (int i = 0; i < N; i++) norm += halves[i] * halves[i];
    OK(tilechol_factor_solve_lt(factor, halves, 1));
    int right = close_to(norm, inverse_entry(5, 5, r));
    for (int i = 0; i < N; i++) {
        right &= close_to(whole[i], inverse_entry(i, 5, r)) && close_to(halves[i], whole[i]);
        right &= close_to(whole[N + i], inverse_entry(i, 300, r));
    }
    CHECK(right);
}

static void check_inverse(const tilechol_factor *factor, double r) {
    double *on_pattern = malloc(nnz * sizeof *on_pattern), diagonal[N];
    OK(tilechol_factor_selected_inverse(factor, on_pattern, diagonal));
    int right = 1;
    for (int k = 0; k < nnz; k++)
        right &= close_to(on_pattern[k], inverse_entry(rows32[k], cols32[k], r));
    for (int i = 0; i < N; i++) right &= close_to(diagonal[i], inverse_entry(i, i, r));
    CHECK(right);
    free(on_pattern);
}

static void every_layout_gives_the_closed_forms(int triangle) {
    list_entries(triangle);
    tilechol_analysis *made[4];
    OK(tilechol_analysis_from_csc_i32(N, start32, rows32, triangle, NULL, &made[0]));
    OK(tilechol_analysis_from_csc_i64(N, start64, rows64, triangle, NULL, &made[1]));
    OK(tilechol_analysis_from_triplets_i32(N, nnz, rows32, cols32, triangle, NULL, &made[2]));
    OK(tilechol_analysis_from_triplets_i64(N, nnz, rows64, cols64, triangle, NULL, &made[3]));
    for (int k = 0; k < 4; k++) {
        tilechol_factor *factor;
        OK(tilechol_factor_new(made[k], &factor));
        tilechol_analysis_free(made[k]);
        OK(refactor(factor, 0.5));
        CHECK(has_logdet(factor, 0.5));
        check_solves(factor, 0.5);
        if (k == triangle) check_inverse(factor, 0.5);
        tilechol_factor_free(factor);
    }
}

static void the_callers_threads_share_handles(void) {
    list_entries(TILECHOL_LOWER);
    tilechol_analysis *analysis;
    tilechol_factor *common;
    OK(tilechol_analysis_from_csc_i32(N, start32, rows32, TILECHOL_LOWER, NULL, &analysis));
    OK(tilechol_factor_new(analysis, &common));
    OK(refactor(common, 0.3));
#ifdef _OPENMP
    const int jobs = 60;
#else
    const int jobs = 2;
#endif
#pragma omp parallel for schedule(dynamic)
    for (int job = 0; job < jobs; job++) {
        tilechol_analysis *own = NULL;
        tilechol_factor *factor;
        if (job % 2) OK(tilechol_analysis_with_threads(analysis, 2, &own));
        OK(tilechol_factor_new(own ? own : analysis, &factor));
        for (double r = job / 100.0; r < 0.8; r += 0.4) {
            OK(refactor(factor, r));
            CHECK(has_logdet(factor, r));
            check_inverse(factor, r);
        }
        char words[32];
        sprintf(words, "be %d", -1 - job);
        FAILS(tilechol_factor_solve(common, NULL, -1 - job), INVALID_INPUT, words);
        OK(refactor(common, 0.3));
        check_solves(common, 0.3);
        tilechol_factor_free(factor);
        tilechol_analysis_free(own);
    }
    tilechol_factor_free(common);
    tilechol_analysis_free(analysis);
}

static void one_plan_gives_the_same_bits_on_any_threads(void) {
    list_entries(TILECHOL_LOWER);
    tilechol_options *options;
    double x[2][N] = {{1}, {1}};
    OK(tilechol_options_new(&options));
    OK(tilechol_options_set_plan_for(options, 16));
    OK(tilechol_options_set_reuse(options, 1000));
    for (int k = 0; k < 2; k++) {
        tilechol_analysis *analysis;
        tilechol_factor *factor;
        OK(tilechol_options_set_threads(options, 1 + 2 * k));
        OK(tilechol_analysis_from_csc_i32(N, start32, rows32, TILECHOL_LOWER, options, &analysis));
        OK(tilechol_factor_new(analysis, &factor));
        OK(refactor(factor, 0.7));
        OK(tilechol_factor_solve(factor, x[k], 1));
        tilechol_factor_free(factor);
        tilechol_analysis_free(analysis);
    }
    CHECK(close_to(x[0][1], inverse_entry(1, 0, 0.7)) && memcmp(x[0], x[1], sizeof x[0]) == 0);
    tilechol_options_free(options);
}

// [a b; b c], as its lower triangle.
static const int32_t start[] = {0, 2, 3}, rows[] = {0, 1, 1};

static tilechol_status analyze_small(const tilechol_options *options, tilechol_analysis **out) {
    return tilechol_analysis_from_csc_i32(2, start, rows, TILECHOL_LOWER, options, out);
}

static double small_logdet(const tilechol_options *options) {
    tilechol_analysis *analysis;
    tilechol_factor *factor;
    double logdet = NAN;
    OK(analyze_small(options, &analysis));
    OK(tilechol_factor_new(analysis, &factor));
    OK(tilechol_factor_refactor(factor, (double[]){4.1, 1, 3}));
    OK(tilechol_factor_logdet(factor, &logdet));
    tilechol_factor_free(factor);
    tilechol_analysis_free(analysis);
    return logdet;
}

static void options_take_effect(void) {
    tilechol_options *options;
    tilechol_analysis *analysis;
    tilechol_factor *factor;
    OK(tilechol_options_new(&options));
    OK(tilechol_options_set_device(options, -1));
    for (int k = TILECHOL_ORDERING_AUTO; k <= TILECHOL_ORDERING_ND; k++) {
        if (k == TILECHOL_ORDERING_ADAPTIVE_ND + 1) k = TILECHOL_ORDERING_AMF;
        OK(tilechol_options_set_ordering(options, k));
        CHECK(close_to(small_logdet(options), log(11.3)));
    }
    OK(tilechol_options_set_shift(options, 1));
    CHECK(close_to(small_logdet(options), log(19.4)));
    OK(tilechol_options_set_precision(options, TILECHOL_F32));
    double error = fabs(small_logdet(options) - log(19.4));
    CHECK(error > 1e-12 && error < 1e-5);

    int32_t order32[2];
    int64_t order64[2], nnz_l;
    OK(tilechol_options_set_permutation_i64(options, 2, (int64_t[]){1, 0}));
    OK(tilechol_options_set_memory_limit(options, 1));
    OK(analyze_small(options, &analysis));
    OK(tilechol_analysis_permutation_i32(analysis, order32));
    OK(tilechol_analysis_permutation_i64(analysis, order64));
    OK(tilechol_analysis_nnz_l(analysis, &nnz_l));
    CHECK(order32[0] == 1 && order32[1] == 0 && order64[0] == 1 && order64[1] == 0 && nnz_l == 3);
    FAILS(tilechol_factor_new(analysis, &factor), OUT_OF_MEMORY, "needed");
    CHECK(factor == NULL);
    tilechol_analysis_free(analysis);
    tilechol_options_free(options);
}

static void bad_options_are_named(void) {
    tilechol_options *options;
    tilechol_analysis *analysis;
    tilechol_factor *factor = NULL;
    OK(tilechol_options_new(&options));
    FAILS(tilechol_options_set_ordering(options, 7), INVALID_OPTION, "tilechol_ordering");
    FAILS(tilechol_options_set_precision(options, -1), INVALID_OPTION, "tilechol_precision");
    FAILS(tilechol_options_set_threads(options, -1), INVALID_OPTION, "threads");
    FAILS(tilechol_options_set_threads(NULL, 1), INVALID_INPUT, "options is null");
    OK(tilechol_options_set_threads(options, 0));
    FAILS(analyze_small(options, &analysis), INVALID_OPTION, "threads");
    OK(tilechol_options_set_threads(options, 1));
    FAILS(tilechol_options_set_reuse(options, -1), INVALID_OPTION, "factorizations");
    FAILS(tilechol_options_set_plan_for(options, -1), INVALID_OPTION, "workers");
    OK(tilechol_options_set_plan_for(options, 0));
    FAILS(analyze_small(options, &analysis), INVALID_OPTION, "plan for");
    OK(tilechol_options_set_plan_for(options, 1));
    OK(tilechol_options_set_permutation_i32(options, 2, (int32_t[]){1, 1}));
    CHECK(analyze_small(options, &analysis) && strstr(tilechol_error_message(), "permutation"));

    OK(tilechol_options_set_ordering(options, TILECHOL_ORDERING_AUTO));
    OK(tilechol_options_set_device(options, 9999));
    tilechol_status status = analyze_small(options, &analysis);
    CHECK((status ? status : tilechol_factor_new(analysis, &factor)) == TILECHOL_UNAVAILABLE);
    tilechol_analysis_free(analysis);
    tilechol_options_free(options);
}

static void bad_patterns_are_named(void) {
    tilechol_analysis *out;
#define CSC(n, start, rows, triangle) \
    tilechol_analysis_from_csc_i32(n, start, rows, triangle, NULL, &out)
    const int32_t from_one[] = {1, 3, 4}, negative[] = {0, 2, -1}, outside[] = {0, 2, 1};
    FAILS(CSC(-1, start, rows, TILECHOL_LOWER), INVALID_INPUT, "n cannot be -1");
    FAILS(CSC(2, NULL, rows, TILECHOL_LOWER), INVALID_INPUT, "col_ptr is null");
    FAILS(CSC(2, start, NULL, TILECHOL_LOWER), INVALID_INPUT, "row_idx is null");
    FAILS(CSC(2, from_one, rows, TILECHOL_LOWER), INVALID_INPUT, "count from 0");
    FAILS(CSC(2, negative, rows, TILECHOL_LOWER), INVALID_INPUT, "col_ptr[n]");
    FAILS(CSC(2, start, outside, TILECHOL_LOWER), INVALID_INPUT, "row_idx[1]");
    FAILS(CSC(2, start, rows, TILECHOL_UPPER), INVALID_INPUT, "below the diagonal");
    FAILS(CSC(2, start, rows, TILECHOL_BOTH), INVALID_INPUT, "TILECHOL_LOWER");
    FAILS(CSC(2, start, rows, 3), INVALID_OPTION, "tilechol_triangle");
    FAILS(tilechol_analysis_from_csc_i64(INT64_MAX, start64, rows64, TILECHOL_LOWER, NULL, &out),
          INVALID_INPUT, "limit");
    CHECK(out == NULL);
    FAILS(analyze_small(NULL, NULL), INVALID_INPUT, "analysis is null");
}

static void a_failed_factor_can_be_refactored(void) {
    tilechol_analysis *analysis;
    tilechol_factor *factor;
    double x[2] = {1, 1};
    OK(analyze_small(NULL, &analysis));
    OK(tilechol_factor_new(analysis, &factor));
    FAILS(tilechol_factor_logdet(factor, x), NOT_FACTORED, "refactor");
    const double indefinite[] = {4, 0, -1}, not_finite[] = {4, NAN, 1};
    FAILS(tilechol_factor_refactor(factor, indefinite), NOT_POSITIVE_DEFINITE, "row 1");
    CHECK(tilechol_error_row() == 1);
    FAILS(tilechol_factor_selected_inverse(factor, NULL, x), NOT_FACTORED, "refactor");
    CHECK(tilechol_error_row() == -1);
    FAILS(tilechol_factor_refactor(factor, not_finite), INVALID_INPUT, "finite");
    FAILS(tilechol_factor_refactor(factor, NULL), INVALID_INPUT, "values is null");

    OK(tilechol_factor_refactor_shifted(factor, indefinite, 4));
    OK(tilechol_factor_selected_inverse(factor, NULL, x));
    CHECK(close_to(x[0], 1.0 / 8) && close_to(x[1], 1.0 / 3));
    OK(tilechol_factor_solve(factor, NULL, 0));
    FAILS(tilechol_factor_solve(factor, x, INT64_MAX), INVALID_INPUT, "rhs");
    FAILS(tilechol_factor_solve(NULL, x, 1), INVALID_INPUT, "factor is null");
    tilechol_factor_free(factor);
    tilechol_factor_free(NULL);
    tilechol_analysis_free(analysis);
}

// Factors a whole 2 x 2 matrix, given by columns.
static tilechol_status factor_whole(int triangle, const double *values, tilechol_factor **factor) {
    tilechol_analysis *analysis;
    const int32_t start[] = {0, 2, 4}, rows[] = {0, 1, 0, 1}, cols[] = {0, 0, 1, 1};
    OK(triangle == TILECHOL_USE_UPPER
           ? tilechol_analysis_from_triplets_i32(2, 4, rows, cols, triangle, NULL, &analysis)
           : tilechol_analysis_from_csc_i32(2, start, rows, triangle, NULL, &analysis));
    tilechol_factor_free(*factor);
    OK(tilechol_factor_new(analysis, factor));
    tilechol_analysis_free(analysis);
    return tilechol_factor_refactor(*factor, values);
}

static void triangles_agree_to_their_precision_or_one_is_ignored(void) {
    tilechol_factor *factor = NULL;
    const double singles[] = {4, 0.1f, nextafterf(0.1f, 1), 3}, doubles[] = {4, 0.1, 0.1 + 1e-9, 3};
    OK(factor_whole(TILECHOL_BOTH, singles, &factor));
    FAILS(factor_whole(TILECHOL_BOTH, doubles, &factor), INVALID_INPUT, "TILECHOL_USE_LOWER");
    for (int upper = 0; upper < 2; upper++) {
        double values[] = {4, upper ? NAN : 1, upper ? 1 : NAN, 3}, inverse[4];
        OK(factor_whole(upper ? TILECHOL_USE_UPPER : TILECHOL_USE_LOWER, values, &factor));
        OK(tilechol_factor_selected_inverse(factor, inverse, NULL));
        CHECK(close_to(inverse[0], 3.0 / 11) && close_to(inverse[1], -1.0 / 11));
        CHECK(inverse[2] == inverse[1]);
    }
    tilechol_factor_free(factor);
}

static void a_singular_matrix_can_be_told(void) {
    tilechol_factor *factor = NULL;
    for (int singular = 0; singular < 2; singular++) {
        int verdict = -1;
        OK(factor_whole(TILECHOL_BOTH, (double[]){1, 1, 1, singular ? 1 + 1e-15 : 2}, &factor));
        OK(tilechol_factor_is_nearly_singular(factor, &verdict));
        CHECK(verdict == singular);
    }
    FAILS(tilechol_factor_is_nearly_singular(factor, NULL), INVALID_INPUT, "is null");
    tilechol_factor_free(factor);
}

static void thousands_of_handles_live_at_once(void) {
    enum { COUNT = 2000 };
    tilechol_factor *factors[COUNT];
    int right = 1;
    for (int k = 0; k < COUNT; k++) {
        tilechol_analysis *analysis;
        right &= !analyze_small(NULL, &analysis);
        right &= !tilechol_factor_new(analysis, &factors[k]);
        right &= !tilechol_factor_refactor(factors[k], (double[]){k + 2, 1, 1});
        tilechol_analysis_free(analysis);
    }
    for (int k = 0; k < COUNT; k++) {
        double logdet = NAN;
        right &= !tilechol_factor_logdet(factors[k], &logdet) && close_to(logdet, log(k + 1));
        tilechol_factor_free(factors[k]);
    }
    CHECK(right);
}

int main(void) {
    CHECK(strchr(tilechol_version(), '.') != NULL && *tilechol_error_message() == '\0');
    for (int triangle = TILECHOL_LOWER; triangle <= TILECHOL_BOTH; triangle++)
        every_layout_gives_the_closed_forms(triangle);
    the_callers_threads_share_handles();
    one_plan_gives_the_same_bits_on_any_threads();
    options_take_effect();
    bad_options_are_named();
    bad_patterns_are_named();
    a_failed_factor_can_be_refactored();
    triangles_agree_to_their_precision_or_one_is_ignored();
    a_singular_matrix_can_be_told();
    thousands_of_handles_live_at_once();
    printf("C: %d passed, %d failed\n", passed, failed);
    return failed != 0;
}
