// PETSc's Krylov methods and preconditioners as a linear solver. By default it is algebraic multigrid, given the
// pattern's near-null vectors, under conjugate gradients or GMRES.

#define _POSIX_C_SOURCE 200809L

#include <petscksp.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "nernst.h"

#if defined(PETSC_USE_COMPLEX) || !defined(PETSC_USE_REAL_DOUBLE)
#error "this plugin needs a PETSc with real scalars in double precision"
#endif

static const NernstStatus OK = {NERNST_STATUS_OK, NULL};

enum { OPTIONS, TOLERANCE, ITERATIONS };
static const NernstParameter PARAMETERS[] = {
    {"options", NERNST_FORM_TEXT, "", "", -INFINITY, INFINITY, "",
     "PETSc's own options, as on its command line: \"-ksp_type gmres -pc_type hypre\"."},
    {"tolerance", NERNST_FORM_NUMBER, "1", "1e-10", 1e-16, 0.5, "",
     "The residual to reach, as a share of the right side."},
    {"max_iterations", NERNST_FORM_INTEGER, "1", "500", 1, 1e9, "", "Give up after this many iterations."},
};

// Options with these would read or write files, or load code, which a model may do only where the host sees it.
static const char *const FORBIDDEN[] = {"/", "\\", ":", "options_file", "dll", "python"};

typedef struct {
    NernstSettings settings;
    PetscOptions options;
    double tolerance, most_iterations;
    bool is_symmetric, has_solved;
    PetscInt size, *row_starts, *columns;
    PetscScalar *values;
    Mat matrix;
    Vec right, x;
    KSP method;
} Solver;

// PETSc is not safe for threads, and the host may solve on several.
static pthread_mutex_t turn = PTHREAD_MUTEX_INITIALIZER;
static _Thread_local char message[512];

static PetscErrorCode keep_message(MPI_Comm group, int line, const char *function, const char *file,
                                   PetscErrorCode code, PetscErrorType type, const char *text, void *context) {
    (void)group, (void)line, (void)function, (void)file, (void)context;
    if (type == PETSC_ERROR_INITIAL) snprintf(message, sizeof message, "PETSc: %s", text ? text : "it failed");
    return code;
}

static void finish(void) { PetscFinalize(), MPI_Finalize(); }

static PetscErrorCode start(void) {
    if (PetscInitializeCalled) return 0;
    int has_mpi, threading;
    MPI_Initialized(&has_mpi);
    // A process on its own needs none of Open MPI's daemons or networks, which take long to find.
    if (!has_mpi && !getenv("PMIX_RANK") && !getenv("PMI_RANK")) {
        setenv("OMPI_MCA_ess_singleton_isolated", "1", 0);
        setenv("OMPI_MCA_pml", "ob1", 0);
        setenv("OMPI_MCA_btl", "self", 0);
    }
    if (!has_mpi && MPI_Init_thread(NULL, NULL, MPI_THREAD_SERIALIZED, &threading)) return PETSC_ERR_LIB;
    // Each process solves its own systems. Signals stay the host's, and only the model gives options.
    PETSC_COMM_WORLD = MPI_COMM_SELF;
    static char *words[] = {"nernst", "-no_signal_handler", "-skip_petscrc", NULL}, **arguments = words;
    static int count = 3;
    PetscCall(PetscInitialize(&count, &arguments, NULL, NULL));
    if (!has_mpi) atexit(finish);
    return PetscPushErrorHandler(keep_message, NULL);
}

// Takes the turn, and makes the solver's options those that PETSc sees.
static void enter(Solver *solver) {
    pthread_mutex_lock(&turn);
    PetscOptionsPush(solver->options);
}

static NernstStatus leave(PetscErrorCode error) {
    PetscOptionsPop();
    pthread_mutex_unlock(&turn);
    return error ? (NernstStatus){NERNST_STATUS_FAILED, message} : OK;
}

static void destroy(NernstOpaque *self) {
    Solver *solver = (Solver *)self;
    pthread_mutex_lock(&turn);
    if (PetscInitializeCalled) {
        KSPDestroy(&solver->method);
        MatDestroy(&solver->matrix);
        VecDestroy(&solver->right);
        VecDestroy(&solver->x);
        PetscOptionsDestroy(&solver->options);
    }
    pthread_mutex_unlock(&turn);
    free(solver->row_starts), free(solver->columns), free(solver->values), free(solver);
}

