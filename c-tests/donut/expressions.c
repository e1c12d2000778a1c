// run: --domain donut
// run: --domain donut:octagons/octagons
// run: --domain auto
// Guards on an expression that the divisor computes again.
#include "../harness.h"

#define MAGNITUDE(x) ((x) < 0 ? -(x) : (x))

double slope(double x0, double x1) {
  return fabs(x1 - x0) > 0.1 ? 1 / (x1 - x0) : 0; // proved div-zero
}

float mirrored(float x0, float x1) {
  return fabs(x1 - x0) > 0.1 ? 1 / (2 * (x0 - x1)) : 0; // proved div-zero
}

double computed_first(double x0, double x1) {
  double run = x1 - x0;
  if (fabs(x1 - x0) < 1e-6) return 0;
  return 1 / run; // proved div-zero
}

double computed_later(double x0, double x1) {
  if (fabs(x1 - x0) < 1e-6) return 0;
  double run = x1 - x0;
  return 1 / (run * run); // proved div-zero
}

double either_side(double a, double b) {
  if (a * b > 0.5 || a * b < -0.5)
    return 1 / (b * a); // proved div-zero
  return 0;
}

double by_flag(double a, double b) {
  int is_apart = fabs(a - b) > 0.5;
  return is_apart ? 1 / (a - b) : 0; // proved div-zero
}

double by_macro(double a, double b) {
  return MAGNITUDE(a - b) > 0.5 ? 1 / (a - b) : 0; // proved div-zero
}

double by_statement(double gap) {
  double size = gap;
  if (size < 0) size = -size;
  return size > 0.01 ? 1 / gap : 0; // proved div-zero
}

int whole_magnitude(int gap) {
  int size = gap < 0 ? -gap : gap;
  return size > 3 ? 100 / gap : 0; // proved div-zero
}

long whole_determinant(int a, int b, int c, int d) {
  if (a * d == b * c) return 0;
  return 100 / (d * a - c * b); // proved div-zero
}

unsigned wrapping_product(unsigned a, unsigned b) {
  return a * b != 0 ? 100 / (b * a) : 0; // proved div-zero
}

float length_in_another_order(float x, float y, float z) {
  if (x * x + y * y + z * z < 1e-12f) return 0;
  return 1 / sqrtf(z * z + y * y + x * x); // proved div-zero
}

double tangent(double angle) {
  return fabs(cos(angle)) > 1e-9 ? sin(angle) / cos(angle) : 0; // proved div-zero
}

float product_of_gaps(float a, float b, float c) {
  if (fabsf(a - b) < 1e-3f || fabsf(a - c) < 1e-3f) return 0;
  return 1 / ((a - b) * (a - c)); // proved div-zero
}

float converted(int a, int b) {
  return a == b ? 0 : 1 / (float)(a - b); // proved div-zero
}

unsigned masked(unsigned r) {
  return (r & 15) == 0 ? 0 : 100 / (r & 15); // proved div-zero
}

static int is_near(double a, double b) { return fabs(a - b) < 1e-9; }

double by_helper(double a, double b) {
  return is_near(a, b) ? 0 : 1 / (a - b); // proved div-zero
}

// With x = 1, the test sees an infinity of one sign, and the divisor that of the other.
double two_zeros(double x) {
  if (!(exp(x / 0.0) > 1)) return 0;
  return 1 / // alarm div-zero
         exp(x / -0.0);
}

double case_determinant(void) {
  double a = ira_range(-5, 5), b = ira_range(-5, 5), c = ira_range(-5, 5), d = ira_range(-5, 5);
  if (fabs(a * d - b * c) < 1e-9) return 0;
  return d / (c * b - d * a); // proved div-zero
}

double case_sum_in_another_order(void) {
  double a = ira_range(-5, 5), b = ira_range(-5, 5), c = ira_range(-5, 5);
  if (fabs(a + b + c) < 1e-9) return 0;
  return 1 / (c + b + a); // proved div-zero
}

// With 1e17, -1e17 and 1, the first sum is 1 and the second is 0.
double order_matters(double a, double b, double c) {
  if (fabs(a + b + c) < 0.5) return 0;
  return 1 / (c + b + a); // alarm div-zero
}

// With 1, -1 and 1e-20, the first sum is 1e-20 and the second is 0.
double case_guard_below_the_rounding(void) {
  double a = ira_range(-5, 5), b = ira_range(-5, 5), c = ira_range(-5, 5);
  if (a + b + c == 0) return 0;
  return 1 / (c + b + a); // alarm div-zero
}

double changed_in_between(double a, double b, double c) {
  if (fabs(a - b) < 0.5) return 0;
  if (c > 0) a = c;
  return 1 / (a - b); // alarm div-zero
}

double another_expression(double a, double b) {
  return fabs(a - b) > 0.5 ? 1 / (a + b) : 0; // alarm div-zero
}

float narrowed(double a, double b) {
  return a - b != 0 ? 1 / (float)(a - b) : 0; /* needs double64 */ // alarm div-zero
}

int changed_in_a_loop(int a, int b, int n) {
  int sum = 0;
  if (a * b == 0) return 0;
  for (int i = 0; i < n; i++, a--) sum = 100 / (a * b); // alarm div-zero
  return sum;
}
