"""What programs can rely on, as lists of facts that a later release may add to and never lose."""

import argparse
import inspect
import pkgutil
from dataclasses import fields, is_dataclass
from importlib import import_module

from halfwave.service.cli.main import build_parser

# Beside `halfwave` itself and the public modules of `core`.
EXPORTING = ("drivers", "simulated_vna", "service.client", "service.server", "service.settings")


def api_facts(openapi):
    """Return what an OpenAPI document offers, and what it demands of a caller."""
    offered, demanded = set(), set()

    def walk(schema, place, sent, seen=()):
        if ref := schema.get("$ref"):
            if ref not in seen:
                walk(
                    openapi["components"]["schemas"][ref.rpartition("/")[2]],
                    place,
                    sent,
                    (*seen, ref),
                )
            return
        for option in (
            *schema.get("anyOf", ()),
            *schema.get("oneOf", ()),
            *schema.get("allOf", ()),
        ):
            walk(option, place, sent, seen)
        offered.update(f"{place} = {value!r}" for value in schema.get("enum", ()))
        if "type" in schema:
            offered.add(f"{place}: {schema['type']}")
        if schema.get("type") == "integer" and not sent:
            offered.add(f"{place}: number")
        if sent and "default" in schema and not isinstance(schema["default"], dict):
            offered.add(f"{place} defaults to {schema['default']!r}")
        if isinstance(schema.get("items"), dict):
            walk(schema["items"], f"{place}[]", sent, seen)
        for name, field in schema.get("properties", {}).items():
            walk(field, f"{place}.{name}", sent, seen)
        if sent:
            demanded.update((place, name) for name in schema.get("required", ()))

    for path, operations in openapi["paths"].items():
        for method, operation in operations.items():
            call = f"{method.upper()} {path}"
            offered.add(f"{call}: call")
            for parameter in operation.get("parameters", ()):
                walk(parameter["schema"], f"{call} ?{parameter['name']}", True)
                if parameter.get("required"):
                    demanded.add((call, parameter["name"]))
            for media, body in operation.get("requestBody", {}).get("content", {}).items():
                walk(body["schema"], f"{call} < {media}", True)
            for status, response in operation["responses"].items():
                for media, body in response.get("content", {}).items():
                    walk(body.get("schema", {}), f"{call} > {status} {media}", False)
    return offered, demanded


def api_breaks(old, new):
    (was_offered, was_demanded), (offered, demanded) = api_facts(old), api_facts(new)
    known = {fact.rpartition(": ")[0] for fact in was_offered}
    new_demands = [
        f"{place} needs {name}" for place, name in demanded - was_demanded if place in known
    ]
    # A program that could read a null in an answer can do without one.
    lost = {
        fact for fact in was_offered - offered if not (" > " in fact and fact.endswith(": null"))
    }
    return sorted([*lost, *new_demands])


def command_facts(parser=None):
    parser = parser or build_parser()
    positionals = 0
    yield parser.prog
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for verb in action.choices.values():
                yield from command_facts(verb)
        elif action.option_strings:
            yield from (f"{parser.prog} {flag}" for flag in action.option_strings)
        else:
            positionals += 1
            yield f"{parser.prog} argument {positionals}"


def python_facts(released=()):
    """Yield the names that an `__all__` lists, and those of `released` that are still there."""
    core = import_module("halfwave.core")
    modules = [f"core.{m.name}" for m in pkgutil.iter_modules(core.__path__) if m.name[0] != "_"]
    listed = {_parsed(fact)[0] for fact in released}
    for path in ("halfwave", *modules, *EXPORTING):
        module = import_module(path if path == "halfwave" else f"halfwave.{path}")
        kept = [name for name in vars(module) if f"{path}.{name}" in listed]
        for name in {*getattr(module, "__all__", ()), *kept}:
            yield from _described(f"{path}.{name}", getattr(module, name))


def _described(name, value):
    if inspect.isfunction(value):
        yield f"{name}({_parameters(value)}"
    elif not inspect.isclass(value):
        yield name
    else:
        yield f"{name}({_parameters(value.__init__) if inspect.isfunction(value.__init__) else ''}"
        if is_dataclass(value):
            yield from (f"{name}.{field.name}" for field in fields(value) if field.name[0] != "_")
        for base in value.__mro__:
            for member, content in vars(base).items():
                if base.__module__.startswith("halfwave") and not member.startswith(
                    ("_", "model_")
                ):
                    yield from _described(
                        f"{name}.{member}", None if inspect.isclass(content) else content
                    )


def _parameters(function):
    """Return the positional parameters in order, then after a bar the keyword-only ones."""
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    positional = [p.name for p in parameters if p.kind <= p.POSITIONAL_OR_KEYWORD]
    keywords = [p.name for p in parameters if p.kind is p.KEYWORD_ONLY]
    return " ".join([*positional, "|", *keywords])


def name_breaks(old, new):
    """Return the facts of `old` that `new` does not keep. Parameters may be added at the end."""
    now = {}
    for fact in new:
        name, signature = _parsed(fact)
        now.setdefault(name, []).append(signature)
    return [
        fact
        for fact in old
        if not any(_keeps(_parsed(fact)[1], s) for s in now.get(_parsed(fact)[0], ()))
    ]


def _parsed(fact):
    name, _, signature = fact.partition("(")
    positional, _, keywords = signature.partition("|")
    return name, (positional.split(), set(keywords.split()))


def _keeps(old, new):
    return new[0][: len(old[0])] == old[0] and old[1] <= {*new[0], *new[1]}
