// run: --domain intervals
// run: --domain ldd-box
// run: --domain boxes
/* A condition refines its operands, however it is written. */
#include "../harness.h"
#include <stdbool.h>

int case_flag_of_a_comparison(int d) {
  int ok = d > 0;
  return ok ? 100 / d : 0; // proved div-zero
}

int case_flag_of_a_conjunction(int d) {
  bool ok = d > 3 && d < 10;
  if (!ok) return 100 / d; // alarm div-zero
  return 100 / d + 100 / (d - 10); // proved div-zero
}

int case_flag_set_in_a_branch(int d) {
  int ok = 0;
  if (d > 0) ok = 1;
  if (ok == 1) return 100 / d; // proved div-zero
  return 0;
}

int case_flag_of_flags(int d) {
  int low = d < 1, high = d > 50, bad = low || high;
  if (bad) return 0;
  return 1 << d / 2; // proved shift
}

int case_flag_against_a_dead_variable(int d) {
  int least = any_int();
  assume(least >= 0);
  int ok = d > least;
  return ok ? 100 / d : 0; // proved div-zero
}

int case_stale_flag(int d) {
  int ok = d > 0;
  d = any_int();
  return ok ? 100 / d : 0; // alarm div-zero
}

int case_flag_from_the_previous_round(void) {
  int ok = 0, last = 0;
  while (any_int()) {
    int d = any_int();
    if (ok) last = 100 / d; // alarm div-zero
    ok = d > 0;
  }
  return last;
}

int case_assignment_in_a_loop_condition(void) {
  int d = 0, last = 0;
  while (any_int() && (d = any_int()) > 0) last = 100 / d; // proved div-zero
  while (!(any_int() || (d = any_int()) <= 0)) last = 100 / d; // proved div-zero
  return last / d; // alarm div-zero
}

int case_casts(short s, unsigned char c, float x) {
  long wide = s;
  double precise = x;
  if (wide > 0 && (unsigned)c >= 1u && precise > 0.5) return 9 / s + 9 / c + (1 / x > 1); // proved div-zero
  return 0;
}

int case_unsigned_range_test(int n) {
  if ((unsigned)n - 1u < 31u) return 1 << n / n; // proved div-zero shift
  return 0;
}

int case_bitwise_logic_and_expectation(int a, int b) {
  if (__builtin_expect((a > 0) & (b > 0), 1)) return a / b + b / a; // proved div-zero
  return 0;
}

int case_switch_ranges(int n) {
  switch (n) {
  case 1: case 2: case 3: return 12 / n; // proved div-zero
  case 0: return 0;
  default: return 12 / (n - 4); // alarm div-zero
  }
}

int case_classification(double x) {
  if (isnan(x) || x < 0 || x > 1000) return 0;
  return (int)x; // proved float-cast
}

int case_swap_in_a_loop(void) {
  int a = 1, b = 0;
  while (any_int()) { int t = a; a = b; b = t; }
  assert(a >= 0 && a <= 1 && b >= 0 && b <= 1); // proved assert
  return 1 / a; // alarm div-zero
}

int case_test_of_the_old_value(unsigned count) {
  int bits = 0, i = 0, n = 20;
  while (i++ < 20) bits |= 1 << i; // proved shift
  while (n--) bits |= 1 << n; // proved shift
  if (count > 20) return 0;
  while (count-- > 0) bits |= 1 << count; // proved shift
  return 1 << count; /* needs int32 */ // alarm shift
}

void case_disjunction_of_bits(int x, int y) {
  if ((x | y) == 0) assert(x == 0 && y == 0); // proved assert
}
