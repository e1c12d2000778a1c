// run: --domain intervals
// Long doubles, the monotone functions of libm, and the bits of a float.
#include "../harness.h"
#include <float.h>

void case_long_double(void) {
  long double part = ira_range(1, 2), sum = 0;
  for (int i = 0; i < 10; i++) sum += part;
  assert(sum >= 0); // proved assert
  long double quotient = 1 / (part * part + 1); // proved div-zero
  assert(quotient > 0.19L && quotient < 0.51L); // proved assert
  assert(part <= 2 && (int)(part * 100) <= 200); // proved assert float-cast
  assert(sqrtl(part) < 1.42L && fabsl(-part) >= 1); // proved assert
}

long double case_guarded(double input) {
  long double divisor = input * 3.0L;
  if (divisor > 0) return 1 / divisor; // proved div-zero
  return 1 / divisor; // alarm div-zero
}

void case_finer_than_double(void) {
  long double near = 1 + ira_range(1, 2) * LDBL_EPSILON, nearer = 1 + LDBL_EPSILON;
  assert(near == nearer); // alarm assert
  assert(near <= 1); // alarm assert
}

void case_beyond_double(void) {
  long double large = (long double)DBL_MAX * ira_range(2, 3), small = (long double)DBL_MIN * DBL_MIN;
  if (any_int()) assert(isinf(large)); /* needs host */ // alarm assert
  if (any_int()) assert(small == 0); /* needs host */ // alarm assert
}

void case_monotone(void) {
  double x = ira_range(1, 8);
  assert(log2(x) >= 0 && log2(x) < 3.01 && log10(x) < 0.91 && exp2(x) < 257); // proved assert
  assert(cbrt(x) < 2.01 && tanh(x) > 0.76 && atan(x) > 0.78 && sinh(-x) < -1); // proved assert
  assert(acos(x / 8) < 1.45 && cosh(x - 4) < 28 && erfc(x) < 0.16 && tan(x / 8) < 1.56); // proved assert
  assert(pow(x, 2) < 64.1 && pow(2, -x) < 0.51 && pow(-x, 3) < 0 && hypot(x, 6) < 10.1); // proved assert
  assert(lround(x) >= 1 && lround(x) <= 8 && fmod(x, 3) < 3); // proved assert
  if (any_int()) assert(tan(x) < 1000 && tan(x) > 0); // alarm assert
  if (any_int()) assert(log2(x) < 3); // alarm assert
  assert(!isnan(pow(x - 2, 0.5))); // alarm assert
}

void case_bits(void) {
  union { float number; int bits; } word;
  word.number = ira_range(1, 1.5);
  assert(word.bits >> 23 == 127); // proved assert
  word.bits += 1 << 23;
  assert(word.number >= 2 && word.number <= 3); // proved assert
  word.number = any_int() ? 0.0f : -0.0f;
  assert(word.bits == 0); /* needs int32 */ // alarm assert
}

void case_exact_long_ends(unsigned char byte) {
  long double part = byte >> 7;
  assert(part * 2 <= 2 && part + 1 <= 2 && 3 - part >= 2); // proved assert
  assert(part + 0x1p-60L <= 1); /* needs host */ // alarm assert
}
