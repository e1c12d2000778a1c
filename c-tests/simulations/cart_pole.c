// run: --domain zonotopes
// A pole on a cart, under a PD controller whose force is limited. Does the cart stay on its track?
#include "../harness.h"

int main(void) {
  double x = 0, v = 0, th = ira_range(-0.3, 0.3), w = ira_range(-0.5, 0.5);
  const double g = 9.8, mc = 1.0, mp = 0.1, l = 0.5, dt = 0.02;
  for (int step = 0; step < 200; step++) {
    double force = 40 * th + 8 * w + 1.0 * x + 2.0 * v;
    if (force > 10) force = 10;
    if (force < -10) force = -10;
    double s = sin(th), c = cos(th);
    double t = (force + mp * l * w * w * s) / (mc + mp);
    double alpha = (g * s - c * t) / (l * (4.0 / 3.0 - mp * c * c / (mc + mp)));
    double a = t - mp * l * alpha * c / (mc + mp);
    x += dt * v; v += dt * a; th += dt * w; w += dt * alpha;
    assert(fabs(x) < 0.6 && fabs(th) < 0.35); // alarm assert
  }
}
