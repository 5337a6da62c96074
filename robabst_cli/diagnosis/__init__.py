"""Warnings about a problem, and the reasons why no controller was found."""
