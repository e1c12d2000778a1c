// run: --domain intervals
// run: --domain boxes
// run: --domain octagons
// Loops that fill or copy an array replace what it held.
#include "../harness.h"

void case_upwards(void) {
  int table[40], at = any_uint() % 40;
  for (int i = 0; i < 40; i++) table[i] = i + 1;
  assert(table[at] >= 1 && table[at] <= 40); // proved assert
}

void case_downwards(void) {
  short table[40];
  for (int i = 39; i >= 0; i--) table[i] = 7;
  assert(table[any_uint() % 40] == 7); // proved assert
}

void case_counting_down(void) {
  char table[40];
  for (int left = 40; left > 0;) table[--left] = 7;
  assert(table[any_uint() % 40] == 7); // proved assert
}

void case_by_pointer(void) {
  long table[40];
  for (long *next = table; next < table + 40;) *next++ = 3;
  assert(table[any_uint() % 40] == 3); // proved assert
}

void case_two_dimensions(void) {
  int grid[12][10];
  for (int row = 0; row < 12; row++)
    for (int column = 0; column < 10; column++) grid[row][column] = 1 + row;
  assert(grid[any_uint() % 12][any_uint() % 10] > 0); // proved assert
  assert(grid[any_uint() % 12][9] > 0); // proved assert
}

void case_short_rows(void) {
  int grid[12][10] = {0};
  for (int row = 0; row < 12; row++)
    for (int column = 0; column < 9; column++) grid[row][column] = 1;
  assert(grid[any_uint() % 12][any_uint() % 10] > 0); // alarm assert
}

void case_few_elements(void) {
  int three[3];
  for (int i = 0; i < 3; i++) three[i] = 5;
  assert(three[2] == 5 && three[any_uint() % 3] == 5); // proved assert
}

void case_fields(void) {
  struct { int weight; float scale; } items[20];
  for (int i = 0; i < 20; i++) items[i].weight = 2, items[i].scale = 0.5f;
  assert(items[any_uint() % 20].weight == 2 && items[19].scale == 0.5f); // proved assert
}

void case_two_halves(void) {
  int table[40] = {0};
  for (int i = 0; i < 20; i++) table[i] = 1;
  for (int i = 20; i < 39; i++) table[i] = -1;
  assert(table[any_uint() % 20] == 1 && table[20 + any_uint() % 19] == -1); // proved assert
  assert(table[any_uint() % 40] != 0); // alarm assert
}

void case_in_place(void) {
  int table[40];
  memset(table, 0, sizeof table);
  for (int i = 0; i < 40; i++) table[i] += 2;
  assert(table[any_uint() % 40] == 2); // proved assert
}

void case_copy(void) {
  int first[30], second[30], third[30];
  for (int i = 0; i < 30; i++) first[i] = any_int() ? 4 : 6;
  for (int i = 0; i < 30; i++) second[29 - i] = first[i];
  memcpy(third, second, sizeof third);
  assert(third[any_uint() % 30] >= 4); // proved assert
}

void case_clamp(void) {
  int table[30];
  for (int i = 0; i < 30; i++) table[i] = any_int();
  for (int i = 0; i < 30; i++)
    if (table[i] > 9) table[i] = 9;
  assert(table[any_uint() % 30] <= 9); // proved assert
}

void case_scan(void) {
  int table[30];
  for (int i = 0; i < 30; i++) table[i] = any_int() % 8;
  for (int i = 0; i < 30; i++)
    if (table[i] <= 0) return;
  assert(table[any_uint() % 30] > 0); // proved assert
}

void case_any_length(void) {
  int n = any_int();
  if (n < 1 || n > 50) return;
  int table[n];
  for (int i = 0; i < n; i++) table[i] = 9;
  for (int i = 0; i < n; i++) assert(table[i] == 9); // proved assert
}

void case_part_of_any_length(void) {
  int table[50] = {0}, n = any_int();
  if (n < 0 || n > 49) return;
  for (int i = 0; i < n; i++) table[i] = 9;
  for (int i = 0; i < n; i++) assert(table[i] == 9); // proved assert
  assert(table[n] == 9); // alarm assert
}

void case_stack(void) {
  int stack[20] = {0}, top = 0;
  for (int round = 0; round < 60; round++) {
    if (top < 20 && any_int()) stack[top++] = 1 + any_uint() % 5;
    else if (top > 0) assert(stack[--top] > 0); // proved assert
  }
  if (top < 20) assert(stack[top] > 0); // alarm assert
}

void case_queue(void) {
  int queue[50] = {0}, head = 0, tail = 0;
  for (int round = 0; round < 60; round++) {
    if (tail < 50 && any_int()) queue[tail++] = 3;
    else if (head < tail) assert(queue[head++] == 3); // proved assert
  }
}

void case_every_other(void) {
  int table[40] = {0};
  for (int i = 0; i < 40; i += 2) table[i] = 1;
  assert(table[any_uint() % 40] == 1); // alarm assert
}

void case_left_early(void) {
  int table[40] = {0};
  for (int i = 0; i < 40 && any_int(); i++) table[i] = 1;
  assert(table[any_uint() % 40] == 1); // alarm assert
}

void case_pointers(void) {
  int first = 1, second = 2, *pointers[20] = {0};
  for (int i = 0; i < 20; i++) pointers[i] = i & 1 ? &first : &second;
  assert(pointers[any_uint() % 20] != NULL); // proved assert
}

void case_one_row_of_a_grid(unsigned at, int rows) {
  int grid[12][20];
  for (int row = 0; row < 12; row++)
    for (int column = 0; column < 20; column++) grid[row][column] = 7;
  if (at >= 12) return;
  assert(grid[3][at] == 7); // proved assert
  assert(grid[at][3] == 7); // proved assert
  for (int row = 0; row < 4 && row < rows; row++)
    for (int column = 0; column < 20; column++) grid[row][column] = 8;
  assert(grid[3][at] == 7); // alarm assert
}
