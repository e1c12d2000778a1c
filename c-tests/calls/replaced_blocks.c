// run: --domain auto --entry main
// A callee replaces a block by a new one from the same place, while its caller still points to the old one.
#include "../harness.h"

static int *current;

static void replace(int count, int frees, ...) {
  if (frees) free(current);
  current = calloc(count, sizeof *current);
  if (!current) abort();
  *current = 5;
}

int main(void) {
  int share = 0;
  for (int round = 0; round < 2; round++) {
    int *old = current, frees = any_int();
    replace(1 + 60 * round, frees);
    if (old && frees) return *old; // alarm bounds
    if (old && any_int()) share = 10 / *old; // alarm div-zero
    if (old && any_int()) old[50] = 1; // alarm bounds
    if (old) *old = 1;
    *current = 0; // proved bounds null
  }
  return share;
}
