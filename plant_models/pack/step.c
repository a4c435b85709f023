/* One step of a pack, around the kernels that `compiled.py` traces. `Pack` is the same in Python. */

typedef int (*Advance)(const double *, const double *, double *, double *, int);
typedef void (*Thermal)(double *const *);

/* What `cell/shortcut.py` keeps: `arrays` are the last real try's outcome, and then the slope. */
typedef struct {
  double uses_left, slope_s, longest_a, arrays[1];
} Memory;

/* One of the elements in series. Equal cells are a single element. */
typedef struct {
  double share, bleed_a, temperature_c;
} Element;

/* Of the elements' readings. One that is NaN in any element is NaN in all three. */
typedef struct {
  double mean[READINGS], lowest[READINGS], highest[READINGS];
} Together;

/* Every field is the size of a pointer. `found` becomes the search's end. */
typedef struct {
  double *given, *found;
  Together *together;
  Memory *memory;
  const Element *elements;
  struct { double *state, *load, *outcome; } cell;
  struct { double *states, *given, *after, *ahead, *results; } thermal;
  Advance advance_cell;
  Thermal advance_thermal;
  size_t cell_states, thermal_states, count, lanes, blocks;
} Pack;

/* Of element `n`, in an array that has `fields` for each block. Lanes are a power of 2. */
static size_t place(const Pack *pack, size_t fields, size_t field, size_t n) {
  size_t lane = n & (pack->lanes - 1);
  return (n - lane) * fields + field * pack->lanes + lane;
}

/* As `String.try_step`. The last block's spare lanes repeat the last element. */
static void share_load(const Pack *pack, const double *load) {
  double *each = pack->cell.load, warmed_k = 0, mean_k = 0;
  double per_k = load[LOAD_CONDUCTANCE_W_K] / pack->given[OWN_FLOW_W_K];
  for (size_t n = 0; n < pack->count; n++) {
    Element element = pack->elements[n];
    double rise_k = per_k * element.share * (element.temperature_c - load[LOAD_SINK_C]);
    double *own = each + place(pack, LOAD_COUNT, 0, n);
    own[LOAD_CURRENT_A * pack->lanes] = load[LOAD_CURRENT_A] + element.bleed_a;
    own[LOAD_SINK_C * pack->lanes] = warmed_k + rise_k / 2;
    own[LOAD_CONDUCTANCE_W_K * pack->lanes] = load[LOAD_CONDUCTANCE_W_K];
    own[LOAD_DT_S * pack->lanes] = load[LOAD_DT_S];
    mean_k += element.share * (warmed_k + rise_k / 2), warmed_k += rise_k;
  }
  for (size_t n = 0; n < pack->count; n++)
    each[place(pack, LOAD_COUNT, LOAD_SINK_C, n)] += load[LOAD_SINK_C] - mean_k;
  for (size_t n = pack->count; n % pack->lanes; n++)
    for (size_t field = 0; field < LOAD_COUNT; field++)
      each[place(pack, LOAD_COUNT, field, n)] = each[place(pack, LOAD_COUNT, field, n - 1)];
}

/* Renews one field of `together`, and returns its mean. */
static double gather(const Pack *pack, size_t field) {
  double mean = 0, low = INFINITY, high = -INFINITY;
  for (size_t n = 0; n < pack->count; n++) {
    double own = pack->cell.outcome[pack->cell_states + place(pack, REPORT_COUNT, field, n)];
    mean += pack->elements[n].share * own;
    low = own < low ? own : low, high = own > high ? own : high;
  }
  pack->together->lowest[field] = isnan(mean) ? mean : low;
  pack->together->highest[field] = isnan(mean) ? mean : high;
  return pack->together->mean[field] = mean;
}

static void find_current(const Pack *pack) {
  Memory *memory = pack->memory;
  size_t states = pack->cell_states, count = states + REPORT_COUNT * pack->lanes * pack->blocks;
  size_t voltage = states + place(pack, REPORT_COUNT, REPORT_VOLTAGE_V, 0);
  double *found = pack->found, *outcome = pack->cell.outcome;
  double *tried = memory->arrays, *slope = tried + count;
  double tried_a = 0, load[LOAD_COUNT], refined[SEARCH];
  int has_tried = 0, tries = 0, is_copied = 0;
  begin(pack->given, pack->thermal.ahead, found, load);
  found[TRIED_LOWEST_V] = found[TRIED_HIGHEST_V] = 0;
  while (found[TRIED_STAGE] < FOUND) {
    double change_a = load[LOAD_CURRENT_A] - tried_a;
    int is_again = ++tries <= MOST_TRIES && has_tried && change_a != 0, reached = 1;
    if (is_again && !is_copied) memcpy(tried, outcome, count * sizeof(double)), is_copied = 1;
    double longest_a = memory->longest_a * (memory->uses_left > 0 ? 1 : SHORTEST_SHARE);
    if (is_again && load[LOAD_DT_S] == memory->slope_s && fabs(change_a) < longest_a) {
      memory->uses_left--;
      for (size_t n = 0; n < count; n++) outcome[n] = tried[n] + change_a * slope[n];
    } else {
      share_load(pack, load);
      has_tried = reached = pack->advance_cell(pack->cell.state, pack->cell.load, outcome,
                                               outcome + states, (int)pack->blocks);
      double ohm = is_again ? (tried[voltage] - outcome[voltage]) / change_a : 0;
      if (reached && ohm * fabs(change_a) > SHORTEST_SHARE * LONGEST_V) {
        for (size_t n = 0; n < count; n++) slope[n] = (outcome[n] - tried[n]) / change_a;
        memory->uses_left = MOST_USES, memory->slope_s = load[LOAD_DT_S];
        memory->longest_a = LONGEST_V / ohm;
      }
      tried_a = load[LOAD_CURRENT_A], is_copied = 0;
    }
    found[TRIED_CELL_V] = reached ? gather(pack, REPORT_VOLTAGE_V) : NAN;
    if ((found[TRIED_REACHED] = !isnan(found[TRIED_CELL_V]))) {
      found[TRIED_LOWEST_V] = pack->together->lowest[REPORT_VOLTAGE_V] - found[TRIED_CELL_V];
      found[TRIED_HIGHEST_V] = pack->together->highest[REPORT_VOLTAGE_V] - found[TRIED_CELL_V];
    }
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
  for (size_t field = 0; field < READINGS; field++) gather(pack, field);
  given[GIVEN_ENDED_C] = pack->together->mean[REPORT_TEMPERATURE_C];
  pack->advance_thermal(advance);
  memcpy(states, after, pack->thermal_states * sizeof(double));
  given[GIVEN_TEMPERATURE_C] = given[GIVEN_ENDED_C];
}
