"""The languages that drivers read. Each is one gettext catalogue in this folder, like de.po."""
