// run: --domain donut
// run: --domain donut:octagons/octagons
#include "../harness.h"

unsigned case_distinct(unsigned a, unsigned b) { return a != b ? 1 / (a - b) : 0; } // proved div-zero
unsigned case_ordered(unsigned a, unsigned b) { return a < b ? 1 / (b - a) : 0; }   // proved div-zero
unsigned case_not_strict(unsigned a, unsigned b) { return a <= b ? 1 / (b - a) : 0; } // alarm div-zero
