"""What is measured from inside Django: the baselines and the pages. None leaves a row behind."""
