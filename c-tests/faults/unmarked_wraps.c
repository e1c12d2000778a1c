// run: --domain auto --checks wrap
// Without clang's marks, all arithmetic that may wrap counts as unsigned, and each narrowing as implicit.
unsigned wraps(unsigned count, int number) {
  unsigned char low = number & 255; // proved wrap
  if (count > 0) count--; // proved wrap
  if (number == 1) count--; // alarm wrap
  if (number == 2) count *= 3; // alarm wrap
  if (number > 2) low = number; // alarm wrap
  return count ^ low;
}
