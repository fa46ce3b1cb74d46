// A potassium channel. Voltages are in mV, times in ms, and currents are outward, in uA/cm^2.

#include <math.h>

#include "nernst.h"

static const NernstStatus OK = {NERNST_STATUS_OK, NULL};

// The membrane owns every variable, and lends a column of values for each.
enum { GBAR, N, EK, CELSIUS, VARIABLE_COUNT };

#define DECLARE(name, unit, fallback, min, max, help) {name, NERNST_FORM_FIELD, unit, fallback, min, max, "", help}

static const NernstVariable variables[VARIABLE_COUNT] = {
    [GBAR] = {DECLARE("gbar", "mS/cm^2", "36 mS/cm^2", 0, INFINITY, "Peak conductance."),
              .role = NERNST_ROLE_PARAMETER, .ion = ""},
    [N] = {DECLARE("n", "1", NULL, 0, 1, "Activation."), .role = NERNST_ROLE_GATE, .ion = ""},
    [EK] = {DECLARE("ek", "mV", NULL, -INFINITY, INFINITY, ""), .role = NERNST_ROLE_REVERSAL, .ion = "k"},
    [CELSIUS] = {DECLARE("celsius", "degC", NULL, -INFINITY, INFINITY, ""), .role = NERNST_ROLE_TEMPERATURE,
                 .flags = NERNST_VARIABLE_GATES_READ, .ion = ""},
};
static const NernstCurrent current = {.name = "k", .ion = "k"};

static double value(const NernstBatch *batch, int variable, size_t site) {
    NernstColumn column = batch->columns[variable];
    return column.values[(batch->first + site) * column.stride];
}

static NernstStatus create(NernstSettings settings, NernstOpaque **out) {
    *out = NULL;
    return OK;
}

static void destroy(NernstOpaque *self) {}

static NernstMechanismInfo info(const NernstOpaque *self) {
    return (NernstMechanismInfo){.name = "frozen-mechanism", .variables = variables, .variable_count = VARIABLE_COUNT,
                                 .currents = &current, .current_count = 1};
}

// dn/dt = alpha - total n, where total = alpha + beta.
static NernstStatus gates(NernstOpaque *self, const NernstBatch *batch, double *out) {
    for (size_t i = 0; i < batch->count; i++) {
        double v = batch->voltage[i], z = -(v + 55) / 10;
        double alpha = z == 0 ? 0.1 : 0.1 * z / expm1(z);
        double beta = 0.125 * exp(-(v + 65) / 80);
        double speed = pow(3, (value(batch, CELSIUS, i) - 6.3) / 10);
        out[i] = speed * alpha;
        out[batch->count + i] = speed * (alpha + beta);
    }
    return OK;
}

// Each current is given as the line slope * v + offset.
static NernstStatus currents(NernstOpaque *self, const NernstBatch *batch, const NernstCurrentSums *sums) {
    for (size_t i = 0; i < batch->count; i++) {
        double n = value(batch, N, i);
        double slope = value(batch, GBAR, i) * n * n * n * n, offset = -slope * value(batch, EK, i);
        sums->slope[i] += slope;
        sums->offset[i] += offset;
        if (sums->each) {
            sums->each[i] = slope;
            sums->each[batch->count + i] = offset;
        }
    }
    return OK;
}

static const NernstMechanismV1 functions = {.create = create, .destroy = destroy, .info = info, .gates = gates,
                                            .currents = currents};

static const NernstTable table = {.name = "nernst.mechanism/1", .functions = (const NernstOpaque *)&functions,
                                  .size = sizeof functions};
static const NernstPlugin plugin = {.kind = "mechanism", .name = "frozen-mechanism",
                                    .summary = "The delayed rectifier of the squid axon.",
                                    .parameters = &variables[GBAR].declaration, .parameter_count = 1,
                                    .tables = &table, .table_count = 1};
static const NernstLibrary library = {.abi_version = NERNST_ABI_VERSION, .version = "0.1.0",
                                      .plugins = &plugin, .plugin_count = 1};

const NernstLibrary *nernst_plugin_frozen_mechanism(void) { return &library; }
