#!/usr/bin/env python3
"""Print a small C program for a seed. Two in three use memory and calls."""

import argparse

from generate_memory import MemoryGenerator
from generate_scalars import Generator


def generate(seed: int) -> str:
    return (MemoryGenerator if seed % 3 else Generator)(seed).program()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seed", type=int)
    print(generate(parser.parse_args().seed), end="")
