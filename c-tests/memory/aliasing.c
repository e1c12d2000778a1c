// run: --domain boxes
#include "../harness.h"
#include <errno.h>
#include <stdint.h>
#include <stdio.h>

struct node { int n; int other; struct node *next; };
union word { unsigned whole; unsigned char bytes[4]; float real; };
void unknown(void *);
static int hidden = 1;
static void set(int *p, int value) { *p = value; }
static int peek(const int *p) { return *p; }
void clear_hidden(void) { hidden = 0; }

int case_field_loaded_twice(struct node *p) { return p->n ? 7 / p->n : 0; } // proved div-zero

int case_chain_loaded_twice(struct node *p, int *table, int i) {
  int local[4] = {0};
  if (p->next->n == 0 || table[i] == 0) return 0;
  local[i & 3] = 1;
  return 7 / p->next->n + 7 / table[i]; // proved div-zero
}

int case_field_repaired(struct node *p) {
  if (p->n <= 0) p->n = 1;
  p->other = 0;
  return 7 / p->n; // proved div-zero
}

int case_other_pointer_may_alias(struct node *p, int *q) {
  if (!p->n) return 0;
  *q = 0;
  return 7 / p->n; // alarm div-zero
}

int case_written_later_in_the_loop(struct node *p) {
  int sum = 0;
  if (p->n) for (int i = 0; i < 2; i++) { sum ^= 7 / p->n; p->n = 0; } // alarm div-zero
  return sum;
}

int case_escaped(void) {
  int kept = 1, given = 1, read_only = 1;
  peek(&read_only);
  unknown(&given);
  return 7 / kept + 7 / read_only // proved div-zero
       + 7 / given;               // alarm div-zero
}

int case_escaped_inside_another(void) {
  int d = 1, *holder = &d;
  unknown(&holder);
  return 7 / d; // alarm div-zero
}

int case_callback_writes_a_static(void) {
  hidden = 1;
  unknown(0);
  return 7 / hidden; // alarm div-zero
}

int case_library_writes_no_global(void) {
  hidden = 1;
  printf("%d\n", abs(any_int() % 9));
  return 7 / hidden; // proved div-zero
}

int case_address_as_a_number(void) {
  int d = 1;
  uintptr_t address = (uintptr_t)&d;
  *(int *)address = 0;
  return 7 / d; // alarm div-zero
}

int case_pointer_copied_by_bytes(void) {
  int d = 1, other = 1, *from = &d, *to = &other;
  for (unsigned i = 0; i < sizeof to; i++) ((char *)&to)[i] = ((char *)&from)[i];
  *to = 0;
  return 7 / d; // alarm div-zero
}

int case_union(void) {
  union word w = {0x01020300};
  int sum = 7 / w.bytes[1]; // proved div-zero
  w.real = 0;
  return sum / w.whole; // alarm div-zero
}

int case_volatile(void) {
  volatile int d = 1;
  return 7 / d; // alarm div-zero
}

int case_errno(void) {
  int *error = &errno;
  *error = 0;
  strtol("99999999999999999999", 0, 10);
  return 7 / (*error - ERANGE); // alarm div-zero
}

int case_scanned(void) {
  int d = 1;
  sscanf("0", "%d", &d);
  return 7 / d; // alarm div-zero
}

int case_strong_update_through_a_call(void) {
  struct node a = {0}, b;
  set(&a.n, 5);
  b = a;
  return 7 / b.n; // proved div-zero bounds null
}

int case_errno_by_bytes(unsigned char *error) {
  *error = 0;
  strtol("99999999999999999999", 0, 10);
  return 7 / (*error - ERANGE); // alarm div-zero
}

int case_pointer_copied_as_text(void) {
  int d = 1, *from[2] = {&d}, *to[2] = {0};
  for (int i = 0; i < 8; i++) strcpy((char *)to + i, (char *)from + i);
  *to[0] = 0;
  return 7 / d; /* needs int32 */ // alarm div-zero
}

void take(int *), run(void);

int case_private_until_it_escapes(void) {
  int n = 5;
  run();
  int before = 100 / n; // proved div-zero
  take(&n);
  n = 5;
  run();
  return before / n; // alarm div-zero
}

int case_escaped_in_an_earlier_round(void) {
  int n, total = 0;
  while (any_int()) {
    n = 5;
    run();
    total = 100 / n; // alarm div-zero
    take(&n);
  }
  return total;
}

void set_to_zero(int *p) { *p = 0; }

int case_pointer_passed_as_a_number(void) {
  int n;
  long address = (long)&n;
  n = 1;
  ((void (*)(long))set_to_zero)(address);
  return 100 / n; // alarm div-zero
}

int swapcontext(void *saved, const void *next), setcontext(const void *next);

int case_context_resumed_twice(void *saved, void *next) {
  int n = 1;
  swapcontext(saved, next);
  int share = 100 / n; // alarm div-zero
  n = 0;
  return share + setcontext(saved);
}
