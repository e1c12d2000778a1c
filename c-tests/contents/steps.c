// run: --domain intervals --entry main --partition steps
// Short loops over fixed tables are exact when they are followed step by step.
#include "../harness.h"

static const unsigned char message[12] = {3, 1, 4, 1, 5, 9, 2, 6, 5, 3, 5, 8};
static long squares[20];

static long weighted(const unsigned char *bytes, int count) {
  long sum = 0;
  for (int i = 0; i < count; i++) sum += bytes[i] * squares[i]; // proved overflow bounds
  return sum;
}

int main(void) {
  for (int i = 1; i < 20; i++) squares[i] = squares[i - 1] + 2 * i - 1; // proved overflow
  assert(squares[19] == 361); // proved assert
  long sum = weighted(message, 12);
  assert(sum == 2728); // proved assert
  return 1 / (sum - 2728); // alarm div-zero
}
