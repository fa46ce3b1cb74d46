// A component that calls every service of the host, and refuses its model unless each does what the header says.

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "nernst.h"

static const NernstStatus OK = {NERNST_STATUS_OK, NULL};

#define KEY(name, form, unit, fallback) &(NernstParameter){name, NERNST_FORM_##form, unit, fallback, -INFINITY, INFINITY, "", ""}
#define TRY(call) do { NernstStatus status = call; if (status.code != NERNST_STATUS_OK) return status; } while (0)
#define EXPECT(truth) do { if (!(truth)) return settings.host->refuse(settings, "", "not so: " #truth); } while (0)

static bool near(double found, double expected) { return fabs(found - expected) <= 1e-12 * fabs(expected); }

static NernstStatus values(NernstSettings settings) {
    const NernstHostV1 *host = settings.host;
    double number;
    const char *text;
    EXPECT(host->has(settings, "delay") && !host->has(settings, "absent"));
    TRY(host->number(settings, KEY("delay", NUMBER, "ms", NULL), &number));
    EXPECT(near(number, 2000));
    TRY(host->number(settings, KEY("absent", NUMBER, "um", "3 mm"), &number));
    EXPECT(near(number, 3000));
    TRY(host->number(settings, KEY("on", FLAG, "1", NULL), &number));
    EXPECT(number == 1);
    TRY(host->text(settings, KEY("label", TEXT, "", NULL), &text));
    EXPECT(!strcmp(text, "µ"));
    TRY(host->unit_of(settings, KEY("level", NUMBER, "", NULL), NULL, 0, &text));
    EXPECT(!strcmp(text, "mV"));
    TRY(host->number(settings, KEY("level", NUMBER, "V", NULL), &number));
    EXPECT(host->refuse(settings, "delay", "no").code == NERNST_STATUS_LOCATED);
    return OK;
}

static NernstStatus lists(NernstSettings settings) {
    NernstSettings table, entry;
    const char *key;
    double number;
    TRY(settings.host->open(settings, KEY("counts", TABLE, "", NULL), &table));
    EXPECT(settings.host->len(table) == 1);
    TRY(settings.host->entry(table, 0, &key, &entry));
    EXPECT(!strcmp(key, "first"));
    TRY(settings.host->number(entry, KEY("", INTEGER, "1", NULL), &number));
    EXPECT(number == 7);
    return OK;
}

static NernstStatus formula(NernstSettings settings) {
    NernstFormula made;
    double results[16];
    TRY(settings.host->formula(settings, KEY("law", FORMULA, "mV", NULL), &(NernstSymbol){"v", "V"}, 1, &made));
    EXPECT(made.len > 0 && made.len <= 16);
    for (size_t i = 0; i < made.len; i++) {
        const uint32_t *of = made.instructions[i].operands;
        switch (made.instructions[i].op) {
        case NERNST_OP_CONSTANT: results[i] = made.instructions[i].value; break;
        case NERNST_OP_SYMBOL: results[i] = 0.5; break;
        case NERNST_OP_ADD: results[i] = results[of[0]] + results[of[1]]; break;
        case NERNST_OP_MULTIPLY: results[i] = results[of[0]] * results[of[1]]; break;
        case NERNST_OP_DIVIDE: results[i] = results[of[0]] / results[of[1]]; break;
        default: results[i] = NAN;
        }
    }
    EXPECT(near(results[made.len - 1], 1003));
    return OK;
}

static NernstStatus domain(NernstSettings settings) {
    const NernstMesh *mesh = settings.host->mesh(settings);
    NernstSettings other;
    NernstValues field;
    NernstSelection picked;
    EXPECT(mesh->site_count == 5 && mesh->cell_count == 4 && mesh->cell_shapes[0] == NERNST_SHAPE_LINE);
    EXPECT(!settings.host->surface(settings, &other));
    TRY(settings.host->field(settings, KEY("ramp", FIELD, "mm", NULL), settings, NERNST_SPACE_SITES, &field));
    EXPECT(field.len == 5 && near(field.data[4], mesh->positions[12] / 1000));
    TRY(settings.host->open(settings, KEY("place", TABLE, "", NULL), &other));
    TRY(settings.host->select(other, &picked));
    EXPECT(picked.scope == NERNST_SELECT_POINT && picked.count == 1 && near(mesh->positions[3 * picked.sites[0]], 30));
    return OK;
}

