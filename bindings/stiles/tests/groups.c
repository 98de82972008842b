// The sequence of calls that R-INLA makes, on stars, whose results have closed forms.
#include <math.h>
#include <stdio.h>
#include <stiles.h>

enum { N = 40, NNZ = 2 * N - 1, CALLS = 3 };
static int failed;

static void check(int holds, int line) {
#pragma omp critical
    if (!holds) {
        failed++;
        printf("line %d failed\n", line);
    }
}

#define CHECK(condition) check(condition, __LINE__)
#define NEAR(x, expected) CHECK(fabs((x) - (expected)) < 1e-12)

// Row 0 has N + 1 on the diagonal and meets every other row with a 1; those have d on theirs.
static void factor_a_star(int group, int call, void **handle, double d) {
    double values[NNZ], x[2 * N] = {1}, schur = N + 1 - (N - 1) / d;
    for (int k = 0; k < NNZ; k++) values[k] = k == 0 ? N + 1 : k < N ? 1 : d;
    CHECK(sTiles_assign_values(group, call, handle, values) == 0);
    values[0] = -1;
    CHECK(sTiles_bind(group, call, handle) == 0 && sTiles_chol(group, call, handle) == 0);
    NEAR(sTiles_get_logdet(group, call, handle), (N - 1) * log(d) + log(schur));

    x[N + 1] = 1;
    CHECK(sTiles_solve_L(group, call, handle, x, 2) == 0);
    NEAR(x[0], 1 / sqrt(schur));
    NEAR(x[N + 1], 1 / sqrt(d));
    CHECK(sTiles_solve_LT(group, call, handle, x, 2) == 0);
    NEAR(x[0], 1 / schur);
    NEAR(x[N], -1 / (d * schur));

    CHECK(isnan(sTiles_get_selinv_elm(group, call, 0, 0, handle)));
    CHECK(sTiles_selinv(group, call, handle) == 0);
    NEAR(sTiles_get_selinv_elm(group, call, 0, 5, handle), -1 / (d * schur));
    NEAR(sTiles_get_selinv_elm(group, call, 5, 5, handle), 1 / d + 1 / (d * d * schur));
    NEAR(sTiles_get_chol_elm(group, call, 0, 5, handle), 1 / sqrt(d));

    CHECK(sTiles_assign_values(group, call, handle, values) == 0);
    CHECK(sTiles_chol(group, call, handle) != 0);
}

int main(void) {
    const int calls[] = {CALLS, 1}, cores[] = {CALLS, 2};
    int rows[NNZ], cols[NNZ];
    void *handle = NULL;
    for (int k = 0; k < NNZ; k++) {
        rows[k] = k < N ? k : k - N + 1;
        cols[k] = k < N ? 0 : rows[k];
    }
    CHECK(sTiles_init(&handle) != 0);
    CHECK(sTiles_create(&handle, 2, calls, cores, NULL, NULL) == 0);
    CHECK(sTiles_assign_graph(0, &handle, 3, NNZ, rows, cols) != 0);
    for (int g = 0; g < 2; g++) CHECK(sTiles_assign_graph(g, &handle, N, NNZ, rows, cols) == 0);
    CHECK(sTiles_init(&handle) == 0);

    const int *position = sTiles_return_perm_vec(0, &handle);
    CHECK(position[0] == N - 1);
    for (int i = 0; i < N; i++) CHECK(sTiles_return_iperm_vec(1, &handle)[position[i]] == i);
#pragma omp parallel for
    for (int call = 0; call < CALLS; call++) factor_a_star(0, call, &handle, 2 + call);
    factor_a_star(1, 0, &handle, 7);

    CHECK(sTiles_chol(0, CALLS, &handle) != 0 && sTiles_chol(-1, 0, &handle) != 0);
    sTiles_quit();
    CHECK(sTiles_return_perm_vec(0, &handle) == NULL);
    return failed > 0;
}
