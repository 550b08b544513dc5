from kmoracle.distances.rebuilding import *  # noqa: F403
