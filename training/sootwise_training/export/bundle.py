"""Pack exported networks and JSON documents as one bundle."""

from collections.abc import Iterable, Mapping
from hashlib import sha256

import msgspec

from sootwise.models.bundle import Bundle, pack_bundle, parse_bundle
from sootwise.models.fingerprint import fingerprint
from sootwise.models.manifest import FORMAT, Manifest
from sootwise.plant.plant import Plant
from sootwise_training.export.network import ExportedNetwork


def build_bundle(
    plant: Plant,
    networks: Iterable[ExportedNetwork],
    documents: Mapping[str, object],
    *,
    note: str = "",
) -> Bundle:
    """A document is anything that msgspec encodes. `note` says what it was trained on."""
    ordered = sorted(networks, key=lambda network: network.spec.name)
    encoded = {name: msgspec.json.encode(each, order="deterministic") for name, each in documents.items()}
    manifest = Manifest(
        format=FORMAT,
        unit=plant.unit,
        fingerprint=fingerprint(plant),
        note=note,
        networks=tuple(network.spec for network in ordered),
        documents={name: sha256(document).hexdigest() for name, document in encoded.items()},
    )
    graphs = {network.spec.name: network.graph for network in ordered}
    return parse_bundle(pack_bundle(manifest, graphs, encoded))
