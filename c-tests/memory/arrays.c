// run: --domain polyhedra
#include "../harness.h"

struct item { int key; int weight; };
struct pair { int x, y; };
static const unsigned char widths[20] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 1, 2, 3, 4, 5, 6, 7, 8, 9, 200};
static const char *const names[] = {"a", "bc", "def"};
static struct pair swapped(struct pair p) { return (struct pair){p.y, p.x}; }
static int *local_address(void) { int local = 1, *p = &local; return p; }

int case_table_past_its_zero(unsigned i) {
  if (i >= 20) return 0;
  if (i > 0) return 7 / widths[i]; // proved div-zero bounds
  return 7 / widths[i];            // alarm div-zero
}

int case_table_of_pointers(unsigned i) { return *names[i % 3]; } // proved bounds null

int case_fields_of_an_array(int i, int j) {
  struct item items[32] = {0};
  items[i & 31].key = 5;
  assert(items[j & 31].weight == 0); // proved assert
  assert(items[j & 31].key == 0);    // alarm assert
}

int case_pointer_walk_in_words(int n) {
  if (n < 1 || n > 1000) return 0;
  int words[n];
  for (int *p = words; p < words + n; p++) *p = 0; // proved bounds
  return words[n];                                 // alarm bounds
}

int case_subscript_leaves_its_array(void) {
  struct { int a[4], b; } s = {0};
  int i = 4;
  return s.a[i]; // alarm bounds
}

int case_filled_and_copied(int i) {
  int a[16], b[16];
  memset(a, 1, sizeof a);
  memcpy(b, a, sizeof b);
  int sum = 7 / b[i & 15]; // proved div-zero
  memset(b, 0, 8);
  return sum / b[i & 15]; // alarm div-zero
}

void case_copies_are_not_one_element(int i, int j) {
  int a[16] = {0}, b[16];
  a[1] = 1;
  memcpy(b, a, sizeof b);
  assert(a[i & 15] == b[j & 15]); // alarm assert
}

void case_copy_too_long(void) {
  char small[4], large[8] = "1234567";
  memcpy(small, large, sizeof small); // proved bounds
  strcpy(large, "abc");               // proved bounds
  strcpy(small, "abcd");              // alarm bounds
}

int case_struct_by_value(void) {
  struct pair p = {0, 3};
  return 7 / swapped(p).x; // proved div-zero
}

void case_block_in_each_round(int rounds) {
  int *previous = 0;
  for (int i = 0; i < rounds; i++) {
    int *block = malloc(2 * sizeof *block);
    if (!block) return;
    block[1] = 4;                          // proved bounds null
    assert(block[1] == 4);                 // proved assert
    if (previous) previous[1] = 0;         // alarm bounds
    free(block);
    previous = block;
  }
}

int case_earlier_blocks_differ(void) {
  int *first = 0, *last = 0;
  for (int i = 0; i < 2; i++) {
    if (!(last = malloc(sizeof *last))) return 0;
    *last = i;
    if (!first) first = last;
  }
  return 7 / *first; // alarm div-zero
}

int case_reallocated(void) {
  int *old = malloc(4 * sizeof *old);
  if (!old) return 0;
  old[1] = 2;
  int *new = realloc(old, 64);
  if (!new) return 0;
  new[15] = 7 / new[1];           // proved bounds div-zero
  return old[1];                  // alarm bounds
}

int case_dangling(void) { return *local_address(); } // alarm bounds

int case_library_ranges(double x, const char *text) {
  static const char digits[10];
  if (x > -9 && x < 9) assert(sin(x) <= 1); // proved assert
  assert(strlen(text) + 1 > 0);             // proved assert
  assert(sin(x) <= 1);                      // alarm assert
  return digits[rand() % 10];               // proved bounds
}
