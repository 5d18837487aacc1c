"""The mark that makes a plugin's function a hook."""

from aisid.hooks import hookimpl

__all__ = ["hookimpl"]
