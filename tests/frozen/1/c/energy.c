// A compressible neo-Hookean solid: W = mu/2 (F : F - 3) - mu ln J + lambda/2 (J - 1)^2, in Pa.
// A law in C brings its own derivatives; `nernst verify` checks them.

#include <math.h>
#include <stdlib.h>

#include "nernst.h"

static const NernstStatus OK = {NERNST_STATUS_OK, NULL};

static const NernstParameter PARAMETERS[] = {
    {"mu", NERNST_FORM_NUMBER, "Pa", "1 kPa", 0, INFINITY, "", "Shear modulus."},
    {"lambda", NERNST_FORM_NUMBER, "Pa", "100 kPa", 0, INFINITY, "", "Lame's first parameter."},
};

// F = I + grad_u. Taking J as 1 + dilatation, and not as det F, keeps the elements from locking.
static const NernstSymbol ARGUMENTS[] = {
    {"grad_u.xx", "1"}, {"grad_u.xy", "1"}, {"grad_u.xz", "1"}, {"grad_u.yx", "1"}, {"grad_u.yy", "1"},
    {"grad_u.yz", "1"}, {"grad_u.zx", "1"}, {"grad_u.zy", "1"}, {"grad_u.zz", "1"}, {"dilatation", "1"},
};
enum { DILATATION = 9, COUNT };

typedef struct {
    double mu, lambda;
} Law;

static NernstStatus create(NernstSettings settings, NernstCarrier carrier, NernstOpaque **out) {
    if (carrier.per_area) return settings.host->refuse(settings, "", "this is a law for a solid, not for a surface");
    Law law;
    NernstStatus status = settings.host->number(settings, &PARAMETERS[0], &law.mu);
    if (status.code == NERNST_STATUS_OK) status = settings.host->number(settings, &PARAMETERS[1], &law.lambda);
    if (status.code != NERNST_STATUS_OK) return status;
    Law *kept = malloc(sizeof *kept);
    if (!kept) return (NernstStatus){NERNST_STATUS_FAILED, "out of memory"};
    *kept = law;
    *out = (NernstOpaque *)kept;
    return OK;
}

static void destroy(NernstOpaque *self) { free(self); }

static NernstEnergyInfo info(const NernstOpaque *self) {
    (void)self;
    return (NernstEnergyInfo){.arguments = ARGUMENTS, .argument_count = COUNT};
}

// Where the second derivative by arguments k and l lies, for l <= k.
static size_t pair(size_t k, size_t l) { return k * (k + 1) / 2 + l; }

// Results are added, and a derivative that is zero needs no line.
static NernstStatus evaluate(NernstOpaque *self, const NernstEnergyPoints *points) {
    const double mu = ((const Law *)self)->mu, lambda = ((const Law *)self)->lambda;
    for (size_t i = 0; i < points->count; i++) {
        double dilatation = points->arguments[DILATATION][i], volume = 1 + dilatation, square = 0;
        for (size_t k = 0; k < 9; k++) {
            double f = points->arguments[k][i] + (k % 4 == 0);
            square += f * f;
            if (points->order > 0) points->gradient[k][i] += mu * f;
            if (points->order > 1) points->hessian[pair(k, k)][i] += mu;
        }
        points->value[i] += mu / 2 * (square - 3) - mu * log(volume) + lambda / 2 * dilatation * dilatation;
        if (points->order > 0) points->gradient[DILATATION][i] += lambda * dilatation - mu / volume;
        if (points->order > 1) points->hessian[pair(DILATATION, DILATATION)][i] += lambda + mu / (volume * volume);
    }
    return OK;
}

static const NernstEnergyV1 functions = {.create = create, .destroy = destroy, .info = info, .evaluate = evaluate};

static const NernstTable table = {.name = "nernst.energy/1", .functions = (const NernstOpaque *)&functions,
                                  .size = sizeof functions};
static const NernstPlugin plugin = {.kind = "energy", .name = "frozen-energy",
                                    .summary = "A compressible neo-Hookean solid.",
                                    .parameters = PARAMETERS, .parameter_count = 2,
                                    .tables = &table, .table_count = 1};
static const NernstLibrary library = {.abi_version = NERNST_ABI_VERSION, .version = "0.1.0",
                                      .plugins = &plugin, .plugin_count = 1};

const NernstLibrary *nernst_plugin_frozen_energy(void) { return &library; }
