/* A battery FMU with a closed-form solution, which imitates the habits of Simulink's exports.
 * `toy_fmu.py` defines the macros. All state is static, as in those exports. */

#include <math.h>
#include <stdio.h>
#include <string.h>

#if FMI == 2
#include "fmi2Functions.h"
#define F(name) fmi2##name
typedef fmi2Component Instance;
static fmi2CallbackLogger logger;
#define LOG(text) logger(NULL, "toy", fmi2Error, "logStatusError", "%s", text)
#else
#include "fmi3Functions.h"
#define F(name) fmi3##name
typedef fmi3Instance Instance;
static fmi3LogMessageCallback logger;
#define LOG(text) logger(NULL, fmi3Error, "logStatusError", text)
#endif
typedef F(Status) Status;
typedef F(ValueReference) Reference;

enum { LOAD, COOLING, AMBIENT, GAIN, SOC0, T0, VOLTAGE, SOC, TEMPERATURE, HOTTER, CURRENT,
       X_SOC, X_KELVIN, RATE_SOC, RATE_KELVIN, COUNT };
static double v[COUNT], held[GAIN], now_s;
static int steps;

#ifdef EXTRA_LIBRARY
extern int from_the_extra_library(void);
#endif

static double open_circuit_v(void) { return SERIES * (3.3 + 0.8 * v[X_SOC]); }

static double current_a(void) {
  double load = held[LOAD] * LOAD_TO_SI, e = open_circuit_v();
  return BY_POWER ? (e - sqrt(e * e - 4 * OHM * load)) / (2 * OHM) : load;
}

static void compute(void) {
  double i = current_a(), kelvin = v[X_KELVIN], cooling = held[COOLING];
  double ambient_k = HAS_AMBIENT ? held[AMBIENT] + INPUT_TO_KELVIN : 313.15;
  double heat_w = i * i * OHM - AIR_W_K * (kelvin - ambient_k) - (HEAT_REMOVED_W);
  v[RATE_SOC] = -i / 3600 / CAPACITY_AH;
  v[RATE_KELVIN] = heat_w / HEAT_J_K;
  v[VOLTAGE] = (open_circuit_v() - OHM * i) * VOLTAGE_FROM_SI / (NEEDS_GAIN ? v[GAIN] : 1);
  v[SOC] = v[X_SOC] * SOC_FROM_SI;
  v[TEMPERATURE] = FROM_KELVIN(kelvin);
  v[HOTTER] = FROM_KELVIN(kelvin + 2);
  v[CURRENT] = -i;
}

static Status start(void) {
#ifdef EXTRA_LIBRARY
  from_the_extra_library();
#endif
  memcpy(held, v, sizeof held);
  v[X_SOC] = v[SOC0] / SOC_FROM_SI;
  v[X_KELVIN] = v[T0] + INPUT_TO_KELVIN;
  if (!SILENT_START) compute();
  return F(OK);
}

static void create(void) {
  memset(v, 0, sizeof v);
  v[SOC0] = 0.5 * SOC_FROM_SI;
  v[T0] = 298.15 - INPUT_TO_KELVIN;
  now_s = steps = 0;
}

static Status wipe_inputs(void) {
  v[LOAD] = v[COOLING] = v[AMBIENT] = v[GAIN] = 0;
  return F(OK);
}

static Status do_step(double time_s, double step_s) {
  double count = round(step_s / STEP_S);
  if (fabs(count * STEP_S - step_s) > 1e-9 || fabs(time_s - steps * STEP_S) > 1e-6 * STEP_S) {
    LOG("The communication point is off the solver's grid.");
    return F(Error);
  }
  for (int n = 0; n < count; n++) {
    if (!LAG) memcpy(held, v, sizeof held);
    compute();
    v[X_SOC] += STEP_S * v[RATE_SOC];
    v[X_KELVIN] += STEP_S * v[RATE_KELVIN];
    compute();
    memcpy(held, v, sizeof held);
    now_s = ++steps * STEP_S;
  }
  if (now_s > FAULT_AT_S) {
    LOG("The solver is in trouble.");
    FAULT;
  }
  return F(OK);
}

static Status get(const Reference at[], size_t count, double out[]) {
  if (MODEL_EXCHANGE) memcpy(held, v, sizeof held), compute();
  for (size_t n = 0; n < count; n++) {
    *out++ = v[at[n]];
    if (FMI == 3 && ARRAY && at[n] == TEMPERATURE) *out++ = v[HOTTER];
  }
  return F(OK);
}

