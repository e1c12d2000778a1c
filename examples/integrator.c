#include <assert.h>

volatile float sensor;

int main(void) {
  float total = 0;
  for (int tick = 0; tick < 104; tick++) {
    total += sensor * 0.125f;
    if (total > 4) total = 4;
    if (total < -4) total = -4;
  }
  assert(total > -0.2f && total < 0.2f);
}
