"""What is released keeps working, and what is added is written down."""

from pathlib import Path

import pytest
import yaml

from tests.surface.observe import PARTS

RELEASED = yaml.safe_load(Path(__file__).with_name("released.yaml").read_text())
del RELEASED["groups"]


def entries(sections):
    """A section is an entry too, since it may be empty."""
    inner = {(section, name): text for section, names in sections.items() for name, text in names.items()}
    return {(section,): "section" for section in sections} | inner


def differences(released, observed):
    pinned, found = entries(released), entries(observed)
    for key, text in pinned.items():
        if key not in found:
            yield f"Released, and now gone: {': '.join(key)}"
        elif found[key] not in (text, None):
            yield f"Released as '{text}', and now '{found[key]}': {': '.join(key)}"
    for key, text in found.items():
        if key not in pinned:
            yield f"New, so add it to tests/surface/released.yaml: {': '.join(key)}: {text or 'its type'}"


@pytest.mark.parametrize("part", sorted(RELEASED.keys() | PARTS.keys()))
def test_the_surface_is_the_one_in_the_file(part):
    if lines := list(differences(RELEASED[part], PARTS[part]())):
        pytest.fail("\n".join(lines), pytrace=False)


def test_a_removal_a_change_and_an_addition_are_each_named():
    released = {"run": {"--old": "flag", "--seed": "takes integer", "--same": "flag"}, "bare": {}}
    observed = {"run": {"--new": "flag", "--seed": "takes text", "--same": "flag"}}
    assert list(differences(released, observed)) == [
        "Released, and now gone: bare",
        "Released, and now gone: run: --old",
        "Released as 'takes integer', and now 'takes text': run: --seed",
        "New, so add it to tests/surface/released.yaml: run: --new: flag",
    ]
