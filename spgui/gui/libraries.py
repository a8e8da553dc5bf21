"""What the window does about the cost of its libraries, at launch and in garbage collection."""

import gc
import importlib.util
import sys
from collections.abc import Iterator
from contextlib import contextmanager

_UNUSED = ("f2py", "testing")  # parts of numpy that scipy imports only to copy their names

_modules = 0


@contextmanager
def starting() -> Iterator[None]:
    """Enclose the imports and the building of the window. They leave little garbage, so none is collected."""
    gc.disable()
    try:
        _postpone_numpy_parts()
        import spgui._public  # noqa: F401  before Qt: PySide reads the source of each module that is imported after it

        yield
    finally:
        _spare_libraries()
        gc.callbacks.append(_collected)
        gc.set_threshold(*gc.get_threshold()[:2], 1)  # frequent full collections, so that each is short
        gc.enable()


def preload() -> None:
    """Load pint and pydantic, which the launch does without."""
    from spgui.files.project_file import adapter
    from spgui.model.units import unit_registry

    adapter()
    unit_registry()


def _postpone_numpy_parts() -> None:
    import numpy

    for part in _UNUSED:
        name = f"numpy.{part}"
        if name not in sys.modules and (spec := importlib.util.find_spec(name)) and spec.loader:
            spec.loader = importlib.util.LazyLoader(spec.loader)
            module = sys.modules[name] = importlib.util.module_from_spec(spec)
            spec.loader.exec_module(module)
            setattr(numpy, part, module)


def _collected(phase: str, details: dict[str, int]) -> None:
    if phase == "stop" and details["generation"] == 2:
        _spare_libraries()


def _spare_libraries() -> None:
    """Keep newly imported libraries out of full collections, which stop every thread for up to a tenth of a second.

    Whatever else is alive at that moment is spared too, and leaks if it ends up in a cycle.
    """
    global _modules
    if len(sys.modules) > _modules:
        _modules = len(sys.modules)
        gc.freeze()
