// run: --domain auto
// A subscript stays in its own array, though the object goes on.
#include "../harness.h"

struct point { long long x, y, z; };
struct pool { int slots[4]; int one[1]; char name[8]; struct point corners[2]; long double reals[2]; int rest[32]; };
static struct pool shared;
typedef int lanes __attribute__((vector_size(16)));

static void set(int *p) { *p = 1; } // alarm bounds

void each_element_type(unsigned char i) {
  struct pool pool = {0};
  struct point origin = {0};
  if (i == 2) pool.corners[i] = origin; // alarm bounds
  if (i == 3) origin = pool.corners[i]; // alarm bounds
  if (i == 4) pool.reals[i] = 1; // alarm bounds
  if (i == 1) pool.one[i] = 1; // alarm bounds
  if (i < 2) pool.corners[i] = pool.corners[1 - i]; // proved bounds
}

void just_past_the_end(unsigned char i) {
  struct pool pool = {0}, pools[3] = {0};
  if (i > 4) return;
  int *p = &pool.slots[i]; // proved bounds
  int *q = &pools[i % 3].slots[i]; // proved bounds
  if (any_int()) *p = 1; // alarm bounds
  if (any_int()) *q = 1; // alarm bounds
  if (any_int()) set(&shared.slots[i]);
  if (i > 0) p[-1] = 1; // proved bounds
}

int *formed_outside(unsigned char i) {
  return &shared.slots[i & 7]; // alarm bounds
}

void by_arithmetic(unsigned char i) {
  struct pool pool = {0};
  int *local = pool.slots, *global = shared.slots;
  if (i == 4) local[i] = 1; // alarm bounds
  if (i == 5) global[i] = 1; // alarm bounds
  if (i == 8) *(shared.name + i) = 1; // alarm bounds
  if (i == 9) for (int *p = pool.slots; p <= pool.slots + 4; p++) *p = 0; // alarm bounds
  for (int *p = pool.slots; p < pool.slots + 4; p++) *p = 0; // proved bounds
}

void by_the_library(void) {
  struct pool pool;
  strcpy(pool.name, "1234567"); // proved bounds
  if (any_int()) strcpy(pool.name, "12345678"); // alarm bounds
  if (any_int()) strcpy(shared.name, "12345678"); // alarm bounds
  memset(&shared, 0, sizeof shared); // proved bounds
  memcpy(&pool.name[8], "", 0); // proved bounds
}

int idioms(unsigned char i) {
  int table[3][4] = {0}, *flat = &table[0][0];
  struct pool pool = {0};
  struct pool *owner = (struct pool *)(pool.name - __builtin_offsetof(struct pool, name));
  unsigned char *bytes = (unsigned char *)&shared;
  return flat[i % 12] ^ owner->rest[3] ^ bytes[i % 64]; // proved bounds
}

void rows(unsigned char n, unsigned char i) {
  if (n < 2 || n > 8) return;
  int grid[n][n], cube[n][n][n];
  grid[1][1] = 0; // proved bounds
  if (i == n) grid[0][i] = 1; // alarm bounds
  if (i == n) cube[0][i][0] = 1; // alarm bounds
  if (i == n) cube[0][0][i] = 1; // alarm bounds
}

int by_hand(unsigned char i) {
  long width = 4, row = 1;
  int cells[16] = {0};
  return (cells + row * width)[i & 7]; // proved bounds
}

int lane(unsigned char i) {
  lanes v = {1, 2, 3, 4};
  int inside = v[i & 3]; // proved bounds
  return inside ^ v[i & 7]; /* needs int32 */ // alarm bounds
}

void lengths(int n, signed char small, unsigned char byte) {
  if (any_int()) { char text[n]; } // alarm bounds
  if (any_int() && small != 0) { char text[small]; } // alarm bounds
  if (byte > 0) { char text[byte]; text[0] = 0; } // proved bounds
}

static struct names { char first[4], last[4]; } one, many[3];
static char lines[3][4];

void first_members_and_rows(unsigned char how) {
  char local[3][4];
  struct names pair[2];
  if (how == 0) strcpy(one.first, "abcd"); // alarm bounds
  if (how == 1) strcpy(many[1].first, "abcd"); // alarm bounds
  if (how == 2) strcpy(lines[1], "abcd"); // alarm bounds
  if (how == 3) strcpy(local[1], "abcd"); // alarm bounds
  if (how == 4) strcpy(pair[0].last, "abcd"); // alarm bounds
  strcpy(one.first, "abc"); // proved bounds
  memset(&one, 0, sizeof one); // proved bounds
  memset(&many[1], 0, 2 * sizeof one); // proved bounds
  ((char *)&one)[how & 7] = 0; // proved bounds
}

int *constant_address(void) {
  return &shared.slots[5]; // alarm bounds
}

void wide_index(long long i) {
  int slots[4], *p = slots;
  if (i == 1LL << 32 && any_int()) p[i] = 1; // alarm bounds
  if (i == 1LL << 32) slots[i] = 1; // alarm bounds
}

void too_large(void) {
  size_t count = (size_t)-1 / 2 + 2;
  short samples[count];
  samples[100] = 1; // alarm bounds
}

int no_faults(unsigned char i) {
  struct __attribute__((aligned(16))) message { int length; char text[1]; } *padded = malloc(64);
  if (padded) padded->text[20] = 1; // proved bounds
  int table[3][4] = {0}, cells[64] = {0};
  memmove(table[0], table[1], 2 * sizeof table[0]); // proved bounds
  long width = i & 3, row = 1;
  return (cells + width * row++)[9]; // proved bounds
}
