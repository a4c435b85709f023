/* The functions of FMI 2.0. `instance.c` goes in at the mark. */

/* The prefix lets several FMUs be linked into one program. A shared library has none. */
#if !defined(FMI2_OVERRIDE_FUNCTION_PREFIX) && !defined(DISABLE_PREFIX)
#define FMI2_FUNCTION_PREFIX FUNCTION_PREFIX
#endif
#include "fmi2Functions.h"

#define F(name) fmi2##name
#define LOG(i) i->logger(i->environment, i->name, fmi2Error, "logStatusError", "%s", i->problem)
#define GET_STATE fmi2GetFMUstate
#define SET_STATE fmi2SetFMUstate
#define FREE_STATE fmi2FreeFMUstate
#define STATE_SIZE fmi2SerializedFMUstateSize
#define SERIALIZE fmi2SerializeFMUstate
#define DESERIALIZE fmi2DeSerializeFMUstate
typedef fmi2CallbackLogger Logger;

/* INSTANCE */

void *fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources,
                      const fmi2CallbackFunctions *host, fmi2Boolean visible, fmi2Boolean logging) {
  return instantiate(name, type == fmi2CoSimulation ? guid : NULL, host ? host->logger : NULL,
                     host ? host->componentEnvironment : NULL);
}

Status fmi2SetupExperiment(void *c, fmi2Boolean has_tolerance, double tolerance, double start_s,
                           fmi2Boolean has_stop, double stop_s) {
  return fmi2OK;
}

Status fmi2DoStep(void *c, double time_s, double step_s, fmi2Boolean no_rollback) {
  return do_step(c, time_s, step_s);
}

Status fmi2GetReal(void *c, const Reference at[], size_t count, double values[]) {
  return get(c, at, count, values);
}

Status fmi2SetReal(void *c, const Reference at[], size_t count, const double values[]) {
  return set(c, at, count, values);
}

const char *fmi2GetTypesPlatform(void) { return fmi2TypesPlatform; }
Status fmi2EnterInitializationMode(void *c) { return fmi2OK; }
Status fmi2CancelStep(void *c) { return FAIL(c, "No step is under way."); }

#define NONE(name, type) \
  Status name(void *c, const Reference at[], size_t count, type values[]) { \
    return count ? FAIL(c, "All variables are Real.") : fmi2OK; \
  }
#define NO_VARIABLES(type) NONE(fmi2Get##type, fmi2##type) NONE(fmi2Set##type, const fmi2##type)
NO_VARIABLES(Integer)
NO_VARIABLES(Boolean)
NO_VARIABLES(String)

UNSUPPORTED(fmi2GetDirectionalDerivative, const Reference u[], size_t m, const Reference k[],
            size_t n, const double seed[], double out[])
UNSUPPORTED(fmi2SetRealInputDerivatives, const Reference at[], size_t n, const fmi2Integer order[],
            const double values[])
UNSUPPORTED(fmi2GetRealOutputDerivatives, const Reference at[], size_t n, const fmi2Integer order[],
            double values[])

#define NO_STATUS(name, type) \
  Status name(void *c, const fmi2StatusKind kind, type *value) { return fmi2Discard; }
NO_STATUS(fmi2GetStatus, Status)
NO_STATUS(fmi2GetRealStatus, double)
NO_STATUS(fmi2GetIntegerStatus, fmi2Integer)
NO_STATUS(fmi2GetBooleanStatus, fmi2Boolean)
NO_STATUS(fmi2GetStringStatus, fmi2String)
