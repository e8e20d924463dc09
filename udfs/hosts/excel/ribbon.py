"""The ribbon's XML."""

from xml.etree.ElementTree import Element, SubElement, tostring

from udfs.hosts.buttons import Button, button_groups

_NAMESPACE = "http://schemas.microsoft.com/office/2006/01/customui"
RELATIONSHIP = "http://schemas.microsoft.com/office/2006/relationships/ui/extensibility"
"""The type by which a file names a ribbon of that namespace."""


def ribbon_xml() -> bytes:
    root = Element("customUI", xmlns=_NAMESPACE)
    tabs = SubElement(SubElement(root, "ribbon"), "tabs")
    tab = SubElement(tabs, "tab", id="xlb_tab", label="Behaviour")
    for number, (label, buttons) in enumerate(button_groups().items()):
        group = SubElement(tab, "group", id=f"xlb_group{number}", label=label)
        for button in buttons:
            _add(group, button).set("size", "large" if button.large else "normal")
    return tostring(root, encoding="utf-8", xml_declaration=True)


def _add(parent: Element, button: Button) -> Element:
    control = SubElement(
        parent,
        "menu" if button.items else "button",
        id=button.identifier,
        label=button.label,
        screentip=button.label,
        supertip=button.tip,
        imageMso=button.icon,
    )
    for item in button.items:
        _add(control, item)
    if not button.items:
        control.attrib |= {"tag": button.request, "onAction": "XlbButtons.XlbPress"}
    return control
