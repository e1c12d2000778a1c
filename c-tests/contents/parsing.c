// run: --domain auto
// Text that is read, ended by hand, and taken apart.
#include <assert.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

int __VERIFIER_nondet_int(void);

void case_read_and_ended(int gap) {
  char text[80];
  long count = read(0, text, 70);
  if (count < 0) return;
  if (gap) {
    text[count + 1] = 0;
    puts(text); // alarm uninit
  } else {
    text[count] = 0;
    puts(text); // proved uninit bounds
  }
}

void case_letter_by_letter(void) {
  char text[32];
  int count = 0, letter;
  while (count < 31 && (letter = getchar()) != -1) text[count++] = letter;
  text[count] = 0;
  puts(text); // proved uninit bounds
}

void case_first_letter_skipped(void) {
  char text[32];
  int count = 1, letter;
  while (count < 31 && (letter = getchar()) != -1) text[count++] = letter;
  text[count] = 0;
  puts(text); // alarm uninit
}

void case_member_before_the_ended_one(void) {
  struct { char tag[12], name[12]; } both;
  int count = 0;
  while (count < 11 && __VERIFIER_nondet_int()) both.name[count++] = 'a';
  both.name[count] = 0;
  puts(both.name); // proved uninit
  puts(both.tag); // alarm uninit
}

void case_part_of_a_buffer(int extra) {
  char bytes[64];
  long count = read(0, bytes + 4, 50);
  if (count < 0) return;
  write(1, bytes + 4, count); // proved uninit
  if (extra) write(1, bytes + 4, count + 1); // alarm uninit
  else write(1, bytes + 3, count); // alarm uninit
}

int case_scanned_numbers(int count) {
  int numbers[100], sum = 0;
  if (count < 1 || count > 100) return 0;
  for (int at = 0; at < count; at++)
    if (scanf("%d", &numbers[at]) != 1) return 0;
  for (int at = 0; at < count; at++) sum |= numbers[at];
  return sum; // proved uninit
}

int case_numbers_that_may_fail(void) {
  int numbers[100];
  for (int at = 0; at < 100; at++)
    if (scanf("%d", &numbers[at]) < 0) return 0;
  return numbers[__VERIFIER_nondet_int() & 63]; // alarm uninit
}

void case_line_without_its_end(void) {
  char line[80];
  while (fgets(line, sizeof line, stdin)) {
    line[strcspn(line, "\n")] = 0;
    puts(line); // proved uninit bounds
  }
}

void case_key_and_value(int further) {
  char line[64], *sign;
  if (!fgets(line, sizeof line, stdin) || !(sign = strchr(line, '='))) return;
  *sign = 0;
  puts(line); // proved uninit bounds
  puts(sign + 1); // proved uninit bounds
  if (further) puts(sign + 2); // alarm uninit
}

void case_copy_over_the_value(void) {
  char line[16] = "key=value", unset[16];
  line[3] = 0;
  memcpy(line + 5, unset, 2);
  puts(line); // proved uninit
  puts(line + 4); // alarm uninit
}

int case_end_of_a_number(int further) {
  char line[32], *end;
  if (!fgets(line, sizeof line, stdin)) return 0;
  strtol(line, &end, 10);
  if (further) return end[1] == 0; // alarm uninit bounds
  return *end == 0; // proved uninit bounds null
}

int case_end_that_is_not_set(int base, int wanted) {
  char *first, *second;
  strtol("12", &first, base);
  strtol("12", wanted ? &second : 0, 10);
  if (base == 3) return second != 0; // alarm uninit
  return first != 0; // alarm uninit
}

void case_end_is_an_alias(void) {
  char text[] = "1", *end;
  strtol(text, &end, 10);
  *end = 7;
  assert(text[1] == 0); // alarm assert
}

long case_time_that_is_not_asked_for(int wanted) {
  time_t now;
  time(wanted ? &now : 0);
  return now; // alarm uninit
}

void case_tokens(void) {
  char list[] = "a,b,c";
  for (char *token = strtok(list, ","); token; token = strtok(0, ",")) // proved bounds null
    puts(token); // proved uninit bounds
  assert(list[3] == ','); // alarm assert
}

void case_tokens_of_a_line(void) {
  char line[100];
  if (!fgets(line, sizeof line, stdin)) return;
  for (char *token = strtok(line, " "); token; token = strtok(0, " ")) // proved bounds uninit
    puts(token); // proved uninit bounds
}

void case_tokens_of_a_freed_text(void) {
  char *list = strdup("a,b");
  if (!list || !strtok(list, ",")) return;
  free(list);
  strtok(0, ","); // alarm bounds
}

static void skip_token(void) { strtok(0, ","); }

void case_token_in_a_callee(void) {
  char list[] = "a,b,c";
  strtok(list, ",");
  list[3] = ',';
  skip_token();
  assert(list[3] == ','); // alarm assert
}

void case_tokens_with_a_place(int unset) {
  char list[] = "a,b,c", *place;
  if (unset) strtok_r(0, ",", &place); // alarm uninit
  for (char *token = strtok_r(list, ",", &place); token; token = strtok_r(0, ",", &place)) // proved bounds uninit
    puts(token); // proved uninit bounds
}

void case_folder(int regardless) {
  char path[256];
  if (getcwd(path, sizeof path)) puts(path); // proved uninit bounds
  else if (regardless) puts(path); // alarm uninit bounds
}

void case_aligned_block(int how) {
  void *block;
  if (posix_memalign(&block, 16, 64)) {
    if (how == 1) free(block); // alarm uninit
    return;
  }
  if (how == 2) ((char *)block)[64] = 0; // alarm bounds
  if (how == 3) putchar(*(char *)block); // alarm uninit
  memset(block, 0, 64); // proved null bounds uninit
  free(block); // proved free
}

void case_string_that_leaves_its_member(void) {
  struct { char tag[4], name[12]; } both;
  memcpy(both.tag, "abcd", 4);
  both.name[5] = 0;
  puts(both.tag); // alarm uninit
}

void case_line_written_by_its_length(int more) {
  char line[80];
  if (!fgets(line, sizeof line, stdin)) return;
  if (more) write(1, line, strlen(line) + 2); // alarm uninit
  else write(1, line, strlen(line)); // proved uninit
}

void case_padding_of_a_scanned_number(void) {
  long double number;
  if (scanf("%Lf", &number) != 1) return;
  write(1, &number, sizeof number); /* needs host */ // alarm uninit
  if (number > 0) puts(""); // proved uninit
}

void case_folder_in_a_new_block(int append) {
  char *path = getcwd(0, 0);
  if (!path) return;
  puts(path); // proved uninit bounds
  if (append) strcat(path, "/"); // alarm bounds
  free(path); // proved free
}

void case_search_in_a_callers_text(const char *given, int is_own) {
  const char *text = is_own ? "=" : given, *sign = strchr(text, '=');
  if (sign) assert(sign == text); // alarm assert
  sign = strchr(given, '=');
  if (sign) assert(sign == given); // alarm assert
}
