"""The features that the method of one item must support.

They are the item's own keys, less those that are idle in it; whatever lies within it, apart from the keys of inner
blocks, which their own solvers answer for; and the combinations below, each of which defeats some method that supports
both of its halves.
"""

from ..model.features import PARTS, STANDBY, Features
from ..model.metrics import FIRST_FAILURE
from ..model.sizing import largest_size
from ..model.structure import used_names
from ..model.system import ComponentSpec, GroupSpec, ItemSpec, RedundancySpec, options
from .sharing import Sharing, has_common_cause, has_standby, needs_all

SHARED = "parts in common with other blocks"
AVERTED = "redundancy with repair"
"""Up to the first failure: a repair can avert it, so the parts' states at one time do not tell whether it has come."""
BLOCK_UNIT = "units that are blocks"
REDUNDANT_UNIT = "redundancy or a common cause within a unit"
NESTED_CAUSE = "a common cause of redundant units"
REPAIRED_CAUSE = "a common cause with repair"
COUPLED_PATHS = "two paths that depend on each other"
COMBINATIONS = frozenset({SHARED, AVERTED, BLOCK_UNIT, REDUNDANT_UNIT, NESTED_CAUSE, REPAIRED_CAUSE, COUPLED_PATHS})

GENERAL = PARTS - {"repair"}
"""Parts of any law, or with fixed probabilities, that are never repaired."""


def item_features(sharing: Sharing, item: ItemSpec, measure: str) -> Features:
    if isinstance(item, ComponentSpec):
        return sharing.keys(item) if item.crew is None else sharing.keys(item) - {"crew"}  # alone, it never waits
    children = [name for name, _ in used_names(item)]
    features = {*sharing.keys(item)}.union(*[sharing.contents[name] for name in children])
    if "repair" not in features:
        features -= {"crew"}
    if any(map(sharing.ties_of_use, children)):
        features.add(SHARED)
    if isinstance(item, GroupSpec):
        return frozenset(_of_group(sharing, item, measure, features))
    if isinstance(item, RedundancySpec) and not (sharing.lacks_crews(item) and "repair" in features):
        features -= {"crews"}
    if measure == FIRST_FAILURE and "repair" in features:
        features.add(AVERTED)
    return frozenset(features)


def _of_group(sharing: Sharing, group: GroupSpec, measure: str, features: set[str]) -> set[str]:
    """A voter is in series with the units, and so its laws and its repair are no concern of their method."""
    units = [name for held in (group.unit, group.output_unit) for name in options(held) if name is not None]
    features = (features - PARTS).union(*[sharing.contents[name] for name in units])
    repaired, members = "repair" in features, sharing.within(options(group.unit))
    if "crews" in features and not (repaired and sharing.lacks_crews(group)):
        features -= {"crews"}
    if features & STANDBY and not (sharing.couples(group) if repaired else has_standby(group)):
        features -= STANDBY
    redundant = not all(needs_all(member) and not has_common_cause(member) for member in members)
    struck, first = "common_cause" in features, measure == FIRST_FAILURE
    found = {
        BLOCK_UNIT: not all(isinstance(member, ComponentSpec) for member in members),
        REDUNDANT_UNIT: redundant,
        NESTED_CAUSE: struck and redundant,
        REPAIRED_CAUSE: struck and repaired,
        AVERTED: repaired and first and not needs_all(group),
        COUPLED_PATHS: repaired and (first or struck or "crews" in features) and largest_size(group).paths > 1,
    }
    return features | {feature for feature, present in found.items() if present}