// Multigrid keeps these vectors on its coarse levels. PETSc wants them orthonormal, so dependent ones are left out.
static PetscErrorCode give_near_null(Solver *solver, const NernstPattern *pattern) {
    if (pattern->near_null_count == 0) return 0;
    Vec *basis;
    PetscInt kept = 0;
    PetscCall(VecDuplicateVecs(solver->x, (PetscInt)pattern->near_null_count, &basis));
    for (size_t k = 0; k < pattern->near_null_count; k++) {
        PetscReal before, after, overlap;
        PetscCall(VecPlaceArray(solver->x, pattern->near_null + k * pattern->size));
        PetscCall(VecCopy(solver->x, basis[kept]));
        PetscCall(VecResetArray(solver->x));
        PetscCall(VecNorm(basis[kept], NORM_2, &before));
        for (PetscInt pass = 0; pass < 2 * kept; pass++) {
            PetscCall(VecDot(basis[kept], basis[pass % kept], &overlap));
            PetscCall(VecAXPY(basis[kept], -overlap, basis[pass % kept]));
        }
        PetscCall(VecNormalize(basis[kept], &after));
        kept += after > 1e-10 * before;
    }
    MatNullSpace space;
    PetscCall(MatNullSpaceCreate(PETSC_COMM_SELF, PETSC_FALSE, kept, basis, &space));
    PetscCall(MatSetNearNullSpace(solver->matrix, space));
    PetscCall(MatNullSpaceDestroy(&space));
    return VecDestroyVecs((PetscInt)pattern->near_null_count, &basis);
}

static PetscErrorCode make_matrix(Solver *solver, const NernstPattern *pattern) {
    PetscInt size = solver->size, block = pattern->block_size > 1 ? (PetscInt)pattern->block_size : 1;
    PetscCall(MatCreateSeqAIJWithArrays(PETSC_COMM_SELF, size, size, solver->row_starts, solver->columns,
                                        solver->values, &solver->matrix));
    PetscCall(MatSetBlockSize(solver->matrix, block));
    PetscCall(MatSetOption(solver->matrix, MAT_SYMMETRIC, solver->is_symmetric ? PETSC_TRUE : PETSC_FALSE));
    PetscCall(MatSetOption(solver->matrix, MAT_SYMMETRY_ETERNAL, PETSC_TRUE));
    PetscCall(VecCreateSeqWithArray(PETSC_COMM_SELF, block, size, NULL, &solver->right));
    PetscCall(VecCreateSeqWithArray(PETSC_COMM_SELF, block, size, NULL, &solver->x));
    return give_near_null(solver, pattern);
}

// A new method for each matrix, so that no result depends on an earlier one and a resumed run is the same.
static PetscErrorCode make_method(Solver *solver) {
    PC preconditioner;
    PetscCall(KSPDestroy(&solver->method));
    PetscCall(KSPCreate(PETSC_COMM_SELF, &solver->method));
    PetscCall(KSPSetOperators(solver->method, solver->matrix, solver->matrix));
    PetscCall(KSPSetType(solver->method, solver->is_symmetric ? KSPCG : KSPGMRES));
    PetscCall(KSPSetTolerances(solver->method, solver->tolerance, PETSC_DEFAULT, PETSC_DEFAULT,
                               (PetscInt)solver->most_iterations));
    PetscCall(KSPGetPC(solver->method, &preconditioner));
    PetscCall(PCSetType(preconditioner, PCGAMG));
    return KSPSetFromOptions(solver->method);
}

static NernstStatus read_options(Solver *solver) {
    NernstSettings settings = solver->settings;
    const char *options;
    NernstStatus status = settings.host->number(settings, &PARAMETERS[TOLERANCE], &solver->tolerance);
    if (!status.code) status = settings.host->number(settings, &PARAMETERS[ITERATIONS], &solver->most_iterations);
    if (!status.code) status = settings.host->text(settings, &PARAMETERS[OPTIONS], &options);
    if (status.code) return status;
    for (size_t k = 0; k < sizeof FORBIDDEN / sizeof *FORBIDDEN; k++) {
        for (const char *at = options; *at; at++) {
            if (strncasecmp(at, FORBIDDEN[k], strlen(FORBIDDEN[k])) != 0) continue;
            snprintf(message, sizeof message, "options may not name files or code, so remove `%s`", FORBIDDEN[k]);
            return settings.host->refuse(settings, "options", message);
        }
    }
    pthread_mutex_lock(&turn);
    snprintf(message, sizeof message, "PETSc cannot start");
    bool failed = start() || PetscOptionsCreate(&solver->options) || PetscOptionsInsertString(solver->options, options);
    pthread_mutex_unlock(&turn);
    return failed ? settings.host->refuse(settings, "options", message) : OK;
}

// The pattern is only lent, and PETSc's integers may be of another size, so it is copied.
static NernstStatus copy_pattern(Solver *solver, const NernstPattern *pattern) {
    size_t entries = pattern->row_starts[pattern->size];
    if (entries > (size_t)PETSC_MAX_INT) {
        return solver->settings.host->refuse(solver->settings, "", "this matrix needs a PETSc with 64-bit indices");
    }
    solver->size = (PetscInt)pattern->size;
    solver->is_symmetric = pattern->flags & NERNST_MATRIX_SYMMETRIC;
    solver->row_starts = calloc(pattern->size + 1, sizeof(PetscInt));
    solver->columns = calloc(entries + 1, sizeof(PetscInt));
    solver->values = calloc(entries + 1, sizeof(PetscScalar));
    if (!solver->row_starts || !solver->columns || !solver->values) {
        return (NernstStatus){NERNST_STATUS_FAILED, "out of memory"};
    }
    for (size_t row = 0; row <= pattern->size; row++) solver->row_starts[row] = (PetscInt)pattern->row_starts[row];
    for (size_t k = 0; k < entries; k++) solver->columns[k] = (PetscInt)pattern->columns[k];
    return OK;
}

