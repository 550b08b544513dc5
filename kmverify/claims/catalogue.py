"""All claims, in the order in which they are printed."""

from kmverify.claims import every_structure, objectives, proof, sensitivity, theorem
from kmverify.claims.claim import Claim

CLAIMS = {
    claim.id: claim
    for module in (theorem, every_structure, proof, sensitivity, objectives)
    for claim in vars(module).values()
    if isinstance(claim, Claim)
}
