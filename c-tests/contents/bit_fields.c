// run: --domain intervals
// Fields of one integer keep their own values.
#include "../harness.h"

struct control { unsigned mode : 3; int gain : 5; unsigned count : 7; };

int case_fields(void) {
  struct control control = {0};
  control.mode = 5;
  control.gain = -3;
  for (int i = 0; i < 9; i++) control.count = any_uint();
  assert(control.mode == 5 && control.gain == -3); // proved assert
  return 60 / control.count; // alarm div-zero
}

int case_masks(void) {
  unsigned word = any_uint();
  word = (word & ~0x0f0u) | 6 << 4;
  while (any_int()) word = (word & ~0xfu) | (any_uint() & 0xf);
  assert((word >> 4 & 0xf) == 6); // proved assert
  assert((word >> 3 & 0xf) == 12); // alarm assert
  return 0;
}

int case_overwritten(void) {
  union { struct control fields; unsigned char bytes[sizeof(struct control)]; } both = {{1, 1, 1}};
  both.fields.mode = 2;
  both.bytes[0] = 0;
  return 8 / both.fields.mode; // alarm div-zero
}
