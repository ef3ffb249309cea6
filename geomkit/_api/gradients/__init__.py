"""Formulas that lend an exact result their derivatives.

The engine has found which points or rows fix each result. A formula does the smooth step from
those to the result again, on the caller's arrays. Only its derivatives are used, never its value.
"""
