// A solver that stands in for Eigen::SimplicialLLT. It needs C++11, Eigen 3.3 and libtilechol.
#ifndef TILECHOL_EIGEN_HPP
#define TILECHOL_EIGEN_HPP

#include <Eigen/SparseCore>
#include <algorithm>
#include <cmath>
#include <memory>
#include <string>
#include <vector>

#include "tilechol.h"

namespace tilechol {

// P A P^-1 = L L'. It reads one triangle of a real A, and works in double precision.
//
// The ordering parameter has no effect. After a failure info() and lastErrorMessage() tell the
// cause, and solutions and determinants are NaN.
template <typename Matrix, int Triangle = Eigen::Lower, typename Ordering = void>
class SimplicialLLT : public Eigen::SparseSolverBase<SimplicialLLT<Matrix, Triangle, Ordering>> {
    using Base = Eigen::SparseSolverBase<SimplicialLLT>;

  public:
    using MatrixType = Matrix;
    using Scalar = typename Matrix::Scalar;
    using RealScalar = Scalar;
    using StorageIndex = typename Matrix::StorageIndex;
    using CholMatrixType = Eigen::SparseMatrix<Scalar, Eigen::ColMajor, StorageIndex>;
    using Permutation = Eigen::PermutationMatrix<Eigen::Dynamic, Eigen::Dynamic, StorageIndex>;
    enum { UpLo = Triangle, ColsAtCompileTime = Eigen::Dynamic, MaxColsAtCompileTime = Eigen::Dynamic };
    static_assert(!Eigen::NumTraits<Scalar>::IsComplex, "tilechol factors only real matrices");

    SimplicialLLT() {
        tilechol_options *options = nullptr;
        tilechol_options_new(&options);
        options_.reset(options);
    }

    explicit SimplicialLLT(const Matrix &a) : SimplicialLLT() { compute(a); }

    // The settings of the next analysis, for the tilechol_options_set_* functions.
    tilechol_options *options() { return options_.get(); }

    // From the next factorization on, each diagonal entry d counts as offset + scale d.
    SimplicialLLT &setShift(Scalar offset, Scalar scale = 1) {
        offset_ = offset;
        scale_ = scale;
        return *this;
    }

    SimplicialLLT &compute(const Matrix &a) {
        analyzePattern(a);
        if (factor_) factorize(a);
        return *this;
    }

    void analyzePattern(const Matrix &a) { analyze(a.template cast<double>()); }

    // A matrix of another pattern is analysed anew.
    void factorize(const Matrix &a) { refactor(a.template cast<double>()); }

    Eigen::ComputationInfo info() const { return info_; }
    const std::string &lastErrorMessage() const { return message_; }
    Eigen::Index rows() const { return n_; }
    Eigen::Index cols() const { return n_; }
    const Permutation &permutationP() const { return position_; }
    const Permutation &permutationPinv() const { return order_; }

    Scalar logDeterminant() const {
        double logdet = NAN;
        tilechol_factor_logdet(factor_.get(), &logdet);
        return Scalar(logdet);
    }

    Scalar determinant() const { return std::exp(logDeterminant()); }

    // These two copy L out on their first call after a factorization, so threads must not race to it.
    Eigen::TriangularView<const CholMatrixType, Eigen::Lower> matrixL() const {
        return lower().template triangularView<Eigen::Lower>();
    }

    Eigen::TriangularView<const typename CholMatrixType::ConstTransposeReturnType, Eigen::Upper>
    matrixU() const {
        return lower().transpose().template triangularView<Eigen::Upper>();
    }

    using Base::_solve_impl;

    template <typename Rhs, typename Result>
    void _solve_impl(const Eigen::MatrixBase<Rhs> &b, Eigen::MatrixBase<Result> &result) const {
        Eigen::MatrixXd x = b.template cast<double>();
        if (x.rows() != n_ || tilechol_factor_solve(factor_.get(), x.data(), x.cols()) != TILECHOL_OK)
            x.setConstant(n_, b.cols(), NAN);
        result = x.template cast<Scalar>();
    }

  private:
    template <typename T> using Owned = std::unique_ptr<T, void (*)(T *)>;
    using Columns = Eigen::Ref<const Eigen::SparseMatrix<double, Eigen::ColMajor, StorageIndex>,
                               Eigen::StandardCompressedFormat>;

