"""Names that load on first use, so that importing a package costs nothing."""

import sys
from pkgutil import resolve_name
from types import ModuleType
from typing import Any


def load_on_use(module: str, homes: dict[str, list[str]]) -> None:
    """Give a module the names that these modules of the package hold. ``"a as b"`` gives ``a`` the name ``b``."""
    home_of = {name.split()[-1]: f"{home}:{name.split()[0]}" for home, names in homes.items() for name in names}

    class LazyModule(ModuleType):
        def __getattr__(self, name: str) -> Any:
            if name not in home_of:
                raise AttributeError(f"module {module!r} has no attribute {name!r}")
            return resolve_name(f"{__package__}.{home_of[name]}")

        def __setattr__(self, name: str, value: Any) -> None:
            # Importing the moved module ``solve`` binds it to the name that belongs to the function.
            if not (name in home_of and isinstance(value, ModuleType)):
                super().__setattr__(name, value)

        def __dir__(self) -> list[str]:
            return sorted({*super().__dir__(), *home_of})

    sys.modules[module].__class__ = LazyModule
