// run: --domain intervals --entry main
// A callee that is read from its argument gets the objects that lead to it, and all of those.
int __VERIFIER_nondet_int(void);

struct device;
struct driver { int (*read)(struct device *); };
struct device { const struct driver *driver; };
struct sensor { struct device base; int gain; };

static int read_pin(struct device *d) { return d != 0; }
static int read_sensor(struct device *d) { return 100 / ((struct sensor *)d)->gain; } // proved bounds div-zero
static int read_swapped(struct device *d) { return ((struct sensor *)d)->gain; } // alarm bounds
static int read_other(struct device *d) { return ((struct sensor *)d)->gain; } // alarm bounds
static int read_shared(struct device *d) { return 100 / ((struct sensor *)d)->gain; } // alarm div-zero
static const struct driver pins = {read_pin}, sensors = {read_sensor}, swapped = {read_swapped},
                           others = {read_other}, shared = {read_shared};

static int poll(struct device *d) { return d->driver->read(d); } // proved null bounds

int main(void) {
  struct device pin = {&pins}, late = {&pins};
  struct sensor sensor = {{&sensors}, 5}, spare = {{&swapped}, 5}, other = {{&others}, 5};
  struct sensor good = {{&shared}, 5}, bad = {{&shared}, 0};
  struct device *all[] = {&pin, &sensor.base};
  int sum = 0;
  for (int i = 0; i < 2; i++) sum ^= poll(all[i]);
  for (int i = 0; i < 2; i++) {
    sum ^= poll(__VERIFIER_nondet_int() ? &late : &spare.base);
    if (__VERIFIER_nondet_int() == 7) late.driver = &swapped;
  }
  struct device *chooser = __VERIFIER_nondet_int() ? &pin : &other.base;
  struct device *given = __VERIFIER_nondet_int() == 7 ? &pin : &other.base;
  sum ^= chooser->driver->read(given);
  return sum ^ poll(__VERIFIER_nondet_int() == 7 ? &bad.base : &good.base);
}
