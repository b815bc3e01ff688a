"""Reading the site file, and saying where and why it is wrong."""

from csms.sitefile.reading import SiteFileError, load, parse, review, template

__all__ = ["SiteFileError", "load", "parse", "review", "template"]
