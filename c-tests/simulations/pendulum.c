// run: --domain zonotopes
// A damped pendulum. Does it stay within 0.3 rad for 300 frames?
#include "../harness.h"

int main(void) {
  float theta = ira_range(-0.5, 0.5), omega = ira_range(-0.2, 0.2);
  const float dt = 1.0f / 60.0f, g = 9.81f, length = 1.0f, damping = 0.3f;
  for (int frame = 0; frame < 300; frame++) {
    omega += (-g / length * sinf(theta) - damping * omega) * dt;
    theta += omega * dt;
    assert(fabsf(theta) < 0.3f); // alarm assert
  }
}
