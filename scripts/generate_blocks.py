"""Random C programs whose functions allocate, replace and free blocks that their callers still point to.

They are small and have few pointers. So the analysis is nearly exact, and no blur hides a block that it mistakes for another.
"""

from seeded_choices import SeededChoices

PRELUDE = """#include <stdlib.h>
int __VERIFIER_nondet_int(void);
#define any() (__VERIFIER_nondet_int() & 1)
#define SEE(p, k) if ((p)->key == k) seen++;
#define PROBE(p) if (p) { SEE(p, 0) SEE(p, 1) SEE(p, 2) SEE(p, 3) SEE(p, 4) SEE(p, 5) }
struct block { struct block *next; int key; };
static struct block *g0, *g1;
static volatile unsigned seen;
static volatile int fuel = 20;
"""
SIGNATURE = "static struct block *f{}(struct block **slot, struct block *held, int *status, ...)"


class BlockGenerator(SeededChoices):
    def __init__(self, seed: int) -> None:
        super().__init__(seed)
        self.count = self.random.randint(1, 3)
        self.current = 0
        self.frees = self.chance(0.5)
        self.recurs = self.chance(0.15)

    def pointer(self) -> str:
        own = ("g0", "kept") if self.current == self.count else ("*slot", "*slot", "held")
        return f"({self.pick('g0', 'g0', 'g0', 'g1', 'own', *own)})"

    def key(self) -> int:
        return self.random.randint(0, 5)

    def allocation(self) -> str:
        made = (
            f"struct block *made = calloc({self.pick('1', '1', '1 + *status * *status % 2')}, sizeof *made);"
        )
        target = self.pointer()
        link = self.pick("", "", f"made->next = {self.pointer()};")
        keep = self.pick(*[f"{target} = made;"] * 3, f"if (any()) {target} = made; else free(made);")
        return f"{{ {made} if (!made) abort(); made->key = {self.key()}; {link} {keep} }}"

    def call(self) -> str:
        callees = range(self.count if self.recurs else self.current)
        if not callees:
            return self.allocation()
        call = f"f{self.random.choice(callees)}(&{self.pointer()}, {self.pointer()}, status)"
        return self.pick(
            f"{call};", f"{self.pointer()} = {call};", f"{call}; if (*status) {{ {self.use()} }}"
        )

    def use(self) -> str:
        first, second = self.pointer(), self.pointer()
        return self.pick(
            *[f"PROBE({first})"] * 2,
            *[f"if ({first}) {first}->key = {self.key()};"] * 2,
            f"if ({first}) PROBE({first}->next)",
            f"if ({first} == {second}) seen++;" if not self.frees else f"if ({first}) seen++;",
        )

    def move(self) -> str:
        first, second = self.pointer(), self.pointer()
        moves = [f"{first} = {second};"] * 4
        moves += [
            f"{first} = 0;",
            f"if ({first}) {second} = {first}->next;",
            f"*status = {self.key() % 3 - 1};",
        ]
        moves += [f"if ({first}) {first}->next = {second};"]
        if self.frees:
            moves += [f"free({first}); {first} = 0;"] * 2 + [f"free({first});"]
        return self.pick(*moves)

    def statements(self, least: int, most: int, weights: tuple[int, ...]) -> str:
        kinds = (self.allocation, self.call, self.use, self.move)
        chosen = self.random.choices(kinds, weights, k=self.random.randint(least, most))
        return "\n".join(self.pick("{}", "{}", "{}", "if (any()) {{ {} }}").format(kind()) for kind in chosen)

    def function(self, index: int) -> str:
        self.current = index
        start = "struct block *own = 0;" + " if (fuel-- < 0) return 0;" * self.recurs
        body = self.statements(1, 3, (4, 3, 1, 2))
        return f"{SIGNATURE.format(index)} {{\n{start}\n{body}\nreturn {self.pointer()};\n}}\n"

    def program(self) -> str:
        parts = [PRELUDE, *(f"{SIGNATURE.format(index)};\n" for index in range(self.count))]
        parts += map(self.function, range(self.count))
        self.current = self.count
        before, after = (self.statements(0, 2, (0, 1, 3, 2)) for _ in range(2))
        body = f"{before}\nkept = {self.pointer()};\n{self.call()}\nPROBE(kept) PROBE(g0)\n{after}"
        body += "".join(f"\nif ({name}) {name}->key = {self.key()};" for name in (self.pointer(), "g0"))
        start = "struct block *own = 0, *kept = 0; int code = 0, *status = &code;"
        return "".join(
            [*parts, f"int main(void) {{\n{start}\nfor (int i = 0; i < 4; i++) {{\n{body}\n}}\n}}\n"]
        )
