/* The cooling circuit alone, given the heat that comes through the cold plate. */

typedef struct {
  double values[VARIABLE_COUNT];
} Model;

static int model_start(Model *model, char *problem) {
  model->values[COOLANT_C] = model->values[INITIAL_TEMPERATURE_C];
  return 1;
}

static int model_advance(Model *model, double step_s, char *problem) {
  double *values = model->values;
  double now[4] = {values[COOLANT_C], values[AMBIENT_C], fraction(values[COOLING]),
                   fraction(values[HEATING])};
  double over_step[2] = {values[HEAT_W], step_s}, circuit[3];
  cosim_circuit(now, over_step, circuit, NULL);
  values[COOLANT_C] = circuit[0];
  values[COOLING_POWER_W] = circuit[1];
  values[HEATING_POWER_W] = circuit[2];
  return 1;
}
