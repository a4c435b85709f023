/* FMI 2.0 co-simulation around the cell stepper and the cooling circuit.
 * All state lives in the instance, so any number can run at once. */

#include <stdlib.h>

#include "fmi2Functions.h"

typedef struct {
  double values[VARIABLE_COUNT];
  double cell[COSIM_STATES];
  int rested; /* The cell's state fits the parameters. */
  int running;
} State;

typedef struct {
  State state;
  fmi2CallbackLogger logger;
  fmi2ComponentEnvironment environment;
  char name[256];
} Instance;

#define FAIL(c, ...) \
  (((Instance *)(c))->logger \
       ? ((Instance *)(c))->logger(((Instance *)(c))->environment, ((Instance *)(c))->name, \
                                   fmi2Error, "logStatusError", __VA_ARGS__) \
       : (void)0, \
   fmi2Error)

static State *state_of(fmi2Component c) { return &((Instance *)c)->state; }

static double fraction(double value) { return fmax(0, fmin(1, value)); }

static void take_reading(double *values, const double *report) {
  values[VOLTAGE_V] = values[CELLS_IN_SERIES] * report[0];
  values[TEMPERATURE_C] = report[1];
  values[SOC] = report[2];
#ifdef HAS_ANODE
  values[ANODE_MV] = 1000 * report[3];
#endif
}

static fmi2Status come_to_rest(fmi2Component c) {
  State *state = state_of(c);
  double *values = state->values;
  double start[COSIM_STATES] = {0}, report[5];
  double load[4] = {0, values[INITIAL_TEMPERATURE_C], 0, 0};
  if (state->rested) return fmi2OK;
  start[COSIM_STATES - 2] = values[INITIAL_SOC];
  start[COSIM_STATES - 1] = values[INITIAL_TEMPERATURE_C];
  if (!cosim_rest(start, load, state->cell, report) || isnan(report[0]))
    return FAIL(c, "The cell has no rest state at SOC %g and %g degC.", values[INITIAL_SOC],
                values[INITIAL_TEMPERATURE_C]);
  take_reading(values, report);
  values[COOLANT_C] = values[INITIAL_TEMPERATURE_C];
  state->rested = 1;
  return fmi2OK;
}

static int advance(State *state, double step_s) {
  double *values = state->values;
  double now[4] = {values[COOLANT_C], values[AMBIENT_C], fraction(values[COOLING]),
                   fraction(values[HEATING])};
  double over_step[2] = {values[TEMPERATURE_C], step_s};
  double sink[2], circuit[5], after[COSIM_STATES], report[5];
  cosim_call(cosim_circuit, now, over_step, sink, circuit);
  double load[4] = {values[CURRENT_A] / CELLS_IN_PARALLEL, sink[0], sink[1], step_s};
  if (!cosim_advance(state->cell, load, after, report)) return 0;
  memcpy(state->cell, after, sizeof after);
  over_step[0] = 0.5 * (values[TEMPERATURE_C] + report[1]);
  cosim_call(cosim_circuit, now, over_step, sink, circuit);
  take_reading(values, report);
  values[COOLANT_C] = circuit[0];
  values[COOLING_POWER_W] = circuit[1];
  values[HEATING_POWER_W] = circuit[2];
  return 1;
}

fmi2Status fmi2DoStep(fmi2Component c, fmi2Real time_s, fmi2Real step_s, fmi2Boolean no_rollback) {
  State *state = state_of(c);
  if (!state->running) return FAIL(c, "fmi2DoStep came before initialisation ended.");
  if (!(step_s >= 0 && step_s < 1e9)) return FAIL(c, "A step of %g s is not possible.", step_s);
  /* The coolant is stepped explicitly, so a long step is divided. */
  double parts = ceil(step_s / LONGEST_STEP_S - 1e-9);
  for (double part = 0; part < parts; part++)
    if (!advance(state, step_s / parts))
      return FAIL(c, "At %g s the pack cannot carry %g A: its SOC is %.3f and its voltage %.1f V.",
                  time_s + part * step_s / parts, state->values[CURRENT_A], state->values[SOC],
                  state->values[VOLTAGE_V]);
  return fmi2OK;
}

