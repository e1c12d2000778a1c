// run: --domain intervals --entry main
// The strings of `argv` still end after a NUL is stored into one.
#include <stdio.h>
#include <string.h>

int main(int count, char **arguments) {
  if (count < 1) return 1;
  char *comma = strchr(arguments[0], ',');
  if (comma) *comma = 0;
  return puts(arguments[0]); // proved bounds
}
