// The binary interface between nernst and its plugins: plain C tables, and no behaviour.
//
// Rules that hold for every table:
//
// - Times are in ms and lengths in um. Every other number is in the unit that its declaration gives.
// - Text is UTF-8 and ends with a zero byte. Unless a field says otherwise it is never null.
// - A pointer passed to a call is borrowed for that call. One that a call returns stays valid until the next call
//   that may change the instance. Memory is freed by the side that allocated it.
// - An instance is used by one thread at a time, though not always the same one. Calls that take it as `const` may
//   run together.
// - No call unwinds.
// - Nothing here changes or goes. A later release may add tables, and constants that an old plugin meets only where
//   a model asks for something new, such as a shape of cell; refuse those that you do not know.
//
// Generated from the crate nernst-abi. Names in comments lack their prefix.

#ifndef NERNST_H
#define NERNST_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct NernstHostV1;

// The law is one of small strains: it is not indifferent to large rotations, and "dilatation" is div u.
#define NERNST_ENERGY_SMALL_STRAIN 1

// Derivatives with respect to the argument are wanted.
#define NERNST_ARGUMENT_VARIABLE 0

// It varies, but they are not.
#define NERNST_ARGUMENT_GIVEN 1

// It always has the same value.
#define NERNST_ARGUMENT_FIXED 2

// The most points in one call.
#define NERNST_ENERGY_TILE 64

// `value`.
#define NERNST_OP_CONSTANT 0

// The symbol whose index is the first operand.
#define NERNST_OP_SYMBOL 1

// The second operand if the first is not 0, otherwise the third.
#define NERNST_OP_SELECT 2

#define NERNST_OP_ADD 3

#define NERNST_OP_SUBTRACT 4

#define NERNST_OP_MULTIPLY 5

#define NERNST_OP_DIVIDE 6

#define NERNST_OP_POWER 7

#define NERNST_OP_MIN 8

#define NERNST_OP_MAX 9

// Comparisons give 1 or 0.
#define NERNST_OP_LESS 10

#define NERNST_OP_LESS_EQUAL 11

#define NERNST_OP_EQUAL 12

#define NERNST_OP_ATAN2 13

#define NERNST_OP_NEGATE 14

#define NERNST_OP_ABS 15

#define NERNST_OP_SQRT 16

#define NERNST_OP_EXP 17

#define NERNST_OP_LN 18

#define NERNST_OP_SIN 19

#define NERNST_OP_COS 20

#define NERNST_OP_TAN 21

#define NERNST_OP_ASIN 22

#define NERNST_OP_ACOS 23

#define NERNST_OP_ATAN 24

#define NERNST_OP_SINH 25

#define NERNST_OP_COSH 26

#define NERNST_OP_TANH 27

#define NERNST_OP_FLOOR 28

// x/(exp(x) - 1), which is 1 at x = 0.
#define NERNST_OP_EXPRELR 29

// The table has neither key.
#define NERNST_SELECT_ALL 0

// The table has `region`.
#define NERNST_SELECT_REGION 1

// The table has `at`: one site in each member of a population.
#define NERNST_SELECT_POINT 2

// Shown always.
#define NERNST_LOG_WARNING 0

// Shown under `-v`.
#define NERNST_LOG_INFO 1

// The version of the core. Everything else grows by new tables.
#define NERNST_ABI_VERSION 1

// A number with a unit.
#define NERNST_FORM_NUMBER 0

// A whole number.
#define NERNST_FORM_INTEGER 1

// True or false, read as the number 1 or 0.
#define NERNST_FORM_FLAG 2

// Text; one of `choices` if there are any.
#define NERNST_FORM_TEXT 3

// A file's path, which the host makes absolute.
#define NERNST_FORM_PATH 4

// A number with a unit that may vary over the domain.
#define NERNST_FORM_FIELD 5

// An expression of names that the plugin supplies.
#define NERNST_FORM_FORMULA 6

// A table of further parameters.
#define NERNST_FORM_TABLE 7

// A list.
#define NERNST_FORM_LIST 8

// Another plugin: its name, or a table with the name under `use`.
#define NERNST_FORM_PLUGIN 9

// The call succeeded.
#define NERNST_STATUS_OK 0

// The run cannot go on.
#define NERNST_STATUS_FAILED 1

// The model is at fault. The host adds the place in the file.
#define NERNST_STATUS_REFUSED 2

