// run: --domain boxes --inline-depth 0
// run: --domain signs --inline-depth 0
#include "../harness.h"

static int scaled(int by) { return 100 / by; }          // proved div-zero
static int taken(int by) { return 100 / by; }           // alarm div-zero
static int countdown(int n) { return 100 / n + countdown(n - 1); } // alarm div-zero
static int narrow(short n) { return n > 0 ? 100 / (n - 1) : 0; }   // alarm div-zero
static int field(const int *p) { return *p; }           // proved null
int (*volatile handler)(int) = taken;

int case_known_callers(int x) { return scaled(4) ^ scaled(-5) ^ field(&x); }
int case_address_taken(void) { return taken(1) + handler(0); }
int case_recursion(void) { return countdown(3); }
int case_narrowed_argument(int x) { return x > 0 ? narrow(x & 0xFF0F) : 0; }
