// Counts on a mesh at several times. The latent field is a Matern field in space (the SPDE of
// Lindgren, Rue and Lindstrom, 2011, with alpha = 2) and an AR(1) process in time.
#include <TMB.hpp>

template <class Type>
Type objective_function<Type>::operator()() {
    using namespace density;
    DATA_VECTOR(count);
    DATA_VECTOR(covariate);
    DATA_STRUCT(mesh, R_inla::spde_t);
    PARAMETER_VECTOR(beta);
    PARAMETER(log_tau);
    PARAMETER(log_kappa);
    PARAMETER(atanh_rho);
    PARAMETER_ARRAY(field);  // nodes by times

    Type kappa = exp(log_kappa), rho = tanh(atanh_rho);
    Eigen::SparseMatrix<Type> Q = R_inla::Q_spde(mesh, kappa) * exp(2 * log_tau);
    vector<Type> rate = exp(beta(0) + beta(1) * covariate + field.vec());

    Type range = sqrt(Type(8)) / kappa, total = rate.sum();
    ADREPORT(range);
    ADREPORT(total);
    return SEPARABLE(AR1(rho), GMRF(Q))(field) - dpois(count, rate, true).sum();
}
