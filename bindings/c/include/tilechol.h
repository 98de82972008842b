// tilechol: tiled sparse Cholesky factorization. The manual is docs/c.md.
//
// Indices count from 0. Arrays are read or written during the call only, and must have the stated
// lengths. A handle must not be used once it is freed; apart from that, any thread may use any
// handle at any time. A null pointer is an error, except where it is given a meaning.

#ifndef TILECHOL_H
#define TILECHOL_H

// Do not edit. In bindings/c: cbindgen -c cbindgen.toml src/lib.rs -o include/tilechol.h

#include <stdint.h>

// How a call ended. The numbers are the command line's exit statuses, where it has one.
typedef enum tilechol_status {
  // Done.
  TILECHOL_OK = 0,
  // A fault of the library or of a device.
  TILECHOL_INTERNAL = 1,
  // An option is out of range.
  TILECHOL_INVALID_OPTION = 2,
  // A pointer is null, or an array is malformed, not finite or not symmetric.
  TILECHOL_INVALID_INPUT = 3,
  // A pivot was not positive: see tilechol_error_row.
  TILECHOL_NOT_POSITIVE_DEFINITE = 4,
  // A GPU, a library or a thread is missing.
  TILECHOL_UNAVAILABLE = 5,
  // The work needs more memory than the limit, the machine or the device allows.
  TILECHOL_OUT_OF_MEMORY = 6,
  // The factor holds no matrix: it is new, or its last refactorization failed.
  TILECHOL_NOT_FACTORED = 7,
  // A file could not be read or written.
  TILECHOL_IO = 8,
} tilechol_status;

// How a solve ended. Unless it is solved or infeasible, the trajectory is the last iterate.
typedef enum tilechol_control_status {
  // Feasible and optimal, both within the tolerance.
  TILECHOL_CONTROL_SOLVED = 0,
  // No trajectory satisfies the hard constraints. The inputs are NaN.
  TILECHOL_CONTROL_INFEASIBLE = 1,
  // The iterations ran out.
  TILECHOL_CONTROL_OUT_OF_ITERATIONS = 2,
  // The time limit passed.
  TILECHOL_CONTROL_OUT_OF_TIME = 3,
  // Rounding left no step to take.
  TILECHOL_CONTROL_BREAKDOWN = 4,
  // A linear cost falls without end.
  TILECHOL_CONTROL_UNBOUNDED = 5,
} tilechol_control_status;

// The part of a symmetric matrix that the caller's arrays hold.
typedef enum tilechol_triangle {
  // The diagonal and below. An entry above it is an error.
  TILECHOL_LOWER = 0,
  // The diagonal and above. An entry below it is an error.
  TILECHOL_UPPER = 1,
  // The whole matrix, which must be symmetric to rounding.
  TILECHOL_BOTH = 2,
  // The diagonal and below. Entries above it are ignored, whatever their values.
  TILECHOL_USE_LOWER = 4,
  // The diagonal and above. Entries below it are ignored, whatever their values.
  TILECHOL_USE_UPPER = 5,
} tilechol_triangle;

// How rows and columns are ordered for elimination.
typedef enum tilechol_ordering {
  // Whichever has the least predicted time: the default.
  TILECHOL_ORDERING_AUTO = 0,
  // The caller's numbering.
  TILECHOL_ORDERING_NATURAL = 1,
  // Reverse Cuthill-McKee.
  TILECHOL_ORDERING_RCM = 2,
  // Approximate minimum degree.
  TILECHOL_ORDERING_AMD = 3,
  // Nested dissection by METIS.
  TILECHOL_ORDERING_METIS = 4,
  // Nested dissection along breadth-first levels.
  TILECHOL_ORDERING_LEVEL_ND = 5,
  // A band cut into chunks, one a thread.
  TILECHOL_ORDERING_ADAPTIVE_ND = 6,
  // Approximate minimum fill.
  TILECHOL_ORDERING_AMF = 8,
  // Multilevel nested dissection on the threads.
  TILECHOL_ORDERING_ND = 9,
} tilechol_ordering;

// The number type of the factor. Values and results are double either way.
typedef enum tilechol_precision {
  // Double precision: the default.
  TILECHOL_F64 = 0,
  // Single precision.
  TILECHOL_F32 = 1,
} tilechol_precision;

