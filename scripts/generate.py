#!/usr/bin/env python3
"""Print a small C program for a seed. Two in three use memory and calls, and one of those the C library."""

import argparse

from generate_faults import FaultGenerator
from generate_memory import MemoryGenerator
from generate_scalars import Generator


def generate(seed: int) -> str:
    return (Generator, MemoryGenerator, FaultGenerator)[seed % 3](seed).program()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seed", type=int)
    print(generate(parser.parse_args().seed), end="")
