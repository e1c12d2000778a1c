// run: --domain intervals
// run: --domain boxes
/* Control flow that the graph does not show, or that is not made of nested loops. */
#include "../harness.h"
#include <setjmp.h>

static jmp_buf recovery;
void may_jump(void);

int case_store_between_the_returns_of_setjmp(void) {
  int changed = 4, unchanged = 4;
  if (setjmp(recovery)) {
    any_int() && 8 / unchanged; // proved div-zero
    return 8 / changed; // alarm div-zero
  }
  changed = 0;
  may_jump();
  return 0;
}

int case_duffs_device(unsigned count) {
  int left = 10, step = 1;
  switch (count % 3) {
  case 0: do { step = 2;
  case 2:      step = 100 / left; // proved div-zero
  case 1:      left--;
          } while (left > 0);
  }
  return step / left; // alarm div-zero
}

void case_five_nested_loops(void) {
  for (int a = 0; a < 9; a++)
    for (int b = 0; b < 8; b++)
      for (int c = 0; c < 7; c++)
        for (int d = 0; d < 6; d++)
          for (int e = 0; e < 5; e++) {
            assert(a + b + c + d + e <= 30); // proved assert
            assert(a + b + c + d + e <= 29); // alarm assert
          }
}

int case_code_after_a_return(int x) {
  return 0;
skipped:
  return 1 / x; // proved div-zero
}

void case_exit_by_inequality(void) {
  int i = 0;
  while (i != 64) i++;
  for (int left = i; left; left--) assert(left > 0 && left <= 64); // proved assert
}

int case_trap_does_not_return(int x) {
  if (x <= 0) __builtin_trap();
  return 1 / x; // proved div-zero
}
