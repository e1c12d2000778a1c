// run: --domain zonotopes
// A damped spring. Does it stay within 0.8, and come to rest in 1,000 steps?
#include "../harness.h"

int main(void) {
  float x = ira_range(-1, 1), v = ira_range(-1, 1);
  const float k = 20.0f, c = 1.0f, mass = 1.0f, dt = 0.01f;
  for (int i = 0; i < 1000; i++) {
    float a = (-k * x - c * v) / mass;
    v += a * dt;
    x += v * dt;
    assert(fabsf(x) < 0.8f); // alarm assert
  }
  assert(fabsf(x) < 0.003f);
}
