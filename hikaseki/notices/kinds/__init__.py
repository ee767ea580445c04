"""Each kind of notice: what is owed, to whom, and what it says."""