// The data of a control problem. Matrices lie column after column.
typedef enum tilechol_control_field {
  // states x states.
  TILECHOL_CONTROL_A = 0,
  // states x inputs.
  TILECHOL_CONTROL_B = 1,
  // states x states.
  TILECHOL_CONTROL_Q = 2,
  // inputs x inputs.
  TILECHOL_CONTROL_R = 3,
  // states x inputs.
  TILECHOL_CONTROL_S = 4,
  // states x states, at most once.
  TILECHOL_CONTROL_TERMINAL_COST = 5,
  // inputs x states.
  TILECHOL_CONTROL_FEEDBACK = 6,
  // Added to the next state.
  TILECHOL_CONTROL_DISTURBANCE = 7,
  // Of x[0] to x[N].
  TILECHOL_CONTROL_STATE_REFERENCE = 8,
  // Of u[0] to u[N - 1].
  TILECHOL_CONTROL_INPUT_REFERENCE = 9,
  // Of x[0] to x[N].
  TILECHOL_CONTROL_LINEAR_STATE_COST = 10,
  // Of u[0] to u[N - 1].
  TILECHOL_CONTROL_LINEAR_INPUT_COST = 11,
} tilechol_control_field;

// The optimization method.
typedef enum tilechol_control_algorithm {
  // Each solve depends on its own data alone: the default.
  TILECHOL_CONTROL_INTERIOR_POINT = 0,
  // Starts from the last solution: the faster in a closed loop.
  TILECHOL_CONTROL_AUGMENTED_LAGRANGIAN = 1,
} tilechol_control_algorithm;

// How a Newton step is solved for.
typedef enum tilechol_control_method {
  // Whichever needs fewer flops: the default.
  TILECHOL_CONTROL_AUTO = 0,
  // A dense system in the inputs, for many states.
  TILECHOL_CONTROL_CONDENSED = 1,
  // A Riccati recursion, for long horizons.
  TILECHOL_CONTROL_RICCATI = 2,
} tilechol_control_method;

// All that follows from a pattern alone. It never changes, and its factors share its threads.
typedef struct tilechol_analysis tilechol_analysis;

// The matrix Q = sum of theta[k] M[k] + A' diag(d) A, for fixed terms M[k] and A. It never changes.
typedef struct tilechol_assembly tilechol_assembly;

// A linear-quadratic control problem, as docs/control.md states it. Its numbers are checked when a
// solver takes it. A setter allocates nothing if the sizes are those of its last call.
typedef struct tilechol_control_problem tilechol_control_problem;

// The settings of a control solver. Their ranges are checked when it is made.
typedef struct tilechol_control_settings tilechol_control_settings;

// Solves one control problem from any initial state. It allocates nothing after it is made.
typedef struct tilechol_control_solver tilechol_control_solver;

// The Cholesky factor of a matrix Q: with the analysis's permutation P, P Q P' = L L'.
typedef struct tilechol_factor tilechol_factor;

// A positive semidefinite Q with a known null space, and its pseudo-inverse Q^+. It never changes.
typedef struct tilechol_intrinsic tilechol_intrinsic;

// The settings of an analysis and its factors. Their ranges are checked when it is made.
typedef struct tilechol_options tilechol_options;

// Sparse vectors of one length: the columns of a matrix, or its rows. It never changes.
typedef struct tilechol_vectors tilechol_vectors;

// A symmetric matrix, or the Kronecker product of several, as a block on Q's diagonal.
typedef struct tilechol_term {
  // The columns of each of `count` matrices. The last one's index varies fastest.
  const struct tilechol_vectors *const *factors;
  // The number of factors.
  int64_t count;
  // The block's first row.
  int64_t offset;
} tilechol_term;

// Limits on a vector, for one stage after another. They may be infinite. With penalties they are
// soft: an entry that lies outside by v costs linear * v + quadratic * v * v / 2.
typedef struct tilechol_control_bounds {
  // The least values.
  const double *lower;
  // The greatest values.
  const double *upper;
  // Null for none. An infinite penalty keeps its entry hard.
  const double *linear_penalty;
  // Null for none.
  const double *quadratic_penalty;
} tilechol_control_bounds;

