"""The release number, which saved files, reports and cache keys record."""

VERSION = "0.1.0"
