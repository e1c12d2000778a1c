/* Feeds the signals to a validated program. It counts the reads by itself, and computes in `long double`, apart from
   the analysis. signals.rs writes the file IRA_SIGNALS afresh for each run. */
#include <math.h>

enum code { END, TIME, NUMBER, TRACE, SINE, COSINE, EXPONENTIAL, LOGARITHM, RECIPROCAL, NEGATE, MODULUS, POWER,
            ADD, MULTIPLY, MINIMUM, MAXIMUM, EITHER };
enum { DEEPEST_STACK = 512 };

struct row { double code, first, second; };

static long double between(double low, double high) {
  long double inside = low + ((long double)high - low) * unit_interval();
  return below(2) && low <= inside && inside <= high ? inside : below(2) ? low : high;
}

static long double on_trace(const struct row *rows, size_t count, long double time) {
  size_t low = 0, high = count - 1;
  if (time > rows[high].code) return between(-1e6, 1e6);
  while (high - low > 1) *(rows[(low + high) / 2].code <= time ? &low : &high) = (low + high) / 2;
  long double share = (time - rows[low].code) / ((long double)rows[high].code - rows[low].code);
  return rows[low].first * (1 - share) + rows[high].first * share;
}

static long double evaluate(const struct row *row, long double time) {
  long double stack[DEEPEST_STACK], *top = stack;
  for (stack[0] = 0; row->code != END; row++) {
    long double last = *top;
    top += row->code < SINE ? 1 : row->code < ADD ? 0 : -1;
    switch ((enum code)row->code) {
    case END: break;
    case TIME: *top = time; break;
    case NUMBER: *top = between(row->first, row->second); break;
    case TRACE: *top = on_trace(row + 1, row->first, time), row += (size_t)row->first; break;
    case SINE: *top = sinl(last); break;
    case COSINE: *top = cosl(last); break;
    case EXPONENTIAL: *top = expl(last); break;
    case LOGARITHM: *top = logl(last); break;
    case RECIPROCAL: *top = 1 / last; break;
    case NEGATE: *top = -last; break;
    case MODULUS: *top = fabsl(last); break;
    case POWER: *top = powl(last, row->first); break;
    case ADD: *top += last; break;
    case MULTIPLY: *top *= last; break;
    case MINIMUM: *top = last < *top ? last : *top; break;
    case MAXIMUM: *top = last > *top ? last : *top; break;
    case EITHER: *top = below(2) ? last : *top; break;
    }
    /* What is not defined may be any number. */
    if (*top != *top) *top = 0;
  }
  return *top;
}

/* `count` is 0 where a pointer turns out to be to another variable. */
double __ira_signal(uint32_t signal, uint64_t count) {
  static struct row *rows;
  if (!rows) rows = map_file("IRA_SIGNALS", 0);
  long double time = (long double)rows[signal].second * rows[signal].first;
  rows[signal].second += count;
  return evaluate(rows + (size_t)rows[signal].code, time);
}

uint64_t __ira_nearest_integer(double value) { return fabs(value) < 0x1p126 ? (__int128)round(value) : 0; }
