// run: --domain auto
// Each element is related to a scalar, to another array or to its neighbour.
#include "../harness.h"

void case_copy(void) {
  int n = 1 + any_uint() % 30, source[n], target[n];
  for (int i = 0; i < n; i++) source[i] = any_int();
  for (int i = 0; i < n; i++) target[i] = source[i]; // proved uninit
  int at = any_uint() % 30;
  if (at < n) assert(target[at] == source[at]); // proved assert uninit
}

void case_minimum(void) {
  int n = any_int(), at = any_int();
  if (n < 1 || n > 40 || at < 0 || at >= n) return;
  int values[n];
  for (int i = 0; i < n; i++) values[i] = any_int();
  int least = values[0];
  for (int i = 1; i < n; i++)
    if (values[i] < least) least = values[i];
  assert(values[at] >= least); // proved assert
  assert(values[at] > least); // alarm assert
}

void case_sorted_downwards(void) {
  int n = any_int(), at = any_int();
  if (n < 2 || n > 40 || at < 1 || at >= n) return;
  int values[n];
  for (int i = 0; i < n; i++) values[i] = any_int();
  for (int i = 1; i < n; i++) {
    int moved = values[i], j = i;
    for (; j > 0 && values[j - 1] < moved; j--) values[j] = values[j - 1];
    values[j] = moved;
  }
  assert(values[at - 1] >= values[at]); // proved assert
}

void case_first_is_not_sorted(void) {
  int values[9];
  for (int i = 0; i < 9; i++) values[i] = any_int();
  for (int i = 1; i < 9; i++) {
    int moved = values[i], j = i;
    for (; j > 1 && values[j - 1] > moved; j--) values[j] = values[j - 1];
    values[j] = moved;
  }
  assert(values[0] <= values[1]); // alarm assert
}
