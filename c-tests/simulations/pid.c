// run: --domain hypercubes
/* A PID controller with a saturating heater, in single precision. The room must not overheat. */
#include <assert.h>

#include "../../include/ira.h"

struct pid { float integral, previous; };

static float clamp(float value, float low, float high) { return value < low ? low : value > high ? high : value; }

static float control(struct pid *pid, float error, float dt) {
  float derivative = (error - pid->previous) / dt;
  pid->integral = clamp(pid->integral + error * dt, -20, 20);
  pid->previous = error;
  return clamp(0.4f * error + 0.15f * pid->integral + 0.02f * derivative, 0, 5);
}

int main(void) {
  float temperature = ira_range(5, 20);
  float target = ira_range(18, 24);
  struct pid pid = {0, target - temperature};
  for (int step = 0; step < 24; step++) {
    float power = control(&pid, target - temperature, 0.2f);
    temperature = 0.98f * temperature + 0.2f * (1 + power);
    assert(temperature < 21); // alarm assert
  }
}
