"""Policies by name: `periodic:every=2`, a short name from the case, or `FILE.py:Class`."""

import sys
from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import fields
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

from pydantic import TypeAdapter, ValidationError

from scenarios.errors import InputError, suggest
from scenarios.network import Network
from twin.policies.base import Policy
from twin.policies.builtin import BUILT_IN, BuiltIn

PolicyLike = str | Policy | type[Policy]


def listed(policies: PolicyLike | Sequence[PolicyLike] | None) -> list[PolicyLike]:
    if isinstance(policies, str | Policy | type):
        return [policies]
    return list(policies or ())


def policies_named(given: Sequence[PolicyLike], network: Network) -> dict[str, Policy]:
    policies: dict[str, Policy] = {}
    for entry in given:
        policy = _from_text(entry, network) if isinstance(entry, str) else _checked(entry)
        if isinstance(policy, BuiltIn):
            policy.prepare(network)
        is_named = isinstance(entry, str) and isinstance(policy, BuiltIn)
        name = str(entry).strip() if is_named else policy.name or type(policy).__name__
        if name in policies:
            raise InputError(f'Two policies are called "{name}". Leave one out, or give each its own `name`.')
        policies[name] = policy
    return policies


def policy_of(given: PolicyLike | None, network: Network) -> tuple[str, Policy]:
    """The policy that was given, or else the case's, and its name."""
    if given is None:  # a case is data, so it can only name a built-in policy
        given, aliases = network.settings.execution.policy, network.settings.policies
        _built_in(aliases.get(given.strip(), given), "case settings, execution.policy", tuple(aliases))
    [named] = policies_named([given], network).items()
    return named


def _from_text(text: str, network: Network) -> Policy:
    text, aliases = text.strip(), network.settings.policies
    if text in aliases:  # a case is data, so its names can only stand for built-in policies
        return _built_in(aliases[text], f"case settings, policies.{text}")
    if text.endswith(".py"):
        raise InputError(f"--policy: name the class too, as in {text}:MyPolicy.")
    source, _, name = text.rpartition(":")
    if source and source.partition(":")[0].casefold() not in BUILT_IN and "=" not in name:
        return _checked(_own_class(source, name))
    return _built_in(text, "--policy", tuple(aliases))


def _built_in(text: str, where: str, aliases: tuple[str, ...] = ()) -> BuiltIn:
    keyword, _, settings = (part.strip() for part in text.partition(":"))
    if (kind := BUILT_IN.get(keyword.casefold())) is None:
        raise InputError(f'{where}: no policy "{keyword}". {suggest(keyword, [*BUILT_IN, *aliases])}')
    types: dict[str, Any] = {field.name: field.type for field in fields(kind)}
    values = {}
    for setting in filter(None, map(str.strip, settings.replace(":", ",").split(","))):
        key, _, value = (part.strip() for part in setting.partition("="))
        if key not in types:
            raise InputError(f'{where}: {keyword} has no setting "{key}". {suggest(key, types)}')
        try:
            values[key] = TypeAdapter(types[key]).validate_python(value)
        except ValidationError as error:
            raise InputError(f'{where}: {key} of {keyword} is "{value}". {error.errors()[0]["msg"]}.') from None
    return kind(**values)


def _own_class(source: str, name: str) -> object:
    try:
        module = _from_file(Path(source)) if source.endswith(".py") else _from_module(source)
    except Exception as error:
        raise InputError(f"--policy: {source} could not be loaded: {type(error).__name__}: {error}") from None
    if not hasattr(module, name):
        classes = [key for key, value in vars(module).items() if isinstance(value, type) and value is not Policy]
        raise InputError(f'--policy: {source} has no class "{name}". {suggest(name, classes)}')
    return getattr(module, name)


def _from_module(name: str) -> ModuleType:
    beside = Path(*name.split(".")).with_suffix(".py")
    return _from_file(beside) if beside.is_file() else import_module(name)


def _from_file(path: Path) -> ModuleType:
    """The file as a module that no worker can import, so its classes travel to them by value."""
    module = ModuleType(f"_looptwin_policy_{path.stem}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module  # dataclasses look their module up
    try:
        exec(compile(path.read_bytes(), str(path), "exec"), vars(module))
    finally:
        del sys.modules[module.__name__]
    return module


def _checked(policy: object) -> Policy:
    if isinstance(policy, type) and issubclass(policy, Policy):
        try:
            policy = policy()
        except TypeError as error:
            raise InputError(f"A policy given as a class needs defaults for its arguments: {error}") from None
    if not isinstance(policy, Policy):
        raise InputError(f"{policy!r} is not a policy. Give a policy's name, or a subclass of twin.Policy.")
    name = type(policy).__name__
    if type(policy).decide is Policy.decide and not isinstance(policy, BuiltIn):
        raise InputError(f"Policy {name} needs a method decide(self, observation).")
    if policy.review_days is not None and (not isinstance(policy.review_days, int) or policy.review_days < 0):
        raise InputError(f"Policy {name}: review_days must be a whole number from 0, not {policy.review_days!r}.")
    return copy(policy)


def check_policies(aliases: Mapping[str, str], own: str) -> list[str]:
    """The problems with a case's short names for policies, and with its own policy."""
    problems: list[str] = []
    named = {f"policies.{name}": text for name, text in aliases.items()}
    for setting, text in (named | ({} if own.strip() in aliases else {"execution.policy": own})).items():
        try:
            _built_in(text, f"case settings, {setting}")
        except InputError as error:
            problems += error.problems
    return problems
