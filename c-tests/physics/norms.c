// run: --domain intervals
#include "../harness.h"

void case_quaternion(void) {
  float w = ira_range(-10, 10), x = ira_range(-10, 10), y = ira_range(-10, 10), z = ira_range(-10, 10);
  float square = w * w + x * x + y * y + z * z;
  if (square < 1e-12f) return;
  float inverse = 1.0f / sqrtf(square);
  assert(fabsf(w * inverse) < 1.001f && fabsf(z * inverse) < 1.001f); // proved assert
  assert(fabsf(y * inverse) < 1); // alarm assert
}

void case_to_a_speed(void) {
  double x = ira_range(-100, 100), y = ira_range(-100, 100), length = hypot(x, y);
  if (length < 1e-9) return;
  assert(fabs(x * 5 / length) < 5.001 && fabs(y / length * 5) < 5.001); // proved assert
}

void case_padded(void) {
  float x = ira_range(-100, 100), y = ira_range(-100, 100), length = sqrt(x * x + y * y);
  assert(fabsf(x / (length + 1e-6f)) < 1.001f); // proved assert
  assert(fabs(y / fmax(length, 1e-6)) < 1.001); // proved assert
  assert(fabsf(y / (length > 1e-6f ? length : 1e-6f)) < 1.001f); // proved assert
  assert(fabsf(y / (length > 1 ? 1 : length + 1e-6f)) < 1.001f); // alarm assert
}

void case_zero_for_short_vectors(void) {
  float x = ira_range(-9, 9), y = ira_range(-9, 9), square = x * x + y * y, length = sqrtf(square);
  float by_length = length > 1e-6f ? 1 / length : 0, by_square = 0;
  if (square >= 1e-12f) by_square = 2 / sqrtf(square);
  assert(fabsf(x * by_length) < 1.001f && fabsf(by_square * y) < 2.001f); // proved assert
  if (any_int()) assert(fabsf(x * by_square) < 1.9f); // alarm assert
  if (any_int()) assert(fabsf(x * (length < 5 ? 1 / length : 1)) < 2); // alarm assert
}

void case_short_vectors_stay(void) {
  float x = ira_range(-9, 9), y = ira_range(-9, 9), square = x * x + y * y;
  if (square > 1e-12f) x *= 1 / sqrtf(square);
  assert(fabsf(x) < 1.001f); // proved assert
}

/* Near 1e-22 the squares are subnormal, and the length is up to a fifth short. */
void case_underflow(void) {
  float x = ira_range(-1e-20, 1e-20), y = ira_range(-1e-20, 1e-20), length = sqrtf(x * x + y * y);
  if (length == 0) length = 1;
  float unit = x * (1 / length);
  assert(fabsf(unit) < 1.3f); // proved assert
  assert(fabsf(unit) < 1.2f); // alarm assert
}

void case_no_norm(void) {
  float x = ira_range(1, 100), y = ira_range(1, 100), z = ira_range(1, 100);
  if (any_int()) assert(z / sqrtf(x * x + y * y) < 2); // alarm assert
  if (any_int()) assert(!(x / sqrtf(x * x - y * y) > 2)); // alarm assert
  if (any_int()) assert(x / sqrtf(x * y + z * z) < 2); // alarm assert
  if (any_int()) assert(x / sqrtf(x * x * 0.01f + y * y) < 2); // alarm assert
}

/* The greater of NaN and a number is the number. */
void case_lost_length(void) {
  double x = ira_range(1, 100), y = any_double();
  assert(!(x / fmax(sqrt(x * x + y * y), 1e-3) > 2)); // alarm assert
}
