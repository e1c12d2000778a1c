// run: --domain hypercubes
/* A mass on a damped spring. It must never swing past the stops, at 1.2 on either side. */
#include <assert.h>
#include <math.h>

#include "../../include/ira.h"

int main(void) {
  double position = ira_range(-1, 1);
  double speed = ira_range(-4, 4);
  const double stiffness = 6, damping = 0.8, dt = 0.02;
  for (int step = 0; step < 60; step++) {
    speed = speed * (1 - damping * dt) - stiffness * dt * position;
    position += speed * dt;
    assert(fabs(position) < 1.2); // alarm assert
  }
}
