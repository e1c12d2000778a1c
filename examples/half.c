static int half(const int *x) { return *x / 2; }

int main(void) {
  int six = 6;
  return 12 / half(&six);
}