// The model is at fault, and the message already names the place.
#define NERNST_STATUS_LOCATED 3

// An iteration did not converge; a shorter step may.
#define NERNST_STATUS_STALLED 4

// A matrix is singular.
#define NERNST_STATUS_SINGULAR 5

// A matrix that had to be positive definite is not.
#define NERNST_STATUS_INDEFINITE 6

// Set by the model, as a field or through an input.
#define NERNST_ROLE_PARAMETER 0

// A state y with dy/dt = alpha - total y, where `gates` gives alpha and total. The membrane advances it.
#define NERNST_ROLE_GATE 1

// Any other state, advanced through `advance` or `rates`.
#define NERNST_ROLE_STATE 2

// A value that the mechanism writes and keeps, and that has no differential equation.
#define NERNST_ROLE_ASSIGNED 3

#define NERNST_ROLE_TEMPERATURE 4

// In um.
#define NERNST_ROLE_DIAMETER 5

// The site's membrane area, in um^2.
#define NERNST_ROLE_AREA 6

// The concentration of `ion` inside.
#define NERNST_ROLE_INSIDE 7

// The concentration of `ion` outside.
#define NERNST_ROLE_OUTSIDE 8

// The reversal potential of `ion`.
#define NERNST_ROLE_REVERSAL 9

// The total current density of `ion`, in uA/cm^2.
#define NERNST_ROLE_ION_CURRENT 10

// The mechanism writes this concentration or reversal potential.
#define NERNST_VARIABLE_WRITTEN 1

// `gates` reads this variable. The membrane fits the gates in voltage if all such variables are uniform and constant.
#define NERNST_VARIABLE_GATES_READ 2

// This written concentration is also a state, and `rates` gives its derivative.
#define NERNST_VARIABLE_INTEGRATED 4

// It sits at a point, and its currents are in nA.
#define NERNST_MECHANISM_POINT 1

// `advance` moves its states. Without this bit the membrane integrates `rates`.
#define NERNST_MECHANISM_ADVANCES 2

// `rates` gives the derivatives of all its states.
#define NERNST_MECHANISM_RATES 4

// It takes events through `receive`.
#define NERNST_MECHANISM_RECEIVES 8

// Its currents come from an electrode and do not cross the membrane.
#define NERNST_MECHANISM_ELECTRODE 16

// Cell shapes are numbered as in VTK.
#define NERNST_SHAPE_VERTEX 1

// A cable is made of lines, each from the site nearer the root.
#define NERNST_SHAPE_LINE 3

#define NERNST_SHAPE_TRIANGLE 5

// A rectangle. Bit k of a corner's number says which end of its k-th axis the corner is at.
#define NERNST_SHAPE_PIXEL 8

// A quadrilateral, with its corners in order around it.
#define NERNST_SHAPE_QUAD 9

#define NERNST_SHAPE_TETRAHEDRON 10

// A box, with its corners numbered likewise.
#define NERNST_SHAPE_VOXEL 11

#define NERNST_SHAPE_HEXAHEDRON 12

// Quadratic cells are named by their number of nodes, which are in VTK's order, corners first.
#define NERNST_SHAPE_LINE_3 21

#define NERNST_SHAPE_TRIANGLE_6 22

#define NERNST_SHAPE_QUAD_8 23

#define NERNST_SHAPE_TETRAHEDRON_10 24

#define NERNST_SHAPE_HEXAHEDRON_20 25

#define NERNST_SHAPE_QUAD_9 28

#define NERNST_SHAPE_HEXAHEDRON_27 29

// `rate` alone is enough to advance the system: q is y, and the system keeps any algebraic rows itself.
#define NERNST_SYSTEM_EXPLICIT 1

// f is A y + b(t), with A constant.
#define NERNST_SYSTEM_LINEAR 2

// `weigh` applies a positive definite matrix W for which W df/dy is symmetric.
#define NERNST_SYSTEM_SYMMETRIC 4

// It has modes much faster than a step, which a jump excites; so a method that does not damp them will ring.
#define NERNST_SYSTEM_STIFF 8

// q is not y, and `storage` gives it.
#define NERNST_SYSTEM_STORAGE 16

// The values are symmetric. Both triangles are stored all the same.
#define NERNST_MATRIX_SYMMETRIC 1

// One value for each site of the domain.
#define NERNST_SPACE_SITES 0

// One value for the whole domain.
#define NERNST_SPACE_GLOBAL 1

