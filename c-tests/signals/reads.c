// run: --domain intervals --signal clock=t --signal level=100*t+[0,1] --signal next=2*t --signal shared=t --sample-period 1
/* Each read moves the time of its own signal. */
#include "../harness.h"

volatile int clock, other;
volatile unsigned char level;
volatile double shared;
double next(void);
void drive(int power), later(int (*callback)(void));

int now(void) { return clock; }

static int through(volatile int *source) { return *source; }

static int called_back(void) { return next(); }

int interrupt_handler(void) {
  assert(shared >= 0); // proved assert
  return 1 / (shared - 7); // alarm div-zero
}

int main(void) {
  assert(clock == 0 && now() == 1); // proved assert
  drive(through(&other));
  assert(through(&clock) == 2); // proved assert
  int sum = 0;
  for (int tick = 3; tick < 100; tick++) sum += clock - tick;
  assert(sum == 0); // proved assert

  assert(level <= 1 && level >= 100 && level >= 200); // proved assert
  if (any_int()) assert(level > 200); // alarm assert

  if (any_int()) now();
  int time = clock;
  assert(time == 100 || time == 101); // proved assert
  if (any_int()) assert(time == 100); // alarm assert

  if (any_int()) assert(shared == 0); // alarm assert
  later(called_back);
  if (any_int()) assert(next() == 0); // alarm assert
  for (;;) {
    time = clock;
    assert(time != 1000000); /* needs int32 */ // alarm assert
  }
}
