"""MkDocs hook that generates the home page from the README, and the API reference from the public names."""

import inspect
import typing
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

import stressbench
import stressbench.extend

README = Path(__file__).parents[1] / "README.md"


def on_files(files: Files, config: MkDocsConfig) -> Files:
    public = [getattr(stressbench, name) for name in stressbench.__all__]
    calls = [call for call in public if inspect.isfunction(call)]
    errors = [error for error in public if inspect.isclass(error)]
    pages = {
        "index.md": README.read_text(encoding="utf-8").replace("](docs/", "]("),
        "api/calls.md": reference(
            "Calls and errors",
            "Import these from `stressbench`. [The Python API](../python.md) has examples.",
            [f"stressbench.{item.__name__}" for item in (*calls, *errors)],
        ),
        "api/results.md": reference(
            "Results",
            "What the [calls](calls.md) return. Their members are public, but their class names may change.",
            sorted({result_class(call) for call in calls}, key=lambda path: path.rpartition(".")[2]),
            "merge_init_into_class: false, show_attribute_values: false, show_labels: false",
        ),
        "api/extend.md": reference(
            "Extension API",
            "Import these from `stressbench.extend`. [Extending](../extending.md) has examples.",
            [f"stressbench.extend.{name}" for name in stressbench.extend.__all__],
            "inherited_members: false",
        ),
    }
    for name, content in pages.items():
        files.append(File.generated(config, name, content=content))
    return files


def result_class(call: typing.Callable[..., object]) -> str:
    """The path of the class that a call returns, or that its `with` block receives."""
    returned = inspect.signature(call).return_annotation
    if isinstance(returned, str):  # a forward reference
        returned = eval(returned, vars(inspect.getmodule(call)))
    (result,) = typing.get_args(returned)[:1] or [returned]
    return f"{result.__module__}.{result.__name__}"


def reference(title: str, introduction: str, paths: list[str], option: str = "") -> str:
    options = f"\n    options: {{{option}}}" if option else ""
    return "\n\n".join([f"# {title}", introduction, *(f"::: {path}{options}" for path in paths)])