// The outcome of a solve. Its arrays belong to the solver, and hold it until the solver's next
// solve or its end. A multiplier is positive at an upper bound and negative at a lower one.
typedef struct tilechol_control_solution {
  // Look at this before using the trajectory.
  enum tilechol_control_status status;
  // The Newton steps after the first guess.
  int64_t iterations;
  // The cost of the trajectory, that of soft violations included.
  double objective;
  // The worst relative violation of a constraint or of the dynamics.
  double primal_residual;
  // The largest relative entry of the Lagrangian's gradient.
  double dual_residual;
  // The relative duality gap.
  double gap;
  // x[0] to x[N].
  const double *states;
  // u[0] to u[N - 1].
  const double *inputs;
  // Of A x[j] + B u[j] + d - x[j + 1] = 0, for j < N.
  const double *dynamics_multipliers;
  // Of the bounds on x[1] to x[N].
  const double *state_multipliers;
  // Of the bounds on the inputs.
  const double *input_multipliers;
  // Of the constraints' rows, the terminal ones last.
  const double *constraint_multipliers;
} tilechol_control_solution;

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

// The library's version, such as "0.1.0".
const char *tilechol_version(void);

// Analyses a pattern in compressed columns: `col_ptr[n + 1]` and `row_idx[col_ptr[n]]`.
//
// Entries may be unsorted, and duplicates are summed. `triangle` is a tilechol_triangle; for
// compressed rows, name the opposite one. Null options are the defaults. On failure `*analysis`
// is null.
enum tilechol_status tilechol_analysis_from_csc_i32(int32_t n,
                                                    const int32_t *col_ptr,
                                                    const int32_t *row_idx,
                                                    int triangle,
                                                    const struct tilechol_options *options,
                                                    struct tilechol_analysis **analysis);

// The same with 64-bit indices.
enum tilechol_status tilechol_analysis_from_csc_i64(int64_t n,
                                                    const int64_t *col_ptr,
                                                    const int64_t *row_idx,
                                                    int triangle,
                                                    const struct tilechol_options *options,
                                                    struct tilechol_analysis **analysis);

// As tilechol_analysis_from_csc_i32, for `nnz` entries at `(rows[k], cols[k])`.
enum tilechol_status tilechol_analysis_from_triplets_i32(int32_t n,
                                                         int64_t nnz,
                                                         const int32_t *rows,
                                                         const int32_t *cols,
                                                         int triangle,
                                                         const struct tilechol_options *options,
                                                         struct tilechol_analysis **analysis);

// The same with 64-bit indices.
enum tilechol_status tilechol_analysis_from_triplets_i64(int64_t n,
                                                         int64_t nnz,
                                                         const int64_t *rows,
                                                         const int64_t *cols,
                                                         int triangle,
                                                         const struct tilechol_options *options,
                                                         struct tilechol_analysis **analysis);

// Makes a second handle to the same analysis, with `threads` threads of its own.
enum tilechol_status tilechol_analysis_with_threads(const struct tilechol_analysis *analysis,
                                                    int threads,
                                                    struct tilechol_analysis **copy);

// Gives the number of entries of L, with its diagonal.
enum tilechol_status tilechol_analysis_nnz_l(const struct tilechol_analysis *analysis,
                                             int64_t *nnz_l);

// Fills `permutation[n]`: item k is the row that is eliminated k-th.
enum tilechol_status tilechol_analysis_permutation_i32(const struct tilechol_analysis *analysis,
                                                       int32_t *permutation);

// The same with 64-bit indices.
enum tilechol_status tilechol_analysis_permutation_i64(const struct tilechol_analysis *analysis,
                                                       int64_t *permutation);

// Frees the analysis; null is ignored. Its factors stay usable.
void tilechol_analysis_free(struct tilechol_analysis *analysis);

// Finds the pattern of order `n`, given `terms[count]` and the rows of A, which may be null.
// `triangle` is the tilechol_triangle of every term's factors.
enum tilechol_status tilechol_assembly_new(int64_t n,
                                           int64_t count,
                                           const struct tilechol_term *terms,
                                           int triangle,
                                           const struct tilechol_vectors *a,
                                           struct tilechol_assembly **assembly);

