"""Load plugins and call them, so that one that fails costs one warning."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from importlib.metadata import entry_points, version
from typing import Any, TypeVar

import pluggy
import typer

from aisid import hooks

T = TypeVar("T")

log = logging.getLogger("aisid")


@dataclass
class Plugin:
    name: str
    version: str
    hooks: tuple[str, ...] = ()
    error: str | None = None


class Host:
    def __init__(self) -> None:
        self.plugins: dict[str, Plugin] = {}
        self._manager = pluggy.PluginManager("aisid")
        self._manager.add_hookspecs(hooks)

    def add(self, name: str, version: str, load: Callable[[], object]) -> None:
        """Register what `load()` returns. pluggy's own loader stops at the first failure."""
        plugin = self.plugins[name] = Plugin(name, version)
        try:
            module = load()
            self._manager.register(module, name)
            self._manager.check_pending()
        except (Exception, SystemExit) as error:
            if self._manager.has_plugin(name):
                self._manager.unregister(name=name)
            self._failed(plugin, "could not be loaded", error)
        else:
            plugin.hooks = tuple(hook.name for hook in self._manager.get_hookcallers(module) or ())

    def each(self, hook: str, use: Callable[[Any], T], **arguments: Any) -> Iterator[T]:
        """Call a hook, and yield `use(answer)` for each answer that is not None.

        The last plugin loaded answers first, and the core last. If `use` raises, that also counts
        as a failure of the plugin that answered.
        """
        return (used for _, used in self.answers(hook, use, **arguments))

    def answers(
        self, hook: str, use: Callable[[Any], T], **arguments: Any
    ) -> Iterator[tuple[Plugin, T]]:
        """Call a hook as `each` does, but yield each value with the plugin that gave it."""
        for implementation in reversed(getattr(self._manager.hook, hook).get_hookimpls()):
            plugin = self.plugins[implementation.plugin_name]
            try:
                answer = implementation.function(*(arguments[n] for n in implementation.argnames))
                if answer is None:
                    continue
                used = use(answer)
            except (Exception, SystemExit) as error:
                self._failed(plugin, f"failed in {hook}", error)
            else:
                yield plugin, used

    def first(self, hook: str, use: Callable[[Any], T], **arguments: Any) -> T | None:
        return next(self.each(hook, use, **arguments), None)

    def readers(self) -> dict[str, Any]:
        answers: list[dict[str, Any]] = list(self.each("aisid_readers", dict))
        return {suffix: reader for answer in answers[::-1] for suffix, reader in answer.items()}

    def add_commands(self, app: typer.Typer) -> None:
        """Add the plugins' commands to `app`.

        Each plugin's are first tried on their own, as one that Typer rejects would stop them all.
        """
        for implementation in self._manager.hook.aisid_commands.get_hookimpls():
            try:
                own = typer.Typer()
                implementation.function(own)
                typer.main.get_group(own)
            except (Exception, SystemExit) as error:
                plugin = self.plugins[implementation.plugin_name]
                self._failed(plugin, "has a faulty command", error)
            else:
                app.registered_commands += own.registered_commands
                app.registered_groups += own.registered_groups

    def _failed(self, plugin: Plugin, what: str, error: BaseException) -> None:
        if plugin.error is None:
            plugin.error = f"{what}: {type(error).__name__}: {error}"
            advice = "aisid goes on without it; update or uninstall it."
            log.warning("The plugin %s %s. %s", plugin.name, plugin.error, advice, exc_info=error)


@cache
def installed() -> Host:
    """The core, then the plugins in the entry-point group `aisid`."""
    from aisid import core_plugin

    host = Host()
    host.add("core", version("aisid"), lambda: core_plugin)
    version_of = cache(lambda dist: dist.version if dist else "")  # each look parses its metadata
    for point in sorted(entry_points(group="aisid"), key=lambda point: point.name):
        if point.name not in host.plugins:
            host.add(point.name, version_of(point.dist), point.load)
    return host
