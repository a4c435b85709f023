/* An FMI 3 controller that samples its temperature on a clock, and fails any call that the standard
 * forbids. An output clock of its own ticks once, at 2.25 s. */

#include <stdlib.h>

#include "fmi3Functions.h"

enum { TEMPERATURE, COOLING, TICKS, LAST_TICK_S, ALARM_S, SAMPLE, ALARM };
enum { INSTANTIATED, INITIALISING, EVENT, STEP };
typedef struct {
  double values[SAMPLE], time_s;
  int mode, sampling, alarming, alarmed;
} State;
static State s;

#define C fmi3Instance c
#define AT const fmi3ValueReference at[], size_t count
#define NEED(test) if (!(test)) return fmi3Error

fmi3Instance fmi3InstantiateCoSimulation(fmi3String a, fmi3String b, fmi3String c, bool d, bool e,
                                         bool event_mode, bool g, AT, void *j,
                                         fmi3LogMessageCallback k, fmi3IntermediateUpdateCallback l) {
  return event_mode ? &s : NULL;
}
fmi3Status fmi3EnterInitializationMode(C, bool a, double b, double d, bool e, double f) {
  s.mode = INITIALISING;
  return fmi3OK;
}
fmi3Status fmi3ExitInitializationMode(C) { s.mode = EVENT; return fmi3OK; }
fmi3Status fmi3EnterEventMode(C) { NEED(s.mode == STEP); s.mode = EVENT; return fmi3OK; }
fmi3Status fmi3EnterStepMode(C) { NEED(s.mode == EVENT); s.mode = STEP; return fmi3OK; }
fmi3Status fmi3Terminate(C) { return fmi3OK; }
void fmi3FreeInstance(C) {}

fmi3Status fmi3GetIntervalDecimal(C, AT, double to[], fmi3IntervalQualifier qualifiers[]) {
  *to = 0.4, *qualifiers = fmi3IntervalChanged;
  return fmi3OK;
}
fmi3Status fmi3GetShiftDecimal(C, AT, double to[]) { *to = 0.1; return fmi3OK; }
fmi3Status fmi3SetIntervalDecimal(C, AT, const double from[]) {
  NEED(s.mode == INITIALISING);
  return fmi3OK;
}
fmi3Status fmi3SetClock(C, AT, const fmi3Clock ticks[]) {
  NEED(s.mode == EVENT && count == 1 && *at == SAMPLE);
  s.sampling = *ticks, s.values[TICKS]++, s.values[LAST_TICK_S] = s.time_s;
  return fmi3OK;
}
fmi3Status fmi3GetClock(C, AT, fmi3Clock ticks[]) {
  NEED(s.mode == EVENT && count == 1 && *at == ALARM);
  *ticks = s.alarming = !s.alarmed && s.time_s >= 2.25;
  if (s.alarming) s.values[ALARM_S] = s.time_s, s.alarmed = 1;
  return fmi3OK;
}
fmi3Status fmi3SetFloat64(C, AT, const double from[], size_t size) {
  NEED(s.mode == INITIALISING || s.sampling);
  s.values[TEMPERATURE] = *from, s.values[COOLING] = *from > 35;
  return fmi3OK;
}
fmi3Status fmi3GetFloat64(C, AT, double to[], size_t size) {
  while (count--) {
    NEED(at[count] == ALARM_S ? s.alarming : at[count] != COOLING || s.sampling);
    to[count] = s.values[at[count]];
  }
  return fmi3OK;
}
fmi3Status fmi3UpdateDiscreteStates(C, bool *again, bool *end, bool *a, bool *b, bool *timed,
                                    double *next_s) {
  NEED(s.mode == EVENT);
  s.sampling = s.alarming = *again = *end = *a = *b = false;
  *timed = !s.alarmed, *next_s = 2.25;
  return fmi3OK;
}
fmi3Status fmi3DoStep(C, double time_s, double step_s, bool a, bool *event, bool *end, bool *early,
                      double *reached_s) {
  NEED(s.mode == STEP && step_s > 0 && time_s - s.time_s < 1e-9 && s.time_s - time_s < 1e-9);
  *reached_s = s.time_s = time_s + step_s, *event = *end = *early = false;
  return fmi3OK;
}

fmi3Status fmi3GetFMUState(C, fmi3FMUState *saved) {
  *(State *)(*saved = malloc(sizeof s)) = s;
  return fmi3OK;
}
fmi3Status fmi3SetFMUState(C, fmi3FMUState saved) { s = *(State *)saved; return fmi3OK; }
fmi3Status fmi3FreeFMUState(C, fmi3FMUState *saved) { free(*saved); return fmi3OK; }
