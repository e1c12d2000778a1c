"""Random C programs whose callees are read from their arguments, as virtual methods are.

The objects differ in their tables, and several loads with different targets read each pointer in them.
"""

from seeded_choices import SeededChoices

PRELUDE = """#include <stdlib.h>
int __VERIFIER_nondet_int(void);
#define any() (__VERIFIER_nondet_int() & 1)
struct device;
struct driver { int (*read)(struct device *); int (*write)(struct device *); };
struct device { const struct driver *driver; struct device *peer; int *port; int key; };
static int narrow[4] = {1, 2, 3, 4};
static struct { int value, gap; } wide[3] = {{5, 0}, {6, 0}, {0, 7}};
static volatile unsigned seen;
#define SEE(value) for (int known = value, step = 0; step < 1; step++) seen += known;
static int poll(struct device *p) { return p->driver->read(p); }
/* A long countdown has more contexts than are kept apart. */
static int retry(struct device *p, int left) { return left > 0 ? retry(p, left - 1) + 1 : poll(p); }
"""
METHODS, DRIVERS, DEVICES = 4, 3, 4


class DeviceGenerator(SeededChoices):
    def driver(self) -> str:
        return f"&driver{self.random.randrange(DRIVERS)}"

    def device(self) -> str:
        return f"d{self.random.randrange(DEVICES)}"

    def choice(self) -> str:
        one, other = self.device(), self.device()
        return self.pick(one, *[f"(any() ? {one} : {other})"] * 3, f"(any() ? {one} : {other}->peer)")

    def port(self) -> str:
        return self.pick("narrow", "narrow + 2", "narrow + any()", "&wide[1].value", "&wide[2 * any()].value")

    def action(self, device: str) -> str:
        return self.pick(
            f"SEE({device}->key)",
            f"SEE(*{device}->port)",
            f"SEE({device}->peer->key)",
            f"{device}->key = {self.random.randint(0, 9)};",
            f"*{device}->port = {self.random.randint(0, 9)};",
            f"{device}->port = {self.port()};",
            f"if (any()) {device}->driver = {self.driver()};",
            f"if ({device}->port == narrow) seen++;",
        )

    def statement(self) -> str:
        method = self.pick("read", "write")
        body = self.pick(
            *[f"SEE(p->driver->{method}(p))"] * 3,
            f"SEE(p->peer->driver->{method}(p))",
            f"SEE(p->driver->{method}({self.choice()}))",
            self.pick("SEE(poll(p))", f"SEE(retry(p, {self.random.randint(0, 200)}))"),
            f"p->peer = {self.choice()};",
            f"{self.device()}->port = p->port;",
            f"{self.device()}[0] = *p;",
            *[self.action("p")] * 2,
        )
        return f"{{ struct device *p = {self.choice()}; {body} }}"

    def method(self, index: int) -> str:
        body = " ".join(self.action("self") for _ in range(self.random.randint(1, 3)))
        return f"static int method{index}(struct device *self) {{\n{body}\nreturn self->key + {10 * index};\n}}\n"

    def table(self, index: int) -> str:
        methods = ", ".join(f"method{self.random.randrange(METHODS)}" for _ in range(2))
        return f"static const struct driver driver{index} = {{{methods}}};\n"

    def declaration(self, index: int) -> str:
        places = (f"static struct device o{index}; ", f"struct device o{index}; ", "")
        place = self.pick(*places)
        address = f"&o{index}" if place else "malloc(sizeof(struct device))"
        name = f"d{index}"
        fields = f"{name}->driver = {self.driver()}; {name}->peer = {name}; {name}->port = {self.port()};"
        return f"{place}struct device *{name} = {address}; if (!{name}) abort();\n{fields} {name}->key = {index};\n"

    def program(self) -> str:
        names = ", ".join(f"driver{index}" for index in range(DRIVERS))
        parts = [PRELUDE, f"static const struct driver {names};\n"]
        parts += [*map(self.method, range(METHODS)), *map(self.table, range(DRIVERS))]
        parts += ["int main(void) {\n"]
        parts += map(self.declaration, range(DEVICES))
        body = "\n".join(self.statement() for _ in range(self.random.randint(2, 6)))
        return "".join([*parts, f"for (int i = 0; i < {self.pick('1', '3')}; i++) {{\n{body}\n}}\n}}\n"])
