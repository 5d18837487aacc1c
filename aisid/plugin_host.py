"""Load plugins and call them, so that one that fails costs one warning.

pluggy finds each plugin's hooks, checks them and puts them in order. They are called from here,
because pluggy's own call ends at the first exception, and does not say whose answer is whose.
"""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, partial
from importlib.metadata import Distribution, entry_points, version
from typing import Any, NamedTuple, TypeVar

import pluggy
import typer

from aisid import hooks
from aisid.errors import InputError

T = TypeVar("T")
Arguments = Mapping[str, Any]

log = logging.getLogger("aisid")

# What a hook may raise to its caller, because it is the fault of an input and not of the plugin.
_PASSED_ON: dict[str, tuple[type[Exception], ...]] = {"aisid_reanalysis": (InputError,)}


@dataclass
class Plugin:
    name: str
    version: str
    hooks: tuple[str, ...] = ()
    error: str | None = None


class _Answer(NamedTuple):
    value: Any
    given_by: pluggy.HookImpl


class Host:
    """The plugins that are loaded. The last one loaded answers first, and the core last."""

    def __init__(self) -> None:
        self.plugins: dict[str, Plugin] = {}
        self._manager = _new_manager()

    def add(self, name: str, version: str, load: Callable[[], object]) -> None:
        """Register what `load()` returns. pluggy's own loader stops at the first failure."""
        plugin = Plugin(name=name, version=version)
        self.plugins[name] = plugin
        with self._blaming(name, "could not be loaded"):
            module = load()
            # pluggy registers hook after hook, so a faulty one would leave the others behind.
            trial = _new_manager()
            trial.register(module, name)
            trial.check_pending()
            self._manager.register(module, name)
            plugin.hooks = tuple(hook.name for hook in trial.get_hookcallers(module) or ())

    def first(self, hook: str, use: Callable[[Any], T], **arguments: Any) -> T | None:
        """Call a hook until it is answered, and return `use(answer)`.

        If `use` raises, that is a failure of the plugin that answered, and the others are asked.
        """
        implementations = self._implementations(hook)
        while answers := self._ask(hook, implementations, arguments):
            (answer,) = answers
            with self._blaming(answer.given_by.plugin_name, f"failed in {hook}"):
                return use(answer.value)
            implementations.remove(answer.given_by)
        return None

    def each(self, hook: str, use: Callable[[Any], T], **arguments: Any) -> Iterator[T]:
        """Call a hook, and yield `use(answer)` for each answer on which that does not raise."""
        return (used for _, used in self.answers(hook, use, **arguments))

    def answers(
        self, hook: str, use: Callable[[Any], T], **arguments: Any
    ) -> Iterator[tuple[Plugin, T]]:
        """Call a hook as `each` does, but yield each value with the plugin that gave it."""
        for answer in self._ask(hook, self._implementations(hook), arguments):
            name = answer.given_by.plugin_name
            with self._blaming(name, f"failed in {hook}"):
                yield self.plugins[name], use(answer.value)

    def readers(self) -> dict[str, Any]:
        """The reader for each extension. The first plugin that offers one has its way."""
        offers: list[dict[str, Any]] = list(self.each("aisid_readers", dict))
        readers: dict[str, Any] = {}
        for offer in reversed(offers):
            readers |= offer
        return readers

    def add_commands(self, app: typer.Typer) -> None:
        """Add the plugins' commands to `app`, in the order in which the plugins were loaded."""
        add: Callable[[], typer.Typer] = typer.Typer
        for implementation in reversed(self._implementations("aisid_commands")):
            add = partial(self._with_commands, implementation, cache(add))
        _copy_commands(add(), app)

    def _with_commands(
        self, implementation: pluggy.HookImpl, earlier: Callable[[], typer.Typer]
    ) -> typer.Typer:
        """Join one plugin's commands to the earlier ones, which a wrapper may also change.

        They are first tried apart, as one that Typer rejects would stop them all.
        """
        trial = typer.Typer()
        with self._blaming(implementation.plugin_name, "has a faulty command"):
            if _is_wrapper(implementation):
                _wrap(implementation, {"app": trial}, lambda: _copy_commands(earlier(), trial))
                typer.main.get_group(trial)
                return trial
            _call(implementation, {"app": trial})
            typer.main.get_group(trial)
            _copy_commands(trial, earlier())
        return earlier()

    def _implementations(self, hook: str) -> list[pluggy.HookImpl]:
        """Those of one hook in the order in which pluggy calls them, which puts wrappers first."""
        return list(reversed(getattr(self._manager.hook, hook).get_hookimpls()))

    def _ask(
        self, hook: str, implementations: Sequence[pluggy.HookImpl], arguments: Arguments
    ) -> list[_Answer]:
        """Call the implementations in turn, and collect the answers that are not None."""
        if not implementations:
            return []
        implementation, *others = implementations
        ask_others = cache(lambda: self._ask(hook, others, arguments))
        takes_first = getattr(self._manager.hook, hook).spec.opts["firstresult"]
        passed_on = _PASSED_ON.get(hook, ())
        with self._blaming(implementation.plugin_name, f"failed in {hook}", passed_on):
            if _is_wrapper(implementation) and takes_first:
                return _wrap_first(implementation, arguments, ask_others)
            if _is_wrapper(implementation):
                return _wrap_all(implementation, arguments, ask_others)
            value = _call(implementation, arguments)
            if value is not None and takes_first:
                return [_Answer(value, implementation)]
            if value is not None:
                return [_Answer(value, implementation), *ask_others()]
        return ask_others()

    @contextmanager
    def _blaming(
        self, name: str, what: str, passed_on: tuple[type[Exception], ...] = ()
    ) -> Iterator[None]:
        """Go on after an exception, which counts as a failure of this plugin. It is told once."""
        try:
            yield
        except passed_on:
            raise
        except (Exception, SystemExit) as error:
            plugin = self.plugins[name]
            if plugin.error is None:
                plugin.error = f"{what}: {type(error).__name__}: {error}"
                advice = "aisid goes on without it. Update the plugin, or uninstall it."
                log.warning("The plugin %s %s. %s", name, plugin.error, advice, exc_info=error)


