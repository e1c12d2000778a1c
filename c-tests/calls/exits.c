// run: --checks div-zero
// What a callee that never returns may write does not count after the test that leads to it.
#include <stdlib.h>
void report(void);

static void fail(int code, ...) {
  report();
  exit(code);
}

static void warn(int code, ...) {
  report();
  if (code > 1) exit(code);
}

int share(const int *parts) {
  if (*parts <= 0) return 0;
  if (*parts > 100) fail(1);
  int first = 100 / *parts; // proved div-zero
  if (*parts > 50) warn(1);
  return first / *parts; // alarm div-zero
}

int share_of(int parts) { return share(&parts); }
