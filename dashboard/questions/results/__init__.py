"""Does the treatment work, and equally for all?"""
