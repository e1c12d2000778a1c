"""Random C programs whose functions pass values, pointers and blocks to each other.

Each is full of probes, like `if (p->key == 3) seen++;`. A wrong value in a summary makes one of them look unreachable.
"""

from collections.abc import Callable

from seeded_choices import SeededChoices

PRELUDE = """#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
int __VERIFIER_nondet_int(void);
#define any() (__VERIFIER_nondet_int() & 3)
#define TEN(x) x x x x x x x x x x
#define LONG_BODY if (idle) { int pad = n; TEN(TEN(TEN(TEN(pad = ~pad;)))) }

struct node {
  int key;
  int slots[SLOTS];
  struct node *next;
  int *ref;
  unsigned tag;
  int (*visit)(struct node *, int *, int);
};
static volatile unsigned seen, idle;
static volatile int fuel = 150;
static int g0 = 1, g1, table[12] = {3, 1, 2}, *held = &g0;
SHARED int g2 = 2;
static unsigned u0 = 4000000000u;
static struct node first = {2, {1, 2}}, second = {.key = 1, .next = &first, .ref = &g1}, *head, *nodes[3];
static jmp_buf escape;
static volatile int can_escape;
void outside(void *);

static void *allocate(size_t bytes) { return any() ? malloc(bytes) : 0; }
static struct node *make(int key) {
  struct node *made = allocate(sizeof *made);
  if (!made) return 0;
  memset(made, 0, sizeof *made);
  made->key = key;
  return made;
}
static int open_node(struct node **out, int key) {
  struct node *made = calloc(1, sizeof *made);
  if (!made) return -1;
  if (!any()) { free(made); return -2; }
  made->tag = key;
  *out = made;
  return 0;
}
static void replace(struct node **slot, int key) {
  if (*slot) (*slot)->tag = 1;
  if (any()) *slot = make(key);
}
static void try_make(int *status, struct node **out, int key) {
  struct node *made = make(key);
  *status = made ? any() - 1 : -2;
  if (*status < 0) free(made);
  else *out = made;
}
static int sum(int count, ...) {
  va_list rest;
  va_start(rest, count);
  int *place = va_arg(rest, int *), total = (*place)++ & 3;
  while (count-- > 0) total += va_arg(rest, int) & 1;
  va_end(rest);
  return total;
}
static int by_value(const void *left, const void *right) {
  g1 = *(const int *)left & 3;
  if (*(const int *)right == 2) seen++;
  return (*(const int *)left > *(const int *)right) - (*(const int *)left < *(const int *)right);
}
"""
PARAMETERS = "struct node *p, int *q, int n"
LOCALS = "int a = 0, b = 1, row[3] = {0}, *r = &a; struct node own = {1}, *m = 0;"


