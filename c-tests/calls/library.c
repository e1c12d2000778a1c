// run: --domain auto --checks all
// Without an entry, static functions get what their callers pass, and callers get their results.
struct range { int low, step; };

static int scale(int unused, ...) { return 4; }
static int steps(const struct range *range, ...) { return 100 / range->step; } // proved div-zero bounds null
static void fill(int *values, int count, ...) {
  for (int i = 0; i < count; i++) values[i] = i; // proved bounds null
}
static int last(const int *values, int count, ...) { return values[count]; } // alarm bounds

int measure(void) {
  struct range range = {0, scale(0)};
  int values[12];
  fill(values, 12);
  return steps(&range) / scale(0); // proved div-zero
}

int overrun(void) {
  int values[3] = {0};
  return last(values, 3);
}