// One value for each cell of the domain. Parameters may be read there; ports may not lie there.
#define NERNST_SPACE_CELLS 2

// One value for each site of the component's `surface`.
#define NERNST_SPACE_SURFACE 3

// An input that need not be wired.
#define NERNST_PORT_OPTIONAL 1

// An output that is a flux, given as its mean over the last step. Readers get its mean over their window.
#define NERNST_PORT_MEAN 2

// An output that does not change after the start.
#define NERNST_PORT_CONSTANT 4

// A global output that is always wanted, and whose last value goes in the run's summary.
#define NERNST_PORT_REPORTED 8

// An object that only its maker can look into.
typedef struct NernstOpaque {
    uint8_t unused;
} NernstOpaque;

// The declaration of one key of the model file.
typedef struct NernstParameter {
    // The key. In "pulses.start" the key is "start", and the rest tells readers where it belongs. An empty name
    // means the settings' own value, which is how the items of a list are read.
    const char *name;
    // A `FORM_` constant.
    uint32_t form;
    // The unit in which the plugin wants the value; "1" for none.
    const char *unit;
    // The default, as a model would write it. Null if there is none.
    const char *fallback;
    // The closed range of valid values, in `unit`.
    double min;
    double max;
    // The valid texts, separated by "|". Empty allows any.
    const char *choices;
    // One line of help.
    const char *help;
} NernstParameter;

// A table of functions, under its name and revision.
typedef struct NernstTable {
    // For example "nernst.physics/1".
    const char *name;
    const struct NernstOpaque *functions;
    // The size of the struct behind `functions`, in bytes.
    size_t size;
    // The `abi_stable` 0.11 layout of that struct, or null from any language but Rust.
    const struct NernstOpaque *layout;
} NernstTable;

// One plugin of a library.
typedef struct NernstPlugin {
    // "physics", "mechanism", "energy", "integrator", "solver" or "accelerator".
    const char *kind;
    // The name by which a model asks for it.
    const char *name;
    // One line of help.
    const char *summary;
    // The parameters that are known before any model is read.
    const struct NernstParameter *parameters;
    size_t parameter_count;
    // The tables on offer. A host passes over those that it does not know.
    const struct NernstTable *tables;
    size_t table_count;
} NernstPlugin;

// What the entry function `const Library *nernst_plugin_NAME(void)` returns. All of it lives as long as the process.
typedef struct NernstLibrary {
    // `ABI_VERSION`. The host reads nothing else until this matches.
    uint32_t abi_version;
    // The `abi_stable` 0.11 layout of this struct, or null from any language but Rust.
    const struct NernstOpaque *layout;
    // The library's own version.
    const char *version;
    const struct NernstPlugin *plugins;
    size_t plugin_count;
} NernstLibrary;

// One table, list or value of the model file. It stays valid as long as the instance that was given it.
typedef struct NernstSettings {
    const struct NernstHostV1 *host;
    const struct NernstOpaque *context;
    // Names the place within `context`.
    size_t node;
} NernstSettings;

// The outcome of a call.
typedef struct NernstStatus {
    // A `STATUS_` constant.
    uint32_t code;
    // The cause and the remedy; null on success. Valid until this thread's next call across the interface.
    const char *message;
} NernstStatus;

// A borrowed array of numbers.
typedef struct NernstValues {
    const double *data;
    size_t len;
} NernstValues;

// A name that an expression may use, and the unit in which the plugin will supply it.
typedef struct NernstSymbol {
    const char *name;
    const char *unit;
} NernstSymbol;

// One operation. Its operands are the results of earlier instructions, by index.
typedef struct NernstInstruction {
    // An `OP_` constant.
    uint32_t op;
    uint32_t operands[3];
    double value;
} NernstInstruction;

// Instructions whose last result is the expression's value. Units are already converted, and constants folded.
typedef struct NernstFormula {
    const struct NernstInstruction *instructions;
    size_t len;
} NernstFormula;

// A named set of cells.
typedef struct NernstRegion {
    const char *name;
    const uint32_t *cells;
    size_t cell_count;
} NernstRegion;

