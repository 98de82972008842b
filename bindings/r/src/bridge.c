// Carries R's vectors to the Rust library and its results back. The types are rust/src/value.rs's.

#define R_NO_REMAP
#include <R.h>
#include <Rinternals.h>
#include <R_ext/GraphicsEngine.h>  // for the flags of interrupts
#include <R_ext/Rdynload.h>
#include <R_ext/Visibility.h>
#include <string.h>

typedef struct {
    enum { INTEGERS, DOUBLES, TEXT, LIST, FAILURE, HANDLE } kind;
    size_t len;
    void *data;
} value;

value *tilechol_r_call(const value *call, int *interrupted);
void tilechol_r_free_result(value *result);
void tilechol_r_free_handle(void *handle);

static SEXP handle_tag(void) { return Rf_install("tilechol_handle"); }

static void free_result(SEXP pointer) {
    tilechol_r_free_result(R_ExternalPtrAddr(pointer));
    R_ClearExternalPtr(pointer);
}

static void free_handle(SEXP pointer) {
    tilechol_r_free_handle(R_ExternalPtrAddr(pointer));
    R_ClearExternalPtr(pointer);
}

// An empty pointer that frees what it is given. Making it first leaves no moment for a leak.
static SEXP new_owner(SEXP tag, R_CFinalizer_t finalizer) {
    SEXP pointer = PROTECT(R_MakeExternalPtr(NULL, tag, R_NilValue));
    R_RegisterCFinalizer(pointer, finalizer);
    UNPROTECT(1);
    return pointer;
}

// Null after readRDS, which brings no addresses back.
static void *address(SEXP x) {
    int is_ours = TYPEOF(x) == EXTPTRSXP && R_ExternalPtrTag(x) == handle_tag();
    return is_ours ? R_ExternalPtrAddr(x) : NULL;
}

static value from_r(SEXP x) {
    size_t len = (size_t)Rf_xlength(x);
    switch (TYPEOF(x)) {
    case LGLSXP:
    case INTSXP:
        return (value){INTEGERS, len, len ? (void *)INTEGER_RO(x) : NULL};
    case REALSXP:
        return (value){DOUBLES, len, len ? (void *)REAL_RO(x) : NULL};
    case STRSXP: {
        const char *text = Rf_translateCharUTF8(Rf_asChar(x));
        return (value){TEXT, strlen(text), (void *)text};
    }
    case EXTPTRSXP:
        return (value){HANDLE, 1, address(x)};
    case NILSXP:
    case VECSXP: {
        value *items = (value *)R_alloc(len, sizeof(value));
        for (size_t k = 0; k < len; k++) items[k] = from_r(VECTOR_ELT(x, k));
        return (value){LIST, len, items};
    }
    default:
        Rf_error("tilechol cannot take a value of type %s", Rf_type2char(TYPEOF(x)));
    }
}

static SEXP to_r(value *v) {
    SEXP x = R_NilValue;
    switch (v->kind) {
    case INTEGERS:
        x = Rf_allocVector(INTSXP, v->len);
        if (v->len) memcpy(INTEGER(x), v->data, v->len * sizeof(int));
        break;
    case DOUBLES:
        x = Rf_allocVector(REALSXP, v->len);
        if (v->len) memcpy(REAL(x), v->data, v->len * sizeof(double));
        break;
    case TEXT:
        x = Rf_ScalarString(Rf_mkCharLenCE(v->data, (int)v->len, CE_UTF8));
        break;
    case HANDLE:
        x = new_owner(handle_tag(), free_handle);
        R_SetExternalPtrAddr(x, v->data);
        v->data = NULL;
        break;
    case LIST:
    case FAILURE:
        x = PROTECT(Rf_allocVector(VECSXP, v->len));
        for (size_t k = 0; k < v->len; k++) SET_VECTOR_ELT(x, k, to_r((value *)v->data + k));
        if (v->kind == FAILURE) Rf_setAttrib(x, R_ClassSymbol, Rf_mkString("native_error"));
        UNPROTECT(1);
    }
    return x;
}

static SEXP call_library(SEXP arguments) {
    SEXP owner = PROTECT(new_owner(R_NilValue, free_result));
    value call = from_r(arguments);
    value *result = tilechol_r_call(&call, R_interrupts_suspended ? NULL : &R_interrupts_pending);
    R_SetExternalPtrAddr(owner, result);
    if (R_interrupts_pending) R_CheckUserInterrupt();
    SEXP converted = PROTECT(to_r(result));
    free_result(owner);
    UNPROTECT(2);
    return converted;
}

static SEXP is_live(SEXP handle) { return Rf_ScalarLogical(address(handle) != NULL); }

attribute_visible void R_init_tilechol(DllInfo *library) {
    static const R_CallMethodDef routines[] = {
        {"call_library", (DL_FUNC)&call_library, 1},
        {"is_live", (DL_FUNC)&is_live, 1},
        {NULL, NULL, 0},
    };
    R_registerRoutines(library, NULL, routines, NULL, NULL);
    R_useDynamicSymbols(library, FALSE);
    R_forceSymbols(library, TRUE);
}
