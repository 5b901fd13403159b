"""Reads a layout file into its nets, devices and wells, for both checking and extraction."""
