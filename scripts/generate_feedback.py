"""Random C programs with feedback in floats: filters, controllers, oscillators and arrays of bodies.

Most inputs are at an end of their range and stay there for a while, as do those that drive a filter furthest. Each
assertion has a bound near the values that runs reach, so a proof that is a little too tight is refuted.
"""

import cmath
import math
from collections.abc import Callable

from seeded_choices import SeededChoices

PRELUDE = """#include <assert.h>
#include <math.h>
double ira_range(double, double);
typedef {real} real;
typedef struct {{ real b0, b1, b2, a1, a2, z1, z2; }} section;
typedef struct {{ real x, y; }} vec;
static real transposed(section *s, real x) {{
  real y = s->b0 * x + s->z1;
  s->z1 = s->b1 * x - s->a1 * y + s->z2;
  s->z2 = s->b2 * x - s->a2 * y;
  return y;
}}
static real direct(section *s, real x) {{
  real w = x - s->a1 * s->z1 - s->a2 * s->z2, y = s->b0 * w + s->b1 * s->z1 + s->b2 * s->z2;
  s->z2 = s->z1, s->z1 = w;
  return y;
}}
static real clamp(real v, real limit) {{ return v < -limit ? -limit : v > limit ? limit : v; }}
static volatile real seen;
"""


