#!/usr/bin/env python3
"""Validate two real programs of the corpus: bzip2 compressing a file, and Lua running a script."""

import argparse
import random
import subprocess
import sys
import tempfile
from pathlib import Path

from corpus import fetch_sources
from project import CLANG, CORPUS, LLVM_LINK, ROOT, listed_domains, release_binary

# The crate has Lua's library without its stand-alone interpreter.
LUA_MAIN = """
#include "lauxlib.h"
#include "lualib.h"
int main(int argc, char **argv) {
  lua_State *state = luaL_newstate();
  luaL_openlibs(state);
  if (luaL_dofile(state, argv[1])) abort();
  lua_close(state);
}
"""
LUA_SCRIPT = """
local numbers, words = {}, {}
for i = 1, 2000 do numbers[i] = (i * 7919 % 1009) // 3 - (i << 3 & 255) / 7 end
table.sort(numbers)
for word in ("the quick brown fox, 12 times; "):rep(40):gmatch("%w+") do
  words[word] = (words[word] or 0) + 1
end
local function fibonacci(n) return n < 2 and n or fibonacci(n - 1) + fibonacci(n - 2) end
local counter = coroutine.wrap(function() for i = 10, 1, -3 do coroutine.yield(i) end end)
assert(not pcall(function() return 1 // 0 end) and counter() == 10 and fibonacci(15) == 610)
assert(string.unpack("<i3", string.pack("<i3", -5)) == -5 and utf8.len(utf8.char(955, 8364)) == 2)
assert(load(string.dump(load("return ('%5.2f %q %x'):format(math.pi, 'a', 255):gsub('%d', '<%0>')")))())
collectgarbage("generational")
for i = 1, 300 do setmetatable({tostring(i) .. i}, {__gc = function() end, __mode = "v"}) end
print(#table.concat(numbers, ","), words.fox, tonumber("0x1p4"), math.tointeger(2 ^ 53))
"""


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, epilog="Run corpus.py first. Other options go to `ira-rs validate`."
    )
    parser.add_argument("--domains", help="a comma list (default: every listed domain)")
    parser.add_argument("--levels", default="O0,O2")
    (arguments, options), binary, worst = parser.parse_known_args(), release_binary(), 0
    domains = arguments.domains or ",".join(listed_domains(binary))
    lua = next(root for program, root in fetch_sources().items() if program.name == "lua")
    with tempfile.TemporaryDirectory() as scratch:
        sample, script, driver = (Path(scratch, name) for name in ("sample", "script.lua", "main.bc"))
        # Text, noise and long runs take different paths through the block sorter.
        text = (ROOT / "LICENSE").read_bytes()
        sample.write_bytes(text * 8 + random.Random(1).randbytes(6000) + b"ab" * 1000 + bytes(1000))
        script.write_text(LUA_SCRIPT)
        headers = f"-I{next(lua.glob('lua-5.4.*'))}"
        compile_driver = [
            CLANG,
            "-xc",
            "-include",
            "stdlib.h",
            headers,
            "-g",
            "-c",
            "-emit-llvm",
            "-",
            "-o",
            str(driver),
        ]
        subprocess.run(compile_driver, input=LUA_MAIN.encode(), check=True)
        runs = {"bzip2": ([], ["--", "-c", str(sample)]), "lua": ([driver], ["--", str(script)])}
        for level in arguments.levels.split(","):
            for name, (drivers, flags) in runs.items():
                print(f"{name} -{level} under {domains}", flush=True)
                program = Path(scratch, f"{name}.bc")
                subprocess.run(
                    [LLVM_LINK, CORPUS / level / program.name, *drivers, "-o", program], check=True
                )
                command = [
                    str(binary),
                    "validate",
                    str(program),
                    f"--domain={domains}",
                    "--time-limit=900",
                    *options,
                    *flags,
                ]
                worst = max(worst, subprocess.run(command, stdin=subprocess.DEVNULL, check=False).returncode)
    return worst


if __name__ == "__main__":
    sys.exit(main())
