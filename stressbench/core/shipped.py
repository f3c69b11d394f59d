"""Where the example stations and recipes are."""

from pathlib import Path


def examples_folder() -> Path:
    """The folder with `stations.yaml` and `recipes/`: inside an installed package, or the checkout."""
    package = Path(__file__).parents[1]
    return package / "examples" if (package / "examples").is_dir() else package.parent