static NernstStatus create(NernstSettings settings, const NernstPattern *pattern, NernstOpaque **out) {
    Solver *solver = calloc(1, sizeof *solver);
    if (!solver) return (NernstStatus){NERNST_STATUS_FAILED, "out of memory"};
    solver->settings = settings;
    NernstStatus status = read_options(solver);
    if (!status.code) status = copy_pattern(solver, pattern);
    if (!status.code) {
        enter(solver);
        // Making a method now has a wrong name of one refused before the run.
        status = leave(make_matrix(solver, pattern) || make_method(solver));
        if (status.code) status = settings.host->refuse(settings, "options", message);
    }
    if (status.code) destroy((NernstOpaque *)solver);
    else *out = (NernstOpaque *)solver;
    return status;
}

static PetscErrorCode take_values(Solver *solver, const double *values) {
    PetscScalar *own;
    PetscCall(MatSeqAIJGetArrayWrite(solver->matrix, &own));
    memcpy(own, values, (size_t)solver->row_starts[solver->size] * sizeof *own);
    PetscCall(MatSeqAIJRestoreArrayWrite(solver->matrix, &own));
    PetscCall(make_method(solver));
    return KSPSetUp(solver->method);
}

static NernstStatus factor(NernstOpaque *self, const double *values) {
    Solver *solver = (Solver *)self;
    enter(solver);
    return leave(take_values(solver, values));
}

// Which options PETSc knows shows only once it has solved.
static PetscErrorCode warn_of_unused(Solver *solver) {
    PetscInt count;
    char **names, **values;
    PetscCall(PetscOptionsLeftGet(solver->options, &count, &names, &values));
    for (PetscInt k = 0; k < count; k++) {
        snprintf(message, sizeof message, "PETSc has not used the option -%s; is it misspelt?", names[k]);
        solver->settings.host->log(solver->settings, NERNST_LOG_WARNING, message);
    }
    return PetscOptionsLeftRestore(solver->options, &count, &names, &values);
}

static PetscErrorCode iterate(Solver *solver, const double *right, double *x, KSPConvergedReason *reason,
                              PetscInt *iterations) {
    PetscCall(VecPlaceArray(solver->right, right));
    PetscCall(VecPlaceArray(solver->x, x));
    PetscErrorCode error = KSPSolve(solver->method, solver->right, solver->x);
    PetscCall(VecResetArray(solver->right));
    PetscCall(VecResetArray(solver->x));
    if (error) return error;
    if (!solver->has_solved) PetscCall(warn_of_unused(solver));
    solver->has_solved = true;
    PetscCall(KSPGetIterationNumber(solver->method, iterations));
    return KSPGetConvergedReason(solver->method, reason);
}

static NernstStatus solve(NernstOpaque *self, const double *right, double *x) {
    Solver *solver = (Solver *)self;
    KSPConvergedReason reason = KSP_CONVERGED_ITERATING;
    PetscInt iterations = 0;
    enter(solver);
    NernstStatus status = leave(iterate(solver, right, x, &reason, &iterations));
    if (status.code) return status;
    double count = iterations;
    solver->settings.host->report(solver->settings, "petsc_iterations", "1", (NernstValues){&count, 1});
    if (reason > 0) return OK;
    snprintf(message, sizeof message, "PETSc stopped with %s after %.0f iterations; try other `options`",
             KSPConvergedReasons[reason], count);
    bool is_indefinite = reason == KSP_DIVERGED_INDEFINITE_MAT || reason == KSP_DIVERGED_INDEFINITE_PC;
    uint32_t other = reason == KSP_DIVERGED_PC_FAILED ? NERNST_STATUS_SINGULAR : NERNST_STATUS_STALLED;
    return (NernstStatus){is_indefinite ? NERNST_STATUS_INDEFINITE : other, message};
}

static const NernstSolverV1 functions = {.create = create, .destroy = destroy, .factor = factor, .solve = solve};

static const NernstTable table = {
    .name = "nernst.solver/1", .functions = (const NernstOpaque *)&functions, .size = sizeof functions};
static const NernstPlugin plugin = {.kind = "solver",
                                    .name = "petsc",
                                    .summary = "PETSc's Krylov methods; by default with algebraic multigrid.",
                                    .parameters = PARAMETERS,
                                    .parameter_count = sizeof PARAMETERS / sizeof *PARAMETERS,
                                    .tables = &table,
                                    .table_count = 1};
static const NernstLibrary library = {
    .abi_version = NERNST_ABI_VERSION, .version = "0.1.0", .plugins = &plugin, .plugin_count = 1};

const NernstLibrary *nernst_plugin_petsc(void) { return &library; }
