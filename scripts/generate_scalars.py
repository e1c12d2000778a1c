"""Small, loop-heavy C programs on local numbers.

Csmith's programs rarely depend on a guard. These mix widths, signs and floats, and put their divisions,
shifts, casts and assertions behind conditions that often, but not always, make them safe.
"""

import random
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass


@dataclass(frozen=True)
class Type:
    name: str
    source: str
    """The suffix of its input function."""
    is_float: bool = False


INT = Type("int", "int")
UNSIGNED = Type("unsigned", "uint")
INTEGERS = (
    *[INT] * 6,
    *[UNSIGNED] * 3,
    Type("signed char", "char"),
    Type("unsigned char", "uchar"),
    Type("short", "short"),
    Type("unsigned short", "ushort"),
    Type("long", "long"),
    Type("unsigned long", "ulong"),
    Type("_Bool", "bool"),
    Type("__int128", "int128"),
)
FLOATS = (Type("float", "float", is_float=True), Type("double", "double", is_float=True))
EDGES = (
    "127",
    "128",
    "255",
    "256",
    "32767",
    "65535",
    "2147483647",
    "(-2147483647 - 1)",
    "4294967295u",
    "(-1ul)",
)
FLOAT_CONSTANTS = (
    "0.0",
    "-0.0",
    "0.1",
    "0.1f",
    "0.5",
    "1.0",
    "-1.5",
    "3.0f",
    "1e-30f",
    "1e-300",
    "1e17",
    "1e38f",
)
RELATIONS = ("<", "<=", ">", ">=", "==", "!=")

PRELUDE = "".join(
    f"{ty.name} __VERIFIER_nondet_{ty.source}(void);\n" for ty in dict.fromkeys(INTEGERS + FLOATS)
) + (
    """void __VERIFIER_assume(int), __VERIFIER_assert(int), reach_error(void);
double ira_range(double, double);
/* The analysis cannot see that loops end, and a failed CHECK does not end the run. */
static volatile int fuel = 400;
static volatile long double sink;
#define GO (--fuel > 0)
#define CHECK(condition) do { if (!(condition)) reach_error(); } while (0)
"""
)


@dataclass(frozen=True)
class Variable:
    name: str
    type: Type


