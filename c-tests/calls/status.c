// run: --domain auto --entry main
// A status that is returned through a pointer tells whether a block was freed.
#include <stdlib.h>
int __VERIFIER_nondet_int(void);

#define TEN(x) x x x x x x x x x x
static volatile int busy;

static void finish(int *status, int *block) {
  if (busy) { TEN(TEN(TEN(TEN(busy = 1; busy = 2; busy = 3;)))) }
  if (__VERIFIER_nondet_int()) {
    *status = -1;
    return;
  }
  *status = 0;
  free(block);
}

int main(void) {
  int status, *block = calloc(1, sizeof *block);
  if (!block) return 1;
  finish(&status, block);
  if (status == 0) return *block; // alarm bounds
  *block = 2; // proved bounds
  free(block); // proved free
  return 0;
}
