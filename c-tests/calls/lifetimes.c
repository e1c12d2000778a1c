// run: --domain auto --entry main
// Objects that end, or are made again, while a pointer to them waits in a global or in the caller.
#include "../harness.h"

static int *kept, *latest;

static void keep_local(int value, ...) {
  int local = value, seen = 0;
  if (kept && any_int()) seen = *kept; // alarm bounds
  kept = &local;
}

static void renew(int value, ...) {
  latest = malloc(sizeof *latest);
  if (!latest) abort();
  *latest = value; // proved bounds null
}

static int depth_of(int *outer, int levels, ...) {
  int own = 1;
  *outer = 0;
  if (levels > 0) depth_of(&own, levels - 1);
  return 8 / own; // alarm div-zero
}

int main(void) {
  int top, *first = 0;
  if (any_int()) for (int round = 0; round < 2; round++) keep_local(round);
  if (any_int()) depth_of(&top, 1);
  for (int round = 0; round < 2; round++) {
    int *before = latest;
    renew(round);
    if (!before) first = latest;
    if (before && any_int()) top = 8 / *before; // alarm div-zero
    if (round == 1 && any_int()) {
      free(first);
      top = *before; // alarm bounds
    }
  }
  return 0;
}
