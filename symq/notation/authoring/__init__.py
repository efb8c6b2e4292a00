"""A formula in the form that an author would print. `author.py` is the way in.

The search for a short form is not trusted: the kernel confirms each form before it is used.
"""
