/* Part of the runtime: where the program's objects are. instrument/objects.rs explains the method. */
#include <stdint.h>
#include <stdlib.h>

enum kind { VARIABLE, CONSTANT, BLOCK };
struct object { uintptr_t start, end; int has_ended; enum kind kind; };
enum { MOST_LASTING = 1 << 20, MOST_LOCALS = 1 << 13, MOST_HELD_BYTES = 256 << 20 };
enum placement { INSIDE, OUTSIDE, UNKNOWN };

/* In ascending order. An object that finds no room stays unknown. */
static struct object lasting[MOST_LASTING];
static __thread struct object locals[MOST_LOCALS];
static size_t lasting_count, held_bytes;
static __thread size_t local_count;
static int is_locked;

/* What another thread or a signal handler does meanwhile goes unrecorded. */
static int lock(void) { return !__atomic_exchange_n(&is_locked, 1, __ATOMIC_ACQUIRE); }

static void unlock(void) { __atomic_store_n(&is_locked, 0, __ATOMIC_RELEASE); }

/* The position of the first object that does not end before `address`. */
static size_t position(const struct object *objects, size_t count, uintptr_t address) {
  size_t low = 0;
  while (low < count) {
    size_t middle = (low + count) / 2;
    if (objects[middle].end < address) low = middle + 1; else count = middle;
  }
  return low;
}

static struct object *find(struct object *objects, size_t count, const void *pointer) {
  size_t at = position(objects, count, (uintptr_t)pointer);
  return at < count && objects[at].start <= (uintptr_t)pointer ? &objects[at] : 0;
}

/* Replaces the objects from `at` to `past` by `room` entries. */
static void splice(struct object *objects, size_t *count, size_t at, size_t past, size_t room) {
  __builtin_memmove(objects + at + room, objects + past, (*count - past) * sizeof *objects);
  *count += at + room - past;
}

static void add(struct object *objects, size_t *count, size_t most, const void *start, uint64_t size, enum kind kind) {
  struct object added = {(uintptr_t)start, (uintptr_t)start + size, 0, kind};
  size_t at = position(objects, *count, added.start), past = at;
  while (past < *count && objects[past].start <= added.end) past++;
  int has_room = *count < most;
  splice(objects, count, at, past, has_room);
  if (has_room) objects[at] = added;
}

static void mark(const void *start, uint64_t length, int is_unset);
void __ira_copy_unset(const unsigned char *target, const unsigned char *source, uint64_t length);

void __ira_global(void *start, uint64_t size, enum kind kind) {
  if (!start || !lock()) return;
  add(lasting, &lasting_count, MOST_LASTING, start, size, kind);
  unlock();
}

void __ira_local(const void *start, uint64_t size, int is_unset) {
  add(locals, &local_count, MOST_LOCALS, start, size, VARIABLE);
  mark(start, size, is_unset);
}

void __ira_set_alive(const void *start, int is_alive) {
  struct object *local = find(locals, local_count, start);
  if (local) local->has_ended = !is_alive;
}

void __ira_restore_stack(const void *top) {
  for (size_t at = 0; at < local_count && locals[at].start < (uintptr_t)top; at++) locals[at].has_ended = 1;
}

/* The locals below a new frame belong to calls that have ended. */
void __ira_enter(const void *frame) {
  size_t ended = position(locals, local_count, (uintptr_t)frame);
  if (ended > 0) splice(locals, &local_count, 0, ended, 0);
}

/* Returns whether the object of the pointer is known. */
static int look_up(const void *pointer, struct object *object) {
  struct object *known = find(locals, local_count, pointer);
  if (known) {
    *object = *known;
    object->has_ended |= object->start < (uintptr_t)__builtin_frame_address(0);
  } else if (lock()) {
    known = find(lasting, lasting_count, pointer);
    if (known) *object = *known;
    unlock();
  }
  return known != 0;
}

int __ira_placement(const void *root, const void *address, uint64_t length, int is_write) {
  struct object object;
  if (!root) return address ? OUTSIDE : UNKNOWN;
  if (!look_up(root, &object)) return UNKNOWN;
  if (is_write && length > 0 && object.kind == CONSTANT) return OUTSIDE;
  uintptr_t start = (uintptr_t)address;
  return object.has_ended || start < object.start || start > object.end || length > object.end - start ? OUTSIDE : INSIDE;
}

int __ira_freeable(const void *pointer) {
  struct object object;
  if (!pointer) return INSIDE;
  if (!look_up(pointer, &object)) return UNKNOWN;
  return object.kind == BLOCK && !object.has_ended && object.start == (uintptr_t)pointer ? INSIDE : OUTSIDE;
}

/* In bytes, of which a character has `unit`. Stops at the end of a known object, whose padding may have a NUL. */
uint64_t __ira_string_length(const char *root, const char *text, uint64_t most, uint64_t unit) {
  uint64_t length = 0;
  for (; text && length < most && __ira_placement(root, text + length, unit, 0) != OUTSIDE; length += unit) {
    int bits = 0;
    for (uint64_t at = 0; at < unit; at++) bits |= text[length + at];
    if (!bits) break;
  }
  return length;
}

void *__ira_calloc(size_t count, size_t size) {
  void *block = calloc(count, size);
  __ira_global(block, count * size, BLOCK);
  if (block) mark(block, count * size, 0);
  return block;
}

void *__ira_malloc(size_t size) {
  void *block = realloc(0, size);
  __ira_global(block, size, BLOCK);
  if (block) mark(block, size, 1);
  return block;
}

/* A block is held back, so that its address is not used again. Returns its size, if it is known. */
static size_t end_block(void *block, int is_final) {
  if (!lock()) return SIZE_MAX;
  struct object *known = find(lasting, lasting_count, block);
  size_t size = known ? known->end - known->start : SIZE_MAX;
  int is_held = known && held_bytes < MOST_HELD_BYTES;
  if (is_final && is_held) known->has_ended = 1, held_bytes += size + 32;
  if (is_final && known && !is_held) splice(lasting, &lasting_count, known - lasting, known - lasting + 1, 0);
  unlock();
  if (is_final && !is_held) free(block);
  return size;
}

void __ira_free(void *block) { end_block(block, 1); }

void *__ira_realloc(void *block, size_t size) {
  size_t old_size = block ? end_block(block, 0) : 0;
  if (old_size == SIZE_MAX) return realloc(block, size);
  void *moved = __ira_malloc(size);
  if (!moved) return 0;
  size_t kept = old_size < size ? old_size : size;
  if (block) __builtin_memcpy(moved, block, kept), __ira_copy_unset(moved, block, kept);
  __ira_free(block);
  return moved;
}
