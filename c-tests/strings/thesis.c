// run: --domain intervals --strings graphs
// run: --domain intervals --strings bricks
/* prog1 to prog4 of chapter 3 of Costantini's thesis. tests/cli/strings.rs has what each domain finds. */
#include "../harness.h"

void execute(const char *text);

void prog1(const char *type) {
  char query[4096];
  strcpy(query, "SELECT '$' || (RETAIL/100) FROM INVENTORY WHERE ");
  if (type) {
    strcat(query, "WHOLESALE > ");
    strncat(query, type, 1000);
    strcat(query, " AND ");
  }
  strcat(query, "TYPE IN (");
  strcat(query, "SELECT TYPECODE, TYPEDESC FROM TYPES WHERE NAME = 'fish' OR NAME = 'meat'");
  strcat(query, ");"); // proved bounds
  execute(query);
}

void prog2(void) {
  char x[4096] = "a", wrapped[4096];
  while (any_int()) {
    strcpy(wrapped, "0");
    strcat(wrapped, x);
    strcat(wrapped, "1");
    strcpy(x, wrapped);
  }
  ira_assert_matches(x, "0*a1*"); // proved assert
  execute(x);
}

void prog3(int i) {
  char q[64] = "SELECT * FROM address";
  if (i != 0) strcat(q, "WHERE studentId=");
  execute(q);
}

void prog4(const char *unknown) {
  char l[100] = "", sql1[512] = "SELECT", sql2[512] = "UPDATE";
  strncat(l, unknown, 99);
  strcat(strcat(sql1, " "), l);
  strcat(strcat(sql1, " "), "FROM");
  strcat(strcat(sql1, " "), l);
  strcat(strcat(sql2, " "), l);
  strcat(strcat(sql2, " "), "SET");
  strcat(strcat(strcat(strcat(sql2, " "), l), " = "), l); // proved bounds
  execute(sql1);
  execute(sql2);
}
