/* Compresses a text and restores it. Analyse it with zlib's sources, or with corpus/O0/zlib.bc:
   ira-rs --entry main examples/zlib_client.c corpus/O0/zlib.bc */
#include <string.h>

int compress(unsigned char *target, unsigned long *room, const unsigned char *source, unsigned long length);
int uncompress(unsigned char *target, unsigned long *room, const unsigned char *source, unsigned long length);

int main(void) {
  static const unsigned char text[] = "to be or not to be, to be or not to be";
  unsigned char packed[128], restored[sizeof text];
  unsigned long packed_size = sizeof packed, restored_size = sizeof restored;
  if (compress(packed, &packed_size, text, sizeof text) != 0) return 1;
  if (uncompress(restored, &restored_size, packed, packed_size) != 0) return 2;
  return memcmp(text, restored, sizeof text) != 0;
}
