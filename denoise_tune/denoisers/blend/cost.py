"""What a blend's members cost, and how much risk they must buy. It is counted and not timed, so
that one seed gives the same bytes on any machine."""

from collections.abc import Sequence

from ...risk.sampled import ChannelGroup
from ..protocol import Step

# For each pixel of a plane, in runs of the sparse form of `patches`.
HALF_SIZE_COST, SPARSE_COST, DENSE_COST = 0.35, 1.0, 3.5
# Each unit must lower the risk by this share, in an image of so many samples or more.
WORTH, LARGE = 0.02, 2**22
# In a colour photograph, whose noise is a forecast, it must lower it by this much of σ² as well:
# smaller gains, on real cameras' files, were no true gains. That is from so many samples on,
# and a large one asks three times as much.
BEYOND_DOUBT, PHOTOGRAPH = 0.1, 2**18


def price(group: ChannelGroup, groups: Sequence[ChannelGroup], risk: float) -> float:
    """The fall in risk, in σ², that a unit of cost must buy for one of these groups."""
    is_colour = any(each.blocks[0].field.guide for each in groups)
    large = min(1, group.count / LARGE) ** 2
    doubt = BEYOND_DOUBT * (min(1, group.count / PHOTOGRAPH) ** 2 + 2 * large)
    return WORTH * max(risk, 0) * large + doubt * (is_colour and group.is_in_doubt)


def own_cost(member: Step, lead: Step) -> float:
    """What a plane would be spared without it. Variants of the lead share the lead's work."""
    params = member.params
    if params.get("lam") or params.get("finish") == "half size":
        return SPARSE_COST
    return DENSE_COST if params.get("h", lead.params["h"]) != lead.params["h"] else 0.0
