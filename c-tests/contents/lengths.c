// run: --domain auto
// The lengths of strings need no option.
#include "../harness.h"
#include <stdio.h>
#include <wchar.h>

int case_line(void) {
  char line[40], copy[40], small[8];
  if (!fgets(line, sizeof line, stdin)) return 0;
  strcpy(copy, line); // proved bounds uninit
  strcpy(small, copy); // alarm bounds
  return 1;
}

int case_scanned_word(void) {
  char word[16], copy[16];
  if (scanf("%15s", word) != 1) return 0; // proved bounds
  strcpy(copy, word); // proved bounds uninit
  return scanf("%16s", word); // alarm bounds
}

size_t case_failed_scan(void) {
  char word[16] = "none", raw[4] = {1, 1, 1, 1};
  scanf("%15s%3s", word, raw);
  size_t length = strlen(word); // proved bounds
  return length + strlen(raw); // alarm bounds
}

int case_prefix(void) {
  char line[12];
  if (!fgets(line, sizeof line, stdin) || strncmp(line, "set ", 4) != 0) return 0;
  assert(strlen(line) >= 4); // proved assert
  assert(strlen(line) >= 5); // alarm assert
  return 1;
}

size_t case_copied_bytes(void) {
  char line[20], copy[20];
  if (!fgets(line, sizeof line, stdin)) return 0;
  int at = 0;
  for (; line[at]; at++) copy[at] = line[at]; // proved bounds uninit
  copy[at] = 0; // proved bounds
  return strlen(copy); // proved bounds
}

void case_size_twice(void) {
  const char *home = getenv("HOME");
  if (!home) return;
  char *copy = malloc(strlen(home) + 1); // proved bounds uninit
  if (copy) memcpy(copy, home, strlen(home) + 1); // proved bounds
  if (copy) copy[strlen(home) + 1] = 0; // alarm bounds
}

void case_digits(void) {
  char text[4];
  sprintf(text, "%d", (int)(any_uint() % 1000)); // proved bounds
  sprintf(text, "%d", -(int)(any_uint() % 1000)); // alarm bounds
}

size_t case_wide(void) {
  wchar_t name[8] = L"ab", other[4];
  wcscat(name, L"cde"); // proved bounds
  assert(wcslen(name) == 5); // proved assert bounds
  name[3] = 0;
  wcscpy(other, name); // proved bounds
  ((char *)other)[3 * sizeof *other] = 1;
  return wcslen(other); // alarm bounds
}

int case_search(void) {
  char text[16] = "key";
  strcat(text, any_int() ? "=1" : "=22");
  return *strchr(text, '='); // proved null
}

void case_duplicate(void) {
  const char *home = getenv("HOME");
  char *path = home ? malloc(strlen(home) + 5) : NULL;
  if (!path) return;
  strcpy(path, home); // proved bounds
  strcat(path, "/.rc"); // proved bounds
  strcat(path, "x"); // alarm bounds
}
