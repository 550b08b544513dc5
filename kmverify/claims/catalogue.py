"""All claims, in the order in which they are printed."""

from kmverify.claims import every_structure, objectives, proof, sensitivity, theorem

CLAIMS = {
    claim.id: claim
    for module in (theorem, every_structure, proof, sensitivity, objectives)
    for claim in module.CLAIMS
}
