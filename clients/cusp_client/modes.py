"""How one definition gives a blocking method and a coroutine.

A class writes each operation once, as a generator (see `effects`) marked `@operation`. A subclass
that is also `Blocking` or `Awaiting` gets it as an ordinary method of that kind, with the same
name, arguments and docstring, so `help`, `inspect` and `mock` see nothing unusual.
"""

import functools
import inspect
from collections.abc import Callable, Coroutine
from typing import TYPE_CHECKING, Any, Concatenate, Generic, ParamSpec, get_args, overload

from cusp_client.effects import Operation, T, run, run_async

P = ParamSpec("P")


class operation(Generic[P, T]):
    """Marks a method that talks to the server, through the `_server` of its object."""

    def __init__(self, steps: Callable[Concatenate[Any, P], Operation[T]]) -> None:
        self.steps = steps

    if TYPE_CHECKING:  # what takes this object's place in a subclass

        @overload
        def __get__(self, instance: "Blocking", owner: type) -> Callable[P, T]: ...
        @overload
        def __get__(
            self, instance: "Awaiting", owner: type
        ) -> Callable[P, Coroutine[Any, Any, T]]: ...
        @overload
        def __get__(
            self, instance: None, owner: "type[Blocking]"
        ) -> Callable[Concatenate[Any, P], T]: ...
        @overload
        def __get__(
            self, instance: None, owner: "type[Awaiting]"
        ) -> Callable[Concatenate[Any, P], Coroutine[Any, Any, T]]: ...
        def __get__(self, instance: object, owner: type) -> Any: ...


class Blocking:
    """Operations are methods that return when they are done."""

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        _install(cls, _blocking)


class Awaiting:
    """Operations are coroutines."""

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        _install(cls, _awaiting)


def _blocking(steps: Callable[..., Operation[Any]]) -> Any:
    def method(self: Any, /, *arguments: Any, **options: Any) -> Any:
        return run(self._server.http, steps(self, *arguments, **options))

    return method


def _awaiting(steps: Callable[..., Operation[Any]]) -> Any:
    async def method(self: Any, /, *arguments: Any, **options: Any) -> Any:
        return await run_async(self._server.http, steps(self, *arguments, **options))

    return method


def _install(cls: type, make: Callable[[Any], Any]) -> None:
    # The handles' classes, where a base is generic in them.
    chosen = {
        variable: argument
        for base in getattr(cls, "__orig_bases__", ())
        if (arguments := get_args(base))
        for variable, argument in zip(base.__origin__.__parameters__, arguments, strict=True)
    }
    for name, member in inspect.getmembers_static(cls):
        if isinstance(member, operation):
            method: Any = functools.wraps(member.steps)(make(member.steps))
            signature = inspect.signature(member.steps)
            outcome = get_args(signature.return_annotation)[-1]
            shown = chosen[outcome].__name__ if outcome in chosen else outcome
            method.__signature__ = signature.replace(return_annotation=shown)
            method.__annotations__ = method.__annotations__ | {
                "return": chosen.get(outcome, outcome)
            }
            method.__module__, method.__qualname__ = cls.__module__, f"{cls.__qualname__}.{name}"
            setattr(cls, name, method)
