"""The stations file that leads to a served bench."""

from pathlib import Path
from typing import Any

from ruamel.yaml import YAML

from stressbench.core.documents import Attachment
from stressbench.core.errors import InputError
from stressbench.core.files import new_file
from stressbench.core.stations import StationSource
from stressbench.sim.server import HOST, RESOURCE_FORMS, Server
from stressbench.sim.stand_ins import stand_ins

_FIRST_LINE = "# Written by `stressbench sim serve`, and replaced by the next one."


def resource_at(port: int, transport: str = "socket") -> str:
    return RESOURCE_FORMS[transport].format(host=HOST, port=port)


def served_resources(server: Server) -> dict[str, str]:
    """By role, in the station's order."""
    resources = {role: resource_at(port, server.transports[role]) for role, port in server.ports.items()}
    resources |= {role: f"ASRL{path}::INSTR" for role, path in server.devices.items()}
    return {role: resources[role] for role in server.bench.station.instruments if role in resources}


def check_replaceable(path: Path) -> None:
    """Only an empty file, or one that an earlier server wrote, may be replaced."""
    if not path.exists():
        return
    if path.is_file():
        try:
            with path.open("rb") as file:
                if file.read(len(_FIRST_LINE)) in (b"", _FIRST_LINE.encode()):
                    return
        except OSError as error:
            raise InputError(f"{path} can't be read: {error.strerror}. Choose another name.") from None
    raise InputError(f"{path} already exists, and `sim serve` did not write it. Choose another name.")


def write_served_station(
    source: StationSource, server: Server, path: Path, *, wait_at_prompts: bool = False
) -> None:
    check_replaceable(path)
    station = _served(source, server) | ({"wait_at_prompts": True} if wait_at_prompts else {})
    yaml = YAML(typ="safe", pure=True)
    yaml.default_flow_style = False
    yaml.representer.sort_base_mapping_type_on_output = False
    with new_file(path, overwrite=True) as draft, draft.open("w", encoding="utf-8") as file:
        file.write(_FIRST_LINE + "\n")
        yaml.dump({"stations": {source.name: station}}, file)


def _served(source: StationSource, server: Server) -> dict[str, Any]:
    station = source.typed()
    for role, binding in source.station.instruments.items():
        entry = station["instruments"][role]
        entry.update(
            {key: str(Path(file.name).resolve()) for key, file in binding if isinstance(file, Attachment)}
        )
        if resource := served_resources(server).get(role):
            entry["resource"] = resource
        # The port that the station names is the real instrument's. Only a 0, for none, stays.
        if binding.dead_socket_port != 0:
            entry.pop("dead_socket_port", None)
            if role in server.dead_socket_ports:
                entry["dead_socket_port"] = server.dead_socket_ports[role]
        if role in server.devices:  # a pseudo-terminal refuses parity and 7 bits
            entry["serial"] = {"baud": binding.serial.baud}
    for role, example in stand_ins(source).items():
        station["instruments"][role]["profile"] = str(example.resolve())
    return station | {"simulated": True, "operator_port": server.operator_port}
