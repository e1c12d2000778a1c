/* Part of the runtime: which bits of memory were never written. instrument/unset.rs explains the method. */
enum { PAGE_BYTES = 1024, BUCKETS = 1 << 12, MOST_PAGES = 1 << 16 };

/* A page of an earlier era has no unset bit. */
struct page { struct page *next; uintptr_t number; uint64_t era; unsigned char unset[PAGE_BYTES]; };
static struct page *buckets[BUCKETS];
static size_t page_count;
static uint64_t era = 1, era_with_unset;

/* The bits of the byte at `address`. Null if none on its page is unset, unless the page `is_needed`. */
static unsigned char *unset_bits(uintptr_t address, int is_needed) {
  uintptr_t number = address / PAGE_BYTES;
  struct page **bucket = &buckets[number % BUCKETS], *page = *bucket;
  while (page && page->number != number) page = page->next;
  if (is_needed && !page && page_count < MOST_PAGES && (page = calloc(1, sizeof *page)))
    page->next = *bucket, page->number = number, *bucket = page, page_count++;
  if (is_needed && page && page->era != era) {
    __builtin_memset(page->unset, 0, PAGE_BYTES);
    page->era = era_with_unset = era;
  }
  return page && page->era == era ? page->unset + address % PAGE_BYTES : 0;
}

/* After code that may have written anything. */
void __ira_set_all(void) { __atomic_fetch_add(&era, 1, __ATOMIC_RELAXED); }

static void mark(const void *start, uint64_t length, int is_unset) {
  if (!is_unset && era_with_unset != era) return;
  if (!lock()) return __ira_set_all();
  if (length > (uint64_t)MOST_PAGES * PAGE_BYTES) __ira_set_all(), length = 0;
  for (uintptr_t at = (uintptr_t)start, end = at + length, room; at < end; at += room) {
    unsigned char *bits = unset_bits(at, is_unset);
    room = PAGE_BYTES - at % PAGE_BYTES;
    if (bits) __builtin_memset(bits, is_unset ? 0xff : 0, room < end - at ? room : end - at);
  }
  unlock();
}

/* For a store that leaves the bits in `kept` as they are. */
void __ira_set(const unsigned char *start, uint64_t length, uint64_t kept) {
  if (!kept) return mark(start, length, 0);
  if (!lock()) return __ira_set_all();
  for (uint64_t at = 0; at < length; at++, kept >>= 8) {
    unsigned char *bits = unset_bits((uintptr_t)start + at, 0);
    if (bits) *bits &= kept;
  }
  unlock();
}

void __ira_set_object(const void *pointer) {
  struct object object;
  if (era_with_unset != era || !pointer) return;
  if (look_up(pointer, &object)) mark((void *)object.start, object.end - object.start, 0); else __ira_set_all();
}

/* Marks outside the live objects are left over from earlier ones. */
static int may_be_unset(const void *start, uint64_t length) {
  return era_with_unset == era && __ira_placement(start, start, length, 0) == INSIDE;
}

/* The unset bits of up to 8 bytes. Those of later bytes are folded onto them. */
uint64_t __ira_unset(const unsigned char *start, uint64_t length) {
  uint64_t unset = 0;
  if (!may_be_unset(start, length) || !lock()) return 0;
  for (uint64_t at = 0; at < length; at++) {
    unsigned char *bits = unset_bits((uintptr_t)start + at, 0);
    if (bits) unset |= (uint64_t)*bits << at % 8 * 8;
  }
  unlock();
  return unset;
}

void __ira_copy_unset(const unsigned char *target, const unsigned char *source, uint64_t length) {
  if (!may_be_unset(source, length)) return mark(target, length, 0);
  if (!lock()) return __ira_set_all();
  for (uint64_t done = 0; done < length; done++) {
    uint64_t at = target < source ? done : length - 1 - done;
    unsigned char *from = unset_bits((uintptr_t)source + at, 0), bits = from ? *from : 0;
    unsigned char *to = unset_bits((uintptr_t)target + at, bits);
    if (to) *to = bits;
  }
  unlock();
}
