"""This module has a `cached_property` that stays quick while solver threads fill all cores."""

import functools
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from functools import cached_property as cached_property  # noqa: TID251
else:

    class cached_property(functools.cached_property):  # noqa: TID251
        """A `cached_property` computes its value once, and stores it as a plain attribute.

        The standard one reads the instance's `__dict__`. On free-threaded Python 3.13, the first
        such read yields the core about 40 times, which on a busy machine takes milliseconds.
        """

        def __get__(self, instance, owner=None):
            if instance is None:
                return self
            value = self.func(instance)
            object.__setattr__(instance, self.attrname, value)
            return value
