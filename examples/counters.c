int more(void);

int share(int total) {
  int sent = 1, received = 0;
  while (more() && sent < 1000) {
    sent++;
    received++;
  }
  return total / (sent - received);
}
