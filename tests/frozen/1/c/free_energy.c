// A free energy of a composition on a surface: W = barrier sin(pi c)^2, in pN/um.
// A law in C brings its own derivatives; `nernst verify` checks them.

#include <math.h>
#include <stdlib.h>

#include "nernst.h"

static const NernstStatus OK = {NERNST_STATUS_OK, NULL};
static const NernstParameter BARRIER = {"barrier", NERNST_FORM_NUMBER, "pN/um", "1 pN/um", 0, INFINITY, "",
                                        "The height of the barrier."};
static const NernstSymbol COMPOSITION = {"c", "1"};

static NernstStatus create(NernstSettings settings, NernstCarrier carrier, NernstOpaque **out) {
    if (!carrier.per_area) return settings.host->refuse(settings, "", "this is a law for a surface");
    double *barrier = malloc(sizeof *barrier);
    if (!barrier) return (NernstStatus){NERNST_STATUS_FAILED, "out of memory"};
    NernstStatus status = settings.host->number(settings, &BARRIER, barrier);
    if (status.code == NERNST_STATUS_OK) *out = (NernstOpaque *)barrier;
    else free(barrier);
    return status;
}

static void destroy(NernstOpaque *self) { free(self); }

static NernstEnergyInfo info(const NernstOpaque *self) {
    (void)self;
    return (NernstEnergyInfo){.arguments = &COMPOSITION, .argument_count = 1};
}

// Results are added, since energies add.
static NernstStatus evaluate(NernstOpaque *self, const NernstEnergyPoints *points) {
    const double barrier = *(const double *)self, pi = acos(-1);
    for (size_t i = 0; i < points->count; i++) {
        double angle = 2 * pi * points->arguments[0][i];
        points->value[i] += barrier * (1 - cos(angle)) / 2;
        if (points->order > 0) points->gradient[0][i] += barrier * pi * sin(angle);
        if (points->order > 1) points->hessian[0][i] += 2 * barrier * pi * pi * cos(angle);
    }
    return OK;
}

static const NernstEnergyV1 functions = {.create = create, .destroy = destroy, .info = info, .evaluate = evaluate};

static const NernstTable table = {.name = "nernst.energy/1", .functions = (const NernstOpaque *)&functions,
                                  .size = sizeof functions};
static const NernstPlugin plugin = {.kind = "energy", .name = "frozen-free-energy",
                                    .summary = "Two phases, at c = 0 and c = 1, with a barrier that is a sine's square.",
                                    .parameters = &BARRIER, .parameter_count = 1,
                                    .tables = &table, .table_count = 1};
static const NernstLibrary library = {.abi_version = NERNST_ABI_VERSION, .version = "0.1.0",
                                      .plugins = &plugin, .plugin_count = 1};

const NernstLibrary *nernst_plugin_frozen_free_energy(void) { return &library; }
