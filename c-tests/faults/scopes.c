// run: --domain auto
// A local lives as long as its block, and each round of a loop has new ones.
#include "../harness.h"

void log_it(const int *);
static int read_it(const int *p) { return *p; } // proved bounds

int after_the_block(int c) {
  int fallback = 1, *p = &fallback;
  if (c) {
    int inner = 2;
    p = &inner;
    *p = 3; // proved bounds
  }
  return *p; // alarm bounds
}

int compound_literal(int c) {
  int *p = (int[]){1, 2};
  int first = p[0]; // proved bounds
  if (c) {
    p = (int[]){3, 4};
  }
  return first ^ p[1]; // alarm bounds
}

int from_the_round_before(void) {
  int start = 0, *last = &start, sum = 0;
  for (int i = 0; i < 3; i++) {
    int now = i;
    sum ^= *last; // alarm bounds
    last = &now;
    sum ^= *last; // proved bounds
  }
  return sum;
}

int through_memory_from_the_round_before(void) {
  int start = 0, sum = 0;
  struct { int *last; } holder = {&start};
  for (int i = 0; i < 3; i++) {
    int now = i;
    sum ^= *holder.last; // alarm bounds
    holder.last = &now;
  }
  return sum;
}

int within_each_round(int n) {
  int sum = 0;
  for (int i = 0; i < n; i++) {
    int pair[2] = {i, i};
    struct { int *first; } holder = {pair};
    if (i == 7) continue;
    for (int *p = pair; p < pair + 2; p++) sum ^= *p; // proved bounds
    sum ^= read_it(pair) ^ holder.first[1]; // proved bounds
  }
  return sum;
}

int left_by_goto(int c) {
  int outer = 0, *p = &outer;
  {
    int inner = 1;
    p = &inner;
    if (c) goto out;
    p = &outer;
  }
out:
  return *p; // alarm bounds
}

int variable_length(unsigned char n) {
  int outer = 0, *p = &outer;
  if (n > 0) {
    int row[n];
    p = row;
    *p = 1; // proved bounds
  }
  return *p; // alarm bounds
}

int alloca_outlives_its_block(void) {
  char *p;
  { p = __builtin_alloca(1); }
  return *p = 1; // proved bounds
}

static void finish(int **p) { **p = 0; } // proved bounds

void cleanup_attribute(int c) {
  if (c) {
    int value = 1;
    __attribute__((cleanup(finish))) int *guard = &value;
  }
}

void passed_to_unknown_code(int c) {
  int outer = 0, *p = &outer;
  log_it(p); // proved bounds
  log_it(p + 1); // proved bounds
  if (c) {
    int inner = 1;
    p = &inner;
  }
  log_it(p); // alarm bounds
}

int rounds_that_never_leave_the_block(int how) {
  int *first = 0, *second = 0, sum = 0, rounds = 0;
  do {
    int now = 1;
    if (first) sum = *first; // alarm bounds
    first = &now;
    if (how || ++rounds == 2) break;
  } while (1);
  for (;;) {
    int now = 1;
    if (second) return sum ^ *second; // alarm bounds
    second = &now;
    continue;
  }
}

int a_loop_inside_the_block(int how) {
  int *last = 0, sum = 0;
  if (how) {
    int kept;
    do {
      if (last) sum ^= *last; // proved bounds
      kept = sum;
      last = &kept;
    } while (any_int());
  }
  return sum;
}

struct pair { int a, b; };
static void fill(struct pair *pair) { pair->a = pair->b = 1; }

struct pair returned_from_a_block(int how) {
  if (how) {
    struct pair inner;
    fill(&inner);
    return inner;
  }
  return (struct pair){0, 0}; // proved bounds
}
