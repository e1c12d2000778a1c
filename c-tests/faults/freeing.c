// run: --domain auto
// What is freed is null, or the start of a live block.
#include "../harness.h"
#include <stdio.h>

static int global;
static void release(void (*how)(void *), void *what) { how(what); } // alarm free

void properly(void) {
  char *block = malloc(8), *none = 0;
  free(none); // proved free
  char *larger = realloc(block, 16); // proved free
  if (larger) free(larger); // proved free
  for (int i = 0; i < 9; i++) {
    int *each = malloc(sizeof *each);
    free(each); // proved free
  }
}

void wrongly(int how) {
  int local, *block = malloc(8);
  if (!block) return;
  if (how == 0) free(&local); // alarm free
  if (how == 1) free(&global); // alarm free
  if (how == 2) block = realloc(block + 1, 4); // alarm free
  if (how == 3) free(getenv("PATH")); // alarm free
}

void after_realloc(void) {
  char *block = malloc(8);
  if (realloc(block, 4096)) free(block); // alarm free
}

void through_a_pointer(void) {
  char *block = malloc(8);
  free(block);
  release(free, block);
}

void streams(int how) {
  FILE *file = tmpfile();
  if (!file) return;
  fputc('a', file); // proved bounds null
  fputc('a', stderr); // proved bounds null
  fclose(file); // proved bounds null
  if (how == 1) fputc('b', file); // alarm bounds
  if (how == 2) fclose(file); // alarm bounds
  if (how == 3) fputc('c', (FILE *)&file); // alarm bounds
}
