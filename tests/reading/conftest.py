import pytest

from robabst_cli.reading.load import load_problem

CART = """\
parameters: {k: 3}
states:
  x: {range: [-1, 1], step: 0.1}
  v: {range: [0, 2], step: 0.2, noise: 0.05}  # speed
inputs:
  u: {range: [-1, 1], step: 0.5}
disturbances:
  w: {range: [-0.1, 0.1]}
definitions:
  drag: k*v^2
dynamics:
  x: v
  v: u - drag + w
period: 0.1
regions:
  goal: {x: [0.5, 1]}
  slow: v <= 1.5
specification: G slow & F goal
"""


@pytest.fixture
def cart_text():
    return CART


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Loads the cart, or other `content`, as `cart.yaml`, after an `edit` and overrides."""
    monkeypatch.chdir(tmp_path)

    def loader(*overrides, edit=None, content=CART):
        if edit:
            assert edit[0] in content
            content = content.replace(*edit)
        data = content.encode() if isinstance(content, str) else content
        (tmp_path / "cart.yaml").write_bytes(data)
        return load_problem("cart.yaml", overrides)

    return loader


@pytest.fixture
def meaning():
    """All of a problem but how and where it was written."""
    written = ("name", "document", "source", "places", "warnings")
    return lambda problem: {k: v for k, v in vars(problem).items() if k not in written}
