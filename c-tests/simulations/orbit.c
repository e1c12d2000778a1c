// run: --domain zonotopes
// Two equal bodies on a nearly circular orbit. Do they keep their distance for one period?
#include "../harness.h"

typedef struct { double x, y, vx, vy; } body;
int main(void) {
  body b[2] = {{-0.5, 0, 0, -0.7071}, {0.5, 0, 0, 0.7071}};
  b[1].x = ira_range(0.49, 0.51);
  b[1].vy = ira_range(0.68, 0.73);
  const double dt = 0.01;
  for (int step = 0; step < 444; step++) {
    double dx = b[1].x - b[0].x, dy = b[1].y - b[0].y;
    double r = sqrt(dx * dx + dy * dy), f = 1.0 / (r * r * r);
    assert(r > 0.96 && r < 1.04); // alarm assert
    b[0].vx += f * dx * dt; b[0].vy += f * dy * dt;
    b[1].vx -= f * dx * dt; b[1].vy -= f * dy * dt;
    for (int i = 0; i < 2; i++) { b[i].x += b[i].vx * dt; b[i].y += b[i].vy * dt; }
  }
}
