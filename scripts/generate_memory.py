"""Programs with arrays, structs, pointers and calls.

A place in memory joins the variables under its C notation, so every statement on numbers uses it too.
Probes copy places into locals before a loop, whose invariant then has to allow what they held.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from generate_scalars import INT, INTEGERS, PRELUDE, Generator, Type, Variable

BYTE, SHORT, LONG = (next(ty for ty in INTEGERS if ty.source == name) for name in ("uchar", "short", "long"))
Kind = TypeVar("Kind", bound=Variable)
DECLARATIONS = """#include <stdlib.h>
#include <string.h>
struct pair { int x, y; };
struct record { int a; short b; int items[10]; int *link; struct pair pair; struct record *next; };
union word { int whole; short halves[2]; unsigned char bytes[4]; long wide; };
static int plain = 1, counter, *remembered = &plain, *volatile hidden = &plain;
static struct record shared = {3, 4, {5, 6}, &plain};
static struct record *list = &shared;
static void (*action)(int *);
static int descend(int *p, int n) { if (n > 0) descend(p, n - 1); else ++*p, counter++; return n; }
static struct pair swapped(struct pair p) { return (struct pair){p.y, p.x}; }
static int first(struct record r) { r.a++; return r.items[1]; }
static int order(const void *a, const void *b) { counter++; return *(const int *)a > *(const int *)b; }
static void through(int count, ...) {
  __builtin_va_list arguments;
  __builtin_va_start(arguments, count);
  *__builtin_va_arg(arguments, int *) = count;
}
"""


@dataclass(frozen=True)
class Array(Variable):
    """Its name is that of one element."""

    pointer: str
    length: str


@dataclass(frozen=True)
class Member(Variable):
    """Its name is that of one field."""

    record: str


@dataclass(frozen=True)
class Target(Variable):
    """Its name is what a pointer variable points to."""

    pointer: str


class MemoryGenerator(Generator):
    def __init__(self, seed: int) -> None:
        super().__init__(seed)
        self.float_share = self.random.choice((0, 0, 0, 0.2))
        self.helpers: list[str] = []
        self.actions: list[str] = []

    def pick(self, kind: type[Kind]) -> Kind | None:
        fitting = [variable for variable in self.variables if isinstance(variable, kind)]
        return self.random.choice(fitting) if fitting else None

    def small(self) -> str:
        return str(self.random.choice(self.constants)) if self.chance(0.7) else self.name(False)

    def index(self, length: str) -> str:
        """It is rarely out of bounds."""
        scalars = [known.name for known in self.variables if known.name.isalnum() and not known.type.is_float]
        scalar = self.random.choice(scalars or ["1"])
        choices = ["0", "1", f"{length} - 1", *[f"(unsigned){scalar} % {length}"] * 3]
        return self.random.choice((scalar, length)) if self.chance(0.02) else self.random.choice(choices)

    def add_array(self, pointer: str, ty: Type, length: str) -> None:
        for _ in range(2):
            self.variables.append(Array(f"{pointer}[{self.index(length)}]", ty, pointer, length))

    def add_record(self, record: str) -> None:
        fields = (("a", INT), ("b", SHORT), ("pair.y", INT), ("link[0]", INT))
        self.variables += (
            Member(f"{record}.{name}", ty, record) for name, ty in self.random.sample(fields, 2)
        )
        self.add_array(f"{record}.items", INT, "10")

    def address(self) -> str:
        """Of an int."""
        places = [known.name for known in self.variables if known.type == INT]
        return f"&{self.random.choice(places or ['plain'])}"

    def lasting_address(self) -> str:
        return self.random.choice(("&plain", "&shared.a", "&shared.items[1]", "&list->a"))

    def values(self, count: int) -> str:
        return ", ".join(self.small() for _ in range(self.random.randint(1, count)))

    def array(self) -> None:
        name, ty, length = self.fresh("a"), self.type(), str(self.random.choice((2, 3, 9, 12)))
        kind = self.random.randrange(4)
        if kind < 2:
            self.emit(f"{ty.name} {name}[{length}] = {{{self.values(int(length))}}};")
        else:
            if self.chance(0.6):
                count, length = self.name(False), self.fresh("n")
                self.emit(f"const int {length} = 2 + ({count} & 15);")
            size = f"{length} * sizeof *{name}"
            source = f"calloc({length}, sizeof *{name})" if kind == 2 else f"malloc({size})"
            self.emit(f"{ty.name} *{name} = {source}; if (!{name}) return 0;")
            if kind == 3:
                self.emit(
                    f"memset({name}, {0 if ty.source == 'bool' else self.random.choice((0, 1))}, {size});"
                )
        self.add_array(name, ty, length)

    def record(self) -> None:
        name = self.fresh("r")
        fields = f"{{{self.small()}, {self.small()}, {{{self.values(3)}}}, {self.lasting_address()}}}"
        kind = self.random.randrange(4)
        if kind == 0:
            self.emit(f"struct record {name} = {fields};")
            self.add_record(name)
        elif kind == 1:
            self.emit(f"struct record {name}[{self.random.choice((2, 10))}] = {{0}};")
            self.emit(f"{name}[0] = (struct record){fields}; {name}[1] = shared;")
            self.add_record(f"{name}[{self.index('2')}]")
        elif kind == 2:
            self.emit(f"struct record *{name} = calloc(1, sizeof *{name}); if (!{name}) return 0;")
            self.emit(
                f"{name}->a = {self.small()}; {name}->link = &plain; {name}->next = list; list = {name};"
            )
            self.add_record(f"(*{name})")
        else:
            self.emit(f"struct record *{name} = list->next ? list->next : list;")
            self.add_record(f"(*{name})")

    def union(self) -> None:
        name = self.fresh("u")
        self.emit(f"union word {name} = {{.wide = {self.small()}}};")
        members = (("whole", INT), ("halves[1]", SHORT), (f"bytes[{self.index('4')}]", BYTE), ("wide", LONG))
        self.variables += (Variable(f"{name}.{member}", ty) for member, ty in self.random.sample(members, 2))

    def pointer(self) -> None:
        name, addresses = self.fresh("p"), [self.address() for _ in range(3)]
        choice = f"{self.condition(0)} ? {addresses[0]} : {'0' if self.chance(0.05) else addresses[1]}"
        if self.chance(0.3):
            self.emit(f"int *{name}[{self.random.choice((3, 12))}] = {{{', '.join(addresses)}}};")
            name = f"{name}[{self.index('3')}]"
        else:
            self.emit(f"int *{name} = {self.random.choice((addresses[0], choice, 'remembered', 'hidden'))};")
        self.variables.append(Target(f"(*{name})", INT, name))

    def walk(self) -> None:
        if array := self.pick(Array):
            name, end = self.fresh("q"), f"{array.pointer} + {array.length}"
            test = self.random.choice(("<", "<", "<", "!=", "<=" if self.chance(0.1) else "<"))
            with self.block(
                f"for ({array.type.name} *{name} = {array.pointer}; {name} {test} {end}; {name}++)"
            ):
                self.variables.append(Variable(f"(*{name})", array.type))
                self.assignment()
                self.emit(f"CHECK({name} - {array.pointer} {self.random.choice('<>')} {self.small()});")

    def bulk(self) -> None:
        target, source = self.pick(Array), self.pick(Array)
        if not (target and source) or target.type.source == "bool":
            return
        size = f"sizeof *{target.pointer}"
        whole, unknown = (
            f"{target.length} * {size}",
            f"(unsigned){self.name(False)} % {target.length} * {size}",
        )
        length = self.random.choice((whole, whole, unknown, size, "1", f"2 * {size} - 1"))
        fits = f"if ({length} <= {source.length} * sizeof *{source.pointer})"
        self.emit(
            self.random.choice(
                (
                    f"memset({target.pointer}, {self.small()}, {length});",
                    f"{fits} memmove({target.pointer}, {source.pointer}, {length});",
                    f"memmove({target.pointer} + 1, {target.pointer}, ({target.length} - 1) * {size});",
                    f"((char *){target.pointer})[{self.index(target.length)}] = {self.small()};",
                    f"if ({size} == 4) qsort({target.pointer}, {target.length}, 4, order);",
                )
            )
        )

    def resize(self) -> None:
        name, other, value = self.fresh("h"), self.fresh("h"), self.fresh("v")
        self.emit(f"int *{name} = malloc(12); if (!{name}) return 0; {name}[1] = {self.small()};")
        self.emit(f"int *{other} = realloc({name}, {self.random.choice((8, 64))}); if (!{other}) return 0;")
        self.emit(f"int {value} = {other}[1]; if ({self.condition(0)}) free({other});")
        if self.chance(0.15):
            self.emit(f"sink = {self.random.choice((name, other))}[1];")
        self.variables.append(Variable(value, INT))

    def link(self) -> None:
        member, other, target = self.pick(Member), self.pick(Member), self.pick(Target)
        choices = [f"{self.random.choice(('remembered', 'hidden'))} = {self.lasting_address()};"]
        choices += [f"action = {name};" for name in self.actions]
        if target:
            choices += [f"{target.pointer} = {self.lasting_address()};"] * 2
            choices.append(f"CHECK({target.pointer} {self.random.choice(('==', '!='))} {self.address()});")
        if member and other:
            choices += [
                f"{member.record} = {other.record};",
                f"{member.record}.pair = swapped({other.record}.pair);",
                f"{member.record}.a = first({other.record});",
                f"{member.record}.link = {self.lasting_address()};",
            ]
        self.emit(self.random.choice(choices))

    def call(self) -> None:
        address = self.address()
        choices = [
            f"descend({address}, {self.random.choice((1, 12))});",
            f"through({self.small()}, {address});",
            f"if (action) action({address});",
            f"hidden = {address}; *hidden = {self.small()}; hidden = &plain;",
            f"remembered = {address}; descend(remembered, 0); remembered = &plain;",
        ]
        choices += [f"{name}({address});" for name in self.actions]
        choices += [
            f"{self.variable().name} = {name}({address}, {self.small()});" for name in self.helpers
        ] * 3
        self.emit(self.random.choice(choices))

    def probe(self) -> None:
        with self.block(""):
            seen = [self.random.choice(self.variables) for _ in range(3)]
            copies = [self.declare(place.type, place.name).name for place in seen + seen[:1]]
            self.emit("for (int once = 0; once < 1; once++);")
            self.emit(" ".join(f"sink = {copy};" for copy in copies))

    def new_place(self) -> None:
        self.random.choice((self.array, self.array, self.record, self.record, self.union, self.pointer))()

    def simple_statements(self) -> list[Callable[[], None]]:
        memory = [self.new_place, self.pointer, self.walk, self.bulk, self.link, self.call, self.probe] * 2
        return super().simple_statements() + memory + [self.probe, self.resize]

    def helper(self) -> None:
        name, linkage = self.fresh("f"), self.random.choice(("static ", "static ", ""))
        with self.block(f"{linkage}int {name}(int *out, int given)"):
            self.variables += (Target("(*out)", INT, "out"), Variable("given", INT))
            self.statements(1, 3)
            self.probe()
            self.emit(f"return {self.expression(False, 1)};")
        self.helpers.append(name)
        if self.chance(0.4):
            self.actions.append(self.fresh("act"))
            self.emit(f"static void {self.actions[-1]}(int *out) {{ {name}(out, {self.constant(False)}); }}")

    def program(self) -> str:
        length = self.random.choice((4, 20))
        table = ", ".join(str(self.random.choice(self.constants)) for _ in range(length - 1))
        self.emit(f"{self.random.choice(('static ', ''))}int table[{length}] = {{{table}}};")
        self.emit(f"static const short fixed[{length}] = {{{table}}};")
        self.variables += (Variable("plain", INT), Variable("counter", INT))
        self.add_array("table", INT, str(length))
        self.add_record("shared")
        for _ in range(self.random.randint(0, 2)):
            self.helper()
        with self.block("int main(void)"):
            self.declaration()
            self.declare(INT, f"fixed[{self.index(str(length))}]")
            for _ in range(3):
                self.new_place()
            self.statements(2, 4)
            self.loop()
            self.statements(1, 3)
            self.probe()
        return PRELUDE + DECLARATIONS + "\n".join(self.lines) + "\n"
