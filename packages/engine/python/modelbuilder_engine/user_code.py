"""Runs a user's script, or the code of a custom estimator, as it was written."""

import ast
import linecache
import os
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from types import CodeType
from typing import Any, NoReturn

from modelbuilder_engine.advice import advise
from modelbuilder_engine.errors import USER_FILE, UserError, to_user_error
from modelbuilder_engine.host.habits import allow_script_habits


def run_user_code(code: str, namespace: dict[str, Any]) -> CodeType:
    """Runs `code` with `namespace` as its globals, and gives it back compiled.

    Any failure is a UserError with the user's own line.
    """
    compiled = _compile(re.sub(r"\r\n?", "\n", code.removeprefix("\ufeff")))
    allow_script_habits()
    has_tables = "training_df" in namespace
    # As `__main__`, its functions and classes travel to Spark's Python workers by value.
    namespace["__name__"] = "__main__"
    try:
        with _exit_as_exception():
            exec(compiled, namespace)
    except SystemExit as error:
        status = "" if error.code is None else repr(error.code)
        message = f"The code called exit({status}). Remove the call: it must run to its end."
        raise UserError("script_error", message, to_user_error(error).line) from None
    except BaseException as error:
        raise advise(to_user_error(error), has_tables) from None
    return compiled


def _compile(code: str) -> CodeType:
    first = next((line for line in code.split("\n") if line.strip() and line.lstrip()[0] != "#"), "")
    # Code that is indented as a whole is parsed as a block. Dedenting would change its multi-line strings.
    shift = 1 if first[:1] in (" ", "\t") else 0
    with warnings.catch_warnings():
        # Such as the one about "\." in a plain string, which works as its author meant.
        warnings.simplefilter("ignore")
        try:
            tree = ast.parse("if True:\n" * shift + code, USER_FILE)
        except SyntaxError as error:
            raise _syntax_error(error, shift) from None
        except (ValueError, RecursionError, MemoryError) as error:
            raise UserError("script_error", f"The code cannot be read: {error}") from None
        if shift and isinstance(block := tree.body[0], ast.If):
            tree.body[:1] = block.body
            ast.increment_lineno(tree, -shift)
        linecache.cache[USER_FILE] = (len(code), None, [f"{line}\n" for line in code.split("\n")], USER_FILE)
        try:
            return compile(tree, USER_FILE, "exec", dont_inherit=True)
        except SyntaxError as error:
            raise _syntax_error(error, 0) from None


def _syntax_error(error: SyntaxError, shift: int) -> UserError:
    message = re.sub(r"(?<=line )\d+", lambda number: str(int(number[0]) - shift), error.msg)
    line = max(1, error.lineno - shift) if error.lineno else None
    if re.match(r"\s*[%!]+[a-z]", error.text or ""):
        message += ". Lines that start with % or ! work in notebooks only: remove them."
    return UserError("script_error", f"{type(error).__name__}: {message}", line)


@contextmanager
def _exit_as_exception() -> Iterator[None]:
    """Gives `os._exit` a line to report. The script's own child processes still need the real one."""
    real_exit, task_pid = os._exit, os.getpid()

    def exit_task(status: int) -> NoReturn:
        if os.getpid() == task_pid:
            raise SystemExit(status)
        real_exit(status)

    os._exit = exit_task
    try:
        yield
    finally:
        os._exit = real_exit
