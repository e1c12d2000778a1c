// run: --domain hypercubes
#include "../harness.h"

struct body { double height, speed; };
static void fall(struct body *b) { b->speed -= 0.1; b->height += b->speed; }

void case_state_in_a_struct(void) {
  struct body b = {ira_range(60, 70), 0};
  for (int i = 0; i < 30; i++) fall(&b);
  assert(b.height > 13 && b.height < 24); // proved assert
  assert(b.height > 14);                  // alarm assert
}

void case_nested_counts(void) {
  float total = 0;
  for (int i = 0; i < 10; i++) for (float t = 0; t < 1; t += 0.25f) total += 1;
  assert(total == 40); // proved assert
}

void case_fault_in_a_late_step(void) {
  for (int i = 0, d = 700; i < 1000; i++, d--) if (any_int()) assert(d != 0); // alarm assert
}

void case_too_many_steps_to_follow(void) {
  int last = 0;
  for (int i = 0; i < 1000000000; i++) last = i;
  assert(last >= 0);        // proved assert
  assert(last < 999999999); /* needs int32 */ // alarm assert
}

void case_counted_inside_an_endless_loop(void) {
  int rounds = 0;
  while (any_int() && rounds < 1000000) {
    int sum = 0;
    for (int i = 0; i < 4; i++) sum += i;
    assert(sum == 6); // proved assert
    rounds++;
  }
  assert(rounds < 3); // alarm assert
}
