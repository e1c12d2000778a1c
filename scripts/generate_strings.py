"""Programs on C strings.

A probe is an `ira_assert_matches` that every text passes: `validate` compares its text with the abstract value.
Most writes fit, so that runs get far. Copies go between the two groups of buffers, so that none overlap.
"""

from dataclasses import dataclass

from seeded_choices import SeededChoices

PRELUDE = """#include <assert.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
int __VERIFIER_nondet_int(void);
void ira_assert_matches(const char *text, const char *regex);
#define any __VERIFIER_nondet_int
static char global[24] = "ab", *volatile hidden = global, wide[400];
static const char *const table[] = {"", "a=1", "bb", "0,0"}, rows[2][4] = {"a", "b1"};
static struct { char name[8]; char rest[12]; } record = {"b", "a,b"};
static void append(char *to, const char *text, size_t size) {
  if (strlen(to) + strlen(text) < size) strcat(to, text);
}
static void shout(char *text) { for (; *text; text++) if (*text == 'a') *text = 'A'; }
static void deeply(char *text, int depth) { if (depth > 0) deeply(text, depth - 1); else *text = '1'; }
"""
LETTERS = "ab01=,"
REGEXES = ("a.*", ".*b", "[ab]*", "[^=]*", ".*=.*", "(ab|0)*.?", ".{0,5}", ".+", "[0-9]*a[0-9]*", "[^A]*")


@dataclass(frozen=True)
class Buffer:
    name: str
    size: int


GROUPS = (
    (Buffer("first", 16), Buffer("global", 24), Buffer("either", 16), Buffer("hidden", 24)),
    (Buffer("second", 32), Buffer("heap", 20), Buffer("record.name", 8), Buffer("record.rest", 12)),
)


