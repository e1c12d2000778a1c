/* Runs each trial in a process of its own, twice, and prints what it did. native.rs appends the trials. */
#include <errno.h>
#include <fcntl.h>
#include <malloc.h>
#include <setjmp.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

enum { MOST_BUFFERS = 6, LARGEST = 256, PAGE = 4096, GUARD = 0xA5, GUARD_BYTES = 512 };
enum ending { RETURNED, FAULTED, ABORTED, EXITED, ABSENT };

static struct {
  enum ending ending;
  unsigned long result, usable_bytes;
  int error, first_byte, buffer, offset, count, sizes[MOST_BUFFERS];
  unsigned char contents[MOST_BUFFERS][LARGEST];
} *seen;
static char *starts[MOST_BUFFERS], scratch[LARGEST] = "abc";
static int slack;
static sigjmp_buf landing;
/* A weak reference would not take it from its archive. */
int (*const linked)(void (*)(void)) = atexit;

static char *place(int size, const char *bytes) {
  char *page = mmap(0, 2 * PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  memset(page, GUARD, PAGE);
  mprotect(page + PAGE, PAGE, PROT_NONE);
  seen->sizes[seen->count] = size;
  return starts[seen->count++] = memcpy(page + PAGE - slack - size, bytes, size);
}

static int scratch_file(void) {
  int file = memfd_create("scratch", 0);
  pwrite(file, "12 abc\nmore than one line\n", 26, 0);
  return file;
}

static int order(const void *a, const void *b) { return a < b; }

static void ignore(int signal) {}

static void interrupt_soon(void) {
  sigaction(SIGALRM, &(struct sigaction){.sa_handler = ignore}, 0);
  setitimer(ITIMER_REAL, &(struct itimerval){{0, 2000}, {0, 2000}}, 0);
}

static void finish(unsigned long result, int is_pointer, int is_block) {
  seen->error = errno;
  seen->result = result;
  seen->ending = RETURNED;
  for (int index = 0; index < seen->count; index++) {
    unsigned char *start = (unsigned char *)starts[index], *end = start + seen->sizes[index];
    memcpy(seen->contents[index], start, seen->sizes[index]);
    for (int at = 0; at < GUARD_BYTES; at++)
      if (start[-1 - at] != GUARD || (at < slack && end[at] != GUARD)) seen->ending = FAULTED;
    if (is_pointer && result >= (unsigned long)start && result <= (unsigned long)end)
      seen->buffer = index, seen->offset = result - (unsigned long)start;
  }
  if (is_block && result) seen->usable_bytes = malloc_usable_size((void *)result), seen->first_byte = *(char *)result;
  _exit(0);
}

static unsigned long bits_of(double number) { return (union { double number; unsigned long bits; }){number}.bits; }

void __VERIFIER_nondet_memory(void *start, size_t size) { memset(start, 0, size); }

/* A trial can reach no file, terminal or socket but its own. */
static void start(void (*trial)(int, ...)) {
  int ends[2];
  for (int descriptor = 0; descriptor < 3; descriptor++) dup2(scratch_file(), descriptor);
  closefrom(3);
  socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, ends);
  write(ends[1], "a message", 9);
  trial(0, scratch, scratch);
}

static void run(void (*trial)(int, ...)) {
  for (slack = 0; slack <= GUARD_BYTES; slack += GUARD_BYTES) {
    memset(seen, 0, sizeof *seen);
    seen->ending = EXITED, seen->buffer = -1;
    int status;
    if (!fork()) start(trial);
    wait(&status);
    if (WIFSIGNALED(status)) seen->ending = WTERMSIG(status) == SIGSEGV || WTERMSIG(status) == SIGBUS ? FAULTED : ABORTED;
    if (seen->ending == FAULTED) break;
  }
  dprintf(1, "%d %lu %d %lu %d %d %d", seen->ending, seen->result, seen->error, seen->usable_bytes, seen->first_byte,
          seen->buffer, seen->offset);
  char line[MOST_BUFFERS * (2 * LARGEST + 1) + 1] = "", *next = line;
  for (int index = 0; index < seen->count; index++) {
    *next++ = ' ';
    for (int at = 0; at < seen->sizes[index]; at++) next += sprintf(next, "%02x", seen->contents[index][at]);
  }
  dprintf(1, "%s\n", line);
}

extern void (*const trials[])(int, ...);

int main(void) {
  setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
  seen = mmap(0, sizeof *seen, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  for (int number = 0; trials[number]; number++) {
    srandom(number), srand48(number);
    run(trials[number]);
  }
}

#define BUFFER(name, size, ...) static const char name##_bytes[] = {__VA_ARGS__}; char *name = place(size, name##_bytes);
#define TEXT BUFFER
#define STREAM(name) void *name = fdopen(scratch_file(), "r+");
#define BLOCK(name, size) char *name = malloc(size); name[0] = 7;
#define PREPARE_JUMP(name, size) if (sigsetjmp(landing, 0)) _exit(0); memcpy(name, landing, size < sizeof landing ? size : sizeof landing);
#define NEEDS(function) if (!function) seen->ending = ABSENT, _exit(0);
