"""What is measured from inside Django: the baselines and the pages."""
