int ticks, period;

void timer_interrupt(void) {
  ticks = 1000 / period;
}

static int share(int total, int parts) { return total / parts; }

int main(void) {
  int total = 2147483647;
  period = 0;
  total += 1;
  return share(total, period);
}
