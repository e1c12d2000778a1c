// run: --domain hypercubes
/* The bouncing ball in three dimensions, after section 5.8.6 of Costantini's thesis. It has to leave
   the screen sideways or into the distance. */
#include <assert.h>

#include "../../include/ira.h"

#ifndef REACH
#define REACH 100
#endif

int main(void) {
  double px = ira_range(0, 10), py = ira_range(0, 50), pz = ira_range(0, 10);
  double vx = ira_range(0, 30), vy = ira_range(-30, -25), vz = ira_range(0, 30);
  const double dt = 0.05, g = -9.8, k = 0.8;
  for (int frame = 0; frame < 100; frame++) {
    px += vx * dt;
    pz += vz * dt;
    if (py >= 0.0) { py += vy * dt; vy += g * dt; }
    else { py = 0.0; vx *= k; vy *= -k; vz *= k; }
  }
  assert(px > REACH || pz > REACH); // alarm assert
}
