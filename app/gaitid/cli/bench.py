"""Measure speed and memory on real Kafka and Redis, in a scratch data directory.

It takes about twenty minutes, wants an otherwise idle machine, and checks every decision that it
causes. The walkers are simulated unless a manifest is given.
"""

from __future__ import annotations

import argparse
import math
import tempfile
from pathlib import Path
from typing import Any

from gaitid.cli import common
from gaitid.context import Context, ignore_configured_services
from gaitid_models.core.kinds import Kind

PARTS = ("kernels", "pipeline", "variants", "latency", "home", "homes")
_OPTIONAL = ("dtw_vs_dtaidistance", "pipeline_vs_quix")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("manifest", metavar="MANIFEST", nargs="?", type=Path, help="real walks")
    parser.add_argument(
        "--scale",
        type=common.positive,
        default=1.0,
        help="of 1,000 sensors; a small one is a check",
    )
    parser.add_argument(
        "--latency-walkers", type=common.positive, metavar="N", help="default: 1,000, then a search"
    )
    parser.add_argument(
        "--only", choices=PARTS, action="append", metavar="PART", help=f"of: {', '.join(PARTS)}"
    )
    parser.add_argument(
        "--rounds", type=common.positive, default=3, metavar="N", help="for medians; default: 3"
    )
    common.add_read_options(parser)


def run(args: argparse.Namespace, context: Context) -> int:
    from gaitid.bench import suite, workload

    common.log_to_stderr("bench")
    ignore_configured_services()
    common.say("Preparing the walks")
    given = args.manifest and workload.from_manifest(
        args.manifest, common.read_options(args, context)
    )
    recorded = {given.layout.kind: given} if given else {}
    sources = {str(kind): str(args.manifest) if kind in recorded else "simulated" for kind in Kind}
    with common.until_signalled(), tempfile.TemporaryDirectory(prefix="gaitid-bench-") as folder:
        walkers = args.latency_walkers and math.ceil(args.latency_walkers)
        plan = suite.BenchPlan(args.only or PARTS, args.scale, math.ceil(args.rounds), walkers)
        figures = suite.run(Context.load(folder), recorded, plan, common.say)
        figures = _rounded({"walks": sources, **figures})
        for key in _OPTIONAL:
            if figures.get(key, 0) is None:
                common.say(f"{key} needs the extra `bench`: pip install '.[bench]'.")
        if args.json:
            common.print_json(figures)
        else:
            common.print_table(("figure", "value"), [(k, _text(v)) for k, v in figures.items()])
        return 0
    return 130


def _rounded(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _rounded(inner) for key, inner in value.items()}
    return float(f"{value:.3g}") if isinstance(value, float) else value


def _text(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key} {_text(inner)}" for key, inner in value.items())
    return f"{value:,g}" if isinstance(value, float) else str(value)
