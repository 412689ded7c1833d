"""What users and plugins import has a NumPy-style docstring. Ruff checks the form."""

import inspect
import pkgutil
from importlib import import_module

import pytest

WITH_ALL = ["", ".inference", ".tables", ".toolkit", ".validation"]
MODULES = [".conformance", ".ensemble", ".errors", ".mdl", ".memo", ".samples", ".settings"]
PACKAGES = [".data", ".numerics"]


def public_functions(module):
    """The functions in a module's ``__all__``, or else those that it defines."""
    if hasattr(module, "__all__"):
        members = [getattr(module, name) for name in module.__all__]
    else:
        members = [
            value
            for name, value in vars(module).items()
            if not name.startswith("_") and getattr(value, "__module__", "") == module.__name__
        ]
    return [member for member in map(inspect.unwrap, members) if inspect.isfunction(member)]


def module_names():
    names = [f"rdmdl_lab{name}" for name in WITH_ALL + MODULES]
    for package in (import_module(f"rdmdl_lab{name}") for name in PACKAGES):
        names += [m.name for m in pkgutil.iter_modules(package.__path__, f"{package.__name__}.")]
    return names


@pytest.mark.parametrize("name", module_names())
def test_public_functions_document_their_parameters_and_results(name):
    missing = []
    for function in public_functions(import_module(name)):
        text, signature = inspect.getdoc(function) or "", inspect.signature(function)
        if signature.parameters and "Parameters\n---" not in text:
            missing.append(f"{function.__name__}: Parameters")
        is_context_manager = inspect.isgeneratorfunction(function) and not signature.parameters
        has_result = signature.return_annotation is not None and not is_context_manager
        if has_result and "Returns\n---" not in text and "Yields\n---" not in text:
            missing.append(f"{function.__name__}: Returns")
    assert missing == []