// Named numbers that belong to a kind of geometry, one for each site or each cell.
//
// A cable has `radius` (um) and `distance` (um from the root) at its sites. On its cells it has `length` (um) and
// `conductance` (um: one over the integral of dx over the cross-section), and with finite elements also `overlap`
// (um^2: the integral of the product of the two shape functions over the membrane).
//
// A surface in a body has `inner` and `outer`: the indices of the body's sites on its two sides.
//
// A spline surface has `u` and `v` at its sites. Its patch is in `spline.u` and `spline.v` (the degree, 1 if periodic,
// and the knots), `spline.points` (x, y and z, with u running fastest) and `spline.weights`.
typedef struct NernstAttribute {
    const char *name;
    struct NernstValues values;
} NernstAttribute;

// A mesh of any dimension. A well-mixed compartment is one site and no cell. A population is several unconnected
// members in one mesh. After the cells that fill a body come any of a lower dimension, which only mark boundaries.
typedef struct NernstMesh {
    size_t site_count;
    // x, y and z of each site in turn.
    const double *positions;
    // The measure that each site stands for: membrane area (um^2) on a patch, a cable or a surface; volume (um^3) in a body.
    const double *measures;
    // Each site's index before a component rearranged them. In that order a cable's parents precede their children.
    const uint32_t *ranks;
    size_t cell_count;
    // A `SHAPE_` constant for each cell.
    const uint8_t *cell_shapes;
    // `cell_count + 1` offsets into `cell_sites`.
    const uint32_t *cell_starts;
    const uint32_t *cell_sites;
    const struct NernstRegion *regions;
    size_t region_count;
    const struct NernstAttribute *attributes;
    size_t attribute_count;
    // A body or a surface in one is turned about the x axis, so y is a radius.
    bool axisymmetric;
    // The extent of the dimensions that a body lacks: a depth, a cross-section, or 1. It is 0 for a patch or a cable.
    double extent;
} NernstMesh;

// The sites that a table's `at` or `region` key picks.
typedef struct NernstSelection {
    // A `SELECT_` constant.
    uint32_t scope;
    // Ascending. Null with `SELECT_ALL`.
    const uint32_t *sites;
    // The share of each of those sites' measure that lies in the region; 1 for a point. Null with `SELECT_ALL`.
    const double *fractions;
    size_t count;
} NernstSelection;

// A plugin that the host has looked up for another.
typedef struct NernstFound {
    // The table that was asked for, its layout already checked.
    const struct NernstOpaque *functions;
    const char *name;
    // What to pass to that table's `create`.
    struct NernstSettings settings;
} NernstFound;

// The host's services. Each read checks the value against the declaration, and returns a located refusal that the
// plugin should pass on. A key that no one reads is refused after set-up. Whatever these calls return stays valid
// until the next call with the same `context`.
typedef struct NernstHostV1 {
    // Whether the table has the key.
    bool (*has)(struct NernstSettings settings, const char *key);
    // Reads a number, an integer or a flag.
    struct NernstStatus (*number)(struct NernstSettings settings, const struct NernstParameter *parameter, double *out);
    // Reads text or a path.
    struct NernstStatus (*text)(struct NernstSettings settings,
                                const struct NernstParameter *parameter,
                                const char **out);
    // Reads a field: one value if it is uniform, otherwise one for each site. Where regions meet at a site the value
    // is the mean over the part that `within` selects by its `region` key. With `SPACE_CELLS` for `space` it is read at
    // the middle of each cell instead. Outside that region the value is 0.
    struct NernstStatus (*field)(struct NernstSettings settings,
                                 const struct NernstParameter *parameter,
                                 struct NernstSettings within,
                                 uint32_t space,
                                 struct NernstValues *out);
    // Compiles an expression of `symbols` and the model's parameters, with its result in the parameter's unit.
    struct NernstStatus (*formula)(struct NernstSettings settings,
                                   const struct NernstParameter *parameter,
                                   const struct NernstSymbol *symbols,
                                   size_t symbol_count,
                                   struct NernstFormula *out);
    // The unit in which a key's value is written, when that value may use `symbols`.
    struct NernstStatus (*unit_of)(struct NernstSettings settings,
                                   const struct NernstParameter *parameter,
                                   const struct NernstSymbol *symbols,
                                   size_t symbol_count,
                                   const char **out);
    // Opens a table or a list. One that the model leaves out is empty, and a lone value is a list of one.
    struct NernstStatus (*open)(struct NernstSettings settings,
                                const struct NernstParameter *parameter,
                                struct NernstSettings *out);
    // The number of entries of a table or a list; 0 for any other value.
    size_t (*len)(struct NernstSettings settings);
    // An entry, in the order of the file, and its key (empty in a list).
    struct NernstStatus (*entry)(struct NernstSettings settings,
                                 size_t index,
                                 const char **key,
                                 struct NernstSettings *out);
    // The component's domain. It lives as long as the instance.
    const struct NernstMesh *(*mesh)(struct NernstSettings settings);
    // The same settings on the component's `surface`, for its mesh and for fields over it. False if it has none.
    bool (*surface)(struct NernstSettings settings, struct NernstSettings *out);
    // Reads the table's `at` or `region` key. The host has put a site on every `at` before it made the mesh.
    struct NernstStatus (*select)(struct NernstSettings settings, struct NernstSelection *out);
    // Finds the plugin that a key names, and asks it for `table`.
    struct NernstStatus (*plugin)(struct NernstSettings settings,
                                  const struct NernstParameter *parameter,
                                  const char *table,
                                  struct NernstFound *out);
    // Makes a refusal that points at a key, or at the settings themselves if `key` is empty or absent.
    struct NernstStatus (*refuse)(struct NernstSettings settings, const char *key, const char *message);
    // Logs a line at a `LOG_` level. It may be kept and called at any time, with null pointers in `settings`.
    void (*log)(struct NernstSettings settings, uint32_t level, const char *message);
    // Puts numbers that are not fields, such as eigenvalues, in the run's summary. A later call replaces them.
    void (*report)(struct NernstSettings settings, const char *name, const char *unit, struct NernstValues values);
    // A further table of services by its name and revision, or null if this host lacks it. It lives as long as the
    // process. This struct is frozen, so services grow by such tables alone.
    const struct NernstOpaque *(*services)(const char *name);
} NernstHostV1;

