"""Reading, merging and editing XMP packets (ISO 16684-1). A DOM keeps their prefixes and their order."""

import re
from collections.abc import Iterator
from typing import Any
from xml.dom import XMLNS_NAMESPACE, minidom
from xml.parsers.expat import ExpatError

RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
TIFF = "http://ns.adobe.com/tiff/1.0/"
_EMPTY = f'<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="{RDF}"/></x:xmpmeta>'.encode()
_WRAPPER = '<?xpacket begin="\ufeff" id="W5M0MpCehiHzreSzNTczkc9d"?>\n{}\n<?xpacket end="w"?>'
_ROOT = re.compile(r"<([\w.-]+:(?:x[am]pmeta|RDF))\b.*</\1\s*>", re.DOTALL)
_ENCODINGS = {b"\xff\xfe": "utf-16", b"\xfe\xff": "utf-16", b"<\0": "utf-16-le", b"\0<": "utf-16-be"}
_PLACEHOLDERS = {"\n": "\1", "\r": "\2", "\t": "\3"}  # characters that no XML can hold


class Packet:
    """Properties are named by a namespace and a local name. Raises ValueError for malformed XMP."""

    def __init__(self, stored: bytes = _EMPTY) -> None:
        try:
            text = stored.decode(_ENCODINGS.get(stored[:2], "utf-8"))
        except UnicodeDecodeError:
            text = stored.decode("latin-1")
        if not (root := _ROOT.search(text)):  # this leaves out padding, and any DTD with its entities
            raise ValueError("no XMP")
        try:
            self._document: Any = minidom.parseString(root[0])
            self._rdf = self._document.getElementsByTagNameNS(RDF, "RDF")[0]
        except (ExpatError, IndexError, RecursionError) as error:
            raise ValueError("malformed XMP") from error

    def get(self, namespace: str, name: str) -> str | None:
        """The text of a simple property."""
        return next((_text(node) for _, node in self._properties() if _name(node) == (namespace, name)), None)

    def values(self, namespace: str, name: str) -> list[str]:
        """A property's text or address; or the items of its list, which may be one for each language."""
        texts = []
        for node in (node for _, node in self._properties() if _name(node) == (namespace, name)):
            if node.nodeType == node.ATTRIBUTE_NODE:
                texts.append(_text(node))
            else:
                items = node.getElementsByTagNameNS(RDF, "li") or [node]
                texts += [item.getAttributeNS(RDF, "resource") or _text(item) for item in items]
        return list(filter(None, texts))

    def remove(self, namespace: str, name: str) -> None:
        for description, node in list(self._properties()):
            if _name(node) == (namespace, name):
                _detach(description, node)
                if not any(owner is description for owner, _ in self._properties()):
                    self._rdf.removeChild(description)

    def update(self, namespace: str, name: str, text: str) -> None:
        """Give a simple property a new value, if the packet has it."""
        for _, node in self._properties():
            if _name(node) == (namespace, name) and node.nodeType == node.ATTRIBUTE_NODE:
                node.value = text
            elif _name(node) == (namespace, name):
                node.childNodes[:] = [self._document.createTextNode(text)]

    def add(self, namespace: str, prefix: str, name: str, text: str) -> None:
        """Add a simple property, in place of any of that name."""
        self.remove(namespace, name)
        description = self._rdf.appendChild(self._document.createElementNS(RDF, "rdf:Description"))
        description.setAttributeNS(XMLNS_NAMESPACE, f"xmlns:{prefix}", namespace)
        node = description.appendChild(self._document.createElementNS(namespace, f"{prefix}:{name}"))
        node.appendChild(self._document.createTextNode(text))

    def merge(self, other: "Packet") -> list[str]:
        """Take over the properties of `other`. Returns the names of those that differ here, and stay so."""
        present, conflicts = {_name(node): _text(node) for _, node in self._properties()}, []
        for description, node in list(other._properties()):
            if _name(node) in present:
                conflicts += [node.nodeName] if _text(node) != present[_name(node)] else []
                _detach(description, node)
        for description in dict.fromkeys(owner for owner, _ in other._properties()):
            for ancestor in (other._rdf, other._document.documentElement):
                for name, value in ancestor.attributes.items():
                    if name.startswith("xmlns") and not description.hasAttribute(name):
                        description.setAttributeNS(XMLNS_NAMESPACE, name, value)
            self._rdf.appendChild(self._document.importNode(description, True))
        return conflicts

    def to_bytes(self) -> bytes:
        """As UTF-8. All descriptions get the same rdf:about: the standard and exiftool demand it."""
        descriptions = self._descriptions()
        subjects = [node for each in descriptions for node in each.attributes.values() if _is_subject(node)]
        about = next((node.value for node in subjects if node.value), "")
        for node in subjects:
            node.ownerElement.removeAttributeNode(node)
        for description in descriptions:
            if self._rdf.prefix != "rdf":
                description.setAttributeNS(XMLNS_NAMESPACE, "xmlns:rdf", RDF)
            description.setAttributeNS(RDF, "rdf:about", about)
        # minidom writes white space in attributes as it is, and a parser would then turn it into blanks.
        root = self._document.documentElement.cloneNode(True)
        for element in root.getElementsByTagName("*"):
            for node in element.attributes.values():
                node.value = node.value.translate(str.maketrans(_PLACEHOLDERS))  # type: ignore[arg-type]
        references = {ord(placeholder): f"&#{ord(space)};" for space, placeholder in _PLACEHOLDERS.items()}
        return _WRAPPER.format(root.toxml().translate(references)).encode()

    def _descriptions(self) -> list[Any]:
        return [node for node in self._rdf.childNodes if node.nodeType == node.ELEMENT_NODE]

    def _properties(self) -> Iterator[tuple[Any, Any]]:
        """Each description with each of its properties, which may be attributes or elements."""
        for description in self._descriptions():
            for node in (*description.attributes.values(), *description.childNodes):
                if node.namespaceURI not in (None, RDF, XMLNS_NAMESPACE):
                    yield description, node


def _name(node: Any) -> tuple[str, str]:
    return node.namespaceURI, node.localName


def _is_subject(attribute: Any) -> bool:
    return attribute.localName == "about" and attribute.namespaceURI in (None, RDF)


def _text(node: Any) -> str:
    return str(node.nodeValue or "".join(map(_text, node.childNodes))).strip()


def _detach(description: Any, node: Any) -> None:
    is_attribute = node.nodeType == node.ATTRIBUTE_NODE
    (description.removeAttributeNode if is_attribute else description.removeChild)(node)
