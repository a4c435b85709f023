/* An FMU's model around a translated object. `NAMED` and `TYPE` put its name before another. */

typedef struct {
  double values[FMU_VARIABLES];
  double due_s; /* From now until its next step. */
  int has_stepped;
  TYPE(State) state;
} Model;

#define PARAMETERS(model) (const TYPE(Parameters) *)(model->values + FIRST_PARAMETER)
#define OUTPUTS(model) (TYPE(Outputs) *)(model->values + FIRST_OUTPUT)

static int model_start(Model *model, char *problem) {
  const char *wrong = NAMED(start)(&model->state, PARAMETERS(model), OUTPUTS(model));
  model->due_s = FIRST_DUE_S;
  model->has_stepped = 0;
  return wrong ? SAY(problem, "%s.", wrong) : 1;
}

static int model_advance(Model *model, double step_s, char *problem) {
  /* It waits for its first real inputs, which a master passes on late, and then catches up. */
  while (model->due_s < step_s - 1e-9 && (model->has_stepped || IS_READY(model->values))) {
    const char *wrong = NAMED(step)(&model->state, PARAMETERS(model),
                                    (const TYPE(Inputs) *)model->values, OUTPUTS(model));
    if (wrong) return SAY(problem, "%s.", wrong);
    model->due_s += PERIOD_S;
    model->has_stepped = 1;
  }
  model->due_s -= step_s;
  return 1;
}
