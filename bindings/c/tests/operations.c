// Checks saving, derivatives, updates, sparse solves, intrinsic fields and assembly.
//
// The matrix is the second difference T of order N, with det T = N + 1.
#include "check.h"

enum { N = 9, NNZ = 2 * N - 1 };

static int32_t col_ptr[N + 1], row_idx[NNZ];
static double values[NNZ];

static double inverse_entry(int i, int j) {
    return i > j ? inverse_entry(j, i) : (i + 1.0) * (N - j) / (N + 1);
}

// The lower triangle, with `corner` at both ends of the diagonal.
static tilechol_vectors *path(double corner) {
    for (int k = 0; k < NNZ; k++) {
        row_idx[k] = (k + 1) / 2;
        values[k] = k % 2 ? -1 : k == 0 || k == NNZ - 1 ? corner : 2;
        col_ptr[k / 2 + 1] = k + 1;
    }
    tilechol_vectors *columns = NULL;
    OK(tilechol_vectors_new_i32(N, N, col_ptr, row_idx, values, &columns));
    return columns;
}

// One vector: e_i + weight e_j.
static tilechol_vectors *pair(int64_t i, int64_t j, double weight) {
    tilechol_vectors *vector = NULL;
    OK(tilechol_vectors_new_i64(N, 1, (int64_t[]){0, 2}, (int64_t[]){i, j}, (double[]){1, weight},
                                &vector));
    return vector;
}

static int has_determinant(const tilechol_factor *factor, double determinant) {
    double logdet = NAN;
    return !tilechol_factor_logdet(factor, &logdet) && close_to(logdet, log(determinant));
}

static void files_and_copies_hold_the_factor(const tilechol_factor *factor) {
    tilechol_factor *loaded, *copy;
    tilechol_analysis *analysis, *again;
    int64_t n, nnz, rows[NNZ], cols[NNZ];
    FAILS(tilechol_factor_load("absent", NULL, &loaded), IO, "absent");
    FAILS(tilechol_factor_save(factor, NULL), INVALID_INPUT, "path is null");
    OK(tilechol_factor_save(factor, "saved"));
    OK(tilechol_factor_load("saved", NULL, &loaded));
    OK(tilechol_factor_copy(loaded, &copy));
    OK(tilechol_factor_analysis(loaded, &analysis));
    tilechol_factor_free(loaded);
    CHECK(has_determinant(copy, N + 1));
    OK(tilechol_analysis_save(analysis, "saved"));
    FAILS(tilechol_factor_load("saved", NULL, &loaded), INVALID_INPUT, "not a factor");
    OK(tilechol_analysis_load("saved", NULL, &again));
    OK(tilechol_analysis_pattern(again, &n, &nnz, rows, cols));
    CHECK(n == N && nnz == NNZ && rows[3] == 2 && cols[3] == 1);
    fclose(fopen("saved", "w"));
    FAILS(tilechol_factor_load("saved", NULL, &loaded), INVALID_INPUT, "cut short");
    tilechol_analysis_free(analysis);
    tilechol_analysis_free(again);
    tilechol_factor_free(copy);
}

static void gradients_come_from_the_inverse(const tilechol_factor *factor) {
    double in_values[NNZ], x[N] = {1}, gradient[N] = {0, 0, 0, 0, 1};
    OK(tilechol_factor_logdet_gradient(factor, in_values));
    CHECK(close_to(in_values[2], inverse_entry(1, 1)));
    CHECK(close_to(in_values[3], 2 * inverse_entry(2, 1)));
    OK(tilechol_factor_solve(factor, x, 1));
    OK(tilechol_factor_solve_gradient(factor, x, gradient, 1, in_values));
    CHECK(close_to(gradient[0], inverse_entry(0, 4)));
    CHECK(close_to(in_values[2], -inverse_entry(4, 1) * inverse_entry(1, 0)));
}

static void any_of_the_inverse_and_of_l_is_at_hand(const tilechol_factor *factor) {
    double numbers[NNZ], diagonal[N], product = 1;
    int64_t pointers[N + 1], indices[NNZ];
    tilechol_vectors *ends = pair(0, N - 1, 1), *x, *lower;
    OK(tilechol_factor_inverse_entries(factor, 1, (int64_t[]){7}, (int64_t[]){1}, numbers));
    CHECK(close_to(numbers[0], inverse_entry(7, 1)));
    FAILS(tilechol_factor_inverse_entries(factor, 1, (int64_t[]){-1}, (int64_t[]){1}, numbers),
          INVALID_INPUT, "rows cannot be -1");
    OK(tilechol_factor_inverse_diagonal_of_product(factor, ends, numbers));
    CHECK(close_to(numbers[0], 2));
    OK(tilechol_factor_solve_sparse(factor, ends, &x));
    OK(tilechol_vectors_get(x, pointers, NULL, numbers));
    CHECK(pointers[1] == N && close_to(numbers[4], 1));
    OK(tilechol_factor_lower(factor, &lower));
    OK(tilechol_vectors_get(lower, pointers, indices, numbers));
    OK(tilechol_factor_lower_diagonal(factor, diagonal));
    for (int j = 0; j < N; j++) {
        CHECK(indices[pointers[j]] == j && numbers[pointers[j]] == diagonal[j]);
        product *= diagonal[j] * diagonal[j];
    }
    CHECK(close_to(product, N + 1));
    tilechol_vectors_free(ends);
    tilechol_vectors_free(x);
    tilechol_vectors_free(lower);
}