fmi2Status fmi2GetReal(fmi2Component c, const fmi2ValueReference references[], size_t count,
                       fmi2Real values[]) {
  for (size_t i = 0; i < count; i++) {
    if (references[i] >= VARIABLE_COUNT) return FAIL(c, "No variable %u.", references[i]);
    if (references[i] >= VOLTAGE_V && come_to_rest(c) != fmi2OK) return fmi2Error;
    values[i] = state_of(c)->values[references[i]];
  }
  return fmi2OK;
}

fmi2Status fmi2SetReal(fmi2Component c, const fmi2ValueReference references[], size_t count,
                       const fmi2Real values[]) {
  State *state = state_of(c);
  for (size_t i = 0; i < count; i++) {
    fmi2ValueReference at = references[i];
    if (at >= VARIABLE_COUNT) return FAIL(c, "No variable %u.", at);
    /* Some importers write every start value back, constants too. */
    if (values[i] == state->values[at]) continue;
    if (at >= VOLTAGE_V) return FAIL(c, "Variable %u is neither an input nor a parameter.", at);
    if (!isfinite(values[i])) return FAIL(c, "Variable %u was set to %g.", at, values[i]);
    if (at == INITIAL_SOC && values[i] != fraction(values[i]))
      return FAIL(c, "initial_soc is %g; it runs from 0 to 1.", values[i]);
    if ((at == INITIAL_TEMPERATURE_C || at == AMBIENT_C) && fabs(values[i] - 30) > 90)
      return FAIL(c, "A temperature of %g is not in degC.", values[i]);
    if (at == INITIAL_SOC || at == INITIAL_TEMPERATURE_C) {
      if (state->running) return FAIL(c, "Parameters are fixed once initialisation has ended.");
      state->rested = 0;
    }
    state->values[at] = values[i];
  }
  return fmi2OK;
}

fmi2Status fmi2Reset(fmi2Component c) {
  memset(state_of(c), 0, sizeof(State));
  memcpy(state_of(c)->values, STARTS, sizeof STARTS);
  return fmi2OK;
}

fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources,
                              const fmi2CallbackFunctions *callbacks, fmi2Boolean visible,
                              fmi2Boolean logging) {
  Instance *instance = calloc(1, sizeof(Instance));
  if (!instance) return NULL;
  if (name) strncpy(instance->name, name, sizeof instance->name - 1);
  if (callbacks) {
    instance->logger = callbacks->logger;
    instance->environment = callbacks->componentEnvironment;
  }
  if (type != fmi2CoSimulation || !guid || strcmp(guid, FMU_GUID)) {
    (void)FAIL(instance, "This binary is for co-simulation, with the GUID %s.", FMU_GUID);
    free(instance);
    return NULL;
  }
  fmi2Reset(instance);
  return instance;
}

fmi2Status fmi2ExitInitializationMode(fmi2Component c) {
  fmi2Status status = come_to_rest(c);
  state_of(c)->running = status == fmi2OK;
  return status;
}

fmi2Status fmi2GetFMUstate(fmi2Component c, fmi2FMUstate *saved) {
  if (!*saved && !(*saved = malloc(sizeof(State)))) return FAIL(c, "Out of memory.");
  memcpy(*saved, state_of(c), sizeof(State));
  return fmi2OK;
}

fmi2Status fmi2SetFMUstate(fmi2Component c, fmi2FMUstate saved) {
  if (!saved) return FAIL(c, "The state is null.");
  memcpy(state_of(c), saved, sizeof(State));
  return fmi2OK;
}

fmi2Status fmi2FreeFMUstate(fmi2Component c, fmi2FMUstate *saved) {
  if (saved) {
    free(*saved);
    *saved = NULL;
  }
  return fmi2OK;
}

