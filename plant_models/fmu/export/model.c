/* A model around the kernels that `models.py` traces, and around the cell stepper if it has cells.
 * Each kernel reads `values`. `cosim_first` and `cosim_next` give all of them anew, but the time. */

typedef struct {
  double values[VARIABLE_COUNT];
#ifdef COSIM_STATES
  double cell[COSIM_STATES];
#endif
} Model;

static int model_start(Model *model, char *problem) {
  double *values = model->values, report[REPORT_COUNT] = {0}, first[TIME];
#ifdef COSIM_STATES
  double start[COSIM_STATES] = {0}, load[LOAD_COUNT] = {0};
  start[COSIM_STATES - 2] = values[INITIAL_SOC];
  start[COSIM_STATES - 1] = load[LOAD_SINK_C] = values[INITIAL_TEMPERATURE_C];
  if (values[INITIAL_SOC] < 0 || values[INITIAL_SOC] > 1)
    return SAY(problem, "initial_soc is %g; it runs from 0 to 1.", values[INITIAL_SOC]);
  if (!cosim_rest(start, load, model->cell, report, 1) || isnan(report[REPORT_VOLTAGE_V]))
    return SAY(problem, "The cell has no rest state at SOC %g and %g degC.", values[INITIAL_SOC],
               values[INITIAL_TEMPERATURE_C]);
#endif
  cosim_first(values, report, first, NULL);
  memcpy(values, first, sizeof first);
  return 1;
}

static int model_advance(Model *model, double step_s, char *problem) {
  /* The step's length, and then the cell's report. */
  double *values = model->values, step[1 + REPORT_COUNT] = {step_s}, next[TIME];
#ifdef COSIM_STATES
  double load[LOAD_COUNT], after[COSIM_STATES];
  cosim_load(values, step, load, NULL);
  if (!cosim_advance(model->cell, load, after, step + 1, 1))
    return SAY(problem, "The pack cannot carry %g A: its SOC is %.3f and its voltage %.1f V.",
               values[CURRENT_A], values[SOC], values[VOLTAGE_V]);
  memcpy(model->cell, after, sizeof after);
#endif
  cosim_next(values, step, next, NULL);
  memcpy(values, next, sizeof next);
  return 1;
}
