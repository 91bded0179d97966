"""Estimation from clean arrays: one file a method, each returning an `Estimate`."""

from sklcount._estimation.design import whiten
from sklcount._estimation.fitting import METHODS, fit
from sklcount._estimation.problem import Note, Problem
from sklcount._estimation.regression import Regression
from sklcount._estimation.reporting.report import Report

__all__ = ["METHODS", "Note", "Problem", "Regression", "Report", "fit", "whiten"]
