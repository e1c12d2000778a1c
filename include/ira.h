/* The inputs of a program that ira-rs analyses. The same program also compiles and runs normally.

   In a normal run, ira_range takes its values in turn from the environment variable IRA_INPUTS, a
   list like "5,25,7.5", so that an input that `ira-rs explore` reports can be tried. Past the end of
   that list it draws them with rand(). */
#ifndef IRA_H
#define IRA_H

#ifndef __IRA__
#include <regex.h>
#include <stdio.h>
#include <stdlib.h>
#endif

#ifdef __cplusplus
extern "C" {
#endif

/* Any value from low to high, both included. */
double ira_range(double low, double high);

/* Asserts that the whole text matches a POSIX extended regular expression. */
void ira_assert_matches(const char *text, const char *pattern);

#ifndef __IRA__
/* Weak, so that any number of files can include it. */
__attribute__((weak)) double ira_range(double low, double high) {
  static const char *rest;
  char *end;
  double value;
  if (!rest && !(rest = getenv("IRA_INPUTS"))) rest = "";
  value = strtod(rest, &end);
  if (end != rest) {
    rest = *end ? end + 1 : end;
    return value;
  }
  value = (double)rand() / RAND_MAX;
  value = low * (1 - value) + high * value;
  return value < low ? low : value > high ? high : value;
}

__attribute__((weak)) void ira_assert_matches(const char *text, const char *pattern) {
  regex_t regex;
  regmatch_t match;
  if (regcomp(&regex, pattern, REG_EXTENDED) || regexec(&regex, text, 1, &match, 0) || match.rm_so || text[match.rm_eo]) {
    fprintf(stderr, "\"%s\" does not match %s\n", text, pattern);
    abort();
  }
  regfree(&regex);
}
#endif

#ifdef __cplusplus
}
#endif

#endif