// An input or an output.
//
// A port named "a.b" is a part of "a". When an input is wired to an output, the parts that both have are wired in its
// place, if there are any.
typedef struct NernstPort {
    const char *name;
    // An input with an empty unit takes that of its source.
    const char *unit;
    const char *help;
    // A `SPACE_` constant.
    uint32_t space;
    // `PORT_` bits.
    uint32_t flags;
    // A magnitude beyond which an output has diverged.
    double limit;
} NernstPort;

// A component's ports. They live as long as the instance.
typedef struct NernstPorts {
    const struct NernstPort *inputs;
    size_t input_count;
    const struct NernstPort *outputs;
    size_t output_count;
} NernstPorts;

// What feeds an input.
typedef struct NernstFeed {
    bool connected;
    // It does not change after the start.
    bool constant;
    const char *unit;
} NernstFeed;

// How the model uses a component.
typedef struct NernstWiring {
    // One for each input.
    const struct NernstFeed *feeds;
    // For each output, whether anything reads it. The others need not be computed.
    const bool *wanted;
    // The length that most steps will have, or 0 if they vary.
    double usual_step;
} NernstWiring;

// The times of one call.
typedef struct NernstClock {
    double time;
    // The length of the step; 0 when a call takes none.
    double dt;
    // Readers will hold this call's outputs from `held_from` to `held_until`, so a stimulus should give its mean over
    // that interval. The two are equal when readers want the value at an instant.
    double held_from;
    double held_until;
} NernstClock;

// An input as a function of time: the straight line from `start` at `start_time` to `end` at `end_time`.
typedef struct NernstInput {
    const double *start;
    // Equal to `start` when the input is held.
    const double *end;
    // 0 when the input is not wired.
    size_t len;
    double start_time;
    double end_time;
} NernstInput;

// The arguments of one call.
typedef struct NernstStep {
    struct NernstClock clock;
    // One for each input port.
    const struct NernstInput *inputs;
    size_t input_count;
} NernstStep;

// The one route for state, for rollback and checkpoints alike. An instance passes each piece of its state to
// `exchange`, in the same order whether it is being saved or restored.
typedef struct NernstArchive {
    struct NernstOpaque *context;
    // Whether `exchange` overwrites the bytes rather than reads them.
    bool restoring;
    void (*exchange)(struct NernstOpaque *context, uint8_t *bytes, size_t len);
} NernstArchive;

