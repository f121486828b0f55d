"""One reader for each file format. `recognition.py` chooses among them.

A reader turns a path into a `Listing` or raises `InputError`. It holds the file against its own
counts, checks each size before it allocates, and keeps the file's numbers for messages.
"""
