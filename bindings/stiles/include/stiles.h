// The functions of sTiles that R-INLA and PyPI's stiles package call, implemented on tilechol.
// This is an independent implementation, and no work of sTiles' authors. See docs/drop-ins.md.
//
// A group is a pattern with its analysis. A call is one matrix of a group with its factor. Calls
// may run side by side, as may any number of solves with one call. Rows count from 0 and are in the
// caller's numbering. A failure gives -1, NaN or null, and its cause goes to standard error, unless
// it is a matrix that is not positive definite.
#ifndef TILECHOL_STILES_H
#define TILECHOL_STILES_H

#include <stdbool.h>

#ifdef __cplusplus
extern "C" {
#endif

// "tilechol" and its version.
const char *sTiles_get_version(void);

// Group g has calls[g] calls, which share cores[g] threads evenly. The last two arrays are not read.
int sTiles_create(void **handle, int groups, const int *calls, const int *cores, const int *variants,
                  const bool *inverses);
// Copies the entries of one triangle. Both forms serve the whole group.
int sTiles_assign_graph(int group, void **handle, int n, int nnz, const int *rows, const int *cols);
int sTiles_assign_graph_one_call(int group, int call, void **handle, int n, int nnz, const int *rows,
                                 const int *cols);
// Analyses every group, or one. Groups with the same entries get the same permutation.
int sTiles_init(void **handle);
int sTiles_init_group(int group, void **handle);
// Empties a group of the newest handle.
void sTiles_freeGroup(int group);
// Frees everything. All handles become invalid.
void sTiles_quit(void);

// Item i is the step at which row i is eliminated. The array lasts as long as the group's graph.
int *sTiles_return_perm_vec(int group, void **handle);
// Its inverse.
int *sTiles_return_iperm_vec(int group, void **handle);
// Copies the first of these, and returns n.
int sTiles_get_logical_element_perm(int group, int call, void **handle, int *position);
long long sTiles_get_nnz_factor(int group, int call, void **handle);

// Copies one value for each entry of the graph.
int sTiles_assign_values(int group, int call, void **handle, const double *values);
// Finds Q = C C', where C is the Cholesky factor with the permutation undone on both sides.
int sTiles_chol(int group, int call, void **handle);
double sTiles_get_logdet(int group, int call, void **handle);
// An entry of C.
double sTiles_get_chol_elm(int group, int call, int row, int col, void **handle);

// Overwrite columns of n numbers with their solutions by Q, by C and by C'.
int sTiles_solve_LLT(int group, int call, void **handle, double *rhs, int columns);
int sTiles_solve_L(int group, int call, void **handle, double *rhs, int columns);
int sTiles_solve_LT(int group, int call, void **handle, double *rhs, int columns);
// The same as sTiles_solve_LLT.
int sTiles_solve_LLT_rescale(int group, int call, void **handle, double *rhs, int columns, int team,
                             int member);

// Computes the inverse on the factor's pattern, and forgets it.
int sTiles_selinv(int group, int call, void **handle);
int sTiles_clear_selinv(int group, int call, void **handle);
// Zero outside that pattern, which holds Q's.
double sTiles_get_selinv_elm(int group, int call, int row, int col, void **handle);
// Several entries, in an array that lasts until this thread's next such call.
double *sTiles_get_selinv_row(int group, int call, int row, const int *cols, int len, void **handle);
// Returns n.
int sTiles_get_selinv_diag(int group, int call, void **handle, int n, double *diagonal);

// The seconds of the last sTiles_chol and sTiles_selinv.
double sTiles_get_chol_timing(int group, int call, void **handle);
double sTiles_get_selinv_timing(int group, int call, void **handle);

// These do nothing: tilechol chooses its own tiles, orderings and threads.
int sTiles_bind(int group, int call, void **handle);
int sTiles_unbind(int group, int call, void **handle);
int sTiles_packing(int group, int call, void **handle);
void sTiles_expert_user(void);
void sTiles_force_ND(int on);
void sTiles_set_log_level(int level);
void sTiles_set_ordering_mode(int mode);
void sTiles_set_rescale_cores(const int *list, int len);
void sTiles_set_tile_size(int size);
void sTiles_set_tile_type_mode(int mode);
void sTiles_turn_on_rescale(int group, void *handle);
void sTiles_turn_off_rescale(int group, void *handle);
// A parameter has no effect, and reads back as it was set, or as -1.
void sTiles_set_control_param(int index, int value);
int sTiles_get_control_param(int index);
void sTiles_print_params(void);
// Always 128.
int sTiles_get_auto_tile_size(void);
int sTiles_return_tile_size(void);
// Always NaN.
double sTiles_estimate_memory(int, int, int, int, int, int);

#ifdef __cplusplus
}
#endif

#endif
