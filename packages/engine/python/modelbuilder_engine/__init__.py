"""The Python side of the engine: only what needs Spark or a Python learner."""

import pkgutil

# The engine's `taskFolders` add task modules to this package.
__path__ = pkgutil.extend_path(__path__, __name__)
