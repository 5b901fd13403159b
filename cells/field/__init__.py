"""The capacitance among rectangles, for the extractor and for the layout engine."""