// A component. The host calls `arrange`, `create`, `ports`, `connect` and `start` in that order, and then the rest.
typedef struct NernstPhysicsV1 {
    // Chooses the order of the domain's sites for all who share it: `order[i]` becomes site i. It starts as the
    // identity. The first component to change it wins, so the plugin must also work in any other order.
    struct NernstStatus (*arrange)(struct NernstSettings settings, uint32_t *order, size_t len);
    struct NernstStatus (*create)(struct NernstSettings settings, struct NernstOpaque **out);
    void (*destroy)(struct NernstOpaque *self);
    struct NernstPorts (*ports)(const struct NernstOpaque *self);
    // The last chance to read settings and to allocate. After it every wanted output has its full length.
    struct NernstStatus (*connect)(struct NernstOpaque *self,
                                   struct NernstSettings settings,
                                   const struct NernstWiring *wiring);
    // Sets the initial state and outputs from the inputs. It is called again while those inputs still change.
    struct NernstStatus (*start)(struct NernstOpaque *self, const struct NernstStep *step);
    // Something in the model has just jumped: refresh the outputs, and forget any history of steps.
    struct NernstStatus (*restart)(struct NernstOpaque *self, const struct NernstStep *step);
    // Takes one step of at most `clock.dt`, and writes its length to `taken`. The host calls again for the rest.
    struct NernstStatus (*advance)(struct NernstOpaque *self, const struct NernstStep *step, double *taken);
    // The present values of a wanted output.
    struct NernstValues (*output)(const struct NernstOpaque *self, size_t port);
    // The first time later than `after` at which the component's equations jump, or infinity. No step crosses it.
    double (*next_edge)(const struct NernstOpaque *self, double after);
    // Saves or restores all that later calls depend on, outputs included.
    struct NernstStatus (*state)(struct NernstOpaque *self, const struct NernstArchive *archive);
    // Between steps, overwrites a wanted output that is a state; `restart` follows. It refuses any other output.
    struct NernstStatus (*assign)(struct NernstOpaque *self, size_t port, struct NernstValues values);
} NernstPhysicsV1;

// One column of a mechanism's data.
typedef struct NernstVariable {
    // Its name, unit and help. For a parameter also its default and range; for a state, the default is its start.
    struct NernstParameter declaration;
    // A `ROLE_` constant.
    uint32_t role;
    // `VARIABLE_` bits.
    uint32_t flags;
    // The ion of an ion's role. Empty means the one that the model gives with the key `ion`.
    const char *ion;
    // That ion's valence, or 0 to leave it to the model.
    int32_t valence;
    // The `node` of the table that holds a parameter's key, or 0 for the mechanism's own.
    size_t table;
} NernstVariable;

// One current of a mechanism.
typedef struct NernstCurrent {
    const char *name;
    // The ion that carries it. If empty, the model may give one with the key `ion`.
    const char *ion;
} NernstCurrent;

// What an instance consists of. It lives as long as the instance.
typedef struct NernstMechanismInfo {
    // The prefix of its fields, unless the model gives another.
    const char *name;
    // `MECHANISM_` bits.
    uint32_t flags;
    const struct NernstVariable *variables;
    size_t variable_count;
    const struct NernstCurrent *currents;
    size_t current_count;
} NernstMechanismInfo;

// A variable at site i of a batch is `values[(first + i) * stride]`.
typedef struct NernstColumn {
    double *values;
    // 1, or 0 for a uniform variable, which is read-only and stored eight times over.
    size_t stride;
} NernstColumn;

// Many sites at once.
typedef struct NernstBatch {
    size_t count;
    size_t first;
    // `count` values.
    const double *voltage;
    // One for each variable.
    const struct NernstColumn *columns;
    size_t column_count;
    struct NernstClock clock;
} NernstBatch;

// Where currents go, each as the line `slope * voltage + offset` that touches it at the batch's voltage.
typedef struct NernstCurrentSums {
    // `count` values each. Add the sum of the mechanism's currents to them.
    double *slope;
    double *offset;
    // Null, or room for each current in turn: `count` slopes, then `count` offsets. Overwrite them.
    double *each;
} NernstCurrentSums;

