// The stand-in against Eigen's dense Cholesky factorization.
#include <Eigen/Dense>
#include <cstdio>
#include <tilechol_eigen.hpp>

static int failed;
#define CHECK(condition) (void)((condition) || (failed++, std::printf("line %d failed\n", __LINE__)))

template <typename Sparse, int Triangle> void compare() {
    using Dense = Eigen::Matrix<typename Sparse::Scalar, Eigen::Dynamic, Eigen::Dynamic>;
    const int n = 30;
    Dense a = Dense::Identity(n, n) * 9;
    for (int i = 1; i < n; i++) a(i, i / 3) = a(i / 3, i) = a(i, 0) = a(0, i) = 0.5;
    const Dense b = Dense::Random(n, 2);
    Sparse given = Dense(a.template triangularView<Triangle>()).sparseView();
    // An entry of the other triangle, which also leaves the matrix uncompressed.
    (Triangle == Eigen::Lower ? given.insert(4, 20) : given.insert(20, 4)) = 100;

    tilechol::SimplicialLLT<Sparse, Triangle> solver(given);
    CHECK(solver.info() == Eigen::Success);
    CHECK(Dense(solver.solve(b)).isApprox(a.llt().solve(b)));
    using Columns = Eigen::SparseMatrix<typename Sparse::Scalar>;
    CHECK(Dense(Columns(solver.solve(Columns(b.sparseView())))).isApprox(a.llt().solve(b)));
    const Dense permuted = solver.permutationP() * a * solver.permutationPinv();
    CHECK(Dense(Sparse(solver.matrixL())).isApprox(Dense(permuted.llt().matrixL())));
    CHECK(Dense(solver.matrixU().solve(b)).isApprox(permuted.llt().matrixU().solve(b)));
    CHECK(std::abs(solver.determinant() / a.determinant() - 1) < 1e-4);

    solver.factorize(-given);
    CHECK(solver.info() == Eigen::NumericalIssue && Dense(solver.solve(b)).hasNaN());
    solver.setShift(1, 2).factorize(given);
    a.diagonal().setConstant(19);
    CHECK(solver.info() == Eigen::Success && Dense(solver.solve(b)).isApprox(a.llt().solve(b)));
    solver.factorize(Dense::Identity(2, 2).sparseView());
    CHECK(std::abs(solver.determinant() - 9) < 1e-5);
    CHECK(solver.compute(Sparse(2, 3)).info() == Eigen::InvalidInput);
}

int main() {
    compare<Eigen::SparseMatrix<double>, Eigen::Lower>();
    compare<Eigen::SparseMatrix<float, Eigen::RowMajor, long>, Eigen::Upper>();
    return failed > 0;
}
