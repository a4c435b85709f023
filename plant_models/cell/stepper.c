/* Sub-stepping around the generated kernels. `interpreted.py` is the same loop in Python.
 *
 * Appended to CasADi's output, after COSIM_STATES, COSIM_WORK and, for a model with algebraic
 * states, COSIM_ALGEBRAIC are defined. Nothing is static, so instances never interfere. */

#include <string.h>

#ifndef COSIM_API
#ifdef _WIN32
#define COSIM_API __declspec(dllexport)
#else
#define COSIM_API __attribute__((visibility("default")))
#endif
#endif

enum { COSIM_MOST_ATTEMPTS = 400, COSIM_MOST_CORRECTIONS = 40 };

typedef int (*cosim_kernel)(const casadi_real **, casadi_real **, casadi_int *, casadi_real *, int);

/* Returns the kernel's error measure. */
static double cosim_call(cosim_kernel kernel, const double *state, const double *load,
                         double *after, double *report) {
  const casadi_real *arguments[COSIM_POINTERS];
  casadi_real *results[COSIM_POINTERS];
  casadi_int integers[COSIM_INTEGERS];
  casadi_real work[COSIM_WORK];
  arguments[0] = state;
  arguments[1] = load;
  results[0] = after;
  results[1] = report;
  kernel(arguments, results, integers, work, 0);
  return report[4];
}

/* Solves the algebraic states in place; returns 0 if they have no solution. */
static int cosim_settled(double *state, const double *load, double *report) {
#ifdef COSIM_ALGEBRAIC
  double after[COSIM_STATES];
  for (int count = 0; count < COSIM_MOST_CORRECTIONS; count++) {
    double error = cosim_call(cosim_settle, state, load, after, report);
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

/* The starting point is read from the end of `state`. Returns 1 on success. */
COSIM_API int cosim_rest(const double *state, const double *load, double *after, double *report) {
  cosim_call(cosim_start, state, load, after, report);
  return cosim_settled(after, load, report);
}

/* Reports the health and the three fields of wear. */
COSIM_API int cosim_inspect(const double *state, const double *load, double *after,
                            double *report) {
#ifdef COSIM_AGEING
  cosim_call(cosim_health, state, load, after, report);
  return 1;
#else
  (void)state, (void)load, (void)after, (void)report;
  return 0;
#endif
}

/* Holds load[0..2] for load[3] seconds. Returns 1 on success. */
COSIM_API int cosim_advance(const double *state, const double *load, double *after,
                            double *report) {
  double trial[COSIM_STATES];
  double held[4] = {load[0], load[1], load[2], load[3]};
  double left_s = load[3], step_s = load[3];
  memcpy(after, state, sizeof trial);
  if (!cosim_settled(after, held, report)) return 0;
  for (int count = 0; count < COSIM_MOST_ATTEMPTS; count++) {
    double steps_left = ceil(left_s / step_s - 1e-9);
    held[3] = step_s = left_s / steps_left;
    double error = cosim_call(cosim_attempt, after, held, trial, report);
    if (error <= 1 && cosim_settled(trial, held, report)) {
      memcpy(after, trial, sizeof trial);
      if (steps_left <= 1) return 1;
      left_s -= step_s;
      step_s *= fmin(4, 0.9 / sqrt(error + 1e-12));
    } else {
      step_s *= error > 1 ? fmax(0.2, 0.9 / sqrt(error)) : 0.2;
      if (step_s < 1e-6 * load[3]) return 0;
    }
  }
  return 0;
}
