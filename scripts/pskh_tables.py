"""Makes the PSKH constellations that ship. Changing one breaks links to older versions, so it only adds."""

import numpy as np

from hil.dsp.sphere import neighbour_distances
from hil.schemes.pskh.constellation import SHIPPED, file_name, make

for antennas, order in ((2, 16), (2, 64), (2, 256), (3, 64), (3, 512), (4, 16), (4, 256), (8, 256)):
    for construction in ("potential", "k-means", "equal-area"):
        path = SHIPPED / file_name(construction, antennas, order)
        if not path.exists():
            np.save(path, points := make(construction, antennas, order))
            distances = neighbour_distances(points)
            print(
                f"{path.name}: least distance {distances.min():.4f}, mean {distances.mean():.4f}", flush=True
            )
