// run: --domain auto --entry main
// run: --domain intervals --entry main
// run: --domain boxes --entry main
// run: --domain octagons --entry main
// A variadic function is never copied, so all of these facts cross a summary.
#include "../harness.h"

struct filter { int taps, gain; int *history; };
static int rate = 4;
static struct filter *active;

static int period(int unused, ...) { return 1000 / rate; } // proved div-zero

static void *allocate(size_t bytes, ...) {
  void *block = malloc(bytes);
  if (!block) abort();
  return block;
}

static int create(struct filter **made, int taps, ...) {
  struct filter *filter = malloc(sizeof *filter);
  if (!filter) return -1;
  filter->taps = taps; // proved bounds null
  filter->gain = 1;
  filter->history = calloc(taps, sizeof(int));
  if (!filter->history) {
    free(filter); // proved free
    return -2;
  }
  *made = filter;
  return 0;
}

static void destroy(struct filter *filter, ...) {
  free(filter->history); // proved free bounds null
  free(filter); // proved free
}

static void amplify(struct filter *filter, ...) { filter->gain = 3; } // proved bounds null
static int newest(int unused, ...) { return active->history[active->taps - 1]; } // proved bounds null overflow
static int share(int total, int parts, ...) { return total / parts; } // alarm div-zero

static void clear(unsigned char *bytes, int count, ...) {
  for (int i = 0; i < count; i++) bytes[i] = 0; // proved bounds null
}

static void mark(unsigned char *bytes, int at, ...) { bytes[at] = 1; } // alarm bounds

int main(void) {
  if (any_int()) rate = 5;
  unsigned char *key = allocate(16), *page = allocate(512);
  clear(key, 16);
  clear(page, 512);
  mark(page, 16);
  if (any_int()) mark(key, 16);
  while (any_int()) {
    if (create(&active, 8) != 0) continue;
    amplify(active);
    assert(period(0) >= 200); // proved assert
    assert(active->taps == 8 && active->gain == 3); // proved assert
    share(12, any_int() ? 4 : newest(0));
    destroy(active);
  }
  return 0;
}