// Analyses the pattern, which is Q's lower triangle. tilechol_analysis_pattern tells its size.
enum tilechol_status tilechol_analysis_from_assembly(const struct tilechol_assembly *assembly,
                                                     const struct tilechol_options *options,
                                                     struct tilechol_analysis **analysis);

// Fills `values[nnz]`, given one `theta` for each term and one `d` for each row of A.
enum tilechol_status tilechol_assembly_values(const struct tilechol_assembly *assembly,
                                              const double *theta,
                                              const double *d,
                                              double *values);

// Fills the gradients of a function in theta and in d, given that `in_values[nnz]`.
enum tilechol_status tilechol_assembly_gradient(const struct tilechol_assembly *assembly,
                                                const double *in_values,
                                                double *in_theta,
                                                double *in_d);

// Frees the assembly; null is ignored.
void tilechol_assembly_free(struct tilechol_assembly *assembly);

// Makes a problem over `horizon` = N stages. It needs A, B, Q and R before a solver takes it.
enum tilechol_status tilechol_control_problem_new(int64_t horizon,
                                                  int64_t states,
                                                  int64_t inputs,
                                                  struct tilechol_control_problem **problem);

// Sets a tilechol_control_field. Here and below `stages` is 0 for none, 1 for an item that serves
// every stage, or else the number of items, which follow one another.
enum tilechol_status tilechol_control_problem_set(struct tilechol_control_problem *problem,
                                                  int field,
                                                  const double *values,
                                                  int64_t stages);

// Sets the bounds on x[1] to x[N].
enum tilechol_status tilechol_control_problem_set_state_bounds(struct tilechol_control_problem *problem,
                                                               const struct tilechol_control_bounds *bounds,
                                                               int64_t stages);

// Sets the bounds on u[0] to u[N - 1].
enum tilechol_status tilechol_control_problem_set_input_bounds(struct tilechol_control_problem *problem,
                                                               const struct tilechol_control_bounds *bounds,
                                                               int64_t stages);

// Keeps C x[j] + D u[j] within bounds for j < N. C is `rows` x states, and D is `rows` x inputs or
// null. A stage that needs fewer rows gives the others infinite limits.
enum tilechol_status tilechol_control_problem_set_constraints(struct tilechol_control_problem *problem,
                                                              int64_t rows,
                                                              const double *c,
                                                              const double *d,
                                                              const struct tilechol_control_bounds *bounds,
                                                              int64_t stages);

// Keeps C x[N] within bounds. C is `rows` x states; with no rows there is no such constraint.
enum tilechol_status tilechol_control_problem_set_terminal_constraints(struct tilechol_control_problem *problem,
                                                                       int64_t rows,
                                                                       const double *c,
                                                                       const struct tilechol_control_bounds *bounds);

// Frees the problem; null is ignored.
void tilechol_control_problem_free(struct tilechol_control_problem *problem);

// Makes the default settings.
enum tilechol_status tilechol_control_settings_new(struct tilechol_control_settings **settings);

// A tilechol_control_algorithm.
enum tilechol_status tilechol_control_settings_set_algorithm(struct tilechol_control_settings *settings,
                                                             int algorithm);

// A tilechol_control_method.
enum tilechol_status tilechol_control_settings_set_method(struct tilechol_control_settings *settings,
                                                          int method);

// The number of threads, the caller's included. The default is as many as pay.
enum tilechol_status tilechol_control_settings_set_threads(struct tilechol_control_settings *settings,
                                                           int64_t threads);

// The relative residuals and duality gap at which a problem is solved. The default is 1e-8.
enum tilechol_status tilechol_control_settings_set_tolerance(struct tilechol_control_settings *settings,
                                                             double tolerance);

// The most iterations of one solve. The default is 100.
enum tilechol_status tilechol_control_settings_set_max_iterations(struct tilechol_control_settings *settings,
                                                                  int64_t iterations);

// The time after which a solve starts no further iteration. The default is none.
enum tilechol_status tilechol_control_settings_set_time_limit(struct tilechol_control_settings *settings,
                                                              double seconds);

// Frees the settings; null is ignored.
void tilechol_control_settings_free(struct tilechol_control_settings *settings);