    bool succeeds(tilechol_status status) {
        const bool failed = status != TILECHOL_OK;
        message_ = failed ? tilechol_error_message() : "";
        info_ = !failed                                     ? Eigen::Success
                : status == TILECHOL_NOT_POSITIVE_DEFINITE ? Eigen::NumericalIssue
                                                            : Eigen::InvalidInput;
        return !failed;
    }

    void analyze(const Columns &a) {
        this->m_isInitialized = true;
        factor_.reset();
        lower_.resize(0, 0);
        n_ = a.cols();
        if (a.rows() != n_) {
            info_ = Eigen::InvalidInput;
            message_ = "the matrix is not square";
            return;
        }
        col_ptr_.assign(a.outerIndexPtr(), a.outerIndexPtr() + n_ + 1);
        row_idx_.assign(a.innerIndexPtr(), a.innerIndexPtr() + col_ptr_[n_]);
        const int triangle = Triangle & Eigen::Lower ? TILECHOL_USE_LOWER : TILECHOL_USE_UPPER;
        tilechol_analysis *analysis = nullptr;
        tilechol_factor *factor = nullptr;
        std::vector<int64_t> order(n_);
        if (succeeds(tilechol_analysis_from_csc_i64(n_, col_ptr_.data(), row_idx_.data(), triangle,
                                                    options(), &analysis)) &&
            succeeds(tilechol_analysis_permutation_i64(analysis, order.data())))
            succeeds(tilechol_factor_new(analysis, &factor));
        tilechol_analysis_free(analysis);
        factor_.reset(factor);
        if (!factor) return;
        order_.resize(n_);
        std::copy(order.begin(), order.end(), order_.indices().data());
        position_ = order_.inverse();
    }

    void refactor(const Columns &a) {
        const bool fits = factor_ && a.rows() == n_ && a.cols() == n_ &&
                          std::equal(col_ptr_.begin(), col_ptr_.end(), a.outerIndexPtr()) &&
                          std::equal(row_idx_.begin(), row_idx_.end(), a.innerIndexPtr());
        if (!fits) analyze(a);
        if (!factor_) return;
        std::vector<double> scaled;
        if (scale_ != 1) {
            scaled.assign(a.valuePtr(), a.valuePtr() + row_idx_.size());
            for (Eigen::Index j = 0; j < n_; j++)
                for (int64_t k = col_ptr_[j]; k < col_ptr_[j + 1]; k++)
                    if (row_idx_[k] == j) scaled[k] *= scale_;
        }
        lower_.resize(0, 0);
        const double *values = scale_ != 1 ? scaled.data() : a.valuePtr();
        succeeds(tilechol_factor_refactor_shifted(factor_.get(), values, offset_));
    }

    // It is empty after a failure.
    const CholMatrixType &lower() const {
        tilechol_vectors *columns = nullptr;
        if (lower_.rows() == n_ || tilechol_factor_lower(factor_.get(), &columns) != TILECHOL_OK)
            return lower_;
        const Owned<tilechol_vectors> owned(columns, tilechol_vectors_free);
        std::vector<int64_t> pointers(n_ + 1);
        tilechol_vectors_get(columns, pointers.data(), nullptr, nullptr);
        std::vector<int64_t> indices(pointers[n_]);
        std::vector<double> values(pointers[n_]);
        tilechol_vectors_get(columns, nullptr, indices.data(), values.data());
        lower_.resize(n_, n_);
        lower_.resizeNonZeros(pointers[n_]);
        std::copy(pointers.begin(), pointers.end(), lower_.outerIndexPtr());
        std::copy(indices.begin(), indices.end(), lower_.innerIndexPtr());
        std::copy(values.begin(), values.end(), lower_.valuePtr());
        return lower_;
    }

    Owned<tilechol_options> options_{nullptr, tilechol_options_free};
    Owned<tilechol_factor> factor_{nullptr, tilechol_factor_free};
    Eigen::Index n_ = 0;
    std::vector<int64_t> col_ptr_, row_idx_;
    Permutation position_, order_;
    mutable CholMatrixType lower_;
    double offset_ = 0, scale_ = 1;
    Eigen::ComputationInfo info_ = Eigen::Success;
    std::string message_;
};

} // namespace tilechol

#endif
