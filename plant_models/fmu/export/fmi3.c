/* The functions of FMI 3.0, all of which a binary must have. `instance.c` goes in at the mark. */

#define FMI3_FUNCTION_PREFIX FUNCTION_PREFIX
#include "fmi3Functions.h"

#define F(name) fmi3##name
#define LOG(i) i->logger(i->environment, fmi3Error, "logStatusError", i->problem)
#define GET_STATE fmi3GetFMUState
#define SET_STATE fmi3SetFMUState
#define FREE_STATE fmi3FreeFMUState
#define STATE_SIZE fmi3SerializedFMUStateSize
#define SERIALIZE fmi3SerializeFMUState
#define DESERIALIZE fmi3DeserializeFMUState
typedef fmi3LogMessageCallback Logger;

/* INSTANCE */

#define NAMES fmi3String name, fmi3String token, fmi3String resources, bool visible, bool logging
#define REFERENCES const Reference at[], size_t count

void *fmi3InstantiateCoSimulation(NAMES, bool events, bool early_return, REFERENCES,
                                  void *environment, Logger logger,
                                  fmi3IntermediateUpdateCallback update) {
  return instantiate(name, events ? NULL : token, logger, environment);
}

void *fmi3InstantiateModelExchange(NAMES, void *environment, Logger logger) {
  return instantiate(name, NULL, logger, environment);
}

void *fmi3InstantiateScheduledExecution(NAMES, void *environment, Logger logger,
                                        fmi3ClockUpdateCallback update,
                                        fmi3LockPreemptionCallback lock,
                                        fmi3UnlockPreemptionCallback unlock) {
  return instantiate(name, NULL, logger, environment);
}

Status fmi3EnterInitializationMode(void *c, bool has_tolerance, double tolerance, double start_s,
                                   bool has_stop, double stop_s) {
  state_of(c)->model.values[FMU_TIME] = start_s;
  return fmi3OK;
}

Status fmi3DoStep(void *c, double time_s, double step_s, bool no_rollback, bool *event, bool *ended,
                  bool *early, double *reached_s) {
  Status status = do_step(c, time_s, step_s);
  *event = *ended = *early = false;
  *reached_s = state_of(c)->model.values[FMU_TIME];
  return status;
}

Status fmi3GetFloat64(void *c, REFERENCES, double values[], size_t size) {
  return size < count ? FAIL(c, "Too few values.") : get(c, at, count, values);
}

Status fmi3SetFloat64(void *c, REFERENCES, const double values[], size_t size) {
  return size < count ? FAIL(c, "Too few values.") : set(c, at, count, values);
}

#define NONE(name, ...) \
  Status name(void *c, REFERENCES, __VA_ARGS__) { \
    return count ? FAIL(c, "All variables are Float64.") : fmi3OK; \
  }
#define NO_VARIABLES(type) \
  NONE(fmi3Get##type, fmi3##type values[], size_t size) \
  NONE(fmi3Set##type, const fmi3##type values[], size_t size)
NO_VARIABLES(Float32) NO_VARIABLES(Boolean) NO_VARIABLES(String)
NO_VARIABLES(Int8) NO_VARIABLES(Int16) NO_VARIABLES(Int32) NO_VARIABLES(Int64)
NO_VARIABLES(UInt8) NO_VARIABLES(UInt16) NO_VARIABLES(UInt32) NO_VARIABLES(UInt64)
NONE(fmi3GetBinary, size_t sizes[], fmi3Binary values[], size_t size)
NONE(fmi3SetBinary, const size_t sizes[], const fmi3Binary values[], size_t size)
NONE(fmi3GetClock, fmi3Clock values[])
NONE(fmi3SetClock, const fmi3Clock values[])
NONE(fmi3GetIntervalDecimal, double intervals[], fmi3IntervalQualifier qualifiers[])
NONE(fmi3GetIntervalFraction, uint64_t a[], uint64_t b[], fmi3IntervalQualifier qualifiers[])
NONE(fmi3SetIntervalDecimal, const double intervals[])
NONE(fmi3SetIntervalFraction, const uint64_t a[], const uint64_t b[])
NONE(fmi3GetShiftDecimal, double shifts[])
NONE(fmi3GetShiftFraction, uint64_t a[], uint64_t b[])
NONE(fmi3SetShiftDecimal, const double shifts[])
NONE(fmi3SetShiftFraction, const uint64_t a[], const uint64_t b[])

#define NO_MODE(name) Status name(void *c) { return FAIL(c, #name " is not supported."); }
NO_MODE(fmi3EnterEventMode) NO_MODE(fmi3EnterStepMode) NO_MODE(fmi3EnterContinuousTimeMode)
NO_MODE(fmi3EnterConfigurationMode) NO_MODE(fmi3ExitConfigurationMode)
NO_MODE(fmi3EvaluateDiscreteStates)

#define SEEDED REFERENCES, const Reference knowns[], size_t k, const double seed[], size_t s
UNSUPPORTED(fmi3GetDirectionalDerivative, SEEDED, double out[], size_t size)
UNSUPPORTED(fmi3GetAdjointDerivative, SEEDED, double out[], size_t size)
UNSUPPORTED(fmi3GetOutputDerivatives, REFERENCES, const int32_t orders[], double out[], size_t size)
UNSUPPORTED(fmi3GetNumberOfVariableDependencies, Reference at, size_t *count)
UNSUPPORTED(fmi3GetVariableDependencies, Reference at, size_t own[], Reference others[],
            size_t theirs[], fmi3DependencyKind kinds[], size_t count)
UNSUPPORTED(fmi3UpdateDiscreteStates, bool *again, bool *ended, bool *nominals, bool *values,
            bool *timed, double *next_s)
UNSUPPORTED(fmi3CompletedIntegratorStep, bool no_rollback, bool *event, bool *ended)
UNSUPPORTED(fmi3SetTime, double time_s)
UNSUPPORTED(fmi3SetContinuousStates, const double states[], size_t count)
UNSUPPORTED(fmi3GetContinuousStates, double states[], size_t count)
UNSUPPORTED(fmi3GetContinuousStateDerivatives, double rates[], size_t count)
UNSUPPORTED(fmi3GetNominalsOfContinuousStates, double nominals[], size_t count)
UNSUPPORTED(fmi3GetEventIndicators, double indicators[], size_t count)
UNSUPPORTED(fmi3GetNumberOfEventIndicators, size_t *count)
UNSUPPORTED(fmi3GetNumberOfContinuousStates, size_t *count)
UNSUPPORTED(fmi3ActivateModelPartition, Reference clock, double time_s)
