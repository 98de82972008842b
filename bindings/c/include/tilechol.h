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
} tilechol_status;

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
} tilechol_ordering;

// The number type of the factor. Values and results are double either way.
typedef enum tilechol_precision {
  // Double precision: the default.
  TILECHOL_F64 = 0,
  // Single precision.
  TILECHOL_F32 = 1,
} tilechol_precision;

// All that follows from a pattern alone. It never changes, and its factors share its threads.
typedef struct tilechol_analysis tilechol_analysis;

// The Cholesky factor of a matrix Q: with the analysis's permutation P, P Q P' = L L'.
typedef struct tilechol_factor tilechol_factor;

// The settings of an analysis and its factors. Their ranges are checked when it is made.
typedef struct tilechol_options tilechol_options;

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

// Makes the default options.
enum tilechol_status tilechol_options_new(struct tilechol_options **options);

// The number of threads, the caller's included. The default is all that the process may use.
enum tilechol_status tilechol_options_set_threads(struct tilechol_options *options, int threads);

// Plans for this many workers, however many threads run the plan. Results then have the same bits
// on any number of threads, given one instruction set. The default follows the threads.
enum tilechol_status tilechol_options_set_plan_for(struct tilechol_options *options, int workers);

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

// The cause of this thread's last failure, in UTF-8; empty if there was none. The text lasts until
// the thread fails again or ends.
const char *tilechol_error_message(void);

// The row whose pivot was not positive in this thread's last failure; -1 after any other.
int64_t tilechol_error_row(void);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* TILECHOL_H */
