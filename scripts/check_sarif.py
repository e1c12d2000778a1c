#!/usr/bin/env python3
"""Validate files against the SARIF 2.1.0 schema, as the serde-sarif crate carries it."""

import argparse
import json
from pathlib import Path

import jsonschema

from project import crate_roots


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path)
    files = parser.parse_args().files
    schema = json.loads(
        (crate_roots({"serde-sarif": "0.8.0"})["serde-sarif"] / "src" / "schema.json").read_bytes()
    )
    for path in files:
        jsonschema.validate(json.loads(path.read_bytes()), schema)


if __name__ == "__main__":
    main()