class StringGenerator(SeededChoices):
    def __init__(self, seed: int) -> None:
        super().__init__(seed)
        # Few buffers, so that statements meet.
        self.groups = [[group[0], self.random.choice(group)] for group in GROUPS]

    def literal(self) -> str:
        return '"' + "".join(self.random.choices(LETTERS, k=self.random.choice((0, 1, 1, 2, 3, 5)))) + '"'

    def letter(self) -> str:
        return self.pick(*(f"'{letter}'" for letter in LETTERS), "0", "(char)200", "(any() & 1) * 'a'")

    def number(self, limit: int) -> str:
        small = self.random.randrange(min(limit, 6))
        return self.pick(str(small), str(self.random.randrange(limit)), f"((unsigned)any() % {small + 1})")

    def text(self, buffer: Buffer) -> str:
        name = buffer.name
        return self.pick(
            *[name, self.literal()] * 4,
            f"({name} + {self.number(3)})",
            f"({name} + (*{name} != 0))",
            f"({name} + strlen({name}) / 2)",
            f"(any() & 1 ? {name} : {self.literal()})",
            f'({self.literal()[:-1]}b1" + {self.number(3)})',
            "table[any() & 3]",
            "rows[any() & 1]",
        )

    def formatted(self, source: Buffer) -> str:
        conversions = (
            ("%s", self.text(source)),
            ("%.2s", source.name),
            ("%d", self.pick("any()", "count", "any() % 12", "-7")),
            ("%u", self.pick("any()", "any() & 7")),
            ("%c", self.letter()),
            (self.pick("%3d", "%03d", "%x", "%+d", "%hhd", "%-4d"), "any() % 300"),
            (self.pick("%4s", "%-3s", "%1s"), self.literal()),
            (self.pick("%02u", "%02X", "%05d"), "any() & 31"),
            ("%.*s", f"any() & 3, {self.literal()}"),
        )
        chosen = self.random.choices(conversions, k=self.random.randint(1, 3))
        text = "".join(self.pick("", "a", "=", "%%") + conversion for conversion, _ in chosen)
        return ", ".join((f'"{text}"', *(argument for _, argument in chosen)))

    def condition(self, buffer: Buffer) -> str:
        name = buffer.name
        return self.pick("", "!") + self.pick(
            "(any() & 1)",
            f"(strlen({name}) < {self.number(8)})",
            f"strchr({name}, {self.letter()})",
            f"strstr({name}, {self.literal()})",
            f"strcmp({name}, {self.literal()})",
            f"(strcmp({name}, {self.text(buffer)}) < 0)",
            f"{name}[{self.number(buffer.size)}]",
        )

    def tokens(self, function: str, text: str, place: str) -> str:
        first, later = (f"found = {function}({start}, {self.literal()}{place})" for start in (text, "0"))
        return f'for ({first}; found; {later}) ira_assert_matches(found, ".*");'

    def write(self, target: Buffer, source: Buffer) -> str:
        to, size, text = target.name, target.size, self.text(source)
        count, search = self.number(size), self.pick("strchr", "strrchr")
        release = self.pick("free(found)", "kept = found")
        return self.pick(
            *[f"strcpy({to}, {self.literal()});", f"strcat({to}, {self.literal()});"] * 2,
            *[f"if (strlen({to}) + 6 < {size}) strcat({to}, {self.literal()});"] * 3,
            f"strcpy({to}, {text});",
            f"if (strlen({source.name}) < {size}) length = stpcpy({to}, {source.name}) - {to};",
            f"{to}[strcspn({to}, {self.literal()})] = 0;",
            f"append({to}, {text}, {size});",
            f"strncpy({to}, {text}, {count});",
            f"strncpy({to}, {text}, {size - 1}), {to}[{size - 1}] = 0;",
            f"strncat({to}, {text}, {self.number(4)});",
            f"count = snprintf({to}, {self.pick(count, str(size), str(size))}, {self.formatted(source)});",
            f'count = sprintf(wide, {self.formatted(source)}), ira_assert_matches(wide, ".*");',
            *[f"{to}[{count}] = {self.letter()};"] * 2,
            f"if (strlen({to}) + 1 < {size}) {to}[strlen({to})] = {self.letter()};",
            f"memset({to} + {self.number(3)}, {self.letter()}, {self.number(size - 2)});",
            f"memset({to}, 0, {size});",
            f"memcpy({to} + {self.number(3)}, {source.name}, {self.number(6)});",
            f"memmove({to}, {to} + 1, {size - 1});",
            f"*(short *)({to} + 2 * {self.number(3)}) = {self.pick('0x61', '0x6100', '0x6261', 'any()')};",
            f"if ((found = {search}({to}, {self.letter()}))) *found = {self.letter()};",
            self.tokens("strtok", to, ""),
            self.tokens("strtok_r", to, ", &place"),
            f'strtol({to}, &found, {self.pick("0", "10", "16")}), ira_assert_matches(found, ".*");',
            f"strtod({to}, &found), length = found - {to}, *found = {self.letter()};",
            f'if ((found = strstr({to}, {self.literal()}))) ira_assert_matches(found, ".*");',
            f'if ((found = strdup({text}))) ira_assert_matches(found, ".*"), {release};',
            f'if ((found = getenv("PATH"))) snprintf({to}, {size}, "=%s", found);',
            f'if (!fgets({to}, {size}, fmemopen("a=b\\nc", 5, "r"))) return 0;',
            self.pick(f"shout({to});", f"deeply({to}, 3);"),
        )

    def statement(self, depth: int) -> str:
        target, source = (self.random.choice(group) for group in self.random.sample(self.groups, 2))
        name, kind = target.name, self.random.random()
        if depth and kind < 0.12:
            return f"if ({self.condition(target)}) {self.block(depth - 1)} else {self.block(depth - 1)}"
        if depth and kind < 0.22:
            test = self.pick("", f" && {self.condition(target)}")
            return f"for (int i = 0; i < {self.number(9)}{test}; i++) {self.block(depth - 1)}"
        if kind < 0.3:
            return self.pick(
                f'if (any() % 16 == 7) ira_assert_matches({name}, "{self.pick(*REGEXES)}");',
                f"if (any() % 16 == 7) assert({self.condition(target)});",
                f'ira_assert_matches({self.pick("kept", self.text(target))}, ".*");',
                f"length = strlen({name}); for (int i = 0; i < 1; i++) count += length & 1;",
            )
        probed = self.random.choice([target, *self.groups[0], *self.groups[1]]).name
        return f'{self.write(target, source)} ira_assert_matches({probed}, ".*");'

    def block(self, depth: int, most: int = 3) -> str:
        return "\n".join(("{", *(self.statement(depth) for _ in range(self.random.randint(1, most))), "}"))

    def program(self) -> str:
        allocation = self.pick("calloc(20, 1)", "malloc(20)")
        return f"""{PRELUDE}int main(void) {{
char first[16] = {self.literal()}, second[32]{self.pick(f" = {self.literal()};", "; *second = 0;")}
char *heap = {allocation}, *either = any() & 1 ? first : global, *found, *place, *kept = "";
int count = 0;
size_t length = 0;
if (!heap) return 0;
strcpy(heap, {self.literal()});
{self.block(2, 6)}
{self.block(2, 6)}
return (count + length) & 1;
}}
"""