class FeedbackGenerator(SeededChoices):
    def __init__(self, seed: int) -> None:
        super().__init__(seed)
        self.real = self.pick("float", "double")
        self.suffix = "f" if self.real == "float" else ""

    def literal(self, value: float) -> str:
        return f"({value:.6e}{self.suffix})"

    def number(self, low: float, high: float) -> str:
        return self.literal(self.random.uniform(low, high))

    def call(self, function: str, *arguments: str) -> str:
        return f"{function}{self.suffix}({', '.join(arguments)})"

    def start(self, size: float = 1) -> str:
        low = self.random.uniform(-size, size)
        width = size * self.random.choice((0, 1e-3, 0.1, 1))
        return f"ira_range({low:.5e}, {low + width:.5e})"

    def noise(self) -> str:
        """It keeps its sign for so many steps, which excites some resonance."""
        square = f"(step / {self.random.randint(1, 40)} % 2 ? 1 : -1)"
        return self.pick("ira_range(-1, 1)", "ira_range(0.9, 1)", square, f"{square} * ira_range(0.95, 1)")

    def loop(self, body: str, watched: str, size: float) -> str:
        count = self.random.choice((3, 40, 200, 600))
        test = self.pick(f"step < {count}", f"step < {count}", "step < 30000 && ira_range(0, 500) >= 1")
        bound = self.literal(size * self.random.choice((0.3, 0.7, 0.9, 1.02, 1.3, 3, 100)))
        check = f"assert({self.call('fabs', watched)} < {bound});"
        inside, after = (check, "") if self.chance(0.7) else ("", check)
        return f"for (int step = 0; {test}; step++) {{\n{body}\n{inside}\n}}\n{after}\nseen = {watched};\n"

    def denominator(self) -> tuple[float, float]:
        radius = self.random.choice((0.3, 0.7, 0.9, 0.97, 0.995, 1.0, 1.01))
        pole = cmath.rect(radius, self.random.uniform(0, math.pi))
        return -2 * pole.real, radius * radius

    def cascade(self) -> str:
        sections = [
            (*(self.random.uniform(-0.5, 0.5) for _ in range(3)), *self.denominator())
            for _ in range(self.random.randint(1, 3))
        ]
        response = [1.0] + [0.0] * 300
        for b0, b1, b2, a1, a2 in sections:
            z1 = z2 = 0.0
            for index, x in enumerate(response):
                response[index] = y = b0 * x + z1
                z1, z2 = b1 * x - a1 * y + z2, b2 * x - a2 * y
        table = ", ".join("{" + ", ".join(map(self.literal, section)) + "}" for section in sections)
        body = f"y = {self.noise()};\nfor (int k = 0; k < {len(sections)}; k++) y = {self.pick('transposed', 'direct')}(&s[k], y);"
        return f"section s[] = {{{table}}};\nreal y = 0;\n" + self.loop(body, "y", sum(map(abs, response)))

    def bend(self, value: str) -> str:
        limit = self.number(0.1, 3)
        return self.pick(
            *[value] * 3,
            f"clamp({value}, {limit})",
            self.call(self.pick("fmin", "fmod"), value, limit),
            self.call(self.pick("sin", "tanh", "atan", "fabs", "cos", "floor"), value),
            f"{value} * {self.call('fabs', value)}",
            f"{value} / (1 + {value} * {value})",
            f"({self.call('exp', value)} - 1)",
            f"({self.call('sqrt', f'1 + {value} * {value}')} - 1)",
            self.call("log", f"1 + {value} * {value}"),
            f"({value} > 0 ? {limit} : -{limit})",
        )

    def state_space(self) -> str:
        names = [f"x{index}" for index in range(self.random.randint(1, 4))]
        gain = self.random.choice((0.5, 0.9, 1.3)) / math.sqrt(len(names))

        def row(name: str) -> str:
            terms = [f"{self.number(-gain, gain)} * {self.bend(other)}" for other in names]
            noise = [f"{self.number(0, 0.5)} * {self.noise()}"] * self.chance(0.6)
            guard = f"if ({self.pick(*names)} > {self.number(-1, 0.3)}) " * self.chance(0.2)
            return f"{guard}{name} = {' + '.join(terms + noise)};"

        starts = ", ".join(f"{name} = {self.start()}" for name in names)
        return f"real {starts};\n" + self.loop("\n".join(map(row, names)), names[0], 1)

    def matrix(self) -> str:
        size = self.random.randint(2, 4)
        gain = self.random.choice((0.8, 1.3, 1.8)) / math.sqrt(size)
        entries = ", ".join(self.number(-gain, gain) for _ in range(size * size))
        rows, columns = (f"for (int {name} = 0; {name} < {size}; {name}++)" for name in "ij")
        body = f"""real next[{size}] = {{{self.noise()}}};
{rows} {columns} next[i] += a[{self.pick(f"i * {size} + j", f"i + j * {size}")}] * x[j];
{rows} x[i] = next[i];"""
        return f"const real a[] = {{{entries}}};\nreal x[{size}] = {{{self.start()}}};\n" + self.loop(
            body, "x[1]", 1
        )

    def controller(self) -> str:
        step = self.number(0.005, 0.1)
        demand = f"{self.number(0, 9)} * error + {self.number(0, 2)} * sum - {self.number(0, 4)} * v"
        body = f"""real error = {self.pick("0", self.noise())} - x;
sum = {self.pick(f"sum + error * {step}", f"clamp(sum + error * {step}, {self.number(0.1, 2)})")};
real demand = {demand};
v += ({self.bend("demand")} - {self.number(-1, 9)} * {self.bend("x")} - {self.number(0, 2)} * v) * {step};
x += v * {step};"""
        return f"real x = {self.start()}, v = {self.start()}, sum = 0;\n" + self.loop(body, "x", 1)

    def bodies(self) -> str:
        count, step = self.random.randint(2, 12), self.number(0.01, 0.1)
        each = f"for (int i = 0; i < {count}; i++)"
        force = self.pick(
            "-9.8f",
            f"-{self.number(1, 20)} * p[i].x - {self.number(0, 2)} * p[i].y",
            f"{self.number(1, 9)} * (p[(i + 1) % {count}].x - p[i].x) - p[i].y",
            self.noise(),
        )
        wall = (
            f"if (p[i].x < -0.5f) p[i] = (vec){{-0.5f, p[i].y * {self.number(-0.9, -0.3)}}};"
            * self.chance(0.5)
        )
        body = f"{each} {{\np[i].y += ({force}) * {step};\np[i].x += p[i].y * {step};\n{wall}\n}}"
        if self.chance(0.4):
            walk = f"for (vec *q = p; q {self.pick('<', '!=')} p + {count}; q++) {{ int i = q - p;"
            body = body.replace(f"{each} {{", walk).replace("p[i]", "(*q)")
        setup = f"vec p[{count}];\n{each} p[i] = (vec){{{self.start()}, i * {self.number(-0.1, 0.1)}}};\n"
        return setup + self.loop(body, f"p[{self.random.randrange(count)}].x", 1)

    def fixed_point(self) -> str:
        a1, a2 = (round(-4096 * coefficient) for coefficient in self.denominator())
        scale = self.pick(">> 12", "/ 4096")
        body = (
            f"int y = (512 * (int)(100 * {self.noise()}) + {a1} * y1 + {a2} * y2) {scale};\ny2 = y1, y1 = y;"
        )
        return "int y1 = 0, y2 = 0;\n" + self.loop(body, "y1", 60)

    def normalisation(self) -> str:
        extremes = (1e-23, 1e-22, 1e-19, 1e19) if self.real == "float" else (1e-162, 1e-161, 1e154)
        size = self.random.choice((1, 1, 100, *extremes))
        square, tiny = "x * x + y * y", self.pick("0", "1e-30f", "1e-6f", "1")
        length = self.pick(
            *[self.call("sqrt", square)] * 2,
            f"sqrt({square})",
            self.call("hypot", "x", "y"),
            "sqrt((double)x * x + y * y)",
        )
        guard = self.pick(
            f"if (length <= {tiny}) length = 1;",
            f"if (length <= {tiny}) return 0;",
            f"length += {tiny};",
            f"length = {self.call('fmax', 'length', tiny)};",
            "",
        )
        test = f"{self.pick('length', 'square')} {self.pick('>', '>=', '!=', '<')} {tiny}"
        inverse = (
            f"{test} ? 1 / {self.pick('length', self.call('sqrt', 'square'))} : {self.pick('0', '0', '1')}"
        )
        units = ("{} / length", "{} * (1 / length)", "{} * 0.5f / length", "{} * (1e-3f / length)")
        unit = self.pick(*units, *["{} * inverse"] * 3)
        body = f"""real x = dx * {self.literal(size)} + {self.literal(size)} * {self.pick("0", self.noise())}, y = dy * {self.literal(size)};
real square = {square}, length = {length};
{guard}
{f"real inverse = {inverse};" * ("inverse" in unit)}
dx = {unit.format("x")}, dy = {unit.format("y")};"""
        return f"real dx = {self.start(4)}, dy = {self.start()};\n" + self.loop(body, "dx", 1)

    def program(self) -> str:
        kinds: list[Callable[[], str]] = [self.cascade, self.state_space, self.controller] * 2
        kind = self.random.choice([*kinds, self.matrix, self.bodies, self.fixed_point, self.normalisation])
        return PRELUDE.format(real=self.real) + f"int main(void) {{\n{kind()}}}\n"
