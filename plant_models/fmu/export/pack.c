/* The pack on its cooling circuit, around the cell stepper. */

typedef struct {
  double values[VARIABLE_COUNT];
  double cell[COSIM_STATES];
} Model;

static void take_reading(double *values, const double *report) {
  values[VOLTAGE_V] = values[CELLS_IN_SERIES] * report[0];
  values[TEMPERATURE_C] = report[1];
  values[SOC] = report[2];
#ifdef HAS_ANODE
  values[ANODE_MV] = 1000 * report[3];
#endif
}

static int model_start(Model *model, char *problem) {
  double *values = model->values;
  double start[COSIM_STATES] = {0}, report[5];
  double load[4] = {0, values[INITIAL_TEMPERATURE_C], 0, 0};
  start[COSIM_STATES - 2] = values[INITIAL_SOC];
  start[COSIM_STATES - 1] = values[INITIAL_TEMPERATURE_C];
  if (values[INITIAL_SOC] != fraction(values[INITIAL_SOC]))
    return SAY(problem, "initial_soc is %g; it runs from 0 to 1.", values[INITIAL_SOC]);
  if (!cosim_rest(start, load, model->cell, report, 1) || isnan(report[0]))
    return SAY(problem, "The cell has no rest state at SOC %g and %g degC.", values[INITIAL_SOC],
               values[INITIAL_TEMPERATURE_C]);
  take_reading(values, report);
  values[COOLANT_C] = values[INITIAL_TEMPERATURE_C];
  return 1;
}

static int model_advance(Model *model, double step_s, char *problem) {
  double *values = model->values;
  double now[4] = {values[COOLANT_C], values[AMBIENT_C], fraction(values[COOLING]),
                   fraction(values[HEATING])};
  double over_step[2] = {values[TEMPERATURE_C], step_s};
  double sink[2], circuit[3], after[COSIM_STATES], report[5];
  cosim_circuit(now, over_step, sink, circuit);
  double load[4] = {values[CURRENT_A] / CELLS_IN_PARALLEL, sink[0], sink[1], step_s};
  if (!cosim_advance(model->cell, load, after, report, 1))
    return SAY(problem, "The pack cannot carry %g A: its SOC is %.3f and its voltage %.1f V.",
               values[CURRENT_A], values[SOC], values[VOLTAGE_V]);
  memcpy(model->cell, after, sizeof after);
  over_step[0] = 0.5 * (values[TEMPERATURE_C] + report[1]);
  cosim_circuit(now, over_step, sink, circuit);
  take_reading(values, report);
  values[COOLANT_C] = circuit[0];
  values[COOLING_POWER_W] = circuit[1];
  values[HEATING_POWER_W] = circuit[2];
  return 1;
}
