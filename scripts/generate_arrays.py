"""Random C programs whose loops fill, copy, scan, search and sort arrays.

After each loop come claims about the elements that are true or nearly true. A claim that fails calls `reach_error`,
which does not end the run, so a wrong fact about a segment shows as a check that was called unreachable.
"""

import re
from dataclasses import dataclass

from seeded_choices import SeededChoices

PRELUDE = """#include <stdlib.h>
#include <string.h>
int __VERIFIER_nondet_int(void);
void reach_error(void);
#define any() (__VERIFIER_nondet_int() & 3)
#define below(limit) ((int)((unsigned)__VERIFIER_nondet_int() % (unsigned)(limit)))
#define claim(condition) do { if (!(condition)) reach_error(); } while (0)

struct pair { short key; unsigned char mark; int load; };
struct flags { unsigned low : 3; int middle : 5; unsigned high : 9; };
static const int primes[12] = {2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 0};
"""
TYPES = ("int", "int", "int", "unsigned", "short", "unsigned char", "signed char", "long", "float")


@dataclass
class Array:
    name: str
    element: str
    length: str
    # An element, with `@` for its index.
    pattern: str
    is_flat: bool = True

    def at(self, index: str) -> str:
        return self.pattern.replace("@", index)


class ArrayGenerator(SeededChoices):
    def __init__(self, seed: int) -> None:
        super().__init__(seed)
        self.size = self.random.choice((4, 9, 10, 12))
        self.globals: list[str] = []
        self.lines: list[str] = []
        self.arrays: list[Array] = []
        self.element = self.pick(*TYPES)

    def small(self) -> str:
        return str(self.random.choice((0, 0, 1, 1, 2, 3, -1, 7)))

    def declare(self, name: str) -> None:
        element, size = self.element if self.chance(0.8) else self.pick(*TYPES), self.size
        start = self.pick("", " = {0}", " = {1, 2, 3}", " = {5, 4, 0, 2}")
        array = Array(name, element, str(size), f"{name}[@]")
        match self.pick("local", "local", "global", "variable", "heap", "field", "bits", "grid", "member"):
            case "local":
                self.lines.append(f"{element} {name}[{size}]{start};")
            case "global":
                self.globals.append(f"static {element} {name}[{size}]{start};")
            case "variable":
                self.lines.append(f"{element} {name}[n];")
                array.length = "n"
            case "heap":
                array.length = self.pick("n", str(size))
                block = self.pick("malloc({} * sizeof({}))", "calloc({}, sizeof({}))").format(
                    array.length, element
                )
                self.lines.append(f"{element} *{name} = {block}; if (!{name}) return 0;")
            case "field" | "bits" as kind:
                tag, fields = ("pair", "key mark load") if kind == "field" else ("flags", "low middle high")
                self.lines.append(f"struct {tag} {name}[{size}]{self.pick('', ' = {0}')};")
                first, second = self.random.sample(fields.split(), 2)
                self.arrays.append(Array(name, "int", str(size), f"{name}[@].{second}", is_flat=False))
                array = Array(name, "int", str(size), f"{name}[@].{first}", is_flat=False)
            case "grid":
                self.lines.append(f"{element} {name}[{size}][{size}]{self.pick('', ' = {0}')};")
                self.fill_grid(name)
                cell = self.pick("[1][@]", "[@][2]", "[@][@]", "[n - 1][@]")
                array = Array(name, element, str(size), name + cell, is_flat=False)
            case _:
                self.globals.append(
                    f"static struct {{ int before; {element} items[{size}]; int after; }} {name};"
                )
                array = Array(f"{name}.items", element, str(size), f"{name}.items[@]")
        self.arrays.append(array)
        if self.chance(0.6):
            value = self.pick("any()", "any()", self.small())
            self.lines.append(f"for (int i = 0; i < {array.length}; i++) {array.at('i')} = {value};")

    def fill_grid(self, name: str) -> None:
        loops = [self.loop(index, self.pick(*[str(self.size)] * 3, "n")) for index in "ij"]
        self.lines.append(
            f"{' '.join(loops)} {name}{self.pick('[i][j]', '[i][j]', '[j][i]')} = {self.value('j')};"
        )

    def loop(self, index: str, length: str, least: int = 0) -> str:
        """Over all or nearly all indices from `least` up to the length."""
        first = self.pick(*[str(least)] * 6, str(least + 1), f"{least} + m")
        past = self.pick(*[length] * 6, f"{length} - 1", "m")
        early = self.pick(*[""] * 8, " && any()")
        return self.pick(
            *[f"for (int {index} = {first}; {index} < {past}{early}; {index}++)"] * 3,
            f"for (int {index} = {past} - 1; {index} >= {first}{early}; {index}--)",
            f"for (int {index} = {past}; {index}-- > {first};)",
            f"for (unsigned char {index} = {first}; {index} < {past}; {index} += {self.pick('1', '1', '2')})",
        )

    def value(self, index: str = "i") -> str:
        return self.pick(
            self.small(), self.small(), "v", index, f"{index} + 1", "any()", f"primes[{index}]", "any() + 1"
        )

    def shared_length(self, *arrays: Array) -> str:
        return "n" if any(array.length == "n" for array in arrays) else str(self.size)

    def fill(self, array: Array, _: Array) -> list[str]:
        value, guard = self.value(), self.pick(*[""] * 5, "if (any()) ", "if (i != 2) ")
        self.lines.append(
            f"{self.loop('i', array.length)} {guard}{array.at('i')} {self.pick('=', '=', '=', '+=')} {value};"
        )
        at_k = re.sub(r"\bi\b", "k", value)
        return [f"{array.at('k')} {self.pick('==', '==', '>=')} {at_k}"]

    def fill_by_pointer(self, array: Array, other: Array) -> list[str]:
        if not array.is_flat:
            return self.fill(array, other)
        start, length, value = array.name, array.length, self.small()
        if other.is_flat and other.element == array.element and self.chance(0.4):
            start, length = f"(v ? {start} : {other.name})", self.shared_length(array, other)
        end = f"{start} + {length}{self.pick('', '', ' - 1')}"
        walks = (
            f"for ({array.element} *p = {start}; p {self.pick('<', '!=')} {end}; p++) *p = {value};",
            f"for ({array.element} *p = {end}; p > {start};) *--p = {value};",
            f"{{ {array.element} *p = {start}; for (int left = {length}; left > 0; left--) *p++ = {value}; }}",
        )
        self.lines.append(self.pick(*walks))
        return [f"{array.at('k')} == {value}"]

    def fill_by_call(self, array: Array, other: Array) -> list[str]:
        if not array.is_flat:
            return self.copy(array, other)
        name, value = f"step{len(self.globals)}", self.small()
        body = self.pick(f"{self.loop('i', 'count')} items[i] = value;", "items[count - 1] = value;")
        self.globals.append(
            f"static void {name}({array.element} *items, int count, int m, int value) {{ {body} }}"
        )
        call = f"{name}({array.name}, {{}}, m, {value});"
        repeated = f"{self.loop('i', array.length, 1)} {call.replace('m, ', '0, ').format('i')}"
        self.lines.append(self.pick(call.format(array.length), call.format("n"), repeated))
        return [f"{array.at('k')} == {value}"]

    def copy(self, array: Array, other: Array) -> list[str]:
        length = self.shared_length(array, other)
        source, least = self.random.choice((("i", 0), ("i", 0), (f"{length} - 1 - i", 0), ("i - 1", 1)))
        self.lines.append(
            f"{self.loop('i', length, least)} {array.at('i')} = {other.at(source)}{self.pick('', '', ' + 1')};"
        )
        return [f"{array.at('k')} {self.pick('==', '>=')} {other.at('k')}"]

    def use_library(self, array: Array, other: Array) -> list[str]:
        if not (array.is_flat and other.is_flat and array.element == other.element):
            return self.scan(array, other)
        skipped = [self.pick("0", "0", "1", "m") for _ in range(2)]
        count = f"({self.shared_length(array, other)} - {'m - 1' if skipped != ['0', '0'] else self.pick('0', 'm')})"
        size = f"{count} * sizeof({array.element})" if self.chance(0.8) else count
        call = self.pick(
            f"memset(@, {self.pick('0', '0', '1')}, {size});",
            f"memmove(@, {other.name} + {skipped[1]}, {size});",
        )
        self.lines.append(call.replace("@", f"{array.name} + {skipped[0]}"))
        return [f"{array.at('k')} == {self.pick('0', other.at('k'))}"]

    def scan(self, array: Array, _: Array) -> list[str]:
        item, test = array.at("i"), f"{self.pick('<', '>', '==', '!=')} {self.pick(self.small(), 'v')}"
        body, claim = self.random.choice(
            (
                (f"if ({item} {test}) return 0;", f"!({array.at('k')} {test})"),
                (f"if ({item} {test}) {item} = {self.small()};", f"!({array.at('k')} {test})"),
                (f"if ({item} {test}) v = 0;", f"v == 0 || !({array.at('k')} {test})"),
                (f"if ({item} > v) v = {item};", f"{array.at('k')} <= v"),
                (
                    f"{{ int seen = {item}; {item} = 1; if (seen {test}) return 0; }}",
                    f"!({array.at('k')} {test})",
                ),
            )
        )
        self.lines.append(f"{self.loop('i', array.length)} {body}")
        return [claim]

    def search(self, array: Array, _: Array) -> list[str]:
        wanted = self.pick(self.small(), "v")
        self.lines.append(
            f"for (found = 0; found < {array.length} && {array.at('found')} != {wanted}; found++) {{}}"
        )
        return [f"k {self.pick('>=', '>')} found || {array.at('k')} != {wanted}"]

    def sort(self, array: Array, _: Array) -> list[str]:
        floor, order = self.pick("0", "0", "1"), self.pick(">", ">", ">=", "<")
        self.lines.append(
            f"for (int i = {self.pick('1', '1', '2')}; i < {array.length}{self.pick('', '', ' - 1')}; i++) {{"
            f" {array.element} moved = {array.at('i')}; int j = i;"
            f" for (; j > {floor} && {array.at('j - 1')} {order} moved; j--) {array.at('j')} = {array.at('j - 1')};"
            f" {array.at('j')} = moved; }}"
        )
        return [f"k == 0 || {array.at('k - 1')} {self.pick('<=', '<=', '<')} {array.at('k')}"]

    def stack(self, array: Array, _: Array) -> list[str]:
        value = self.pick("4", "any() + 1", "v")
        pushes = (f"{array.at('found')} = {value}, found++;", f"found++, {array.at('found - 1')} = {value};")
        push = self.pick(*pushes, *pushes, f"{{ if (any()) {array.at('found')} = {value}; found++; }}")
        self.lines.append(
            f"found = 0; for (int round = 0; round < 20; round++) {{ if (found < {array.length} && any()) {push}"
            f" else if (found > 0) {{ found--; claim({array.at('found')} > 0); }} }}"
        )
        return [f"k {self.pick('>=', '>')} found || {array.at('k')} > 0"]

    def poke(self, array: Array, _: Array) -> list[str]:
        index = self.pick("0", "1", "m", f"{array.length} - 1", f"below({array.length})")
        byte = f"((char *){array.name})[{self.pick('1', '2', 'm')}] = 1;"
        self.lines.append(
            byte if array.is_flat and self.chance(0.3) else f"{array.at(index)} = {self.small()};"
        )
        return []

    def claim(self, array: Array, length: str, claims: list[str]) -> None:
        for _ in range(2):
            claims.append(f"{array.at('k')} {self.pick('==', '!=', '<=', '>=', '>')} {self.small()}")
        for claim in claims:
            index = self.pick(f"below({length})", "0", "2", f"{length} - 1", "m")
            self.lines.append(
                self.pick(
                    f"{self.loop('k', length)} claim({claim});", f"{{ int k = {index}; claim({claim}); }}"
                )
            )

    def program(self) -> str:
        count = self.pick(f"3 + below({self.size - 2})", f"3 + below({self.size - 2})", str(self.size))
        self.lines.append(
            f"int n = {count}, m = {self.pick('below(n)', 'below(3)', '2')}, v = any(), found = 0;"
        )
        for name in "abc"[: self.random.randint(1, 3)]:
            self.declare(name)
        steps = (self.fill, self.fill, self.fill_by_pointer, self.fill_by_call, self.copy, self.use_library)
        for _ in range(self.random.randint(2, 4)):
            array, other = self.random.choice(self.arrays), self.random.choice(self.arrays)
            start = len(self.lines)
            claims = self.random.choice((*steps, self.scan, self.search, self.sort, self.stack))(array, other)
            if self.chance(0.2):
                self.poke(array, other)
            if self.chance(0.15):
                self.lines[start] = (
                    self.pick("if (any()) {", "for (int again = 0; again < m; again++) {")
                    + self.lines[start]
                    + "}"
                )
            self.claim(array, self.shared_length(array, other), claims)
        body = "\n".join(f"  {line}" for line in self.lines)
        return PRELUDE + "\n".join(self.globals) + f"\n\nint main(void) {{\n{body}\n  return 0;\n}}\n"
