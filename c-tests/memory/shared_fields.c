// run: --domain intervals --entry main
// A pointer in a field keeps its object when another load reads that field among others.
int __VERIFIER_nondet_int(void);

struct holder { int *data; };
static int one = 1, two = 2, zero;
static struct holder first = {&one}, second = {&two}, third = {&one};

static int peek(struct holder *h, ...) { return h->data != 0; }
static int of_first(int n, ...) { return n / *first.data; } // proved null bounds div-zero
static int of_second(int n, ...) { return n / *second.data; } // alarm div-zero
static int of_third(int n, ...) { return n & *third.data; } // alarm null

int main(void) {
  if (__VERIFIER_nondet_int()) first.data = &two;
  if (__VERIFIER_nondet_int() == 3) second.data = &zero;
  if (__VERIFIER_nondet_int() == 3) third.data = 0;
  int n = peek(__VERIFIER_nondet_int() ? &first : __VERIFIER_nondet_int() ? &second : &third);
  return of_first(n) ^ of_second(n) ^ of_third(n);
}