// Checks and copies the problem, and sets the solver up. Null `settings` are the defaults.
enum tilechol_status tilechol_control_solver_new(const struct tilechol_control_problem *problem,
                                                 const struct tilechol_control_settings *settings,
                                                 struct tilechol_control_solver **solver);

// Takes new numbers, and keeps the warm start. The sizes must be those that the solver was made
// with, as must the `stages` of the matrices and constraints. After an error nothing has changed.
enum tilechol_status tilechol_control_solver_set_problem(struct tilechol_control_solver *solver,
                                                         const struct tilechol_control_problem *problem);

// Solves from `initial_state[states]`. TILECHOL_OK says only that `solution` was filled.
enum tilechol_status tilechol_control_solver_solve(struct tilechol_control_solver *solver,
                                                   const double *initial_state,
                                                   struct tilechol_control_solution *solution);

// Frees the solver; null is ignored.
void tilechol_control_solver_free(struct tilechol_control_solver *solver);

// Reserves a factor's memory. It holds no matrix until tilechol_factor_refactor succeeds. On
// failure `*factor` is null.
enum tilechol_status tilechol_factor_new(const struct tilechol_analysis *analysis,
                                         struct tilechol_factor **factor);

// Factors `values[nnz]`, one for each entry of the pattern, in its order. After a failure the
// factor can be refactored again.
enum tilechol_status tilechol_factor_refactor(struct tilechol_factor *factor, const double *values);

// The same for Q + shift I, whatever the options' shift.
enum tilechol_status tilechol_factor_refactor_shifted(struct tilechol_factor *factor,
                                                      const double *values,
                                                      double shift);

// Gives 1 if Q is singular as far as the factor's precision can tell, so that its log-determinant
// and its solutions mean nothing, and else 0. It takes the time of about three solves.
enum tilechol_status tilechol_factor_is_nearly_singular(const struct tilechol_factor *factor,
                                                        int *nearly_singular);

// Gives the natural logarithm of Q's determinant.
enum tilechol_status tilechol_factor_logdet(const struct tilechol_factor *factor, double *logdet);

// Solves Q x = b in place, for the `columns` columns that lie end to end in `rhs[n * columns]`.
enum tilechol_status tilechol_factor_solve(const struct tilechol_factor *factor,
                                           double *rhs,
                                           int64_t columns);

// The same with P' L P in place of Q: the first half of a solve.
enum tilechol_status tilechol_factor_solve_l(const struct tilechol_factor *factor,
                                             double *rhs,
                                             int64_t columns);

// The same with P' L' P: the second half. It turns standard normals into a sample of N(0, Q^-1).
enum tilechol_status tilechol_factor_solve_lt(const struct tilechol_factor *factor,
                                              double *rhs,
                                              int64_t columns);

// Fills `on_pattern[nnz]` with Q^-1 at each entry of the pattern, in its order, and `diagonal[n]`
// with the diagonal of Q^-1. Either may be null. The first call doubles the factor's memory.
enum tilechol_status tilechol_factor_selected_inverse(const struct tilechol_factor *factor,
                                                      double *on_pattern,
                                                      double *diagonal);

// Frees the factor; null is ignored.
void tilechol_factor_free(struct tilechol_factor *factor);

// Factors the matrix whose columns are `q`; `triangle` is a tilechol_triangle. A null `null_space`
// is a constant on each connected component, and null `options` are the defaults. A wrong or
// incomplete null space is TILECHOL_INVALID_INPUT.
enum tilechol_status tilechol_intrinsic_new(const struct tilechol_vectors *q,
                                            int triangle,
                                            const struct tilechol_vectors *null_space,
                                            const struct tilechol_options *options,
                                            struct tilechol_intrinsic **field);

// Gives the natural logarithm of the product of Q's positive eigenvalues, and their number.
enum tilechol_status tilechol_intrinsic_logdet(const struct tilechol_intrinsic *field,
                                               double *logdet,
                                               int64_t *rank);

// Fills `variances[n]` with the diagonal of Q^+.
enum tilechol_status tilechol_intrinsic_variances(const struct tilechol_intrinsic *field,
                                                  double *variances);

