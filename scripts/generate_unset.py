"""Random C programs that write some of their locals, fields, elements and blocks, and then use a few of them.

A run ends at its first use of a value that was never written, so each use is skipped more often than not.
"""

from seeded_choices import SeededChoices

PRELUDE = """#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <wchar.h>
int __VERIFIER_nondet_int(void);
#define any() (__VERIFIER_nondet_int() & 3)

struct pair { char mark; int load; };
struct bits { unsigned low : 3; int middle : 6; unsigned high : 9; };
static int seen;
static void put(int *place, int wanted) { if (wanted) *place = wanted; }
static int get(const int *place) { return *place > 0; }
static void fill(int *place, int count) { while (count-- > 0) *place++ = 1; }
static void assign(struct pair *target, const struct pair *source) { *target = *source; }
static struct pair made(int whole) { struct pair pair; pair.load = 1; if (whole) pair.mark = 2; return pair; }
static int load_of(struct pair pair) { return pair.load > 0; }

int main(void) {
  int x, y, flag = any(), n = 1 + any(), row[8], *block = malloc(8 * sizeof *block);
  unsigned word;
  struct pair p, q, pairs[3];
  struct bits b, c;
  char text[12], other[12];
  wchar_t wide[6];
  if (!block) return 0;
"""
NUMBERS = (
    "x",
    "y",
    "p.load",
    "q.load",
    "row[0]",
    "row[n]",
    "row[7]",
    "block[1]",
    "block[n]",
    "pairs[1].load",
)
SMALL = (
    "p.mark",
    "q.mark",
    "b.low",
    "b.middle",
    "c.low",
    "c.high",
    "text[0]",
    "text[3]",
    "other[n]",
    "wide[2]",
)
COPIES = (
    "q = p;", "p = pairs[flag % 3];", "pairs[n % 3] = q;", "c = b;", "assign(&p, &q);", "q = made(flag);", "y = x;",
    "x = flag ? y : 1;", "memcpy(row, block, n * sizeof *row);", "memmove(block + 1, block, 4 * sizeof *block);",
    "memcpy(&x, &p.load, sizeof x);", "memcpy(other, text, 4);", "word = (word & ~15u) | 5;", "word = word << 4 | 1;",
    "{ int *grown = realloc(block, 9 * sizeof *block); if (grown) block = grown; }",
)  # fmt: skip
FILLS = (
    "fill(row, n);", "fill(block, 8);", "for (int i = 0; i <= n; i++) block[i] = i;", "memset(&p, 0, sizeof p);",
    "for (int i = 7; i > 0; i--) row[i] = 2;", "memset(row, 0, 4 * n + 2);", "memset(text, 'a', n);",
    'strcpy(text, flag ? "abc" : "a");', 'strncpy(other, "abc", n);', "text[n] = 0;", "other[0] = 0;", "word = 3;",
    'wcscpy(wide, flag ? L"ab" : L"");', "wide[n] = 0;", "for (int i = 0; i < 3; i++) pairs[i].load = i;",
    "for (int i = flag & 1; i < n; i++) text[i] = 'a';", "for (int i = 0; i <= n; i++) other[i] = i < n ? 'b' : 0;",
    "{ int i = 0; while (i < 9 && any()) text[i++] = 'a'; text[i + (flag == 3)] = 0; }", "memcpy(text + n, other, 2);",
    "{ void *new; if (!posix_memalign(&new, 16, 8 * sizeof *block)) block = new; }",
)  # fmt: skip
USES = (
    "seen = load_of(q);", "seen = word & 15;", "seen = word >> 4 & 1;", "seen = strlen(text);", "seen = wcslen(wide);",
    "strcpy(other, text);", "seen = strlen(other + 1);", 'strcat(text, "z");', "seen = strchr(other, 'b') != 0;",
    "seen = strlen(text + n);", "seen = strlen(other);",
    "for (int i = 0; i < n; i++) seen |= row[i] > 0;",
    "for (int i = 0; i < 2; i++) { int fresh[1]; if (flag > i) fresh[0] = 1; if (!i) seen = fresh[0]; }",
)  # fmt: skip


class UnsetGenerator(SeededChoices):
    def write(self) -> str:
        return self.pick(
            f"{self.pick(*NUMBERS, *SMALL)} = {self.pick('0', '1', 'flag')};",
            f"put(&{self.pick(*NUMBERS)}, {self.pick('1', '1', 'flag')});",
            self.pick(*FILLS),
            self.pick(*FILLS),
            self.pick(*COPIES),
        )

    def use(self) -> str:
        value = self.pick(*NUMBERS, *SMALL)
        return self.pick(
            f"if ({value} > 0) seen = 1;",
            f"seen = {value};",
            f"seen = get(&{self.pick(*NUMBERS)});",
            self.pick(*USES),
            self.pick(*USES),
        )

    def program(self) -> str:
        lines = [
            self.pick("", "", "", "if (flag) ", "if (any()) ") + self.write()
            for _ in range(self.random.randint(6, 24))
        ]
        for _ in range(10):
            guard = self.pick("!any()", "flag && !any()", "flag == 2")
            lines += [f"if ({guard}) {{ {self.use()} }}", self.write()]
        return PRELUDE + "".join(f"  {line}\n" for line in lines) + "  return 0;\n}\n"
