// run: --domain auto --
// C++ ends temporaries, and may not run off the end of a function.
extern "C" int __VERIFIER_nondet_int();

static const int &smaller(const int &a, const int &b) { return a < b ? a : b; } // proved bounds

int temporary(int limit) {
  int copy = smaller(limit, 9); // proved bounds
  const int &dangling = smaller(limit, 9);
  return copy ^ dangling; // alarm bounds
}

int sign(int value) {
  if (value > 0) return 1;
  if (value < 0) return -1; // alarm assert
}

int parity(unsigned value) {
  if (value % 2 == 0) return 0;
  if (value % 2 <= 1) return 1; // proved assert
}

int ways_out_stay_apart(int limit) {
  int divisor = 1;
  for (int i = 0; i < limit; i++) {
    int next = __VERIFIER_nondet_int();
    divisor = next;
    if (next <= 0) return 0;
  }
  return 100 / divisor; // proved div-zero
}

void deleting(int how) {
  int *one = new int, *many = new int[4];
  delete one; // proved free
  if (how == 1) delete one; // alarm free
  if (how == 2) delete[] (many + 1); // alarm free
}

int declaration_jumped_over(int how) {
  int *kept;
  switch (how) {
    int inner;
  case 1: inner = 1; kept = &inner; break;
  default: return 0;
  }
  return *kept; // alarm bounds
}
