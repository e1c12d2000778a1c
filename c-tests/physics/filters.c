// run: --domain zonotopes
// Each bound is within a tenth of the sum of the impulse response, and each alarm is just below that.
#include "../harness.h"

typedef struct { float b0, b1, b2, a1, a2, z1, z2; } section;

static float transposed(section *s, float x) {
  float y = s->b0 * x + s->z1;
  s->z1 = s->b1 * x - s->a1 * y + s->z2;
  s->z2 = s->b2 * x - s->a2 * y;
  return y;
}

void case_in_a_struct(void) {
  section s = {0.020083f, 0.040167f, 0.020083f, -1.561018f, 0.641352f};
  for (long i = 0; i < 100000; i++) {
    float y = transposed(&s, ira_range(-1, 1));
    assert(fabsf(y) < 1.1f); // proved assert
    assert(fabsf(y) < 1.09f); // alarm assert
  }
}

/* Butterworth of sixth order. */
void case_cascade(void) {
  section s[3] = {
      {0.016618f, 0.033236f, 0.016618f, -1.464868f, 0.540254f},
      {0.020083f, 0.040167f, 0.020083f, -1.561018f, 0.641352f},
      {0.022659f, 0.045318f, 0.022659f, -1.761249f, 0.851887f},
  };
  for (long i = 0; i < 100000; i++) {
    float y = ira_range(-1, 1);
    for (int k = 0; k < 3; k++) y = transposed(&s[k], y);
    assert(fabsf(y) < 1.34f); // proved assert
    assert(fabsf(y) < 1.30f); // alarm assert
  }
}

static const double numerator[5] = {0.0048243, 0.0192974, 0.0289461, 0.0192974, 0.0048243};
static const double denominator[5] = {1, -2.3695130, 2.3139884, -1.0546654, 0.1873795};

void case_fourth_order_in_arrays(void) {
  double w[5] = {0};
  for (long i = 0; i < 100000; i++) {
    for (int k = 4; k > 0; k--) w[k] = w[k - 1];
    double sum = ira_range(-1, 1), y = 0;
    for (int k = 1; k < 5; k++) sum -= denominator[k] * w[k];
    w[0] = sum;
    for (int k = 0; k < 5; k++) y += numerator[k] * w[k];
    assert(fabs(y) < 1.36); // proved assert
    assert(fabs(y) < 1.32); // alarm assert
  }
}

void case_state_variable(void) {
  float low = 0, band = 0;
  for (long i = 0; i < 100000; i++) {
    low += 0.1f * band;
    float high = ira_range(0, 5) - low - 0.5f * band;
    band += 0.1f * high;
    assert(low < 9.10f); // proved assert
    assert(low < 8.83f); // alarm assert
  }
}

void case_fixed_point(void) {
  long y1 = 0, y2 = 0;
  for (long i = 0; i < 100000; i++) {
    int x = any_int();
    assume(x >= -1000 && x <= 1000);
    long y = (1316L * x + 25576 * y1 - 10508 * y2) >> 14;
    y2 = y1, y1 = y;
    assert(y < 1200 && y > -1200); // proved assert
    assert(y < 1080); // alarm assert
  }
}