// A mechanism. Each result must depend on that site's values alone.
typedef struct NernstMechanismV1 {
    struct NernstStatus (*create)(struct NernstSettings settings, struct NernstOpaque **out);
    void (*destroy)(struct NernstOpaque *self);
    struct NernstMechanismInfo (*info)(const struct NernstOpaque *self);
    // Sets the initial states. The gates are already steady, and the other states at their defaults.
    struct NernstStatus (*start)(struct NernstOpaque *self, const struct NernstBatch *batch);
    // Writes for each gate in turn `count` values of alpha, then `count` of total (1/ms). It changes no variable.
    struct NernstStatus (*gates)(struct NernstOpaque *self, const struct NernstBatch *batch, double *out);
    // Writes `count` derivatives (per ms) for each state that is not a gate, in turn. It changes no state.
    struct NernstStatus (*rates)(struct NernstOpaque *self, const struct NernstBatch *batch, double *out);
    // Moves the states that are not gates by `clock.dt`, at the batch's voltage. The gates have already moved.
    struct NernstStatus (*advance)(struct NernstOpaque *self, const struct NernstBatch *batch);
    // Gives the currents at `clock.time`. It changes no state.
    struct NernstStatus (*currents)(struct NernstOpaque *self,
                                    const struct NernstBatch *batch,
                                    const struct NernstCurrentSums *sums);
    // Delivers one event to every site of the batch.
    struct NernstStatus (*receive)(struct NernstOpaque *self, const struct NernstBatch *batch, double weight);
    // The first time later than `after` at which the mechanism's equations jump, or infinity.
    double (*next_edge)(const struct NernstOpaque *self, double after);
} NernstMechanismV1;

// What an energy is a density over.
typedef struct NernstCarrier {
    // The density is in pN/um, per reference area. Otherwise it is in Pa, per reference volume.
    bool per_area;
    // `SPACE_SITES` or `SPACE_CELLS`: where to read parameters that vary, and what `EnergyPoints::places` counts.
    uint32_t space;
} NernstCarrier;

// What an instance declares. It lives as long as the instance.
typedef struct NernstEnergyInfo {
    const struct NernstSymbol *arguments;
    size_t argument_count;
    // The first value of each internal variable.
    struct NernstValues history;
    // `ENERGY_` bits.
    uint32_t flags;
} NernstEnergyInfo;

// How a component uses one argument.
typedef struct NernstArgumentUse {
    // An `ARGUMENT_` constant.
    uint32_t role;
    // The value of a fixed argument.
    double value;
} NernstArgumentUse;

// The arguments of one call. Each array of numbers has an entry for each point.
//
// Results are added to what the arrays hold, since energies add. Arrays for derivatives that are not wanted may all be
// the same one.
typedef struct NernstEnergyPoints {
    size_t count;
    // 0 asks for the value, 1 for the gradient too, and 2 for the Hessian too.
    uint32_t order;
    // The time since `history` was current; 0 for the instantaneous response.
    double dt;
    // The site or the cell of each point.
    const uint32_t *places;
    // An array for each argument.
    const double *const *arguments;
    // An array for each internal variable.
    const double *const *history;
    // The energy of the step: the function whose derivatives at fixed `history` are the stress and the tangent.
    double *value;
    // An array for each argument.
    double *const *gradient;
    // The lower triangle: the array for arguments k and l, with l <= k, is number k (k + 1)/2 + l.
    double *const *hessian;
    // An array for each internal variable, to overwrite with its value at the end of the step; null if not wanted.
    double *const *new_history;
} NernstEnergyPoints;

// A constitutive law. Its results depend on the arguments of a call alone, so it has no state to save.
typedef struct NernstEnergyV1 {
    // Refuses a carrier that the law does not suit.
    struct NernstStatus (*create)(struct NernstSettings settings,
                                  struct NernstCarrier carrier,
                                  struct NernstOpaque **out);
    void (*destroy)(struct NernstOpaque *self);
    struct NernstEnergyInfo (*info)(const struct NernstOpaque *self);
    // Tells how each argument will be used, once and before `evaluate`, so that needless work can be left out.
    struct NernstStatus (*prepare)(struct NernstOpaque *self, const struct NernstArgumentUse *uses);
    // A point outside the law's domain gets a value that is not finite.
    struct NernstStatus (*evaluate)(struct NernstOpaque *self, const struct NernstEnergyPoints *points);
} NernstEnergyV1;

// What an integrator may know of a system before the first step.
typedef struct NernstSystemTraits {
    size_t size;
    // `SYSTEM_` bits.
    uint32_t flags;
    // The rows that are constraints, ascending. Their rate is 0, and `solve_stage` ignores their base.
    const uint32_t *algebraic;
    size_t algebraic_count;
    // A typical magnitude of the unknowns, for error control: one value for all, or one each. Infinity exempts one.
    const double *scales;
    size_t scale_count;
} NernstSystemTraits;

