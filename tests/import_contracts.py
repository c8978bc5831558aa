"""Checks the contracts in `.importlinter`: run `python -m tests.import_contracts`."""

import sys
from importlib.machinery import ModuleSpec
from importlib.util import find_spec, module_from_spec

from importlinter import Contract, ContractCheck, fields, output
from importlinter.cli import lint_imports


class PrivateModules(Contract):
    """Only a package itself imports those of its modules that have a `_name` in their path.

    The linter's own wildcards cannot match the start of a name.
    """

    package = fields.StringField()

    def check(self, graph, verbose):
        inside = {self.package, *graph.find_descendants(self.package)}
        breaches = sorted(
            f"{importer} -> {module}"
            for module in inside
            if "._" in module.removeprefix(self.package)
            for importer in graph.find_modules_that_directly_import(module) - inside
        )
        return ContractCheck(kept=not breaches, metadata={"breaches": breaches})

    def render_broken_contract(self, check):
        for breach in check.metadata["breaches"]:
            output.print_error(breach)


def main():
    # Plain `lint-imports` takes `halfwave.core` as a root only if `halfwave` is a namespace. Nor
    # can it take `halfwave` itself, whose folder does not hold the others.
    namespace = ModuleSpec("halfwave", None)
    namespace.submodule_search_locations = find_spec("halfwave").submodule_search_locations
    sys.modules["halfwave"] = module_from_spec(namespace)
    return lint_imports(no_logo=True)


if __name__ == "__main__":
    sys.exit(main())
