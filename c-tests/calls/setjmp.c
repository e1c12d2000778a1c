// run: --domain auto --entry main
// The first return of setjmp loses nothing, and a later one only what can have been written since.
#include <setjmp.h>

static jmp_buf escape;
static int limit, stage;

static void work(void) {
  stage = 0;
  longjmp(escape, 1);
}

int main(void) {
  limit = 8;
  stage = 1;
  if (setjmp(escape)) {
    int parts = 64 / limit; // proved div-zero
    return parts / stage; // alarm div-zero
  }
  int whole = 64 / stage; // proved div-zero
  work();
  return whole;
}
