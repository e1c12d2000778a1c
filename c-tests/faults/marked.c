// run: --domain auto --checks wrap --
// What clang has to mark, since plain bitcode does not tell it.
#include "../harness.h"
#include <limits.h>

int constants(int which) {
  if (which == 0) return 8 / 0; // alarm div-zero
  if (which == 1) return INT_MIN / -1; // alarm overflow
  if (which == 2) return 1 << 40; // alarm shift
  if (which == 3) return 1 << (sizeof(int) * 8 - 1); // alarm overflow
  if (which == 4) return (int)1e30; // alarm float-cast
  if (which == 5) return -INT_MIN; // alarm overflow
  if (which == 6 && INT_MAX + 1 > 0) return 1; // alarm overflow
  return 0;
}

int shifts(int value, unsigned char byte, long long far) {
  int low = (byte & 127) << 8; // proved overflow shift
  if (any_int()) return value << 1; // alarm overflow
  if (value < 0 && value > -9) return value << 0; // alarm overflow
  if (far == 1LL << 32) return byte >> far; // alarm shift
  return low;
}

unsigned wraps(unsigned count, int number, unsigned char byte) {
  unsigned char kept = number & 127; // proved wrap
  if (count > 0) count--; // proved wrap
  if (any_int()) count += 2; // alarm wrap
  if (any_int()) count = number; // alarm wrap
  if (any_int()) number = count; // alarm wrap
  if (any_int()) kept = number; // alarm wrap
  if (any_int()) byte++; // alarm wrap
  if (number >= 0) count = number; // proved wrap
  return count ^ kept ^ (unsigned char)number;
}

int zeros(unsigned bits) {
  if (bits) return __builtin_clz(bits); // proved assert
  if (any_int()) return __builtin_ctz(bits); // alarm assert
  return __builtin_clz(0); // alarm assert
}

int promises(unsigned char byte) {
  switch (byte & 1) {
  case 0: return 1;
  case 1: break;
  default: __builtin_unreachable(); // proved assert
  }
  switch (byte & 6) {
  case 0: return 2;
  default: __builtin_unreachable(); // alarm assert
  }
}

_Noreturn void stop(int status) {
  if (status) exit(status);
} // alarm assert

int first_bit(int bits) { return __builtin_ffs(bits) + __builtin_ctz(bits | 1); } // proved assert

static struct { char first[4], last[4]; } names;

void rows_and_lengths(int n, unsigned char i, struct { unsigned char length; } header) {
  if (n == -1) { typedef int row[n]; } // alarm bounds
  if (header.length > 0) { char text[header.length]; text[0] = 0; } // proved bounds
  if (i == 5) *(names.first + i) = 1; // alarm bounds
  if (n != 3) return;
  int grid[n][n], (*second)[n] = &grid[1];
  if (i == 3) (*second)[i] = 1; // alarm bounds
  if (i < 3) (*grid)[i] = 1; // proved bounds
}
