// A step of d q(t, y)/dt = f(t, y). The component solves each implicit stage in its own way.

#include <math.h>
#include <stdlib.h>

#include "nernst.h"

static const NernstStatus OK = {NERNST_STATUS_OK, NULL};

#define TRY(call)                                           \
    do {                                                    \
        NernstStatus status = (call);                       \
        if (status.code != NERNST_STATUS_OK) return status; \
    } while (0)

typedef struct {
    size_t size;
    double scratch[];
} Method;

static NernstStatus create(NernstSettings settings, const NernstSystemTraits *traits, NernstOpaque **out) {
    Method *method = calloc(1, sizeof *method + 2 * traits->size * sizeof(double));
    if (!method) return (NernstStatus){NERNST_STATUS_FAILED, "out of memory"};
    method->size = traits->size;
    *out = (NernstOpaque *)method;
    return OK;
}

static void destroy(NernstOpaque *self) { free(self); }

// `nernst verify` measures the order and compares it with this.
static uint32_t order(const NernstOpaque *self) { return 2; }

static NernstStatus step(NernstOpaque *self, const NernstSystem *system, double time, double dt, double *y,
                         double *taken) {
    Method *method = (Method *)self;
    double *start = method->scratch, *base = start + method->size;
    double gamma = 1 - sqrt(0.5), h = gamma * dt;
    TRY(system->storage(system->context, time, y, start));
    TRY(system->solve_stage(system->context, time + h, h, start, y));
    TRY(system->storage(system->context, time + h, y, base));
    for (size_t i = 0; i < method->size; i++) base[i] = start[i] + (1 - gamma) / gamma * (base[i] - start[i]);
    TRY(system->solve_stage(system->context, time + dt, h, base, y));
    *taken = dt;
    return OK;
}

static const NernstIntegratorV1 functions = {.create = create, .destroy = destroy, .order = order, .step = step};

static const NernstTable table = {.name = "nernst.integrator/1", .functions = (const NernstOpaque *)&functions,
                                  .size = sizeof functions};
static const NernstPlugin plugin = {.kind = "integrator", .name = "frozen-integrator",
                                    .summary = "Alexander's L-stable method of two implicit stages.",
                                    .tables = &table, .table_count = 1};
static const NernstLibrary library = {.abi_version = NERNST_ABI_VERSION, .version = "0.1.0",
                                      .plugins = &plugin, .plugin_count = 1};

const NernstLibrary *nernst_plugin_frozen_integrator(void) { return &library; }
