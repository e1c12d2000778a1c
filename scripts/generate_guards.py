"""Random C programs that test an expression and then divide by one that is like it.

The inputs are few values of very different sizes, so sums cancel in one order and not in another. Many flags
around them make `boxes` merge cases.
"""

from seeded_choices import SeededChoices

PRELUDE = """#include <math.h>
int __VERIFIER_nondet_int(void);
#define ANY ((unsigned)__VERIFIER_nondet_int())
#define MAGNITUDE(x) ((x) < 0 ? -(x) : (x))
typedef {number} number;
static volatile number seen;
static number input(void) {{
  unsigned choice = ANY % 5;
  return choice == 0 ? {0} : choice == 1 ? {1} : choice == 2 ? {2} : choice == 3 ? {3} : {4};
}}
"""
VALUES = {
    "double": ("1", "-1", "0", "0.1", "3", "1e17", "-1e17", "1e-20", "1e-162", "1e160", "1e308"),
    "float": ("1", "-1", "0", "0.1f", "3", "1e8f", "-1e8f", "1e-9f", "1e-23f", "2e19f", "3e38f"),
    "int": ("1", "-1", "0", "2", "-2", "3", "7"),
    "unsigned": ("1", "0", "2", "65536", "0x80000000u", "0xffffffffu"),
}
VARIABLES = "abcd"

Product = tuple[str, list[str]]
"""Its sign, and its factors."""


class GuardGenerator(SeededChoices):
    def __init__(self, seed: int) -> None:
        super().__init__(seed)
        self.number = self.pick("double", "double", "float", "float", "int", "unsigned")
        self.is_float = self.number in ("double", "float")

    def products(self) -> list[Product]:
        if self.chance(0.25):
            bases = self.random.choice([list(VARIABLES), ["(a - b)", "(b - a)", "(c - d)", "(a + d)"]])
            return [
                ("+", [base, self.pick(*bases) if self.chance(0.2) else base])
                for base in self.random.sample(bases, self.random.randint(2, 3))
            ]
        return [
            (self.pick("+", "-"), self.random.choices(VARIABLES, k=self.random.choice((1, 1, 2, 2, 3))))
            for _ in range(self.random.randint(1, 3))
        ]

    def spelling(self, products: list[Product]) -> str:
        terms = [
            f"{sign} {' * '.join(self.random.sample(factors, len(factors)))}" for sign, factors in products
        ]
        self.random.shuffle(terms)
        return f"({' '.join(terms)})"

    def guard(self, products: list[Product]) -> str:
        tested, again = self.spelling(products), self.spelling(products)
        bound = self.pick("0", "1e-30f", "1e-9f", "0.5f", "1e20f") if self.is_float else self.pick("0", "1")
        guards = [
            f"{tested} != 0",
            f"MAGNITUDE({tested}) > {bound}",
            f"{tested} > {bound} || {again} < -{bound}",
        ]
        if self.is_float:
            guards += [f"fabs{tested} > {bound}", f"!(fabs{tested} <= {bound})", f"sqrt{tested} > {bound}"]
        if len(products) > 1:
            first, rest = self.spelling(products[:1]), self.spelling(products[1:])
            margin = self.pick("", f" + {bound}", f" - {bound}")
            guards += [f"{first} {self.pick('!=', '<', '>', '>=')} -{rest}{margin}"] * 2
        return self.pick(*guards)

    def divisor(self, products: list[Product]) -> str:
        if self.chance(0.15):
            products = [*products[1:], self.products()[0]]
        forms = ["{0}", "{0}", "-{0}", "(2 * {0})", "({0} * {0})"]
        forms += ["sqrt{0}", "(float){0}", "(1e-30f * {0})"] * self.is_float
        return self.pick(*forms).format(self.spelling(products))

    def division(self, index: int) -> str:
        products = self.products()
        guard, divisor = self.guard(products), self.divisor(products)
        change = f"if (ANY % 2) {self.pick(*VARIABLES)} = input();" * self.chance(0.2)
        return self.pick(
            f"if ({guard}) {{ {change} seen = 1 / {divisor}; }}",
            f"number early{index} = {divisor}; {change}\nif ({guard}) seen = 1 / early{index};",
            f"int is_safe{index} = {guard}; {change}\nif (is_safe{index}) seen = 1 / {divisor};",
            f"if ({guard}) for (int i = 0; i < 2; i++) {{\nseen = 1 / {divisor}; {change} }}",
        )

    def program(self) -> str:
        modes = range(self.random.choice((0, 3, 12)))
        lines = [f"int on{at} = ANY % 2, gain{at} = 0;" for at in modes]
        lines += [f"if (on{at}) gain{at} = {at + 1};" for at in modes]
        lines += [
            "for (int round = 0; round < 12; round++) {",
            *(f"number {name} = input();" for name in VARIABLES),
        ]
        lines += [self.division(index) for index in range(4)]
        for at in modes:
            other = self.random.choice(modes)
            lines.append(f"if (on{at}) seen = 9 / gain{at};")
            lines.append(
                f"if (ANY % 4 == 0) on{at} = on{other}, gain{at} = gain{other} * {self.pick('1', '2')};"
            )
        prelude = PRELUDE.format(*self.random.sample(VALUES[self.number], 5), number=self.number)
        return prelude + "int main(void) {\n" + "\n".join(lines) + "\n}\n}\n"
