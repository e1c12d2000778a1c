// run: --domain hypercubes:zonotopes
#include "../harness.h"

static double clamp(double value, double low, double high) { return value < low ? low : value > high ? high : value; }

/* A mass with friction under a PD controller, whose force is limited. */
void case_saturated_force(void) {
  double x = ira_range(-1, 1), v = 0;
  for (long i = 0; i < 100000; i++) {
    double force = clamp(-8 * x - 3 * v, -2, 2);
    v += (force - 0.5 * v - 2 * x + ira_range(-0.1, 0.1)) * 0.01;
    x += v * 0.01;
    assert(fabs(x) < 5); // proved assert
    assert(fabs(x) < 0.99); // alarm assert
  }
}

/* A heater under a PI controller that does not wind up. */
void case_limited_integral(void) {
  double temperature = ira_range(15, 25), integral = 0;
  for (long i = 0; i < 100000; i++) {
    double error = 60 - temperature;
    integral = fmin(fmax(integral + 0.1 * error, -50), 50);
    double power = clamp(4 * error + integral, 0, 100);
    temperature += 0.1 * (0.05 * power - 0.05 * (temperature - 20));
    assert(temperature < 125 && temperature > 10); // proved assert
    assert(temperature < 59); // alarm assert
  }
}

/* The limit is there for safety, and is never reached. */
void case_tracking(void) {
  double y = 0, integral = 0;
  for (long i = 0; i < 100000; i++) {
    double error = ira_range(-1, 1) - y;
    integral += 0.01 * error;
    y += 0.01 * (clamp(2 * error + 5 * integral, -100, 100) - y);
    assert(fabs(y) < 1.6); // proved assert
    assert(fabs(y) < 1.1); // alarm assert
  }
}

/* Only the limit keeps the plant in check, and it is too weak. */
void case_overwhelmed(void) {
  double x = ira_range(-3, 3);
  for (long i = 0; i < 100000; i++) {
    x += 0.1 * (x + clamp(-5 * x, -2, 2));
    assert(fabs(x) < 1e6); // alarm assert
  }
}

void case_strong_enough(void) {
  double x = ira_range(-1, 1);
  for (long i = 0; i < 100000; i++) {
    x += 0.1 * (x + clamp(-5 * x, -2, 2));
    assert(fabs(x) < 2); // proved assert
  }
}
