// run: --domain auto
#include "../harness.h"

/* Each of the springs has a pack of its own, so 24 of them cost 24 times one. */
void case_springs(void) {
  float x[24], v[24];
  for (int i = 0; i < 24; i++) x[i] = ira_range(-1, 1), v[i] = 0;
  for (int frame = 0; frame < 400; frame++)
    for (int i = 0; i < 24; i++) {
      v[i] -= ((10 + i) * x[i] + v[i]) * 0.01f;
      x[i] += v[i] * 0.01f;
    }
  for (int i = 0; i < 24; i++) {
    assert(fabsf(x[i]) < 0.2f); // proved assert
    assert(fabsf(x[i]) < 0.1f); // alarm assert
  }
}

/* Neighbours pull at each other. */
void case_chain(void) {
  double x[6] = {0}, v[6] = {0};
  for (int i = 1; i < 5; i++) x[i] = ira_range(-0.1, 0.1);
  for (long frame = 0; frame < 100000; frame++) {
    for (int i = 1; i < 5; i++) v[i] += (30 * (x[i - 1] - 2 * x[i] + x[i + 1]) - v[i]) * 0.01;
    for (int i = 1; i < 5; i++) x[i] += v[i] * 0.01;
    assert(fabs(x[2]) < 0.25); // proved assert
    assert(fabs(x[2]) < 0.1); // alarm assert
  }
}

void case_summed_norm(void) {
  double q[4], square = 0;
  for (int i = 0; i < 4; i++) q[i] = ira_range(-5, 5);
  for (int i = 0; i < 4; i++) square += q[i] * q[i];
  double length = sqrt(square);
  if (length < 1e-6) return;
  for (int i = 0; i < 4; i++) q[i] /= length;
  assert(fabs(q[2]) < 1.001); // proved assert
}
