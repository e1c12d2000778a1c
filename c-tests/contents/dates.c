// run: --domain auto
// `mktime` reads seven fields, and writes the others only if it succeeds.
#include <time.h>

#define SET_DATE(date) date.tm_sec = date.tm_min = date.tm_hour = date.tm_mon = 0, date.tm_mday = date.tm_year = 9

int case_summer_time(void) {
  struct tm date;
  SET_DATE(date);
  return mktime(&date) > 0; // alarm uninit
}

int case_weekday(void) {
  struct tm date;
  SET_DATE(date), date.tm_isdst = -1;
  if (mktime(&date) > 0) return date.tm_wday; // proved uninit
  return date.tm_wday; // alarm uninit
}
