// run: --domain auto
// Uses of what was never written, in locals, fields, elements and blocks, through calls and the library.
#include "../harness.h"
#include <stdio.h>

struct point { int x, y; };
struct mode { unsigned low : 2, high : 5; };

static void set_x(struct point *point) { point->x = 1; }
static int is_right(struct point point) { return point.x > 0; } // proved uninit
static int is_above(const struct point *point) { return point->y > 0; } // alarm uninit

int case_never(void) {
  int flag;
  return flag ? 1 : 2; // alarm uninit
}

int case_index(void) {
  int table[4] = {0}, at;
  if (any_int()) at = 1;
  return table[at & 3]; // alarm uninit
}

int case_argument(void) {
  int number;
  if (any_int()) number = 4;
  return abs(number & 7); // alarm uninit
}

int case_each_round(void) {
  int total = 0;
  for (int i = 0; i < 3; i++) {
    int step;
    if (i == 0) step = 1;
    if (step > 0) total++; // alarm uninit
  }
  return total;
}

int case_fields(void) {
  struct point point, copy;
  set_x(&point);
  copy = point;
  if (copy.x != 1) return 0; // proved uninit
  return is_above(&copy);
}

int case_by_value(void) {
  struct point point = {any_int(), 2};
  return is_right(point); // proved uninit
}

int case_bits(void) {
  struct mode mode;
  mode.low = 1; // proved uninit
  if (mode.low == 0) return 0; // proved uninit
  return mode.high; // alarm uninit
}

int case_grown_block(void) {
  int *block = calloc(4, sizeof *block), *grown = realloc(block, 8 * sizeof *block);
  if (!block || !grown) return 0;
  if (grown[3]) return 1; // proved uninit
  return grown[4]; // alarm uninit
}

int case_scanned(void) {
  int first, second, count = sscanf("12 x", "%d %d", &first, &second);
  if (count < 1) return 0;
  if (first > 20) return 1; // proved uninit
  if (count == 2 && second > 0) return 2; // proved uninit
  return second; // alarm uninit
}

int case_read(void) {
  char bytes[8];
  if (fread(bytes, 1, 8, stdin) == 8) return bytes[7]; // proved uninit
  return bytes[7]; // alarm uninit
}

size_t case_strings(void) {
  char name[16], gap[16];
  strcpy(name, "ab");
  strcat(name, "cd"); // proved uninit
  if (strlen(name) != 4) return 0; // proved uninit
  if (any_int()) return name[9]; // alarm uninit
  gap[0] = 'a', gap[15] = 0;
  return strlen(gap); // alarm uninit
}

int case_bit_count(void) {
  unsigned bits;
  if (any_int()) bits = 1;
  return __builtin_popcount(bits); // alarm uninit
}

int case_first_field(void) {
  struct point point;
  return point.x; // alarm uninit
}

struct large { long first, rest[5]; };

static struct large made(int is_set) {
  struct large large;
  if (is_set) large.first = 1;
  return large;
}

void case_result_of_each_call(void) {
  for (int i = 0; i < 2; i++) assert(made(i == 0).first != 2); // alarm uninit
}

void case_copied_stream(void) {
  char block[80];
  size_t count = fread(block, 1, sizeof block, stdin);
  fwrite(block, 1, count, stdout); // proved uninit
  if (count < 80) fwrite(block, 1, count + 1, stdout); // alarm uninit
}

int case_second_condition(void) {
  int first = any_int(), second;
  if (first > 5) second = 1;
  while (first > 0 && second > 0) return 1; // alarm uninit
  return 0;
}
