// The next guess of an iterated coupling. A sweep from `guess` gave `result`; their difference is the residual.

#include <math.h>
#include <stdlib.h>

#include "nernst.h"

static const NernstStatus OK = {NERNST_STATUS_OK, NULL};

static const NernstParameter RELAXATION = {"relaxation", NERNST_FORM_NUMBER, "1", "1", 0.001, 1, "",
                                           "The share of the residual to start with."};

typedef struct {
    size_t size;
    struct {
        double weight, last_size;
    } state;
} Method;

static NernstStatus create(NernstSettings settings, size_t size, NernstOpaque **out) {
    double weight;
    NernstStatus status = settings.host->number(settings, &RELAXATION, &weight);
    if (status.code != NERNST_STATUS_OK) return status;
    Method *method = malloc(sizeof *method);
    if (!method) return (NernstStatus){NERNST_STATUS_FAILED, "out of memory"};
    *method = (Method){size, {weight, INFINITY}};
    *out = (NernstOpaque *)method;
    return OK;
}

static void destroy(NernstOpaque *self) { free(self); }

static NernstStatus improve(NernstOpaque *self, double *guess, const double *result) {
    Method *method = (Method *)self;
    double size = 0;
    for (size_t i = 0; i < method->size; i++) size += (result[i] - guess[i]) * (result[i] - guess[i]);
    if (size > method->state.last_size) method->state.weight /= 2;
    method->state.last_size = size;
    for (size_t i = 0; i < method->size; i++) guess[i] += method->state.weight * (result[i] - guess[i]);
    return OK;
}

static NernstStatus accept(NernstOpaque *self, const double *guess, const double *result) {
    ((Method *)self)->state.last_size = INFINITY;
    return OK;
}

// Rollback and checkpoints both come through here.
static NernstStatus state(NernstOpaque *self, const NernstArchive *archive) {
    Method *method = (Method *)self;
    archive->exchange(archive->context, (uint8_t *)&method->state, sizeof method->state);
    return OK;
}

static const NernstAcceleratorV1 functions = {.create = create, .destroy = destroy, .improve = improve,
                                              .accept = accept, .state = state};

static const NernstTable table = {.name = "nernst.accelerator/1", .functions = (const NernstOpaque *)&functions,
                                  .size = sizeof functions};
static const NernstPlugin plugin = {.kind = "accelerator", .name = "frozen-accelerator",
                                    .summary = "Relaxation that halves whenever a sweep makes things worse.",
                                    .parameters = &RELAXATION, .parameter_count = 1,
                                    .tables = &table, .table_count = 1};
static const NernstLibrary library = {.abi_version = NERNST_ABI_VERSION, .version = "0.1.0",
                                      .plugins = &plugin, .plugin_count = 1};

const NernstLibrary *nernst_plugin_frozen_accelerator(void) { return &library; }
