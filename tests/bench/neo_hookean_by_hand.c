// The law `neo-hookean` with its derivatives written by hand, to time automatic differentiation against.
// With G = F^-T, I = F : F and s = mu J^(-2/3):  P = s (F - I/3 G), and
// dP_ij/dF_kl = s (delta_ik delta_jl - 2/3 (F_ij G_kl + G_ij F_kl) + 2/9 I G_ij G_kl + I/3 G_il G_kj).

#include <math.h>
#include <stdlib.h>

#include "nernst.h"

enum { DILATATION = 9, COUNT, TILE = NERNST_ENERGY_TILE };

static const NernstStatus OK = {NERNST_STATUS_OK, NULL};
static const NernstParameter PARAMETERS[] = {
    {"mu", NERNST_FORM_NUMBER, "Pa", "1 kPa", 0, INFINITY, "", "Shear modulus."},
    {"bulk", NERNST_FORM_NUMBER, "Pa", "10 kPa", 0, INFINITY, "", "Bulk modulus."},
};
static const NernstSymbol ARGUMENTS[] = {
    {"grad_u.xx", "1"}, {"grad_u.xy", "1"}, {"grad_u.xz", "1"}, {"grad_u.yx", "1"}, {"grad_u.yy", "1"},
    {"grad_u.yz", "1"}, {"grad_u.zx", "1"}, {"grad_u.zy", "1"}, {"grad_u.zz", "1"}, {"dilatation", "1"},
};

static NernstStatus create(NernstSettings settings, NernstCarrier carrier, NernstOpaque **out) {
    (void)carrier;
    double *moduli = malloc(2 * sizeof *moduli);
    if (!moduli) return (NernstStatus){NERNST_STATUS_FAILED, "out of memory"};
    NernstStatus status = settings.host->number(settings, &PARAMETERS[0], &moduli[0]);
    if (status.code == NERNST_STATUS_OK) status = settings.host->number(settings, &PARAMETERS[1], &moduli[1]);
    if (status.code == NERNST_STATUS_OK) *out = (NernstOpaque *)moduli;
    else free(moduli);
    return status;
}

static void destroy(NernstOpaque *self) { free(self); }

static NernstEnergyInfo info(const NernstOpaque *self) {
    (void)self;
    return (NernstEnergyInfo){.arguments = ARGUMENTS, .argument_count = COUNT};
}

// Every inner loop runs over the points, so that the compiler makes vectors of it.
static NernstStatus evaluate(NernstOpaque *self, const NernstEnergyPoints *points) {
    const double mu = ((const double *)self)[0], bulk = ((const double *)self)[1];
    const size_t n = points->count;
    double f[9][TILE], g[9][TILE], square[TILE] = {0}, s[TILE], inverse[TILE];
    for (size_t k = 0; k < 9; k++)
        for (size_t p = 0; p < n; p++) f[k][p] = points->arguments[k][p] + (k % 4 == 0), square[p] += f[k][p] * f[k][p];
    for (size_t k = 0; k < 9; k++) {
        size_t i1 = (k / 3 + 1) % 3 * 3, i2 = (k / 3 + 2) % 3 * 3, j1 = (k + 1) % 3, j2 = (k + 2) % 3;
        for (size_t p = 0; p < n; p++) g[k][p] = f[i1 + j1][p] * f[i2 + j2][p] - f[i1 + j2][p] * f[i2 + j1][p];
    }
    for (size_t p = 0; p < n; p++) {
        inverse[p] = 1 / (f[0][p] * g[0][p] + f[1][p] * g[1][p] + f[2][p] * g[2][p]);
        s[p] = mu * exp(2.0 / 3 * log(inverse[p]));
    }
    for (size_t p = 0; p < n; p++) {
        double dilatation = points->arguments[DILATATION][p];
        points->value[p] += (s[p] * square[p] - 3 * mu + bulk * dilatation * dilatation) / 2;
        if (points->order > 0) points->gradient[DILATATION][p] += bulk * dilatation;
        if (points->order > 1) points->hessian[COUNT * (COUNT + 1) / 2 - 1][p] += bulk;
    }
    for (size_t k = 0; k < 9 && points->order > 0; k++)
        for (size_t p = 0; p < n; p++) g[k][p] *= inverse[p], points->gradient[k][p] += s[p] * (f[k][p] - square[p] / 3 * g[k][p]);
    for (size_t k = 0; k < 9 && points->order > 1; k++)
        for (size_t l = 0; l <= k; l++) {
            double *restrict out = points->hessian[k * (k + 1) / 2 + l];
            const double *across = g[k / 3 * 3 + l % 3], *back = g[l / 3 * 3 + k % 3];
            for (size_t p = 0; p < n; p++)
                out[p] += s[p] * ((k == l) - 2.0 / 3 * (f[k][p] * g[l][p] + g[k][p] * f[l][p]) +
                                  square[p] * (2.0 / 9 * g[k][p] * g[l][p] + across[p] * back[p] / 3));
        }
    return OK;
}

static const NernstEnergyV1 functions = {.create = create, .destroy = destroy, .info = info, .evaluate = evaluate};
static const NernstTable table = {.name = "nernst.energy/1", .functions = (const NernstOpaque *)&functions,
                                  .size = sizeof functions};
static const NernstPlugin plugin = {.kind = "energy", .name = "by-hand", .summary = "The neo-Hookean law, by hand.",
                                    .parameters = PARAMETERS, .parameter_count = 2, .tables = &table, .table_count = 1};
static const NernstLibrary library = {.abi_version = NERNST_ABI_VERSION, .version = "0.1.0", .plugins = &plugin,
                                      .plugin_count = 1};

const NernstLibrary *nernst_plugin_by_hand(void) { return &library; }
