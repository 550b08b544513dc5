from kmoracle.distances.backward_error import *  # noqa: F403
