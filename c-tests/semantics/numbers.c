// run: --domain intervals
// run: --domain boxes
/* The edges of the machine's number types. */
#include "../harness.h"
#include <limits.h>

typedef int lanes __attribute__((vector_size(16)));
void __VERIFIER_assert(int condition);
void reach_error(void);

void case_wide_integers(long a, long b, unsigned long u) {
  __int128 product = (__int128)a * b; // proved overflow
  __int128 doubled = product * 2; // alarm overflow
  unsigned __int128 square = (unsigned __int128)u * u + 1;
  assert(square < (unsigned __int128)1 << 127); // alarm assert
}

#ifdef __x86_64__
int case_odd_widths(unsigned _BitInt(5) small, _BitInt(256) huge) {
  if (huge > 0 && huge < 1000) return 7 / (huge * huge); // proved div-zero overflow
  small += (unsigned _BitInt(5))1;
  return 7 / small; /* needs host */ // alarm div-zero
}
#endif

int case_limits_of_a_cast(void) {
  int fits = ira_range(-2147483648.9, 2147483647.9); // proved float-cast
  unsigned also = ira_range(-0.9, 4294967295.9); // proved float-cast
  long least = (float)ira_range(-0x1p63, 0); // proved float-cast
  if (any_int()) return ira_range(-2147483649.0, 0); // alarm float-cast
  if (any_int()) return (unsigned)ira_range(-1, 0); // alarm float-cast
  return (float)ira_range(0, 2147483647.0); // alarm float-cast
}

double case_execution_goes_on_after_a_float_division(double x) {
  double quotient = 1 / x; // alarm div-zero
  assert(x != 0); // alarm assert
  return quotient;
}

void case_negative_zero(void) {
  double zero = any_int() ? -0.0 : 0.0;
  assert(1 / zero > 0); // alarm assert
}

double case_a_norm_is_positive(double x, double y) {
  return 1 / sqrt(x * x + y * y + 1); // proved div-zero
}

double case_fmax_passes_over_nan(double x) {
  return (int)fmin(fmax(x, 0), 100); // proved float-cast
}

int case_abs_of_the_least(int x) {
  if (x != INT_MIN) assert(abs(x) >= 0); // proved assert
  return -x; // alarm overflow
}

int case_masks(int x, unsigned u) {
  return (1 << (x & 31)) ^ (1 << u % 32) ^ 5 / (u | 1) ^ 5 / ((x & 6) + 1); // proved shift div-zero
}

int case_checked_addition(int a) {
  int sum;
  if (__builtin_add_overflow(a, 10, &sum)) return 0;
  return a + 10; // proved overflow
}

int case_uninitialised(void) {
  int x;
  if (any_int()) x = 4;
  return 8 / x; // alarm div-zero
}

int case_uninitialised_is_one_value(void) {
  int x;
  return x > 0 ? 8 / x : 0; // proved div-zero
}

int case_folded_by_the_compiler(void) {
  const int none = 0;
  return 8 / none; // alarm div-zero
}

lanes case_vectors(lanes v) {
  lanes fine = v / 3; // proved div-zero
  return fine / v; // alarm div-zero
}

long double case_long_double(long double x) {
  long double fine = x / 3.0L; // proved div-zero
  return fine / x; // alarm div-zero
}

void case_other_assertions(int x) {
  assume(x > 0 && x < 9);
  __VERIFIER_assert(x > 0 && x < 9); // proved assert
  if (x > 8) reach_error(); // proved assert
  __VERIFIER_assert(x > 1); // alarm assert
  if (x == 5) reach_error(); // alarm assert
}

double case_range_with_variable_ends(double low, double high) {
  assume(low >= 1 && low <= 2 && high >= 5 && high <= 6);
  double x = ira_range(low, high);
  assert(x >= 1 && x <= 6); // proved assert
  assert(x >= 2); // alarm assert
}

int case_abs_overflows(int x) {
  return abs(x); // alarm overflow
}

unsigned case_bit_positions(unsigned x) {
  return x ? 1u << __builtin_ctz(x) : 0; // proved shift
}

int case_uninitialised_in_each_round(void) {
  int sum = 0;
  for (int i = 0; i < 2; i++) {
    int d;
    if (i == 0) d = 1;
    sum += 1 / d; // alarm div-zero
  }
  return sum;
}
