"""A task module that cannot be imported, which must not keep the others from running."""

raise ImportError("this module is broken on purpose")