// Multiplies `rhs[n * columns]` by Q^+ in place.
enum tilechol_status tilechol_intrinsic_solve(const struct tilechol_intrinsic *field,
                                              double *rhs,
                                              int64_t columns);

// Turns the standard normals in `normals[n * columns]` into samples of N(0, Q^+).
enum tilechol_status tilechol_intrinsic_sample(const struct tilechol_intrinsic *field,
                                               double *normals,
                                               int64_t columns);

// Frees the field; null is ignored.
void tilechol_intrinsic_free(struct tilechol_intrinsic *field);

// Fills `gradient[nnz]` with the derivative of log det Q in each value. Where one triangle is stored,
// a value off the diagonal stands for two entries. It costs a selected inverse.
enum tilechol_status tilechol_factor_logdet_gradient(const struct tilechol_factor *factor,
                                                     double *gradient);

// The adjoint of the solve that gave `x[n * columns]`. `gradient[n * columns]` comes as that of a
// function in x, and is overwritten with that in b. `in_values[nnz]` gets that in the values.
enum tilechol_status tilechol_factor_solve_gradient(const struct tilechol_factor *factor,
                                                    const double *x,
                                                    double *gradient,
                                                    int64_t columns,
                                                    double *in_values);

// Makes it the factor of Q + C C', or of Q - C C' if `subtract` is not 0, given the columns of C.
// If C C' has an entry outside L + L', the factor is unchanged. If a pivot fails, it holds no matrix.
enum tilechol_status tilechol_factor_update(struct tilechol_factor *factor,
                                            const struct tilechol_vectors *c,
                                            int subtract);

// Fills `entries[count]` with Q^-1 at any `(rows[k], cols[k])`.
enum tilechol_status tilechol_factor_inverse_entries(const struct tilechol_factor *factor,
                                                     int64_t count,
                                                     const int64_t *rows,
                                                     const int64_t *cols,
                                                     double *entries);

// Fills `variances` with the diagonal of A Q^-1 A', given the rows of any A. A few rows cost a sparse
// solve each. Many cost a selected inverse, and a solve for each that reaches outside that.
enum tilechol_status tilechol_factor_inverse_diagonal_of_product(const struct tilechol_factor *factor,
                                                                 const struct tilechol_vectors *a,
                                                                 double *variances);

// Solves Q x = b for each of the vectors `b`, and makes vectors of the solutions' nonzeros.
enum tilechol_status tilechol_factor_solve_sparse(const struct tilechol_factor *factor,
                                                  const struct tilechol_vectors *b,
                                                  struct tilechol_vectors **x);

// Makes vectors of the nonzeros in L's columns, in the order of the permutation.
enum tilechol_status tilechol_factor_lower(const struct tilechol_factor *factor,
                                           struct tilechol_vectors **lower);

// Fills `diagonal[n]` with that of L, in the order of the permutation.
enum tilechol_status tilechol_factor_lower_diagonal(const struct tilechol_factor *factor,
                                                    double *diagonal);

// Fills `complement[count * count]` with what is left of Q on `rows[count]`, in their order, once all
// other rows are eliminated. `q` has Q's columns, `triangle` is a tilechol_triangle, and `options`
// may be null.
enum tilechol_status tilechol_schur_complement(const struct tilechol_vectors *q,
                                               int triangle,
                                               int64_t count,
                                               const int64_t *rows,
                                               const struct tilechol_options *options,
                                               double *complement);

// Makes the default options.
enum tilechol_status tilechol_options_new(struct tilechol_options **options);

// The number of threads, the caller's included. The default is all that the process may use.
enum tilechol_status tilechol_options_set_threads(struct tilechol_options *options, int threads);

// Plans for this many workers, however many threads run the plan. Results then have the same bits
// on any number of threads, given one instruction set. The default follows the threads.
enum tilechol_status tilechol_options_set_plan_for(struct tilechol_options *options, int workers);

// How many factorizations will use the analysis, which then minimizes its own time plus theirs.
// Give 1 for a single solve and hundreds for a model fit. The default is 10.
enum tilechol_status tilechol_options_set_reuse(struct tilechol_options *options,
                                                int64_t factorizations);

// The order of elimination: a tilechol_ordering.
enum tilechol_status tilechol_options_set_ordering(struct tilechol_options *options, int ordering);