static void updates_change_the_determinant(tilechol_factor *factor) {
    tilechol_vectors *step = pair(3, 4, -1), *far = pair(0, 5, 1), *large = pair(3, 4, 9);
    FAILS(tilechol_factor_update(factor, far, 0), INVALID_INPUT, "entry (5, 0)");
    OK(tilechol_factor_update(factor, step, 0));
    CHECK(has_determinant(factor, 2 * N + 1));
    OK(tilechol_factor_update(factor, step, 1));
    CHECK(has_determinant(factor, N + 1));
    FAILS(tilechol_factor_update(factor, large, 1), NOT_POSITIVE_DEFINITE, "pivot");
    FAILS(tilechol_factor_update(factor, step, 0), NOT_FACTORED, "refactor");
    tilechol_vectors_free(step);
    tilechol_vectors_free(far);
    tilechol_vectors_free(large);
}

static void a_random_walk_needs_no_shift(void) {
    tilechol_vectors *q = path(1), *wrong = pair(0, 1, 1);
    tilechol_intrinsic *field;
    double logdet, variances[N], x[N] = {1}, sample[N] = {1, 2, 3}, sum = 0, complement[4];
    int64_t rank;
    FAILS(tilechol_intrinsic_new(q, TILECHOL_LOWER, wrong, NULL, &field), INVALID_INPUT, "vector 0");
    FAILS(tilechol_intrinsic_new(wrong, TILECHOL_LOWER, NULL, NULL, &field), INVALID_INPUT, "1 col");
    OK(tilechol_intrinsic_new(q, TILECHOL_USE_LOWER, NULL, NULL, &field));
    OK(tilechol_intrinsic_logdet(field, &logdet, &rank));
    OK(tilechol_intrinsic_variances(field, variances));
    OK(tilechol_intrinsic_solve(field, x, 1));
    OK(tilechol_intrinsic_sample(field, sample, 1));
    CHECK(rank == N - 1 && close_to(logdet, log(N)));
    CHECK(close_to(variances[0], (N - 1.0) * (2 * N - 1) / (6 * N)) && close_to(x[0], variances[0]));
    for (int i = 0; i < N; i++) sum += sample[i];
    CHECK(close_to(sum, 0));
    // Springs in series.
    OK(tilechol_schur_complement(q, TILECHOL_LOWER, 2, (int64_t[]){6, 2}, NULL, complement));
    CHECK(close_to(complement[0], 0.25) && close_to(complement[2], -0.25));
    tilechol_intrinsic_free(field);
    tilechol_vectors_free(q);
    tilechol_vectors_free(wrong);
}

static void an_assembly_gives_values_and_gradients(void) {
    tilechol_vectors *t = path(2), *a = pair(3, 4, -1);
    const tilechol_vectors *factors[] = {t};
    tilechol_term term = {factors, 1, 0};
    tilechol_assembly *assembly;
    tilechol_analysis *analysis;
    tilechol_factor *factor;
    double assembled[NNZ], one = 1, in_theta, in_d;
    FAILS(tilechol_assembly_new(N - 1, 1, &term, TILECHOL_LOWER, NULL, &assembly), INVALID_INPUT,
          "term 0");
    OK(tilechol_assembly_new(N, 1, &term, TILECHOL_LOWER, a, &assembly));
    OK(tilechol_analysis_from_assembly(assembly, NULL, &analysis));
    OK(tilechol_assembly_values(assembly, &one, &one, assembled));
    OK(tilechol_factor_new(analysis, &factor));
    OK(tilechol_factor_refactor(factor, assembled));
    CHECK(has_determinant(factor, 2 * N + 1));
    OK(tilechol_factor_logdet_gradient(factor, assembled));
    OK(tilechol_assembly_gradient(assembly, assembled, &in_theta, &in_d));
    CHECK(close_to(in_d, N / (2.0 * N + 1)) && close_to(in_theta + in_d, N));
    tilechol_factor_free(factor);
    tilechol_analysis_free(analysis);
    tilechol_assembly_free(assembly);
    tilechol_vectors_free(t);
    tilechol_vectors_free(a);
}

int main(void) {
    tilechol_analysis *analysis;
    tilechol_factor *factor;
    tilechol_vectors_free(path(2));
    OK(tilechol_analysis_from_csc_i32(N, col_ptr, row_idx, TILECHOL_LOWER, NULL, &analysis));
    OK(tilechol_factor_new(analysis, &factor));
    OK(tilechol_factor_refactor(factor, values));
    files_and_copies_hold_the_factor(factor);
    gradients_come_from_the_inverse(factor);
    any_of_the_inverse_and_of_l_is_at_hand(factor);
    updates_change_the_determinant(factor);
    tilechol_factor_free(factor);
    tilechol_analysis_free(analysis);
    a_random_walk_needs_no_shift();
    an_assembly_gives_values_and_gradients();
    printf("C: %d passed, %d failed\n", passed, failed);
    return failed != 0;
}
