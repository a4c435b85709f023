/* What `check.py` calls, after the BMS's source. */

#ifdef _WIN32
#define CHECK_API __declspec(dllexport)
#else
#define CHECK_API __attribute__((visibility("default")))
#endif

CHECK_API int check_state_bytes(void) { return (int)sizeof(BmsState); }

CHECK_API const char *check_start(BmsState *state, const double *parameters, double *outputs) {
  return bms_start(state, (const BmsParameters *)parameters, (BmsOutputs *)outputs);
}

CHECK_API const char *check_step(BmsState *state, const double *parameters, const double *inputs,
                                 double *outputs) {
  return bms_step(state, (const BmsParameters *)parameters, (const BmsInputs *)inputs,
                  (BmsOutputs *)outputs);
}

#ifdef CHECK_HAS_NETWORK
CHECK_API const float *check_network(BmsState *state, const double *window) {
  return network_on(window, state->work);
}
#endif

/* Marks the stack below the caller, or else says how much of that has been written over. */
static int marked(int marks) {
  enum { ROOM = 1 << 17, MARK = 0x5a };
  volatile unsigned char stack[ROOM];
  volatile unsigned char *volatile bytes = stack;
  int n = 0;
  if (marks) while (n < ROOM) bytes[n++] = MARK;
  else while (n < ROOM && bytes[n] == MARK) n++;
  return ROOM - n;
}

CHECK_API int check_stack_bytes(BmsState *state, const double *parameters, const double *inputs,
                                int steps, double *outputs) {
  /* Called through pointers, so that neither is inlined into this frame. */
  int (*volatile mark)(int) = marked;
  const char *(*volatile step)(BmsState *, const double *, const double *, double *) = check_step;
  mark(1);
  for (int n = 0; n < steps; n++)
    step(state, parameters, inputs + n * (sizeof(BmsInputs) / sizeof(double)), outputs);
  return mark(0);
}
