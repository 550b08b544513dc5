from kmoracle.distances.entrywise_error import *  # noqa: F403