class CallGenerator(SeededChoices):
    def __init__(self, seed: int) -> None:
        super().__init__(seed)
        self.count = self.random.randint(2, 6)
        self.current = 0
        self.slots = self.random.choice((3, 12))
        # Each of these blurs much of a program, so most programs go without it.
        self.features = {
            name for name in ("recursion", "escape", "outside", "faults", "bytes") if self.chance(0.3)
        }

    def small(self) -> str:
        return str(self.random.randint(-1, 4))

    def node(self) -> str:
        return self.pick("p", "p", "m", "m", "head", f"nodes[{self.pick('0', '1', '(unsigned)n % 3')}]")

    def node_value(self) -> str:
        return self.pick(self.node(), self.node(), "&own", "&first", "&second", "0", "second.next")

    def int_pointer(self) -> str:
        return self.pick(
            "q", "r", "&a", "&b", "&g0", "&g1", "&g2", "&row[1]", "&own.key", "held", "&table[4]"
        )

    def with_place(self, use: Callable[[str], str]) -> str:
        """A statement on an integer in memory, under the tests that its pointers need."""
        node, index = self.node(), self.pick("0", "1", f"(unsigned)n % {self.slots}")
        guard, place = self.random.choice(
            [
                *(("", name) for name in ("a", "b", "g0", "g1", "g2", "*q", "*q", "*r", "*held", "own.key")),
                *(("", name) for name in ("row[1]", "row[(unsigned)n % 3]", "table[(unsigned)n % 12]")),
                *(("", name) for name in ("first.key", "second.tag", "u0")),
                *((node, f"{node}->{field}") for field in ("key", "key", "tag", f"slots[{index}]")),
                (f"{node} && {node}->next", f"{node}->next->key"),
                (f"{node} && {node}->ref", f"*{node}->ref"),
            ]
        )
        if guard and not ("faults" in self.features and self.chance(0.05)):
            return f"if ({guard}) {{ {use(place)} }}"
        return use(place)

    def number(self) -> str:
        return self.pick(
            self.small(), self.small(), "n", "a", "b", "g0", "*q", "any()", "(n + 1) % 5", "-(b & 1)"
        )

    def probe(self) -> str:
        if self.chance(0.25):
            test = self.pick(
                self.node(),
                f"!{self.node()}",
                f"{self.node()} == {self.node_value()}",
                f"{self.pick('q', 'r', 'held')} {self.pick('==', '!=')} {self.int_pointer()}",
            )
            return f"if ({test}) seen++;"
        relation = self.pick("==", "==", "!=", "<", ">")
        return self.with_place(lambda place: f"if ({place} {relation} {self.small()}) seen++;")

    def assignment(self) -> str:
        return self.with_place(
            lambda place: self.pick(f"{place} = {self.number()};", f"if ({place} < 6) {place}++;")
        )

    def kept(self, value: str) -> str:
        """Only a faulty program lets a pointer to a local outlive it."""
        is_safe = value.startswith(("&g", "&first", "&second", "&table", "head", "nodes", "0", "held"))
        return value if is_safe or "faults" in self.features or self.current == self.count else "0"

    def link(self) -> str:
        node, pointer = self.node(), self.kept(self.int_pointer())
        return self.pick(
            f"m = {self.node_value()};",
            f"p = {self.node_value()};",
            f"r = {self.int_pointer()};",
            f"held = {pointer if pointer != '0' else '&g2'};",
            f"{self.pick('head', 'nodes[1]', 'nodes[(unsigned)n % 3]')} = {self.kept(self.node_value())};",
            f"if ({node}) {node}->next = {self.kept(self.node_value())};",
            f"if ({node}) {node}->ref = {pointer};",
            f"own.ref = {self.int_pointer()};",
            f"if ({node}) m = {node}->next;",
            f"if ({node} && {node} != &own) own = *{node};",
        )

    def allocation(self) -> str:
        key, holder = self.number(), self.pick("head", "nodes[0]", "nodes[(unsigned)n % 3]", "second.next")
        freed = self.pick("m = 0;", "") if "faults" in self.features else "m = 0;"
        return self.pick(
            f"m = make({key});",
            f"{holder} = make({key});",
            f"if ((m = make({key}))) {{ m->next = {holder}; {holder} = m; }}",
            f"if (open_node(&{self.pick('m', holder)}, {key}) == 0) {{ {self.probe()} }}",
            f"if ((m = make({key}))) {{ {self.call()} {self.probe()} free(m); {freed} }}"
            if "faults" in self.features
            else f"{{ struct node *t = make({key}); if (t && t->key == 1) seen++; free(t); }}",
            f"{{ int *t = allocate(sizeof *t * (1 + any())); if (t) {{ *t = {key}; r = t; }} }}",
            f"{{ struct node *t = {self.node()}; m = make({key}); if (t && t->key == {self.small()}) seen++; }}",
            *[f"for (int k = 0; k < 2; k++) {{ {self.replacement(holder)} }}"] * 2,
            f"try_make(&a, &{self.pick('m', holder)}, {key}); if (a {self.pick('<', '==')} 0) {{ {self.probe()} }}",
        )

    def replacement(self, holder: str) -> str:
        """The caller keeps the block that a callee replaces."""
        tests = " ".join(f"if (t->{field} == {self.pick('0', '1')}) seen++;" for field in ("key", "tag"))
        return f"struct node *t = {holder}; replace(&{holder}, k); if (t) {{ {tests} t->key = 2; }}"

    def callees(self) -> range:
        return range(self.count if "recursion" in self.features else self.current)

    def call(self) -> str:
        if not self.callees():
            return self.probe()
        first, second = (f"f{self.random.choice(self.callees())}" for _ in range(2))
        node = self.node()
        arguments = f"({self.node_value()}, {self.int_pointer()}, {self.number()})"
        callee = self.pick(first, first, first, f"(any() ? {first} : {second})")
        if self.current == self.count and self.chance(0.3):
            callee = f"actions[(unsigned)n % {self.count}]"
        by_field = f"if ({node}) {node}->visit = {first}; if (p && p->visit) a = p->visit{arguments};"
        return self.pick(
            f"{callee}{arguments};",
            f"a = {callee}{arguments};",
            f"if ({callee}{arguments} {self.pick('== 0', '< 0', '> 1')}) {{ {self.probe()} {self.assignment()} }}",
            by_field if "recursion" in self.features else f"b = {callee}{arguments};",
        )

    def library(self) -> str:
        choices = [
            f"qsort({self.pick('row, 3', 'table, 12', 'own.slots, 2')}, sizeof(int), by_value);",
            f"{{ int *t = bsearch(&b, row, 3, sizeof(int), by_value); if (t) *t = {self.small()}; }}",
            f"memset({self.pick('row, 0, sizeof row', 'table, 0, sizeof table', '&own, 0, sizeof own')});",
        ]
        if "escape" in self.features:
            choices += [f"if (can_escape && !any()) longjmp(escape, {self.pick('1', '2')});"] * 3
        if "outside" in self.features:
            choices += [f"outside({self.int_pointer()});", f"a = sum(1, {self.int_pointer()}, n);"]
        if "bytes" in self.features:
            choices += [f"*(char *){self.pick('q', 'r')} = 1;", "memcpy(&m, &head, sizeof m);"]
        return self.pick(*choices)

    def statement(self, depth: int) -> str:
        simple = (self.probe, self.assignment, self.link, self.allocation, self.call, self.library)
        if depth > 1 or self.chance(0.8):
            return self.random.choices(simple, (8, 5, 3, 2, 4, 1))[0]()
        inner, counter = self.statements(depth + 1, 3), f"i{depth}"
        return self.pick(
            f"if (any()) {{\n{inner}\n}}",
            f"if (n > {self.small()}) {{\n{inner}\nreturn {self.number()};\n}}" if depth == 0 else inner,
            f"for (int {counter} = 0; {counter} < 3; {counter}++) {{\nn = {counter};\n{inner}\n}}",
            f"while (fuel-- > 0 && any()) {{\n{inner}\n}}",
            f"for (m = head; m && fuel-- > 0; m = m ? m->next : 0) {{\n{inner}\n}}",
        )

    def statements(self, depth: int, most: int) -> str:
        return "\n".join(self.statement(depth) for _ in range(self.random.randint(most // 2, most) + 1))

    def function(self, index: int, is_long: bool) -> str:
        self.current = index
        start = f"{'LONG_BODY ' * is_long}if (fuel-- < 0) return {self.small()};"
        body = f"{LOCALS}\n{start}\n{self.statements(0, 9)}\nreturn {self.number()};"
        return f"static int f{index}({PARAMETERS}) {{\n{body}\n}}\n"

    def main(self) -> str:
        self.current = self.count
        start = f"{LOCALS} struct node *p = &second; int *q = &b, n = any();"
        calls = "\n".join(f"{self.call()}\n{self.statements(1, 3)}" for _ in range(4))
        body = f"{start}\n{calls}\n{self.statements(0, 8)}\nreturn 0;"
        if "escape" not in self.features:
            return f"int main(void) {{\n{body}\n}}\n"
        probes = " ".join(f"if ({name} == {self.small()}) seen++;" for name in ("g0", "g1", "first.key"))
        return (
            f"static int run(void) {{\n{body}\n}}\nint main(void) {{\ng1 = 2;\n"
            f"if (setjmp(escape)) {{ {probes} if (head) seen++; return 1; }}\n"
            f"{probes}\ncan_escape = 1;\nreturn run();\n}}\n"
        )

    def program(self) -> str:
        names = [f"f{index}" for index in range(self.count)]
        long_one = self.random.randrange(2 * self.count)
        parts = [
            PRELUDE.replace("SLOTS", str(self.slots)).replace("SHARED ", self.pick("", "static ")),
            *(f"static int {name}({PARAMETERS});\n" for name in names),
            *(self.function(index, index == long_one) for index in range(self.count)),
            f"static int (*const actions[])({PARAMETERS}) = {{{', '.join(names)}}};\n",
            self.main(),
        ]
        return "".join(parts)