static Status set(const Reference at[], size_t count, const double values[]) {
  for (size_t n = 0; n < count; n++) v[at[n]] = values[n];
  return F(OK);
}

Status F(ExitInitializationMode)(Instance c) { return start(); }
Status F(Terminate)(Instance c) { return F(OK); }
void F(FreeInstance)(Instance c) {}

#if FMI == 2
Instance fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources,
                         const fmi2CallbackFunctions *callbacks, fmi2Boolean a, fmi2Boolean b) {
  logger = callbacks->logger;
  create();
  return v;
}
Status fmi2SetupExperiment(Instance c, fmi2Boolean a, double b, double d, fmi2Boolean e, double f) {
  return fmi2OK;
}
Status fmi2EnterInitializationMode(Instance c) { return wipe_inputs(); }
Status fmi2GetReal(Instance c, const Reference r[], size_t n, double x[]) { return get(r, n, x); }
Status fmi2SetReal(Instance c, const Reference r[], size_t n, const double x[]) { return set(r, n, x); }
Status fmi2DoStep(Instance c, double t, double h, fmi2Boolean b) { return do_step(t, h); }
Status fmi2GetFMUstate(Instance c, fmi2FMUstate *state) { *state = NULL; return fmi2OK; }
#else
Instance fmi3InstantiateCoSimulation(fmi3String a, fmi3String b, fmi3String c, bool d, bool e,
                                     bool f, bool g, const Reference h[], size_t i, void *j,
                                     fmi3LogMessageCallback log, fmi3IntermediateUpdateCallback k) {
  logger = log;
  create();
  return v;
}
Status fmi3EnterInitializationMode(Instance c, bool a, double b, double d, bool e, double f) {
  return wipe_inputs();
}
Status fmi3GetFloat64(Instance c, const Reference r[], size_t n, double x[], size_t m) {
  return get(r, n, x);
}
Status fmi3SetFloat64(Instance c, const Reference r[], size_t n, const double x[], size_t m) {
  return set(r, n, x);
}
Status fmi3DoStep(Instance c, double t, double h, bool b, bool *event, bool *end, bool *early,
                  double *reached) {
  return do_step(t, h);
}
#endif

#if MODEL_EXCHANGE
static Status copy(double *to, const double *from) { memcpy(to, from, 2 * sizeof *to); return F(OK); }
static Status rates(double x[]) { get(NULL, 0, NULL); return copy(x, v + RATE_SOC); }
Status F(SetTime)(Instance c, double t) { return F(OK); }
Status F(EnterEventMode)(Instance c) { return F(OK); }
Status F(EnterContinuousTimeMode)(Instance c) { return F(OK); }
Status F(GetContinuousStates)(Instance c, double x[], size_t n) { return copy(x, v + X_SOC); }
Status F(SetContinuousStates)(Instance c, const double x[], size_t n) { return copy(v + X_SOC, x); }
Status F(GetEventIndicators)(Instance c, double z[], size_t n) { return F(OK); }
Status F(GetNominalsOfContinuousStates)(Instance c, double x[], size_t n) {
  x[0] = x[1] = 1;
  return F(OK);
}
Status F(CompletedIntegratorStep)(Instance c, F(Boolean) a, F(Boolean) *event, F(Boolean) *end) {
  *event = *end = 0;
  return F(OK);
}
#if FMI == 2
Status fmi2GetDerivatives(Instance c, double x[], size_t n) { return rates(x); }
Status fmi2NewDiscreteStates(Instance c, fmi2EventInfo *info) {
  memset(info, 0, sizeof *info);
  return fmi2OK;
}
#else
Status fmi3GetContinuousStateDerivatives(Instance c, double x[], size_t n) { return rates(x); }
Instance fmi3InstantiateModelExchange(fmi3String a, fmi3String b, fmi3String c, bool d, bool e,
                                      void *f, fmi3LogMessageCallback log) {
  logger = log;
  create();
  return v;
}
Status fmi3UpdateDiscreteStates(Instance c, bool *a, bool *b, bool *d, bool *e, bool *f, double *t) {
  *a = *b = *d = *e = *f = false;
  return fmi3OK;
}
#endif
#endif
