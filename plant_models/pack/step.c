/* One step of a pack, around the kernels that `compiled.py` traces. `Pack` is the same in Python. */

typedef int (*Advance)(const double *, const double *, double *, double *, int);
typedef void (*Thermal)(double *const *);

/* What `cell/shortcut.py` keeps: `arrays` are the last real try's outcome, and then the slope. */
typedef struct {
  double uses_left, slope_s, longest_a, arrays[1];
} Memory;

/* Every field is the size of a pointer. `found` becomes the search's end. */
typedef struct {
  double *given, *found;
  Memory *memory;
  struct { double *state, *load, *outcome; } cell;
  struct { double *states, *given, *after, *ahead, *results; } thermal;
  Advance advance_cell;
  Thermal advance_thermal;
  size_t cell_states, thermal_states;
} Pack;

static void find_current(const Pack *pack) {
  Memory *memory = pack->memory;
  int states = (int)pack->cell_states, count = states + REPORT_COUNT, has_tried = 0, tries = 0;
  double *found = pack->found, *load = pack->cell.load, *outcome = pack->cell.outcome;
  double *report = outcome + states, *tried = memory->arrays, *slope = tried + count;
  double tried_a = 0, refined[SEARCH];
  begin(pack->given, pack->thermal.ahead, found, load);
  while (found[TRIED_STAGE] < FOUND) {
    double change_a = load[LOAD_CURRENT_A] - tried_a;
    int is_again = ++tries <= MOST_TRIES && has_tried && change_a != 0, reached = 1;
    if (is_again && memory->uses_left && load[LOAD_DT_S] == memory->slope_s &&
        fabs(change_a) < memory->longest_a) {
      memory->uses_left--;
      for (int n = 0; n < count; n++) outcome[n] = tried[n] + change_a * slope[n];
    } else {
      has_tried = reached = pack->advance_cell(pack->cell.state, load, outcome, report, 1);
      double drop_v = tried[states + REPORT_VOLTAGE_V] - report[REPORT_VOLTAGE_V];
      double ohm = is_again ? drop_v / change_a : 0;
      if (reached && ohm * fabs(change_a) > LONGEST_V / 20) {
        for (int n = 0; n < count; n++) slope[n] = (outcome[n] - tried[n]) / change_a;
        memory->uses_left = MOST_USES, memory->slope_s = load[LOAD_DT_S];
        memory->longest_a = LONGEST_V / ohm;
      }
      memcpy(tried, outcome, count * sizeof(double));
      tried_a = load[LOAD_CURRENT_A];
    }
    found[TRIED_CELL_V] = report[REPORT_VOLTAGE_V];
    found[TRIED_REACHED] = reached && !isnan(found[TRIED_CELL_V]);
    refine(pack->given, found, refined, load + LOAD_CURRENT_A);
    memcpy(found, refined, sizeof refined);
  }
}

COSIM_API void cosim_pack_step(const Pack *pack) {
  double *states = pack->thermal.states, *given = pack->thermal.given, *after = pack->thermal.after;
  double *look_ahead[] = {states, given, after, pack->thermal.ahead};
  double *advance[] = {states, given, after, pack->thermal.results};
  memcpy(given, pack->given, EACH_STEP * sizeof(double));
  pack->advance_thermal(look_ahead);
  find_current(pack);
  if (pack->found[TRIED_STAGE] != FOUND) return;
  given[GIVEN_ENDED_C] = pack->cell.outcome[pack->cell_states + REPORT_TEMPERATURE_C];
  pack->advance_thermal(advance);
  memcpy(states, after, pack->thermal_states * sizeof(double));
  given[GIVEN_TEMPERATURE_C] = given[GIVEN_ENDED_C];
}
