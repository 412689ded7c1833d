"""Runs the chosen measurements, and prints one Markdown table."""

import argparse
import os
import platform
import sys
from pathlib import Path

from rdmdl_lab._support.environment import ONE_THREAD, set_mlflow_defaults
from rdmdl_lab.errors import LabError


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return names[0] if names else platform.processor()


def main() -> int:
    os.environ.update(ONE_THREAD)  # Before NumPy loads.
    set_mlflow_defaults()
    import numpy as np

    from . import answers, commands, metrics, reports, rivals, scoring, tables

    parts = {
        "tuebingen": scoring.tuebingen,
        "million": scoring.million_rows,
        "growth": scoring.growth,
        "plugins": scoring.other_plugins,
        "location_scale": scoring.location_scale,
        "slow_methods": rivals.slow_methods,
        "networks": rivals.networks,
        "startup": commands.start_up,
        "sweep": commands.sweep,
        "run": commands.single_run,
        "runs": commands.list_runs,
        "launchers": commands.launchers,
        "infer": commands.infer,
        "default_metrics": metrics.default_metrics,
        "metric_plugins": metrics.metric_plugins,
        "reports": reports.reports,
        "reading": tables.reading,
        "alarms": tables.alarms,
        "robust": answers.robust,
        "wide": answers.wide_table,
        "ceilings": answers.ceilings,
        "series": answers.series,
    }
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of: {', '.join(parts)}")
    chosen = parser.parse_args().parts or list(parts)
    if unknown := set(chosen) - set(parts):
        parser.error(f"unknown part {unknown.pop()}; choose from: {', '.join(parts)}")

    print(
        f"{_processor()}, {os.cpu_count()} cores, Python {platform.python_version()}, "
        f"NumPy {np.__version__}\n\n| Work | Measured |\n|---|---|"
    )
    try:
        for name in chosen:
            for work, measured in parts[name]():
                print(f"| {work} | {measured} |", flush=True)
    except LabError as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
