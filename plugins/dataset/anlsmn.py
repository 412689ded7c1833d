"""The simulated sets of Tagasovska, Chavez-Demoulin and Vatter, ICML 2020."""

from collections.abc import Iterator

from rdmdl_lab import Pair, register
from rdmdl_lab.data.layouts import read_anlsmn

from ._stored import Hosted


class _Anlsmn(Hosted):
    def pairs(self) -> Iterator[Pair]:
        return read_anlsmn(self.folder())


@register("dataset", "an")
class Additive(_Anlsmn):
    """AN: 100 pairs with a Gaussian-process mechanism and additive noise."""

    folder_name = "an"
    remote_path = "data/ANLSMN_pairs/AN"


@register("dataset", "an_s")
class AdditiveSigmoid(_Anlsmn):
    """AN-s: a sigmoid mechanism and additive noise."""

    folder_name = "an_s"
    remote_path = "data/ANLSMN_pairs/AN-s"


@register("dataset", "ls")
class LocationScale(_Anlsmn):
    """LS: a Gaussian-process mechanism that also scales the noise."""

    folder_name = "ls"
    remote_path = "data/ANLSMN_pairs/LS"


@register("dataset", "ls_s")
class LocationScaleSigmoid(_Anlsmn):
    """LS-s: a sigmoid mechanism that also scales the noise."""

    folder_name = "ls_s"
    remote_path = "data/ANLSMN_pairs/LS-s"


@register("dataset", "mn_u")
class Multiplicative(_Anlsmn):
    """MN-U: a sigmoid mechanism times uniform noise."""

    folder_name = "mn_u"
    remote_path = "data/ANLSMN_pairs/MN-U"