def _new_manager() -> pluggy.PluginManager:
    manager = pluggy.PluginManager("aisid")
    manager.add_hookspecs(hooks)
    return manager


def _call(implementation: pluggy.HookImpl, arguments: Arguments) -> Any:
    return implementation.function(*(arguments[name] for name in implementation.argnames))


def _is_wrapper(implementation: pluggy.HookImpl) -> bool:
    return implementation.wrapper or implementation.hookwrapper


def _wrap(wrapper: pluggy.HookImpl, arguments: Arguments, inner: Callable[[], Any]) -> Any:
    """Run `inner` where the wrapper yields, and return what the wrapper makes of its outcome."""
    steps = _call(wrapper, arguments)
    next(steps)
    outcome = pluggy.Result.from_call(inner)
    try:
        if wrapper.hookwrapper:  # pluggy's older style, which changes the outcome in place
            steps.send(outcome)
        else:
            steps.send(outcome.get_result())
    except StopIteration as end:
        return outcome.get_result() if wrapper.hookwrapper else end.value
    raise RuntimeError("a wrapper must yield exactly once")


def _wrap_first(
    wrapper: pluggy.HookImpl, arguments: Arguments, ask_others: Callable[[], list[_Answer]]
) -> list[_Answer]:
    """Run the wrapper of a hook that takes one answer. It receives that answer, or None."""

    def first_value() -> Any:
        return next((answer.value for answer in ask_others()), None)

    value = _wrap(wrapper, arguments, first_value)
    return _credited([value], ask_others(), wrapper)


def _wrap_all(
    wrapper: pluggy.HookImpl, arguments: Arguments, ask_others: Callable[[], list[_Answer]]
) -> list[_Answer]:
    """Run the wrapper of a hook that takes every answer. It receives the list of them."""
    values = _wrap(wrapper, arguments, lambda: [answer.value for answer in ask_others()])
    return _credited(values, ask_others(), wrapper)


def _credited(
    values: Sequence[Any], received: Sequence[_Answer], wrapper: pluggy.HookImpl
) -> list[_Answer]:
    """Credit to a wrapper those of its values that it has not merely passed on."""
    givers = {id(answer.value): answer.given_by for answer in received}
    return [_Answer(value, givers.get(id(value), wrapper)) for value in values if value is not None]


def _copy_commands(source: typer.Typer, target: typer.Typer) -> list[Any]:
    """Add one application's commands to another. The list is what a wrapper gets: no answers."""
    target.registered_commands += source.registered_commands
    target.registered_groups += source.registered_groups
    return []


@cache
def _version_of(distribution: Distribution | None) -> str:
    return distribution.version if distribution else ""  # each look parses its metadata


@cache
def installed() -> Host:
    """The core, then the plugins in the entry-point group `aisid`."""
    from aisid import core_plugin

    host = Host()
    host.add("core", version("aisid"), lambda: core_plugin)
    for point in sorted(entry_points(group="aisid"), key=lambda point: point.name):
        if point.name not in host.plugins:
            host.add(point.name, _version_of(point.dist), point.load)
    return host
