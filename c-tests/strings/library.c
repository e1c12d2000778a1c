// run: --domain intervals --strings graphs
#include <stdio.h>

#include "../harness.h"

void case_line_without_its_newline(void) {
  char line[80];
  if (fgets(line, sizeof line, stdin)) line[strcspn(line, "\n")] = 0; // proved bounds
}

void case_padded_numbers(unsigned char byte, unsigned minute) {
  char hex[3], time[6];
  sprintf(hex, "%02x", byte); // proved bounds
  sprintf(time, "%02u:%02u", minute / 60 % 24, minute % 60); // proved bounds
  ira_assert_matches(time, "[0-9]{2}:[0-9]{2}"); // proved assert
  sprintf(hex, "%02x", byte + 1); // alarm bounds
}

void case_any_format_ends_its_text(int width) {
  char text[8];
  snprintf(text, sizeof text, "%.*s", width, "abcdefghijk");
  puts(text); // proved bounds
}

void case_appended_at_the_end(void) {
  char path[16];
  strcpy(stpcpy(path, "/usr"), "/lib"); // proved bounds
  ira_assert_matches(path, "/usr/lib"); // proved assert
}

void case_zeros_follow_a_store(void) {
  char word[100] = {0};
  word[0] = 'a', word[1] = 'b';
  ira_assert_matches(word, "ab"); // proved assert
  word[3] = 'd', word[2] = 'c';
  ira_assert_matches(word, "abc"); // alarm assert
}

void case_printed_into_itself(void) {
  char text[16] = "a";
  snprintf(text, sizeof text, "%sx", text);
  ira_assert_matches(text, "ax"); // alarm assert
}

void case_expression_that_the_library_refuses(void) {
  ira_assert_matches("b", "[a-c-e]"); // alarm assert
}

int case_resized(int which) {
  char *text = strdup("abcdef");
  if (!text) return 0;
  if (which == 0 && (text = realloc(text, 16))) return strlen(text);           // proved bounds
  if (which == 1 && (text = realloc(text, 4))) return strlen(text);            // alarm bounds
  if (which == 2 && (text = realloc(text, strlen(text)))) return strlen(text); // alarm bounds
  return 0;
}
