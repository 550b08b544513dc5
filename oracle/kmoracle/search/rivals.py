from kmoracle.distances.rivals import *  # noqa: F403