// The caller's own ordering: item k of `permutation[n]` is the row to eliminate k-th.
enum tilechol_status tilechol_options_set_permutation_i32(struct tilechol_options *options,
                                                          int32_t n,
                                                          const int32_t *permutation);

// The same with 64-bit indices.
enum tilechol_status tilechol_options_set_permutation_i64(struct tilechol_options *options,
                                                          int64_t n,
                                                          const int64_t *permutation);

// Factors Q + shift I in place of Q.
enum tilechol_status tilechol_options_set_shift(struct tilechol_options *options, double shift);

// The number type of the factor: a tilechol_precision.
enum tilechol_status tilechol_options_set_precision(struct tilechol_options *options,
                                                    int precision);

// The number of a CUDA device, or -1 for the processor, which is the default.
enum tilechol_status tilechol_options_set_device(struct tilechol_options *options, int device);

// The most bytes that a factor may need.
enum tilechol_status tilechol_options_set_memory_limit(struct tilechol_options *options,
                                                       uint64_t bytes);

// Frees the options; null is ignored. Analyses keep their own copy.
void tilechol_options_free(struct tilechol_options *options);

// Writes the pattern and the permutation to a file. An earlier file stays whole until the new one is.
enum tilechol_status tilechol_analysis_save(const struct tilechol_analysis *analysis,
                                            const char *path);

// The same with L.
enum tilechol_status tilechol_factor_save(const struct tilechol_factor *factor, const char *path);

// Loads the analysis of any saved file. The ordering, the precision and the shift are the file's,
// and the rest is as in `options`, which may be null. A damaged file is TILECHOL_INVALID_INPUT.
enum tilechol_status tilechol_analysis_load(const char *path,
                                            const struct tilechol_options *options,
                                            struct tilechol_analysis **analysis);

// The same for a saved factor.
enum tilechol_status tilechol_factor_load(const char *path,
                                          const struct tilechol_options *options,
                                          struct tilechol_factor **factor);

// Makes a second factor with the same analysis and the same numbers.
enum tilechol_status tilechol_factor_copy(const struct tilechol_factor *factor,
                                          struct tilechol_factor **copy);

// Makes a handle to the factor's analysis, to be freed like any other.
enum tilechol_status tilechol_factor_analysis(const struct tilechol_factor *factor,
                                              struct tilechol_analysis **analysis);

// Gives the order of the matrix and the number of its values, and fills `rows[nnz]` and `cols[nnz]`
// with the place of each. Those two may both be null.
enum tilechol_status tilechol_analysis_pattern(const struct tilechol_analysis *analysis,
                                               int64_t *n,
                                               int64_t *nnz,
                                               int64_t *rows,
                                               int64_t *cols);

// The cause of this thread's last failure, in UTF-8; empty if there was none. The text lasts until
// the thread fails again or ends.
const char *tilechol_error_message(void);

// The row whose pivot was not positive in this thread's last failure; -1 after any other.
int64_t tilechol_error_row(void);

// Copies `count` vectors of length `n`. Vector k has the `indices` and `values` from `pointers[k]`
// up to `pointers[k + 1]`. They may be unsorted, and duplicates are summed.
enum tilechol_status tilechol_vectors_new_i32(int32_t n,
                                              int32_t count,
                                              const int32_t *pointers,
                                              const int32_t *indices,
                                              const double *values,
                                              struct tilechol_vectors **vectors);

// The same with 64-bit indices.
enum tilechol_status tilechol_vectors_new_i64(int64_t n,
                                              int64_t count,
                                              const int64_t *pointers,
                                              const int64_t *indices,
                                              const double *values,
                                              struct tilechol_vectors **vectors);

// Fills `pointers[count + 1]`, and `indices` and `values` of `pointers[count]` items each. Any may
// be null: ask for the pointers first. Indices ascend within a vector.
enum tilechol_status tilechol_vectors_get(const struct tilechol_vectors *vectors,
                                          int64_t *pointers,
                                          int64_t *indices,
                                          double *values);

// Frees the vectors; null is ignored.
void tilechol_vectors_free(struct tilechol_vectors *vectors);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* TILECHOL_H */
