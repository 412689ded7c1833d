"""``rdmdl-lab [-m] [OVERRIDES]``: the arguments of a run or a sweep."""

from importlib.metadata import version
from pathlib import Path

from .._support.locations import CONF
from .arguments import Parser

_DESCRIPTION = """\
Which causes which? Score a method on labelled pairs, or ask about your own data.

  rdmdl-lab [OVERRIDES]         one run
  rdmdl-lab -m [OVERRIDES]      a sweep over comma-separated values
  rdmdl-lab infer FILE          which column of a table causes which
  rdmdl-lab report              an HTML report of the latest sweep
  rdmdl-lab ui                  the MLflow UI
  rdmdl-lab data [NAME]         list or fetch data sets
  rdmdl-lab plugins list        every method, part and data set, with its settings"""

_EPILOG = """\
examples:
  rdmdl-lab dataset=tuebingen99 distortion=rice
  rdmdl-lab -m cause=rate_distortion,gmm score=full,cause_only n_jobs=2
  rdmdl-lab -m experiment=paper_tuebingen

groups: method, cause, conditional, distortion, scaling, score, dataset, experiment
experiments:
"""


def run(arguments: list[str]) -> int:
    presets = sorted(file.stem for file in (CONF / "experiment").glob("*.yaml"))
    parser = Parser("", _DESCRIPTION, _EPILOG + "\n".join(f"  {name}" for name in presets))
    parser.add_argument("overrides", nargs="*", metavar="KEY=VALUE", help="Hydra overrides")
    parser.add_argument("-m", "--multirun", action="store_true", help="sweep")
    parser.add_argument(
        "-c", "--cfg", choices=["job", "hydra", "all"], help="show the config and stop"
    )
    parser.add_argument("--resolve", action="store_true", help="with --cfg, fill in ${...}")
    parser.add_argument("-cd", "--config-dir", type=Path, help="a folder of your own presets")
    parser.add_argument("-cn", "--config-name", default="config", help="another top-level config")
    parser.add_argument("--version", action="version", version=f"rdmdl-lab {version('rdmdl-lab')}")
    args = parser.parse_intermixed_args(arguments)

    from ..compose.hydra_runtime import HydraApp
    from .sweep import launch

    app = HydraApp(args.config_name, args.config_dir)
    if args.cfg:
        app.show_config(args.overrides, args.cfg, args.resolve)
        return 0
    return launch(app, args.overrides, args.multirun)
