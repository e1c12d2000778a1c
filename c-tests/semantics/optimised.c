// run: --domain intervals
// run: --domain boxes
// clang: -O2
/* What the optimiser makes of guards, and the operations that it runs before their guards. */
#include "../harness.h"
#include <limits.h>

void observe(int);

int case_minimum_and_maximum(int x) {
  int d = x < 1 ? 1 : x > 9 ? 9 : x;
  return 1000 / d; // proved div-zero
}

unsigned case_select_of_conditions(unsigned a, unsigned b, unsigned c) {
  if (a > 2 && b > 2) return c / a + c / b; // proved div-zero
  return 0;
}

long case_abs(int x) {
  return 1000000000000 / (labs(x) + 1); // proved div-zero
}

double case_float_intrinsics(double x) {
  if (!(x > 1 && x < 100)) return 0;
  observe(0);
  return 1 / floor(fabs(x - 50) * 2 + 1); // proved div-zero
}

/* The sum is computed for the greatest value too. Its overflow ends no execution. */
int case_speculated_sum(int x, int y) {
  observe(y > 0 ? x + 1 : 0);
  return 1000 / (INT_MAX - x); // alarm div-zero
}

int case_speculated_shift(int x, int n) {
  observe(n < 32 ? x << n : 0);
  return 1000 / (n - 40); // alarm div-zero
}

int case_speculated_cast(double x, int y) {
  observe(y ? (int)x : 0);
  return x > 1e300 ? 1000 / y : 0; /* needs double64 */ // alarm div-zero
}

unsigned long long case_tested_half_of_a_word(const int *word) {
  unsigned short count = *word;
  if (count > 63) return 0;
  for (int at = 0; at < count; at++) observe(at);
  observe(*word + count);
  return 1ull << count; // proved shift
}
