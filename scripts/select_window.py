"""Choose the coupling strength and the sampling region."""

from syncburst.model.system import build_system
from syncburst.simulation.tuning import Wishes, select_window
from syncburst.stability.msf import MasterStability
from syncburst.stability.orbits import Orbits
from syncburst.storage import load
from syncburst.study.job import job
from syncburst.study.truth import mismatch_of, network_of

with job(globals()) as (snakemake, settings):
    network = network_of(settings)
    window = select_window(
        build_system(settings["system"]),
        network,
        mismatch_of(settings, network.nodes),
        load(Orbits, snakemake.input.orbits),
        load(MasterStability, snakemake.input.msf),
        Wishes(**{key: settings[key] for key in Wishes.__dataclass_fields__}),
        network.wiring(settings["link_spread"], settings["output_spread"]),
    )
    window.save(snakemake.output[0])
