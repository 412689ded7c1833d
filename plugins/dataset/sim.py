"""The simulated sets of Mooij, Peters, Janzing, Zscheischler and Schölkopf, JMLR 17(32), 2016."""

from rdmdl_lab import register

from ._stored import HostedTuebingenLayout


@register("dataset", "sim")
class Sim(HostedTuebingenLayout):
    """SIM: 100 pairs with random non-additive mechanisms."""

    folder_name = "sim"
    remote_path = "data/Benchmark_simulated/SIM"


@register("dataset", "sim_c")
class SimConfounded(HostedTuebingenLayout):
    """SIM-c: SIM with a hidden common cause as well."""

    folder_name = "sim_c"
    remote_path = "data/Benchmark_simulated/SIM-c"


@register("dataset", "sim_g")
class SimGaussian(HostedTuebingenLayout):
    """SIM-G: a nearly Gaussian cause and nearly additive Gaussian noise."""

    folder_name = "sim_g"
    remote_path = "data/Benchmark_simulated/SIM-G"


@register("dataset", "sim_ln")
class SimLowNoise(HostedTuebingenLayout):
    """SIM-ln: SIM with little noise."""

    folder_name = "sim_ln"
    remote_path = "data/Benchmark_simulated/SIM-ln"