class Generator:
    def __init__(self, seed: int) -> None:
        self.random = random.Random(seed)
        self.lines: list[str] = []
        self.variables: list[Variable] = []
        self.indent = self.loops = self.names = 0
        self.float_share = self.random.choice((0, 0, 0.2, 0.7))
        # Sums of ints and tests between them are what relational domains can follow.
        self.is_linear = self.chance(0.4)
        self.constants = [self.random.randint(-12, 40) for _ in range(4)] + [0, 0, 1, 1, 2, -1]

    def chance(self, probability: float) -> bool:
        return self.random.random() < probability

    def one_of(self, *makers: Callable[[], str]) -> str:
        return self.random.choice(makers)()

    def emit(self, line: str) -> None:
        self.lines.append("  " * self.indent + line)

    @contextmanager
    def block(self, opening: str, closing: str = "}") -> Iterator[None]:
        self.emit(opening + " {")
        self.indent, known = self.indent + 1, len(self.variables)
        yield
        self.indent -= 1
        del self.variables[known:]
        self.emit(closing)

    def fresh(self, prefix: str) -> str:
        self.names += 1
        return f"{prefix}{self.names}"

    def type(self) -> Type:
        if self.chance(self.float_share):
            return self.random.choice(FLOATS)
        return INT if self.is_linear and self.chance(0.8) else self.random.choice(INTEGERS)

    def variable(self) -> Variable:
        return self.random.choice(self.variables[-3:] if self.chance(0.4) else self.variables)

    def name(self, is_float: bool) -> str:
        fitting = [variable for variable in self.variables if variable.type.is_float == is_float]
        if not fitting or (is_float and self.chance(0.15)):
            return self.variable().name if is_float else self.constant(is_float)
        return self.random.choice(fitting).name

    def constant(self, is_float: bool) -> str:
        if is_float and self.chance(0.6):
            return f"({self.random.choice(FLOAT_CONSTANTS)})"
        if self.chance(0.08):
            return self.random.choice(EDGES)
        return f"({self.random.choice(self.constants)}{'.0' if is_float else ''})"

    def input(self, ty: Type) -> str:
        if ty.is_float and self.chance(0.7):
            low = self.random.choice(self.constants)
            return f"ira_range({low}, {low + self.random.choice((0.5, 3, 20, 1e18))})"
        value = f"__VERIFIER_nondet_{ty.source}()"
        return f"{value} % {self.random.randint(2, 60)}" if not ty.is_float and self.chance(0.55) else value

    def expression(self, is_float: bool, depth: int = 2) -> str:
        if depth == 0 or self.chance(0.3):
            return self.name(is_float) if self.chance(0.75) else self.constant(is_float)
        left, right = self.expression(is_float, depth - 1), self.expression(is_float, depth - 1)
        choose = self.random.choice
        if self.is_linear and self.chance(0.85):
            scaled = f"({left} {choose('**/' if is_float else '**/%')} {choose((2, 3, 4, -2))})"
            return choose((f"({left} + {right})", f"({left} - {right})", scaled))
        if self.chance(0.12):
            return f"({self.condition(0)} ? {left} : {right})"
        if is_float:
            return self.one_of(
                lambda: f"({left} {choose('+-*/')} {right})",
                lambda: f"({left} {choose('+-*')} {right})",
                lambda: f"({left} * {self.expression(True, 0)} + {right})",
                lambda: f"__builtin_{choose(('fabs', 'fabsf', 'sqrt', 'floor', 'ceilf', 'round'))}({left})",
                lambda: f"__builtin_{choose(('fmin', 'fmax', 'fminf', 'copysign'))}({left}, {right})",
                lambda: f"({choose(('(float)', '-', '(double)'))}{left})",
            )
        return self.one_of(
            lambda: f"({left} {choose('+-')} {right})",
            lambda: f"({left} {choose('+-*')} {self.constant(False)})",
            lambda: f"((unsigned{choose(('', ' long'))}){left} {choose('+-*')} {right})",
            lambda: f"({left} {choose('&|^')} {right})",
            lambda: f"({left} & {choose((1, 7, 12, 255, -8))})",
            lambda: f"({left} {choose('/%')} {choose((2, 3, 7, -3, -1, '5u'))})",
            lambda: f"({left} {choose(('<<', '>>'))} {choose(('1', '4', f'({right} & 15)'))})",
            lambda: f"({choose(('-', '~', '!'))}{left})",
            lambda: f"(({choose(INTEGERS).name}){left})",
            lambda: f"__builtin_{choose(('abs', 'popcount'))}({left})",
            lambda: f"__builtin_elementwise_{choose(('min', 'max', 'add_sat'))}((int){left}, (int){right})",
            lambda: f"(int)({self.condition(0)})",
        )

    def condition(self, depth: int = 2, about: Variable | None = None) -> str:
        if depth > 0 and self.chance(0.35):
            left, right = self.condition(depth - 1, about), self.condition(depth - 1, about)
            return (
                f"{self.random.choice(('', '', '!'))}({left} {self.random.choice(('&&', '||', '&'))} {right})"
            )
        subject = about or self.variable()
        is_float, relation = subject.type.is_float, self.random.choice(RELATIONS)
        if self.chance(0.1):
            tests = (
                ("__builtin_isnan", "__builtin_isfinite", "__builtin_isnormal") if is_float else ("!", "!!")
            )
            return f"{self.random.choice(tests)}({subject.name})"
        left = self.one_of(
            *[lambda: subject.name] * 6,
            lambda: f"{subject.name} {self.random.choice('+-*')} {self.expression(is_float, 0)}",
            lambda: (
                f"{'__builtin_fabs' if is_float else f'({self.random.choice(INTEGERS).name})'}({subject.name})"
            ),
        )
        is_constant = self.chance(0.35 if self.is_linear else 0.7)
        return f"({left} {relation} {self.constant(is_float) if is_constant else self.name(is_float)})"

    def declare(self, ty: Type, value: str) -> Variable:
        self.variables.append(Variable(self.fresh("v"), ty))
        self.emit(f"{ty.name} {self.variables[-1].name} = {value};")
        return self.variables[-1]

    def declaration(self) -> None:
        ty = self.type()
        if self.variables and self.chance(0.5):
            self.declare(
                ty, self.expression(ty.is_float) if ty.is_float or self.chance(0.6) else self.condition()
            )
        else:
            self.declare(ty, self.input(ty) if self.chance(0.6) else self.constant(ty.is_float))

    def assignment(self) -> None:
        target = self.variable()
        is_float = target.type.is_float
        update = self.one_of(
            lambda: f"= {self.expression(is_float)}",
            lambda: f"= {self.expression(is_float, 0)}",
            lambda: f"{self.random.choice('+-')}= {self.expression(is_float, 0)}",
            lambda: f"{self.random.choice('++-')}= {self.random.choice((1, 1, 2, 3))}",
            lambda: f"= {self.input(target.type) if self.chance(0.5) else self.condition(1)}",
        )
        self.emit(f"{target.name} {update};")

    def swap(self) -> None:
        first, second = self.variable(), self.variable()
        if first.type.is_float == second.type.is_float:
            saved = self.declare(first.type, first.name)
            self.emit(f"{first.name} = {second.name}; {second.name} = {saved.name};")

    def guarded_fault(self) -> None:
        subject, other = self.variable(), self.name(False)
        name, zero = subject.name, self.constant(subject.type.is_float)
        faults = [
            (f"{name} != 0", f"100 / {name}"),
            (f"{name} {self.random.choice(('!=', '>', '<'))} {zero}", f"100 / ({name} - {zero})"),
            (f"{name} {self.random.choice(('!=', '>', '>='))} {other}", f"100 / ({name} - {other})"),
        ]
        if subject.type.is_float:
            faults.append(
                (f"{name} > -1 && !({name} >= 256)", f"({self.random.choice(INTEGERS).name}){name}")
            )
        else:
            faults.append((f"{name} >= 0 && {name} < {self.random.choice((8, 32, 32, 33))}", f"1u << {name}"))
            faults.append((f"!__builtin_add_overflow(+{name}, 9, &(int){{0}})", f"{name} + 9"))
        guard, use = self.random.choice(faults)
        guard = self.condition(about=subject) if self.chance(0.25) else guard
        if self.chance(0.35):
            guard = self.declare(self.random.choice(INTEGERS), f"({guard})").name
            if self.chance(0.5):
                self.assignment()
        self.emit(f"if ({guard}) sink = {use};")

    def assertion(self) -> None:
        if self.chance(0.06):
            self.emit(
                f"__VERIFIER_{self.random.choice(('assume', 'assert'))}({self.condition()} || {self.condition()});"
            )
        else:
            self.emit(f"CHECK({self.condition()});")

    def branch(self) -> None:
        with self.block(f"if ({self.condition() if self.chance(0.8) else '__VERIFIER_nondet_bool()'})"):
            self.statements(1, 2)
            if self.loops and self.chance(0.2):
                self.emit(self.random.choice(("break;", "continue;")))
        if self.chance(0.5):
            with self.block("else"):
                self.statements(1, 2)

    def switch(self) -> None:
        with self.block(f"switch ({self.expression(False, 1)} + 0)"):
            for label in [
                *(f"case {value}" for value in sorted(set(self.random.sample(self.constants, 3)))),
                "default",
            ]:
                with self.block(f"{label}:", "} break;" if self.chance(0.7) else "}"):
                    self.statements(1, 1)

    def loop(self) -> None:
        shape = self.random.randrange(6)
        counter = Variable(self.fresh("i"), self.type())
        name, bound = counter.name, self.expression(counter.type.is_float, 0)
        if shape < 3:
            start, test, step = self.random.choice(
                [("0", f"{name} {relation} {bound}", "+= 1") for relation in ("<", "<", "<=", "!=")]
                + [(self.constant(False), f"{name} < {bound}", "+= 3"), (bound, f"{name} > 0", "-= 1")]
            )
            opening, closing = f"for ({counter.type.name} {name} = {start}; {test}; {name} {step})", "}"
        elif shape == 3:
            opening, closing = "do", f"}} while ({self.condition()});"
        else:
            opening, closing = f"while ({self.condition() if shape == 4 else '__VERIFIER_nondet_int()'})", "}"
        side_entry = self.fresh("inside") if shape > 2 and self.chance(0.2) else None
        if side_entry:
            self.emit(f"if ({self.condition()}) goto {side_entry};")
        self.loops += 1
        with self.block(opening, closing):
            self.variables += [counter] * (shape < 3)
            self.emit("if (!GO) return 0;")
            self.assignment()
            if side_entry:
                self.emit(f"{side_entry}:;")
            self.statements(1, 4)
        self.loops -= 1

    def simple_statements(self) -> list[Callable[[], None]]:
        return [
            *[self.assignment] * 5,
            *[self.guarded_fault, self.assertion] * 2,
            self.declaration,
            self.swap,
        ]

    def statements(self, least: int, most: int) -> None:
        nested = [self.branch] * 4 + [self.loop] * 3 + [self.switch]
        for _ in range(self.random.randint(least, most)):
            may_nest = self.indent < 5 and len(self.lines) < 70
            self.random.choice(self.simple_statements() + nested * may_nest)()

    def function_body(self) -> None:
        for _ in range(self.random.randint(2, 5)):
            self.declaration()
        for _ in range(2):
            self.statements(0, 2)
            self.loop()
        self.statements(1, 3)
        for variable in self.variables:
            self.emit(f"sink = {variable.name};")

    def program(self) -> str:
        with self.block("int main(void)"):
            self.function_body()
        return PRELUDE + "\n".join(self.lines) + "\n"
