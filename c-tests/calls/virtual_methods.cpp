// run: --domain auto --entry main
// Virtual methods have known callers, and a call that may throw still has its summary.
extern "C" int __VERIFIER_nondet_int(void);
static int stage = 1;

struct Shape {
  virtual int share(int parts) const = 0;
  virtual ~Shape() {}
};
struct Square : Shape { // proved free
  int side = 3;
  int share(int parts) const override { return side / parts; } // proved div-zero bounds null
};
struct Line : Shape {
  int share(int parts) const override { return 1 / (parts - 2); } // alarm div-zero
};

static void step() {
  stage = 0;
  if (__VERIFIER_nondet_int()) __builtin_trap();
  stage = 2;
}

int main() {
  Square square;
  Line line;
  const Shape *shape = __VERIFIER_nondet_int() ? static_cast<const Shape *>(&square) : &line;
  const Shape *made = new Square;
  int result = made->share(1) & 1;
  delete made;
  result ^= shape->share(2);
  try {
    step();
    return result / stage; // proved div-zero
  } catch (...) {
    return 1;
  }
}
