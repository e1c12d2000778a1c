"""Programs that also free blocks, leave scopes, take the addresses of elements and call the C library.

Each statement is mostly right, and wrong on a rare input or by a rare choice of its constants.
"""

from collections.abc import Callable

from generate_memory import MemoryGenerator
from generate_scalars import INT, Variable

DECLARATIONS = """#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <wchar.h>
void outside(const void *), __VERIFIER_nondet_memory(void *, size_t);
struct triple { long x, y, z; };
struct shelf { int slots[4]; struct triple corners[3]; char name[6]; int rest[40]; };
static struct shelf shelf;
static const int constant[2] = {1, 2};
static long last_of(struct triple t) { return t.z; }
"""


class FaultGenerator(MemoryGenerator):
    def rarely(self, wrong: str, right: str) -> str:
        """One of two expressions. Either the generator chooses, or the run does."""
        if self.chance(0.3):
            return f"(({self.name(False)} & 7) == 5 ? {wrong} : {right})"
        return wrong if self.chance(0.06) else right

    def subscript(self, length: int) -> str:
        return self.rarely(
            str(length + self.random.choice((0, 0, 1))), f"(unsigned){self.name(False)} % {length}"
        )

    def observe(self, value: str) -> None:
        """A loop's invariant has to allow the value."""
        copy = self.declare(INT, value)
        self.emit(f"for (int once = 0; once < 1; once++); sink = {copy.name};")

    def scope(self) -> None:
        pointer, inner = self.fresh("p"), self.fresh("w")
        self.emit(f"int *{pointer} = &plain;")
        opening = self.random.choice(
            ("", f"if ({self.condition(0)})", "for (int round = 0; round < 2; round++)")
        )
        with self.block(opening):
            self.emit(f"sink = *{pointer};")
            length = self.random.choice(("2", f"1 + ({self.name(False)} & 3)"))
            self.emit(f"int {inner}[{length}]; {inner}[0] = {self.small()};")
            self.emit(f"{pointer} = {self.random.choice((inner, inner, '(int[]){7}'))};")
            self.observe(f"*{pointer}")
            self.emit(f"{pointer} = {self.rarely(pointer, '&counter')};")
        self.emit(self.random.choice((f"sink = *{pointer};", f"outside({pointer});")))

    def freeing(self) -> None:
        block = self.fresh("h")
        self.emit(f"int *{block} = malloc(8); if (!{block}) return 0; {block}[0] = {self.small()};")
        wrong = self.random.choice((f"{block} + 1", "&plain"))
        self.emit(
            f"if ({self.condition(0)}) {{ free({self.rarely(wrong, block)}); {block} = {self.rarely(block, '0')}; }}"
        )
        self.emit(
            self.random.choice((f"free({block});", f"free(realloc({block}, 16));", f"outside({block});"))
        )

    def member(self) -> None:
        shelf, name = "shelf", self.fresh("e")
        if self.chance(0.5):
            shelf = self.fresh("s")
            self.emit(f"struct shelf {shelf} = {{{{{self.values(4)}}}}};")
        slot, corner = f"{shelf}.slots[{self.subscript(4)}]", f"{shelf}.corners[{self.subscript(3)}]"
        self.emit(
            self.random.choice(
                (
                    f"int *{name} = &{slot}; *{name} = {self.small()};",
                    f"{corner} = (struct triple){{1, 2, {self.small()}}};",
                    f"sink = last_of({corner});",
                    f"{corner} = {shelf}.corners[{self.subscript(3)}];",
                    f"outside(&{slot});",
                )
            )
        )
        self.observe(f"{shelf}.slots[1] ^ {shelf}.corners[1].z")

    def variable_length(self) -> None:
        side, grid = self.fresh("n"), self.fresh("g")
        self.emit(
            f"int {side} = {self.rarely(self.random.choice(('0', '-1')), f'2 + ({self.name(False)} & 3)')};"
        )
        with self.block(""):
            self.emit(f"int {grid}[{side}][{side}]; {grid}[0][0] = {self.small()};")
            self.emit(f"{grid}[0][{self.rarely(side, f'{side} - 1')}] = {self.small()};")
            self.observe(f"{grid}[0][0]")

    def library(self) -> None:
        number, text, wide = self.fresh("v"), self.fresh("t"), self.fresh("t")
        self.emit(f'int {number} = {self.small()}; char {text}[8] = "abcdefg"; wchar_t {wide}[3] = {{1}};')
        target, literal = self.rarely("(int *)constant", f"&{number}"), '"abc"'
        source = self.rarely(f"memset({text}, 'a', 8)", self.random.choice((literal, text)))
        word = self.rarely('L"abc"', 'L"ab"')
        real = self.random.choice(("INFINITY", "0.0", self.name(True)))
        self.emit(
            self.random.choice(
                (
                    f'sscanf("12", "%d", {target});',
                    f'{number} = snprintf(0, 0, "%d%s", {number}, (char *){source});',
                    f"memcpy({text} + {self.rarely('3', '4')}, {text}, 4);",
                    f"strcpy({self.rarely(literal, text)}, {literal});",
                    f"wcscpy({wide}, {word}); {number} = wcslen({wide});",
                    f"CHECK(!(frexp({real}, {target}) > 1));",
                    f"__VERIFIER_nondet_memory(&{number}, {self.rarely('5', '4')});",
                    f"{number} = imaxabs({self.rarely('INTMAX_MIN', number)});",
                    (
                        f"char *(*copy{number})(char *, const char *) = {self.condition(0)} ? strcpy : strcat;"
                        f' {text}[1] = 0; copy{number}({text}, "z");'
                    ),
                    f"*{target} = {self.small()};",
                )
            )
        )
        self.observe(f"{text}[1] ^ {wide}[0]")
        self.variables.append(Variable(number, INT))

    def promise(self) -> None:
        value = self.name(False)
        constant = self.random.choice(("8 / 0", "2147483647 + 1", "1 << 31", "1 << 32"))
        self.emit(
            self.random.choice(
                (
                    f"if ({self.rarely('1', f'(unsigned){value}')}) sink = __builtin_clz({value});",
                    f"if ({self.rarely(self.condition(0), f'({value} & 3) > 3')}) __builtin_unreachable();",
                    f"sink = (int)({value} & {self.random.choice((1, 127, 255))}) << 24;",
                    f"if ({self.condition(0)} && {self.condition(0)}) sink = {constant};",
                )
            )
        )

    def simple_statements(self) -> list[Callable[[], None]]:
        faults = [
            self.scope,
            self.freeing,
            self.member,
            self.variable_length,
            self.promise,
            *[self.library] * 2,
        ]
        return super().simple_statements() + faults * 3

    def program(self) -> str:
        self.emit(DECLARATIONS)
        return super().program()
