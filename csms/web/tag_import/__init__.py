"""Reading a list of tags from a spreadsheet."""

from csms.web.tag_import.reading import read_tags

__all__ = ["read_tags"]
