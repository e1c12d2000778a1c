int sensor(void);

int average_speed(int reverse) {
  int step = reverse ? -4 : 4, total = 0, samples = 0;
  while (samples < 100 && sensor() > 0) {
    total = 1000 / step;
    samples++;
  }
  return total / samples;
}
