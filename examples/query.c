#include <ira.h>
#include <stdio.h>
#include <string.h>

void run_sql(const char *query);

void list_parts(int shelf, int is_sorted) {
  char query[64];
  sprintf(query, "SELECT * FROM parts WHERE shelf=%d", shelf & 63);
  if (is_sorted) strcat(query, "ORDER BY name");
  ira_assert_matches(query, "SELECT .* shelf=[0-9]+( ORDER BY name)?");
  run_sql(query);
}
