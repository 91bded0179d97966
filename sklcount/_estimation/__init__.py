"""Estimation from clean arrays: one file a method, each returning an `Estimate`."""

from sklcount._estimation.design import whiten
from sklcount._estimation.events.search import EventSearch
from sklcount._estimation.fitting import METHODS, find_estimate, fit
from sklcount._estimation.posterior import draw_parameters
from sklcount._estimation.problem import Estimate, Note, Problem
from sklcount._estimation.profile import profile_ends
from sklcount._estimation.regression import Regression
from sklcount._estimation.reporting.report import Report, make_report

__all__ = [
    "METHODS",
    "Estimate",
    "EventSearch",
    "Note",
    "Problem",
    "Regression",
    "Report",
    "draw_parameters",
    "find_estimate",
    "fit",
    "make_report",
    "profile_ends",
    "whiten",
]
