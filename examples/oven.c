#include <assert.h>

int read_celsius(void);

int main(void) {
  int before = read_celsius();
  for (int second = 1; second <= 50; second++) {
    int now = read_celsius();
    assert(now - before <= 8);
    before = now;
  }
}
