// run: --domain intervals
#include "../harness.h"
#include <ctype.h>
#include <errno.h>
#include <stdio.h>
#include <sys/stat.h>
#include <time.h>

int case_library_objects(void) {
  errno = 0;                 // proved bounds null
  return isdigit(getchar()); // proved bounds null
}

int case_scanned_fields(void) {
  struct { int a, b; char name[16]; } s = {0, 5};
  sscanf("1 2 x", "%d %*d %15s", &s.a, s.name); // proved bounds null
  return 7 / s.b;                               // proved div-zero
}

void case_scanned_too_wide(int which) {
  char letters[2], letter;
  int number;
  if (which == 0) sscanf("abcdef", "%5c", letters); // alarm bounds
  if (which == 1) sscanf("1", "%ld", &letter);      // alarm bounds
  if (which == 2) sscanf("1", "%d", (int *)0);      // alarm null
  if (which == 3) time((time_t *)&number); /* needs long64 */ // alarm bounds
  time(0);                                          // proved bounds
}

int case_short_constant(void) {
  char padded[16];
  strncpy(padded, "ab", sizeof padded); // proved bounds
  return strncmp(padded, "ab", 8);      // proved bounds
}

void case_streams(int which) {
  char line[8];
  FILE *file = fopen("missing", "r");
  fprintf(stderr, "reading\n");                   // proved null
  fflush(0);
  if (which == 0) fgets(line, sizeof line, file); // alarm null
  if (which == 1) fprintf(file, "%d", which);     // alarm null
  if (which == 2) fclose(file);                   // alarm null
  if (file) fgetc(file);                          // proved null
}

void case_assigned_stream(void) {
  stdout = fopen("missing", "r");
  fputc('a', stdout); // alarm null
}

void case_no_comparison(void) {
  int numbers[2] = {0};
  qsort(numbers, 2, sizeof *numbers, 0); // alarm null
}

void case_freed_record(void) {
  struct stat *status = malloc(sizeof *status);
  if (!status) return;
  stat(".", status); // proved bounds null
  free(status);
  stat(".", status); // alarm bounds
}
