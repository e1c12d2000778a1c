// run: --domain auto --entry main
// A store whose subscript is checked does not blur the fields beside its array.
#include "../harness.h"

struct table { int before; int slots[12]; int *place; char name[16]; int after; };

static void put(struct table *table, int at, ...) {
  table->slots[at] = 0; // alarm bounds
  table->name[at] = 0; // alarm bounds
}

int main(void) {
  static struct table table;
  int one = 1;
  table.before = table.after = 1;
  table.place = &one;
  put(&table, any_int());
  return 8 / table.before + 8 / table.after + 8 / *table.place; // proved div-zero bounds null
}
