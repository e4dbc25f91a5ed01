"""Turns the input files of ORE, the Open Source Risk Engine, into a job folder."""
