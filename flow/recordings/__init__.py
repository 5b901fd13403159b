"""Recorded signals, as their files hold them: WFDB, EDF and CSV."""
