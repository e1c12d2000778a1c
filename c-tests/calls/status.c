// run: --domain auto --entry main
// A status that is returned through a pointer tells whether a block was freed.
#include <stdlib.h>
int __VERIFIER_nondet_int(void);

static volatile int busy;

static void finish(int *status, int *block, ...) {
  if (__VERIFIER_nondet_int()) {
    *status = -1;
    return;
  }
  *status = 0;
  free(block);
}

static int *create(int value, ...) {
  int *block = malloc(sizeof *block);
  if (!block) return 0;
  *block = value;
  if (__VERIFIER_nondet_int()) return block;
  free(block);
  return 0;
}

// Neither a block that a failed call freed, nor that of the round before, is taken for the new one.
static void rounds(void) {
  for (int round = 0; round < 100; round++) {
    int *block = create(4);
    if (!block) busy = 0;
    if (!block) continue;
    *block = 8 / *block - 2; // proved bounds div-zero
    free(block); // proved free
  }
}

int main(void) {
  rounds();
  int status, *block = calloc(1, sizeof *block);
  if (!block) return 1;
  finish(&status, block);
  if (status == 0) return *block; // alarm bounds
  *block = 2; // proved bounds
  free(block); // proved free
  return 0;
}
