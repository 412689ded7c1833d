"""``load_pairs``: the pairs of a run, as its method sees them."""

from os import PathLike
from pathlib import Path

from .._support.terminal import notice
from ..catalog.build import build_plugin
from ..contracts import Pair
from ..errors import LabError
from ..execution import datasets
from ..execution.options import parse_options
from ..hydra_app.config import HydraApp
from ..hydra_app.overrides import override_group, quote_text_values, refuse_sweep
from ..hydra_app.plan import preset_grids, sweeper_params
from ..hydra_app.private_api import env_override

_DATA_GROUPS = ("dataset", "perturbation", "filter", "seed")


def load_pairs(
    *overrides: str, config_dir: str | PathLike[str] | None = None, config_name: str = "config"
) -> list[Pair]:
    """Load the pairs that a run with these overrides scores, without scoring them.

    Parameters
    ----------
    *overrides
        Those of one run. ``dataset``, ``perturbation``, ``filter`` and ``seed`` decide the pairs.
    config_dir, config_name
        As for ``sweep``.

    Returns
    -------
    list of Pair
        The pairs in the run's order and orientation, filtered and perturbed as in the run. A
        pair's ``id`` is its ``pair_id`` in ``Results.scores``, and ``description`` names x and y.

    Raises
    ------
    ValueError
        If a setting is wrong, the overrides describe a sweep, or the data cannot be had.

    Examples
    --------
    >>> pairs = load_pairs("dataset.count=3", "dataset.size=50")
    >>> [(pair.id, len(pair.x)) for pair in pairs]
    [('an-0001', 50), ('an_s-0001', 50), ('ls-0001', 50)]
    """
    app = HydraApp(config_name, Path(config_dir) if config_dir else None)
    typed = quote_text_values(overrides)
    refuse_sweep(typed, "load the pairs of one run at a time")
    composed = app.compose(typed)
    if preset_grids(composed) or sweeper_params(composed):
        raise LabError("this preset is a sweep; name one of its data sets, as in dataset=NAME")

    environment = composed.select("hydra.job.env_set")
    with env_override(environment):
        config = composed.values
        options = parse_options(config)
        dataset, perturbation = build_plugin(config, "dataset"), datasets.build_perturbation(config)
        # Files may have changed since an earlier call, and the caller may change the arrays.
        datasets.forget()
        try:
            data = datasets.load_data(
                dataset, perturbation, options.filter, options.seed, environment
            )
        finally:
            datasets.forget()
    if isinstance(data, BaseException):
        raise data

    # Choosing a preset may set any key, so only the config's own keys can be without effect.
    of_config = [text for text in overrides if override_group(text) in config]
    if unused := [text for text in of_config if override_group(text) not in _DATA_GROUPS]:
        notice(f"No effect on the pairs: {' '.join(unused)}")
    for text in data.benchmark.notices:
        notice(f"note: {text}")
    return list(data.benchmark.pairs)
