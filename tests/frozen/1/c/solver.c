// A linear solver. The matrix comes by rows: a pattern once, and then values for it many times.

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "nernst.h"

static const NernstStatus OK = {NERNST_STATUS_OK, NULL};

static const NernstParameter SWEEPS = {"sweeps", NERNST_FORM_INTEGER, "1", "1000", 1, 1e9, "",
                                       "Give up after this many sweeps."};

typedef struct {
    size_t sweeps, size;
    uint32_t *row_starts, *columns;
    double *values, *diagonal;
} Solver;

static void destroy(NernstOpaque *self) {
    Solver *solver = (Solver *)self;
    free(solver->row_starts);
    free(solver->values);
    free(solver);
}

// The pattern is only lent, so it is copied.
static NernstStatus create(NernstSettings settings, const NernstPattern *pattern, NernstOpaque **out) {
    double sweeps;
    NernstStatus status = settings.host->number(settings, &SWEEPS, &sweeps);
    if (status.code != NERNST_STATUS_OK) return status;
    size_t size = pattern->size, entries = pattern->row_starts[size];
    Solver *solver = malloc(sizeof *solver);
    uint32_t *indices = calloc(size + 1 + entries, sizeof *indices);
    double *values = calloc(entries + size + 1, sizeof *values);
    if (!solver || !indices || !values) {
        free(solver), free(indices), free(values);
        return (NernstStatus){NERNST_STATUS_FAILED, "out of memory"};
    }
    *solver = (Solver){(size_t)sweeps, size, indices, indices + size + 1, values, values + entries};
    memcpy(solver->row_starts, pattern->row_starts, (size + 1) * sizeof *indices);
    memcpy(solver->columns, pattern->columns, entries * sizeof *indices);
    *out = (NernstOpaque *)solver;
    return OK;
}

static NernstStatus factor(NernstOpaque *self, const double *values) {
    Solver *solver = (Solver *)self;
    for (size_t row = 0; row < solver->size; row++) {
        for (size_t k = solver->row_starts[row]; k < solver->row_starts[row + 1]; k++) {
            solver->values[k] = values[k];
            if (solver->columns[k] == row) solver->diagonal[row] = values[k];
        }
        if (solver->diagonal[row] == 0) {
            return (NernstStatus){NERNST_STATUS_SINGULAR, "the diagonal has a zero; use `sparse-lu`"};
        }
    }
    return OK;
}

static NernstStatus solve(NernstOpaque *self, const double *right, double *x) {
    const Solver *solver = (const Solver *)self;
    for (size_t sweep = 0; sweep < solver->sweeps; sweep++) {
        double moved = 0, size = 0;
        for (size_t row = 0; row < solver->size; row++) {
            double residual = right[row];
            for (size_t k = solver->row_starts[row]; k < solver->row_starts[row + 1]; k++) {
                residual -= solver->values[k] * x[solver->columns[k]];
            }
            x[row] += residual / solver->diagonal[row];
            moved += fabs(residual / solver->diagonal[row]);
            size += fabs(x[row]);
        }
        if (moved <= 1e-13 * size && isfinite(size)) return OK;
    }
    return (NernstStatus){NERNST_STATUS_STALLED, "the sweeps did not converge; raise `sweeps`, or use `sparse-lu`"};
}

static const NernstSolverV1 functions = {.create = create, .destroy = destroy, .factor = factor, .solve = solve};

static const NernstTable table = {.name = "nernst.solver/1", .functions = (const NernstOpaque *)&functions,
                                  .size = sizeof functions};
static const NernstPlugin plugin = {.kind = "solver", .name = "frozen-solver",
                                    .summary = "Gauss-Seidel sweeps, for matrices with a dominant diagonal.",
                                    .parameters = &SWEEPS, .parameter_count = 1,
                                    .tables = &table, .table_count = 1};
static const NernstLibrary library = {.abi_version = NERNST_ABI_VERSION, .version = "0.1.0",
                                      .plugins = &plugin, .plugin_count = 1};

const NernstLibrary *nernst_plugin_frozen_solver(void) { return &library; }