static void square(NernstOpaque *context, size_t index) { ((double *)context)[index] = index * index; }

// Has another plugin solve a system of two equations, whose right side the host's threads make.
static NernstStatus others(NernstSettings settings, double *x) {
    const NernstThreadsV1 *threads = (const NernstThreadsV1 *)settings.host->services("nernst.threads/1");
    const NernstPattern pattern = {2, (uint32_t[]){0, 2, 4}, (uint32_t[]){0, 1, 0, 1}, NERNST_MATRIX_SYMMETRIC, 1, NULL, 0};
    double squares[4];
    NernstFound found;
    NernstOpaque *instance;
    EXPECT(threads && threads->count() >= 1 && !settings.host->services("nernst.unknown/1"));
    threads->run(4, (NernstTask){(NernstOpaque *)squares, square});
    TRY(settings.host->plugin(settings, KEY("solver", PLUGIN, "", "sparse-lu"), "nernst.solver/1", &found));
    const NernstSolverV1 *solver = (const NernstSolverV1 *)found.functions;
    TRY(solver->create(found.settings, &pattern, &instance));
    TRY(solver->factor(instance, (double[]){2, 1, 1, 4}));
    TRY(solver->solve(instance, squares + 2, x));
    solver->destroy(instance);
    return OK;
}

static NernstStatus create(NernstSettings settings, NernstOpaque **out) {
    double x[2] = {0, 0};
    TRY(values(settings));
    TRY(lists(settings));
    TRY(formula(settings));
    TRY(domain(settings));
    TRY(others(settings, x));
    settings.host->report(settings, "solution", "1", (NernstValues){x, 2});
    settings.host->log(settings, NERNST_LOG_INFO, "every service has answered");
    *out = malloc(sizeof(double));
    EXPECT(*out);
    *(double *)*out = x[1];
    return OK;
}

static void destroy(NernstOpaque *self) { free(self); }

static const NernstPort SECOND = {"second", "1", "The second unknown.", NERNST_SPACE_GLOBAL, NERNST_PORT_CONSTANT, INFINITY};

static NernstPorts ports(const NernstOpaque *self) { return (NernstPorts){NULL, 0, &SECOND, 1}; }

static NernstStatus connect(NernstOpaque *self, NernstSettings settings, const NernstWiring *wiring) {
    EXPECT(wiring->wanted[0] && near(wiring->usual_step, 0.5));
    return OK;
}

static NernstStatus start(NernstOpaque *self, const NernstStep *step) { return OK; }

static NernstStatus advance(NernstOpaque *self, const NernstStep *step, double *taken) {
    *taken = step->clock.dt;
    return OK;
}

static NernstValues output(const NernstOpaque *self, size_t port) { return (NernstValues){(const double *)self, 1}; }

static NernstStatus state(NernstOpaque *self, const NernstArchive *archive) { return OK; }

static const NernstPhysicsV1 functions = {.create = create, .destroy = destroy, .ports = ports, .connect = connect,
                                          .start = start, .advance = advance, .output = output, .state = state};

// A host passes over a table that it does not know.
static const NernstTable tables[] = {
    {.name = "nernst.unknown/1", .functions = (const NernstOpaque *)&functions, .size = 1},
    {.name = "nernst.physics/1", .functions = (const NernstOpaque *)&functions, .size = sizeof functions},
};
static const NernstPlugin plugin = {.kind = "physics", .name = "frozen-services", .summary = "Tries the host's services.",
                                    .tables = tables, .table_count = 2};
static const NernstLibrary library = {.abi_version = NERNST_ABI_VERSION, .version = "1.0.0",
                                      .plugins = &plugin, .plugin_count = 1};

const NernstLibrary *nernst_plugin_frozen_services(void) { return &library; }
