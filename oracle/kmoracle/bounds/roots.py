"""The roots of a polynomial are in `kmoracle.roots`."""

from kmoracle.roots.enclosure import Root as Root
from kmoracle.roots.enclosure import enclose_roots as enclose_roots