// The equations d q(t, y)/dt = f(t, y). A constant mass matrix is folded into f. Arrays have the system's size.
typedef struct NernstSystem {
    struct NernstOpaque *context;
    // Evaluates f.
    struct NernstStatus (*rate)(struct NernstOpaque *context, double time, const double *y, double *out);
    // Evaluates q.
    struct NernstStatus (*storage)(struct NernstOpaque *context, double time, const double *y, double *out);
    // Solves q(time, y) - h f(time, y) = base, from the guess in `y`. A null `base` means q of the guess at
    // `time - h`, which makes this a backward Euler step.
    struct NernstStatus (*solve_stage)(struct NernstOpaque *context,
                                       double time,
                                       double h,
                                       const double *base,
                                       double *y);
    // Evaluates W x; see `SYSTEM_SYMMETRIC`.
    struct NernstStatus (*weigh)(struct NernstOpaque *context, const double *x, double *out);
} NernstSystem;

// A method of stepping in time.
typedef struct NernstIntegratorV1 {
    // Refuses a system that the method does not suit.
    struct NernstStatus (*create)(struct NernstSettings settings,
                                  const struct NernstSystemTraits *traits,
                                  struct NernstOpaque **out);
    void (*destroy)(struct NernstOpaque *self);
    // The order of accuracy that it claims; 0 if it is exact for the systems that it accepts.
    uint32_t (*order)(const struct NernstOpaque *self);
    // Moves `y` from `time` by at most `dt`, and writes the length of the step to `taken`.
    struct NernstStatus (*step)(struct NernstOpaque *self,
                                const struct NernstSystem *system,
                                double time,
                                double dt,
                                double *y,
                                double *taken);
    // The equations or `y` have jumped. A new instance behaves as if this had just been called.
    void (*restart)(struct NernstOpaque *self);
    struct NernstStatus (*state)(struct NernstOpaque *self, const struct NernstArchive *archive);
} NernstIntegratorV1;

// Where a square sparse matrix has entries: by rows, with ascending columns and the whole diagonal.
typedef struct NernstPattern {
    size_t size;
    // `size + 1` offsets into `columns`.
    const uint32_t *row_starts;
    const uint32_t *columns;
    // `MATRIX_` bits.
    uint32_t flags;
    // Unknowns come in runs of this many that belong to one site.
    size_t block_size;
    // Vectors that the matrix nearly annihilates, such as rigid motions, one after another.
    const double *near_null;
    size_t near_null_count;
} NernstPattern;

// A linear solver. Its results depend on the last `factor` and the arguments alone, so it has no state to save.
typedef struct NernstSolverV1 {
    // Analyses the pattern, and refuses one that the method does not suit.
    struct NernstStatus (*create)(struct NernstSettings settings,
                                  const struct NernstPattern *pattern,
                                  struct NernstOpaque **out);
    void (*destroy)(struct NernstOpaque *self);
    // Takes the values, in the pattern's order. It may return `STATUS_SINGULAR` or `STATUS_INDEFINITE`.
    struct NernstStatus (*factor)(struct NernstOpaque *self, const double *values);
    // Solves for `x`, which holds a guess.
    struct NernstStatus (*solve)(struct NernstOpaque *self, const double *right, double *x);
} NernstSolverV1;

// The next guess of an iterated coupling. The host scales the fields to like size and stacks them.
typedef struct NernstAcceleratorV1 {
    struct NernstStatus (*create)(struct NernstSettings settings, size_t size, struct NernstOpaque **out);
    void (*destroy)(struct NernstOpaque *self);
    // A sweep from `guess` gave `result`, which is not close enough: overwrite `guess` with the next.
    struct NernstStatus (*improve)(struct NernstOpaque *self, double *guess, const double *result);
    // This sweep ends the window. A window that is given up is undone through `state` instead.
    struct NernstStatus (*accept)(struct NernstOpaque *self, const double *guess, const double *result);
    struct NernstStatus (*state)(struct NernstOpaque *self, const struct NernstArchive *archive);
} NernstAcceleratorV1;

// Work that may run on several threads at once.
typedef struct NernstTask {
    struct NernstOpaque *context;
    void (*call)(struct NernstOpaque *context, size_t index);
} NernstTask;

// The services "nernst.threads/1": the threads that the run was given. They may be kept and called at any time.
typedef struct NernstThreadsV1 {
    size_t (*count)(void);
    // Calls the task with each index below `count`, several at once, and returns when all have.
    void (*run)(size_t count, struct NernstTask task);
} NernstThreadsV1;

#endif  /* NERNST_H */
