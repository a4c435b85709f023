"""Two FMUs, wired, as a System Structure and Parameterization 1.0 archive."""

import io
import zipfile
from collections.abc import Mapping
from importlib.metadata import version
from typing import Any, NamedTuple

from lxml import etree

from plant_models.fmu.description import OUR_TOOL
from plant_models.fmu.export.models import Model

_SSP = "http://ssp-standard.org/SSP1/SystemStructure"
_NAMESPACES = {
    "ssd": f"{_SSP}Description",
    "ssc": f"{_SSP}Common",
    "osp": "http://opensimulationplatform.com/SSP/OSPAnnotations",
    "oms": "https://raw.githubusercontent.com/OpenModelica/OMSimulator/master/schema/oms.xsd",
}


class Component(NamedTuple):
    model: Model
    archive: bytes

    def having(self, causality: str) -> list[str]:
        return [each.name for each in self.model.variables if each.causality == causality]


def ssp_archive(
    name: str, components: Mapping[str, Component], step_s: float, stop_s: float
) -> bytes:
    """An input takes the other's output of its name, or the measurement of that if there is one.

    The system has no connectors of its own, since libcosim refuses a connection to one.
    """
    root = etree.Element(_tag("ssd:SystemStructureDescription"), nsmap=_NAMESPACES)
    root.attrib.update({"version": "1.0", "name": "battery"})
    root.set("generationTool", f"{OUR_TOOL} {version('battery-cosim')}")
    system = _add(root, "ssd:System", name="closed_loop", description=name)
    elements, connections = _add(system, "ssd:Elements"), _add(system, "ssd:Connections")
    for element, component in components.items():
        source = f"resources/{element}.fmu"
        added = _add(elements, "ssd:Component", name=element, source=source)
        added.set("type", "application/x-fmu-sharedlibrary")
        connectors = _add(added, "ssd:Connectors")
        (other,) = components.keys() - {element}
        outputs = components[other].having("output")
        for port in component.having("input"):
            # FMPy would feed an input that is declared and not connected from another's source.
            if given := next((n for n in (f"measured_{port}", port) if n in outputs), None):
                _add(_add(connectors, "ssd:Connector", name=port, kind="input"), "ssc:Real")
                start = {"startElement": other, "startConnector": given}
                _add(connections, "ssd:Connection", **start, endElement=element, endConnector=port)
        for port in component.having("output"):
            _add(_add(connectors, "ssd:Connector", name=port, kind="output"), "ssc:Real")
    # The standard has no place for the step, so each master reads its own annotation.
    path = "oms:Annotations", "oms:SimulationInformation", "oms:FixedStepMaster"
    _annotate(system, "org.openmodelica", path, description="oms-ma", stepSize=f"{step_s:g}")
    experiment = _add(root, "ssd:DefaultExperiment", startTime="0", stopTime=f"{stop_s:g}")
    path_in_osp = "osp:Algorithm", "osp:FixedStepAlgorithm"
    _annotate(experiment, "com.opensimulationplatform", path_in_osp, baseStepSize=f"{step_s:g}")
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        xml = etree.tostring(root, encoding="UTF-8", xml_declaration=True, pretty_print=True)
        archive.writestr("SystemStructure.ssd", xml)
        for element, component in components.items():
            archive.writestr(f"resources/{element}.fmu", component.archive)
    return packed.getvalue()


def _annotate(owner: Any, tool: str, path: tuple[str, ...], **attributes: str) -> None:
    element = _add(_add(owner, "ssd:Annotations"), "ssc:Annotation", type=tool)
    for tag in path:
        element = _add(element, tag)
    element.attrib.update(attributes)


def _add(owner: Any, tag: str, **attributes: str) -> Any:
    return etree.SubElement(owner, _tag(tag), attributes)


def _tag(prefixed: str) -> str:
    prefix, name = prefixed.split(":")
    return f"{{{_NAMESPACES[prefix]}}}{name}"
