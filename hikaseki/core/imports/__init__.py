"""Import kinds: typed columns on django-import-export's resources, and the one path that runs them.

An import is all or nothing, and its preview is the same work, rolled back.
"""
