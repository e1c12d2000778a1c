// run: --domain auto
// The ways to go through an array of state.
#include "../harness.h"

void case_flat_matrix(void) {
  static const float a[9] = {0.9f, 0.3f, 0, -0.3f, 0.9f, 0, 0.5f, 0, 0.5f};
  float x[3] = {0}, next[3];
  for (;;) {
    for (int i = 0; i < 3; i++) next[i] = 0;
    next[0] = ira_range(-1, 1);
    for (int i = 0; i < 3; i++)
      for (int j = 0; j < 3; j++) next[i] += a[i * 3 + j] * x[j];
    for (int i = 0; i < 3; i++) x[i] = next[i];
    assert(fabsf(x[2]) < 20); // proved assert
    assert(fabsf(x[2]) < 1); // alarm assert
  }
}

void case_pointer_to_the_end(void) {
  struct spring { float x, v; } springs[20], *end = springs + 20;
  for (struct spring *s = springs; s != end; s++) s->x = ira_range(-1, 1), s->v = 0;
  for (;;) {
    for (struct spring *s = springs; s < end; s++) {
      s->v += (-20 * s->x - s->v) * 0.01f;
      s->x += s->v * 0.01f;
    }
    assert(fabsf(springs[19].x) < 1.1f); // proved assert
    assert(fabsf(springs[19].x) < 0.9f); // alarm assert
  }
}

/* The motion takes many steps to reach the far end. */
void case_chain(void) {
  float x[24] = {0}, v[24] = {0};
  for (;;) {
    x[0] = ira_range(-1, 1);
    for (int i = 1; i < 23; i++) v[i] = 0.95f * v[i] + 0.2f * (x[i - 1] + x[i + 1] - 2 * x[i]);
    for (int i = 1; i < 23; i++) x[i] += v[i];
    assert(fabsf(x[10]) < 3); // proved assert
  }
}

void case_jump_into_a_loop(void) {
  while (any_int()) {
    float gain = ira_range(1, 2), twice = 2 * gain;
    int left = 4;
    if (any_int()) goto inside;
    while (left > 0) {
      left--;
    inside:
      assert(twice - gain > 1.5f); // alarm assert
    }
  }
}

/* Too many to unroll. */
void case_a_thousand_drops(void) {
  struct { float y, v; } drops[1000];
  for (int i = 0; i < 1000; i++) drops[i].y = ira_range(0, 9), drops[i].v = 0;
  for (int frame = 0; frame < 600; frame++)
    for (int i = 0; i < 1000; i++) {
      drops[i].v = (drops[i].v - 0.16f) * 0.99f;
      drops[i].y += drops[i].v / 60;
      if (drops[i].y < 0) drops[i].y = 0, drops[i].v *= -0.5f;
      assert(fabsf(drops[i].v) < 20); // proved assert
    }
}

void case_one_past_the_end(void) {
  float x[20], sum = 0;
  for (float *p = x; p < x + 20; p++) *p = ira_range(0, 1);
  for (int step = 0; step < 100; step++) {
    for (float *p = x; p <= x + 20; p++) sum = 0.5f * sum + *p; // alarm bounds
    assert(sum < 3);
  }
}

void case_wrapped_angle(void) {
  double angle = fmod(ira_range(6.5, 7), 6.25), back = fmod(ira_range(-7, -6.5), 6.25);
  assert(angle >= 0.25 && angle <= 0.75 && back >= -0.75 && back <= -0.25); // proved assert
  assert(fmod(ira_range(5, 7), 6.25) > 0.5); // alarm assert
}