fmi2Status fmi2SerializedFMUstateSize(fmi2Component c, fmi2FMUstate saved, size_t *size) {
  *size = sizeof(State);
  return fmi2OK;
}

fmi2Status fmi2SerializeFMUstate(fmi2Component c, fmi2FMUstate saved, fmi2Byte bytes[],
                                 size_t size) {
  if (!saved || size < sizeof(State)) return FAIL(c, "The state is null, or its buffer too small.");
  memcpy(bytes, saved, sizeof(State));
  return fmi2OK;
}

fmi2Status fmi2DeSerializeFMUstate(fmi2Component c, const fmi2Byte bytes[], size_t size,
                                   fmi2FMUstate *saved) {
  if (size != sizeof(State)) return FAIL(c, "These bytes are not a state of this FMU.");
  if (!(*saved = malloc(size))) return FAIL(c, "Out of memory.");
  memcpy(*saved, bytes, size);
  return fmi2OK;
}

const char *fmi2GetTypesPlatform(void) { return fmi2TypesPlatform; }
const char *fmi2GetVersion(void) { return fmi2Version; }
void fmi2FreeInstance(fmi2Component c) { free(c); }

#define NOTHING_TO_DO(name, ...) \
  fmi2Status name(__VA_ARGS__) { return fmi2OK; }
NOTHING_TO_DO(fmi2SetDebugLogging, fmi2Component c, fmi2Boolean on, size_t n, const fmi2String s[])
NOTHING_TO_DO(fmi2SetupExperiment, fmi2Component c, fmi2Boolean has_tolerance, fmi2Real tolerance,
              fmi2Real start_s, fmi2Boolean has_stop, fmi2Real stop_s)
NOTHING_TO_DO(fmi2EnterInitializationMode, fmi2Component c)
NOTHING_TO_DO(fmi2Terminate, fmi2Component c)

#define NO_VARIABLES(name, type) \
  fmi2Status name(fmi2Component c, const fmi2ValueReference at[], size_t count, type values[]) { \
    return count ? FAIL(c, "All variables are Real.") : fmi2OK; \
  }
NO_VARIABLES(fmi2GetInteger, fmi2Integer)
NO_VARIABLES(fmi2GetBoolean, fmi2Boolean)
NO_VARIABLES(fmi2GetString, fmi2String)
NO_VARIABLES(fmi2SetInteger, const fmi2Integer)
NO_VARIABLES(fmi2SetBoolean, const fmi2Boolean)
NO_VARIABLES(fmi2SetString, const fmi2String)

#define UNSUPPORTED(name, ...) \
  fmi2Status name(__VA_ARGS__) { return FAIL(c, #name " is not supported."); }
UNSUPPORTED(fmi2CancelStep, fmi2Component c)
UNSUPPORTED(fmi2GetDirectionalDerivative, fmi2Component c, const fmi2ValueReference u[], size_t m,
            const fmi2ValueReference k[], size_t n, const fmi2Real seed[], fmi2Real out[])
UNSUPPORTED(fmi2SetRealInputDerivatives, fmi2Component c, const fmi2ValueReference at[], size_t n,
            const fmi2Integer order[], const fmi2Real values[])
UNSUPPORTED(fmi2GetRealOutputDerivatives, fmi2Component c, const fmi2ValueReference at[], size_t n,
            const fmi2Integer order[], fmi2Real values[])

#define NO_STATUS(name, type) \
  fmi2Status name(fmi2Component c, const fmi2StatusKind kind, type *value) { return fmi2Discard; }
NO_STATUS(fmi2GetStatus, fmi2Status)
NO_STATUS(fmi2GetRealStatus, fmi2Real)
NO_STATUS(fmi2GetIntegerStatus, fmi2Integer)
NO_STATUS(fmi2GetBooleanStatus, fmi2Boolean)
NO_STATUS(fmi2GetStringStatus, fmi2String)
