// run: --domain hypercubes
/* A shot with quadratic drag. It has to land beyond 40 metres within eight seconds. */
#include <assert.h>
#include <math.h>

#include "../../include/ira.h"

struct body { double x, y, vx, vy; };

static void fly(struct body *b, double drag, double dt) {
  double kept = 1 - drag * dt * sqrt(b->vx * b->vx + b->vy * b->vy);
  b->vx *= kept;
  b->vy = b->vy * kept - 9.81 * dt;
  b->x += b->vx * dt;
  b->y += b->vy * dt;
}

int main(void) {
  struct body shot = {.x = 0, .y = 1};
  shot.vx = ira_range(5, 40);
  shot.vy = ira_range(5, 30);
  double drag = ira_range(0.005, 0.02);
  for (int step = 0; step < 160 && shot.y > 0; step++) fly(&shot, drag, 0.05);
  assert(shot.y <= 0 && shot.x > 40); // alarm assert
}
