// run: --domain auto
// Each pointer that goes into the library is checked.
#include "../harness.h"
#include <inttypes.h>
#include <stdio.h>
#include <sys/stat.h>
#include <wchar.h>

void *open_device(void);
void use_device(void *device);
static const int limits[2] = {1, 2};

void printing(int how) {
  char letters[3] = "abc", text[32];
  printf("%s %.3s %.*s %Lf %s\n", "a", letters, 2, letters, 1.0L, how ? "b" : "c"); // proved bounds null
  printf(how ? "%d\n" : "[%d]\n", how); // proved bounds
  if (how == 1) printf("%s", letters); // alarm bounds
  if (how == 2) printf("%.4s", letters); // alarm bounds
  if (how == 3) printf("%s %s", "a"); // alarm bounds
  if (how == 4) printf("%d %s", 1.0, "a"); // alarm bounds
  if (how == 5) printf("%s", (char *)0); // alarm null
  if (how == 6) printf("%2$s", 1); // alarm bounds
  if (how == 8) printf("%lld", 1); // alarm bounds
  if (how == 7) snprintf(text, sizeof text, "%ls", (wchar_t[]){'a', 'b'}); // alarm bounds
}

int counted_after_a_long_double(void) {
  int count = 1, other = 1;
  printf("%.0llf%n", 1.0L, &count, &other);
  return 8 / (count - 1 ? 0 : 1) + 8 / (count - 1); // alarm div-zero
}

void scanning(int how) {
  short narrow;
  char word[4];
  wchar_t wide[4];
  double real;
  sscanf("1 abc abc 2", "%hd %3s %3ls %lf", &narrow, word, wide, &real); // proved bounds null
  if (how == 1) sscanf("1", "%d", &narrow); /* needs int32 */ // alarm bounds
  if (how == 2) sscanf("abcd", "%4ls", wide); // alarm bounds
  if (how == 3) sscanf("1", "%llf", &real); // alarm bounds
  if (how == 4) sscanf("1", "%d", &limits[0]); // alarm bounds
}

void wide_characters(int how) {
  wchar_t unit[4];
  wcscpy(unit, L"ohm"); // proved bounds
  const wchar_t *name = L"ohm";
  assert(wcslen(name) == 3); // proved assert
  wmemset(unit, 0, 4); // proved bounds
  if (how == 1) wmemset(unit, 0, 5); // alarm bounds
  if (how == 2) wcsncpy(unit, L"a", 5); // alarm bounds
  if (how == 3) swprintf(unit, 9, L"%d", 12345678); // alarm bounds
}

void overlapping(int how) {
  char window[32] = "abcdefgh";
  memcpy(window + 16, window, 16); // proved bounds
  memmove(window + 1, window, 16); // proved bounds
  if (how == 1) memcpy(window + 15, window, 16); // alarm bounds
  if (how == 2) strncpy(window + 2, window, 8); // alarm bounds
}

void constants(int how) {
  if (how == 1) *(int *)&limits[1] = 0; // alarm bounds
  if (how == 2) memset((void *)limits, 0, 4); // alarm bounds
  if (how == 3) strcpy("literal", "a"); // alarm bounds
  if (how == 4) strtok("a b", " "); // alarm bounds
}

void records(void) {
  struct stat status;
  char small[16];
  stat(".", &status); // proved bounds
  if (any_int()) stat(".", (struct stat *)small); // alarm bounds
}

void without_a_model(int how) {
  char *block = malloc(8);
  if (!block) return;
  if (how == 1) use_device(block + 9); // alarm bounds
  if (how == 2) use_device(block + 8); // proved bounds
  free(block);
  if (how == 3) use_device(block); // alarm bounds
  void (*use)(void *) = how == 4 ? use_device : 0;
  if (use) use(block); // alarm bounds
}

intmax_t magnitude(intmax_t value) {
  return imaxabs(value); // alarm overflow
}
