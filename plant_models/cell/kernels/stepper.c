/* Sub-stepping around the generated kernels. `interpreted.py` is the same loop in Python.
 *
 * A block is COSIM_LANES cells, which share their sub-steps: the worst lane's error sets them.
 * Each entry point goes through `blocks` of them, and returns 1 if all succeeded. Nothing is
 * kept between calls, so instances never interfere. */

enum { COSIM_MOST_ATTEMPTS = 400, COSIM_MOST_CORRECTIONS = 40 };

#define COSIM_ENTRY(name, one_block)                                                            \
  COSIM_API int name(const real *state, const real *load, real *after, real *report, int blocks) { \
    for (int n = 0; n < blocks; n++)                                                            \
      if (!one_block(state + n * COSIM_STATES, load + n * LOAD_COUNT, after + n * COSIM_STATES,  \
                     report + n * REPORT_COUNT))                                                \
        return 0;                                                                               \
    return 1;                                                                                   \
  }

COSIM_API int cosim_lanes(void) { return COSIM_LANES; }

/* NaN if any lane's is. */
static double worst_error(const real *report) {
  double worst = 0;
  real error = report[REPORT_ERROR];
  EACH_LANE if (!(LANE(error, lane) <= worst) && worst == worst) worst = LANE(error, lane);
  return worst;
}

/* Solves the algebraic states in place; returns 0 if they have no solution. */
static int settled(real *state, const real *load, real *report) {
#ifdef COSIM_ALGEBRAIC
  real after[COSIM_STATES];
  for (int count = 0; count < COSIM_MOST_CORRECTIONS; count++) {
    cosim_settle(state, load, after, report);
    double error = worst_error(report);
    if (isnan(error)) return 0;
    memcpy(state, after, sizeof after);
    if (error <= 1) return 1;
  }
  return 0;
#else
  (void)state, (void)load, (void)report;
  return 1;
#endif
}

/* The starting point is read from the end of `state`. */
static int rest_block(const real *state, const real *load, real *after, real *report) {
  cosim_start(state, load, after, report);
  return settled(after, load, report);
}

/* Reports the health and the three fields of wear. */
static int inspect_block(const real *state, const real *load, real *after, real *report) {
#ifdef COSIM_AGEING
  cosim_health(state, load, after, report);
  return 1;
#else
  (void)state, (void)load, (void)after, (void)report;
  return 0;
#endif
}

static int advance_block(const real *state, const real *load, real *after, real *report) {
  real trial[COSIM_STATES], held[LOAD_COUNT];
  double whole_s = LANE(load[LOAD_DT_S], 0), left_s = whole_s, step_s = whole_s;
  memcpy(held, load, sizeof held);
  memcpy(after, state, sizeof trial);
  if (!settled(after, held, report)) return 0;
  for (int count = 0; count < COSIM_MOST_ATTEMPTS; count++) {
    double steps_left = ceil(left_s / step_s - 1e-9);
    step_s = left_s / steps_left;
    held[LOAD_DT_S] = r_all(step_s);
    cosim_attempt(after, held, trial, report);
    double error = worst_error(report);
    if (error <= 1 && settled(trial, held, report)) {
      memcpy(after, trial, sizeof trial);
      if (steps_left <= 1) return 1;
      left_s -= step_s;
      step_s *= fmin(4, 0.9 / sqrt(error + 1e-12));
    } else {
      step_s *= error > 1 ? fmax(0.2, 0.9 / sqrt(error)) : 0.2;
      if (step_s < 1e-6 * whole_s) return 0;
    }
  }
  return 0;
}

COSIM_ENTRY(cosim_rest, rest_block)
COSIM_ENTRY(cosim_inspect, inspect_block)
COSIM_ENTRY(cosim_advance, advance_block)
