"""Where specs come from: a file, a bundled example or a string."""

from pathlib import Path

from flow.errors import InputError
from flow.files import read_text
from flow.spec.keys import MAX_BYTES
from flow.spec.model import Spec

_EXAMPLES = Path(__file__).parent / "examples"


def example_names() -> list[str]:
    return sorted(path.stem for path in _EXAMPLES.glob("*.yaml"))


def example_path(name: str) -> Path:
    from flow.spec.nodes import suggest

    if name not in example_names():
        raise InputError(f"{name}: is not a bundled example. {suggest(name, example_names())}")
    return _EXAMPLES / f"{name}.yaml"


def load_spec(path_or_example: Path | str) -> Spec:
    """Read and check a YAML file, or the bundled example of that name."""
    from flow.spec.nodes import suggest

    path = Path(path_or_example)
    # A folder of the example's name is often an earlier build of it.
    if str(path) in example_names() and not path.is_file():
        path = example_path(str(path))
    elif len(path.parts) == 1 and len(path.name) < 200 and not path.exists():
        options = [*example_names(), *sorted(each.name for each in Path().glob("*.y*ml"))]
        raise InputError(f"{path}: is no file and no example. {suggest(path.name, options)}")
    return parse_spec(read_text(path, limit=MAX_BYTES), str(path))


def parse_spec(text: str, file: str = "spec") -> Spec:
    """Check a spec's YAML text; `file` stands in error messages."""
    # Reading results needs only the records, and must not wait for every topology to load.
    from flow.spec.reader import read_spec

    return read_spec(text, file)
