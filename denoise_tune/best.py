"""What `best` stands for. Importing this loads no numerical library."""

from typing import Any


def best_choices(denoiser: Any, joint: str | None, *, is_own: bool) -> dict[str, Any]:
    """Whatever is given beside it overrides it. A user's own function has no axis sought."""
    return {
        "denoiser": "blend" if denoiser is None else denoiser,
        "joint": joint or (None if is_own else "AUTO"),
    }
