/* Co-simulation of a model, in what FMI 2.0 and 3.0 share. `F(name)` is a name in either.
 * All state lives in the instance, so any number can run at once. */

typedef F(Status) Status;
typedef F(ValueReference) Reference;

typedef struct {
  Model model;
  int started; /* The model's state fits the parameters. */
  int running;
} State;

typedef struct {
  State state;
  Logger logger;
  void *environment;
  char name[256], problem[PROBLEM_SIZE];
} Instance;

static State *state_of(void *c) { return &((Instance *)c)->state; }
static char *problem_of(void *c) { return ((Instance *)c)->problem; }

static Status failed(void *c) {
  Instance *instance = c;
  if (instance->logger) LOG(instance);
  return F(Error);
}
#define FAIL(c, ...) ((void)SAY(problem_of(c), __VA_ARGS__), failed(c))

static Status start(void *c) {
  State *state = state_of(c);
  state->started = state->started || model_start(&state->model, problem_of(c));
  return state->started ? F(OK) : failed(c);
}

static Status do_step(void *c, double time_s, double step_s) {
  State *state = state_of(c);
  if (!state->running) return FAIL(c, "A step came before initialisation ended.");
  if (!(step_s >= 0 && step_s < 1e9)) return FAIL(c, "A step of %g s is not possible.", step_s);
  /* The thermal states are stepped explicitly, so a long step is divided. */
  double parts = ceil(step_s / LONGEST_STEP_S - 1e-9);
  for (double part = 0; part < parts; part++)
    if (!model_advance(&state->model, step_s / parts, problem_of(c))) return failed(c);
  state->model.values[FMU_TIME] = time_s + step_s;
  return F(OK);
}

static Status get(void *c, const Reference references[], size_t count, double values[]) {
  for (size_t i = 0; i < count; i++) {
    if (references[i] >= FMU_VARIABLES) return FAIL(c, "No variable %u.", references[i]);
    if (references[i] >= FIRST_OUTPUT && start(c) != F(OK)) return F(Error);
    values[i] = state_of(c)->model.values[references[i]];
  }
  return F(OK);
}

static Status set(void *c, const Reference references[], size_t count, const double values[]) {
  State *state = state_of(c);
  for (size_t i = 0; i < count; i++) {
    Reference at = references[i];
    if (at >= FMU_VARIABLES) return FAIL(c, "No variable %u.", at);
    /* Some importers write every start value back, constants too. */
    if (values[i] == state->model.values[at]) continue;
    if (at >= FIRST_OUTPUT) return FAIL(c, "Variable %u is neither an input nor a parameter.", at);
    if (!isfinite(values[i])) return FAIL(c, "Variable %u was set to %g.", at, values[i]);
    if (strchr("CT", KINDS[at]) && fabs(values[i] - 30) > 90)
      return FAIL(c, "A temperature of %g is not in degC.", values[i]);
    if (at >= FIRST_PARAMETER) {
      if (state->running && !strchr("tT", KINDS[at]))
        return FAIL(c, "This parameter is fixed once initialisation has ended.");
      state->started = state->running;
    }
    state->model.values[at] = values[i];
  }
  return F(OK);
}

Status F(Reset)(void *c) {
  memset(state_of(c), 0, sizeof(State));
  memcpy(state_of(c)->model.values, STARTS, sizeof STARTS);
  return F(OK);
}

/* `token` is null where anything but co-simulation was asked for. */
static void *instantiate(const char *name, const char *token, Logger logger, void *environment) {
  Instance *instance = calloc(1, sizeof(Instance));
  if (!instance) return NULL;
  if (name) strncpy(instance->name, name, sizeof instance->name - 1);
  instance->logger = logger;
  instance->environment = environment;
  if (!token || strcmp(token, FMU_GUID)) {
    (void)FAIL(instance, "This binary is for co-simulation, with the GUID %s.", FMU_GUID);
    free(instance);
    return NULL;
  }
  F(Reset)(instance);
  return instance;
}

Status F(ExitInitializationMode)(void *c) {
  Status status = start(c);
  state_of(c)->running = status == F(OK);
  return status;
}

static Status save(void *c, const void *from, size_t size, void **saved) {
  if (size != sizeof(State)) return FAIL(c, "These bytes are not a state of this FMU.");
  if (!*saved && !(*saved = malloc(size))) return FAIL(c, "Out of memory.");
  memcpy(*saved, from, size);
  return F(OK);
}

static Status restore(void *c, const void *saved, void *to, size_t size) {
  if (!saved || size < sizeof(State)) return FAIL(c, "The state is null, or its buffer too small.");
  memcpy(to, saved, sizeof(State));
  return F(OK);
}

Status GET_STATE(void *c, void **saved) { return save(c, state_of(c), sizeof(State), saved); }
Status SET_STATE(void *c, void *saved) { return restore(c, saved, state_of(c), sizeof(State)); }

Status FREE_STATE(void *c, void **saved) {
  if (saved) {
    free(*saved);
    *saved = NULL;
  }
  return F(OK);
}

Status STATE_SIZE(void *c, void *saved, size_t *size) {
  *size = sizeof(State);
  return F(OK);
}

Status SERIALIZE(void *c, void *saved, F(Byte) bytes[], size_t size) {
  return restore(c, saved, bytes, size);
}

Status DESERIALIZE(void *c, const F(Byte) bytes[], size_t size, void **saved) {
  *saved = NULL;
  return save(c, bytes, size, saved);
}

const char *F(GetVersion)(void) { return F(Version); }
void F(FreeInstance)(void *c) { free(c); }
Status F(Terminate)(void *c) { return F(OK); }

Status F(SetDebugLogging)(void *c, F(Boolean) on, size_t count, const F(String) categories[]) {
  return F(OK);
}

#define UNSUPPORTED(name, ...) \
  Status name(void *c, __VA_ARGS__) { return FAIL(c, #name " is not supported."); }
