// run: --entry main --domain intervals
// The strings of `argv` still end after a NUL is stored into one.
#include <stdio.h>
#include <string.h>

int main(int count, char **arguments) {
  if (count < 2) return 1;
  char *comma = strchr(arguments[1], ',');
  if (comma) *comma = 0;
  return puts(arguments[1]); // proved bounds
}
