// A component whose output follows its input: tau dy/dt = target - y, at each site.

#include <float.h>
#include <math.h>
#include <stdlib.h>

#include "nernst.h"

static const NernstStatus OK = {NERNST_STATUS_OK, NULL};

static const NernstParameter TAU = {"tau", NERNST_FORM_NUMBER, "ms", "2 ms", DBL_MIN, INFINITY, "",
                                    "The time constant."};
static const NernstPort TARGET = {"target", "mV", "What the level tends to.", NERNST_SPACE_SITES, 0, INFINITY};
static const NernstPort LEVEL = {"level", "mV", "The lagging value.", NERNST_SPACE_SITES, 0, INFINITY};

typedef struct {
    double tau;
    size_t sites;
    double level[];
} Lag;

static NernstStatus create(NernstSettings settings, NernstOpaque **out) {
    double tau;
    NernstStatus status = settings.host->number(settings, &TAU, &tau);
    if (status.code != NERNST_STATUS_OK) return status;
    size_t sites = settings.host->mesh(settings)->site_count;
    Lag *lag = calloc(1, sizeof *lag + sites * sizeof(double));
    if (!lag) return (NernstStatus){NERNST_STATUS_FAILED, "out of memory"};
    lag->tau = tau;
    lag->sites = sites;
    *out = (NernstOpaque *)lag;
    return OK;
}

static void destroy(NernstOpaque *self) { free(self); }

static NernstPorts ports(const NernstOpaque *self) { return (NernstPorts){&TARGET, 1, &LEVEL, 1}; }

static NernstStatus connect(NernstOpaque *self, NernstSettings settings, const NernstWiring *wiring) { return OK; }

static NernstStatus start(NernstOpaque *self, const NernstStep *step) { return OK; }

// An input is held, or a straight line in time.
static double input_at(const NernstInput *input, size_t site, double time) {
    if (input->start == input->end) return input->start[site];
    double share = (time - input->start_time) / (input->end_time - input->start_time);
    return input->start[site] + share * (input->end[site] - input->start[site]);
}

static NernstStatus advance(NernstOpaque *self, const NernstStep *step, double *taken) {
    Lag *lag = (Lag *)self;
    double share = -expm1(-step->clock.dt / lag->tau), middle = step->clock.time + step->clock.dt / 2;
    for (size_t i = 0; i < lag->sites; i++) {
        lag->level[i] += share * (input_at(&step->inputs[0], i, middle) - lag->level[i]);
    }
    *taken = step->clock.dt;
    return OK;
}

static NernstValues output(const NernstOpaque *self, size_t port) {
    const Lag *lag = (const Lag *)self;
    return (NernstValues){lag->level, lag->sites};
}

// Rollback and checkpoints both come through here.
static NernstStatus state(NernstOpaque *self, const NernstArchive *archive) {
    Lag *lag = (Lag *)self;
    archive->exchange(archive->context, (uint8_t *)lag->level, lag->sites * sizeof(double));
    return OK;
}

static const NernstPhysicsV1 functions = {.create = create, .destroy = destroy, .ports = ports, .connect = connect,
                                          .start = start, .advance = advance, .output = output, .state = state};

static const NernstTable table = {.name = "nernst.physics/1", .functions = (const NernstOpaque *)&functions,
                                  .size = sizeof functions};
static const NernstPlugin plugin = {.kind = "physics", .name = "frozen-physics",
                                    .summary = "Follows its input with a lag.",
                                    .parameters = &TAU, .parameter_count = 1, .tables = &table, .table_count = 1};
static const NernstLibrary library = {.abi_version = NERNST_ABI_VERSION, .version = "0.1.0",
                                      .plugins = &plugin, .plugin_count = 1};

const NernstLibrary *nernst_plugin_frozen_physics(void) { return &library; }
