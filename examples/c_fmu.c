/* An FMI 2 FMU around a few lines of C, which `c_fmu.py` supplies as macros. */

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "fmi2Functions.h"

#define C fmi2Component c
static double v[] = {STARTS};
static double t, h;
static fmi2CallbackLogger logger;
#define SAY(text) logger(NULL, "fmu", fmi2Error, "logStatusError", "%s", text)
#define CRASH *(volatile int *)0 = 0
#define HANG for (volatile int on = 1; on;)
NAMES

fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources,
                              const fmi2CallbackFunctions *host, fmi2Boolean a, fmi2Boolean b) {
  logger = host->logger;
  return v;
}
fmi2Status fmi2SetupExperiment(C, int a, double b, double d, int e, double f) { return fmi2OK; }
fmi2Status fmi2EnterInitializationMode(C) { return fmi2OK; }
fmi2Status fmi2ExitInitializationMode(C) { START; return fmi2OK; }
fmi2Status fmi2Terminate(C) { return fmi2OK; }
void fmi2FreeInstance(C) {}

#define ACCESS(kind) \
  fmi2Status fmi2Get##kind(C, const unsigned at[], size_t count, fmi2##kind values[]) { \
    while (count--) values[count] = v[at[count]]; \
    return fmi2OK; \
  } \
  fmi2Status fmi2Set##kind(C, const unsigned at[], size_t count, const fmi2##kind values[]) { \
    for (size_t n = 0; n < count; n++) v[at[n]] = values[n]; \
    return fmi2OK; \
  }
ACCESS(Real) ACCESS(Integer) ACCESS(Boolean)

#ifdef SAVES_STATE
fmi2Status fmi2GetFMUstate(C, fmi2FMUstate *state) {
  if (!*state && !(*state = malloc(sizeof v))) return fmi2Error;
  memcpy(*state, v, sizeof v);
  return fmi2OK;
}
fmi2Status fmi2SetFMUstate(C, fmi2FMUstate state) { memcpy(v, state, sizeof v); return fmi2OK; }
fmi2Status fmi2FreeFMUstate(C, fmi2FMUstate *state) { free(*state); *state = NULL; return fmi2OK; }
#endif

#ifndef RATE
fmi2Status fmi2DoStep(C, double time_s, double step_s, int no_rollback) {
  t = time_s, h = step_s;
  STEP;
  return fmi2OK;
}
#else
/* The first variable is the one state, and STEP runs at each completed step of the solver. */
fmi2Status fmi2SetTime(C, double time_s) { t = time_s; return fmi2OK; }
fmi2Status fmi2EnterEventMode(C) { return fmi2OK; }
fmi2Status fmi2EnterContinuousTimeMode(C) { return fmi2OK; }
fmi2Status fmi2GetContinuousStates(C, double to[], size_t n) { *to = *v; return fmi2OK; }
fmi2Status fmi2SetContinuousStates(C, const double from[], size_t n) { *v = *from; return fmi2OK; }
fmi2Status fmi2GetNominalsOfContinuousStates(C, double to[], size_t n) { *to = 1; return fmi2OK; }
fmi2Status fmi2GetDerivatives(C, double rate[], size_t n) { RATE; return fmi2OK; }
fmi2Status fmi2GetEventIndicators(C, double z[], size_t n) { *z = INDICATOR; return fmi2OK; }
fmi2Status fmi2NewDiscreteStates(C, fmi2EventInfo *info) {
  memset(info, 0, sizeof *info);
  EVENT;
  return fmi2OK;
}
fmi2Status fmi2CompletedIntegratorStep(C, int no_rollback, int *event, int *end) {
  *event = *end = 0;
  STEP;
  return fmi2OK;
}
#endif
