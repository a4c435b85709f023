/* One step of a pack, around the kernels that `compiled.py` traces. `Pack` is the same in Python. */

#ifdef _WIN32
#define COSIM_API __declspec(dllexport)
#else
#define COSIM_API __attribute__((visibility("default")))
#endif

typedef int (*Advance)(const double *, const double *, double *, double *, int);

/* What `cell/shortcut.py` keeps: `arrays` are the last real try's outcome, and then the slope. */
typedef struct {
  double uses_left, slope_s, longest_a, arrays[1];
} Memory;

/* `found` becomes the search's end and then, last, the coolant's temperature. */
COSIM_API void cosim_pack_step(const double *given, double *found, Memory *memory,
                               const double *state, double *load, double *outcome, Advance advance,
                               int states) {
  int count = states + 5, has_tried = 0, tries = 0;
  double *report = outcome + states, *tried = memory->arrays, *slope = tried + count;
  double tried_a = 0, refined[SEARCH];
  begin(given, found, found, load);
  while (found[0] < FOUND) {
    double change_a = load[0] - tried_a;
    int is_again = ++tries <= MOST_TRIES && has_tried && change_a != 0, reached = 1;
    if (is_again && memory->uses_left && load[3] == memory->slope_s &&
        fabs(change_a) < memory->longest_a) {
      memory->uses_left--;
      for (int n = 0; n < count; n++) outcome[n] = tried[n] + change_a * slope[n];
    } else {
      has_tried = reached = advance(state, load, outcome, report, 1);
      double ohm = is_again ? (tried[states] - report[0]) / change_a : 0;
      if (reached && ohm * fabs(change_a) > LONGEST_V / 20) {
        for (int n = 0; n < count; n++) slope[n] = (outcome[n] - tried[n]) / change_a;
        memory->uses_left = MOST_USES, memory->slope_s = load[3];
        memory->longest_a = LONGEST_V / ohm;
      }
      memcpy(tried, outcome, count * sizeof(double));
      tried_a = load[0];
    }
    found[SEARCH] = reached && !isnan(report[0]), found[SEARCH + 1] = report[0];
    refine(given, found, refined, load);
    memcpy(found, refined, sizeof refined);
  }
  cool(given, report, found + SEARCH + 1, NULL);
}
