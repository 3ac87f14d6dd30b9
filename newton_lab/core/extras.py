"""Optional dependencies."""

import importlib.util


def require_extra(module: str, extra: str) -> None:
    """Raise an `ImportError` with the install command if `module` is missing."""
    if importlib.util.find_spec(module) is None:
        raise ImportError(
            f"this needs {module}, which comes with the extra newton-lab[{extra}]. Install it "
            f'with: pip install {module} (or, in a checkout: pip install ".[{extra}]")',
            name=module,
        )
